#include "lac/fields.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Calls visit(line, unknowns) for the links' lines at the owned vertices.
    template <typename Visit>
    void
    for_each_line(const CoupledSystem &system, Unknowns &x, const Visit &visit)
    {
      system.for_each_link(x, [&](const VertexLink &link, VertexLink::Numbers &own) {
        for (const VertexLink::Line &line : link.lines)
          visit(line, own);
      });
    }
  } // namespace

  Fields::Fields(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const BoundaryConditions    &conditions,
                 const Domain                *domain)
    : system(make_systems(mapping, dof_handler, conditions, domain))
  {
    system.links = {boundaries, conditions};
  }

  std::vector<System *>
  Fields::make_systems(const dealii::Mapping<2>    &mapping,
                       const dealii::DoFHandler<2> &dof_handler,
                       const BoundaryConditions    &conditions,
                       const Domain                *domain)
  {
    const bool is_set = dof_handler.get_fe_collection().size() == 1;
    for (unsigned int c = 1; is_set && c < dof_handler.get_fe().n_components(); ++c)
      {
        const FE_Macro *first = find_macro_element(dof_handler.get_fe(), 0);
        const FE_Macro *own   = find_macro_element(dof_handler.get_fe(), c);
        AssertThrow(first != nullptr && own != nullptr && *first == *own,
                    ExcBadInput("A CondensedSystem needs the same macro-element in all components. "
                                "For " +
                                dof_handler.get_fe().get_name() +
                                ", take make_constraints() and "
                                "reinit_matrix()."));
      }

    std::vector<System *> all;
    do
      {
        const auto &d             = discretizations.emplace_back(mapping, dof_handler, all.size());
        const auto &boundary      = boundaries.emplace_back(d, conditions, domain);
        const bool  is_like_first = !all.empty() && &boundary.layout == &all[0]->layout;
        all.push_back(
          &systems.emplace_back(boundary, is_like_first ? all[0]->matrix.pattern : nullptr));
      }
    while (all.size() < dof_handler.get_fe().n_components());
    return all;
  }

  void
  Fields::update_data(const BoundaryConditions &conditions, const FunctionSet &gone)
  {
    if (std::none_of(boundaries.begin(), boundaries.end(), [&](const BoundaryConstraints &field) {
          return field.has_new_data(conditions, gone);
        }))
      return;
    AssertThrow(MPI::max(gone.size(), system.layout.communicator) == 0,
                ExcBadInput("One function of the boundary conditions has changed, and another has "
                            "been destroyed. Keep them all as long as the CondensedSystem."));
    for (BoundaryConstraints &field : boundaries)
      field.impose(conditions);
    system.links = {boundaries, conditions};
  }

  bool
  Fields::has_data() const
  {
    Unknowns data(system.layout.size());
    system.add_particular(data);
    const bool has_own =
      std::any_of(data.begin(), data.end(), [](const Triple &p) { return dot(p, p) > 0; });
    return MPI::max(has_own ? 1U : 0U, system.layout.communicator) == 1;
  }

  const std::deque<DofMap> &
  Fields::maps()
  {
    if (dof_maps.empty())
      {
        zero_vector = zero_solution(discretizations[0]);
        for (const BoundaryConstraints &boundary : boundaries)
          dof_maps.emplace_back(boundary);
      }
    return dof_maps;
  }

  const SolutionVector &
  Fields::zeros()
  {
    maps();
    return zero_vector;
  }

  template <typename Part>
  Unknowns
  Fields::joined(const Part &part) const
  {
    if (systems.size() == 1)
      return part(0);
    Unknowns x(system.layout.size());
    for (unsigned int f = 0; f < systems.size(); ++f)
      system.add_to_field(x, f, 1, part(f));
    return x;
  }

  SolutionVector
  Fields::to_solution(Unknowns &x, const bool is_repeated)
  {
    // A single solve does not repay the map.
    if (systems.size() == 1 && !is_repeated && dof_maps.empty())
      return boundaries[0].to_solution(x);
    SolutionVector result;
    result.reinit(zeros());
    expand(x, result, true);
    result.update_ghost_values();
    return result;
  }

  void
  Fields::add_rhs(const SolutionVector &vector)
  {
    for (unsigned int f = 0; f < systems.size(); ++f)
      {
        const Unknowns terms = maps()[f].condense(vector);
        maps()[f].warn_of_other_ties(vector);
        for (std::size_t n = 0; n < terms.size(); ++n)
          systems[f].rhs[n] += terms[n];
      }
  }

  void
  Fields::expand(Unknowns &x, SolutionVector &vector, const bool with_data)
  {
    std::fill(vector.begin(), vector.end(), 0.);
    if (systems.size() == 1)
      return maps()[0].expand(x, vector, with_data);
    for (unsigned int f = 0; f < systems.size(); ++f)
      {
        Unknowns own = system.field_of(x, f);
        maps()[f].expand(own, vector, with_data);
      }
  }

  Unknowns
  Fields::condense(const SolutionVector &vector)
  {
    maps();
    return joined([&](const unsigned int f) {
      Unknowns own = dof_maps[f].condense(vector);
      boundaries[f].layout.collect_sum(own);
      return own;
    });
  }

  Unknowns
  Fields::read_free(const SolutionVector &vector, const bool with_data)
  {
    maps();
    Unknowns x =
      joined([&](const unsigned int f) { return dof_maps[f].read_free(vector, with_data); });
    for_each_line(system, x, [=](const VertexLink::Line &line, VertexLink::Numbers &own) {
      own.add((with_data ? line.value : 0) - dot(line.row, own), line.function);
    });
    return x;
  }

  void
  Fields::write_free(Unknowns y, SolutionVector &vector)
  {
    std::fill(vector.begin(), vector.end(), 0.);
    if (system.is_plain())
      return maps()[0].write_free(std::move(y), vector);
    for_each_line(system, y, [](const VertexLink::Line &line, VertexLink::Numbers &own) {
      own.add(-dot(line.function, own), line.row);
    });
    for (unsigned int f = 0; f < systems.size(); ++f)
      maps()[f].write_free(system.field_of(y, f), vector);
  }
} // namespace MacroFE::internal
