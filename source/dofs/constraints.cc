#include "dofs/boundary_constraints.h"
#include "dofs/fixed_sides.h"
#include <macrofe/dofs/constraints.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>

#include <iostream>

namespace MacroFE
{
  namespace
  {
    using DofIndex    = dealii::types::global_dof_index;
    using VertexDofs  = std::array<DofIndex, 3>;
    using LineEntries = std::vector<std::pair<DofIndex, double>>;

    void
    add_line(dealii::AffineConstraints<double> &constraints,
             const DofIndex                     index,
             const LineEntries                 &entries,
             const double                       inhomogeneity)
    {
      if (!constraints.can_store_line(index) || constraints.is_constrained(index))
        return;
      AssertThrow(
        constraints.n_constraints() == 0 || !constraints.is_closed(),
        ExcBadInput("The constraints are closed. Call make_constraints() before close()."));
      constraints.add_line(index);
      constraints.add_entries(index, entries);
      constraints.set_inhomogeneity(index, inhomogeneity);
    }

    /// Solves a vertex's constraint for the unknowns that it determines best.
    void
    add_vertex_lines(dealii::AffineConstraints<double> &constraints,
                     const VertexDofs                  &dofs,
                     const internal::VertexConstraint  &constraint)
    {
      const internal::Triple &z     = constraint.direction;
      const internal::Triple &p     = constraint.particular;
      unsigned int            pivot = 0;
      for (unsigned int r = 1; r < 3; ++r)
        if (std::abs(z[r]) > std::abs(z[pivot]))
          pivot = r;

      const unsigned int a = internal::next(pivot);
      const unsigned int b = internal::next(a);
      if (constraint.n_free == 2)
        add_line(constraints,
                 dofs[pivot],
                 {{dofs[a], -z[a] / z[pivot]}, {dofs[b], -z[b] / z[pivot]}},
                 dot(z, p) / z[pivot]);
      else
        for (unsigned int r = 0; r < 3; ++r)
          if (z[r] == 0)
            add_line(constraints, dofs[r], {}, p[r]);
          else if (const double ratio = z[r] / z[pivot]; r != pivot)
            add_line(constraints, dofs[r], {{dofs[pivot], ratio}}, p[r] - ratio * p[pivot]);
    }

    /// The penalty is this times length over area. A quadratic's trace on the edge of a third
    /// of the cell needs more than 18 for the form to be definite.
    constexpr double nitsche_penalty = 40;

    void
    add_nitsche_edge(const dealii::FEFaceValues<2> &values,
                     const internal::Sampler       &data,
                     const unsigned int             component,
                     const double                   coefficient,
                     dealii::FullMatrix<double>    &matrix,
                     dealii::Vector<double>        &rhs)
    {
      const dealii::FEValuesExtractors::Scalar u(component);
      const double unit_length = values.get_face_number() == 1 ? std::sqrt(2.) : 1;
      for (const unsigned int q : values.quadrature_point_indices())
        {
          const double penalty = nitsche_penalty * 2 * unit_length *
                                 values.boundary_form(q).norm() /
                                 std::abs(values.jacobian(q).determinant());
          const double weight = coefficient * values.JxW(q);
          const double g      = data.value(values.quadrature_point(q));
          const auto   flux   = [&](const unsigned int i) {
            return values[u].gradient(i, q) * values.normal_vector(q);
          };
          for (const unsigned int i : values.dof_indices())
            {
              const double test = penalty * values[u].value(i, q) - flux(i);
              rhs(i) += weight * test * g;
              for (const unsigned int j : values.dof_indices())
                matrix(i, j) +=
                  weight * (test * values[u].value(j, q) - values[u].value(i, q) * flux(j));
            }
        }
    }
  } // namespace

  void
  internal::warn_of_locking(const Discretization &d, const BoundaryConditions &conditions)
  {
    if (MPI::max(conditions_of(conditions).size(), d.communicator) == 0 ||
        conditions.get_corner_angle() > 0)
      return;
    const FixedSides sides(*d.geometry, conditions, d.component);
    unsigned int     locks = 0;
    for_each_boundary_edge(*d.geometry, [&](const Geometry::Edge &edge) {
      locks |=
        sides.condition(edge) != nullptr && curve_of(d.geometry->iterator(edge.cell), edge.side) ?
          1 :
          0;
    });
    static std::atomic<bool> has_warned = false;
    if (MPI::max(locks, d.communicator) == 1 && d.geometry->rank == 0 && !has_warned.exchange(true))
      std::cerr << "Warning: macrofe fixes a curved boundary as if it were the mesh's polygon, "
                   "which gives order 1. Pass a MacroFE::TrueDomain, and add its Nitsche terms.\n";
  }

  void
  internal::add_lines(const BoundaryConstraints         &boundary,
                      dealii::AffineConstraints<double> &constraints)
  {
    const Discretization &d        = boundary.discretization;
    const Geometry       &geometry = *d.geometry;

    std::vector<VertexDofs> vertex_dofs(d.layout.size());
    for (unsigned int c = 0; c < geometry.cells.size(); ++c)
      if (geometry.is_relevant(c))
        {
          const auto dofs = d.dofs(c);
          for (unsigned int i = 0; i < 9; ++i)
            vertex_dofs[geometry.number[geometry.cells[c].vertices[i / 3]]][i % 3] = dofs[i];
        }
    for (const auto &[n, constraint] : boundary.vertices)
      add_vertex_lines(constraints, vertex_dofs[n], constraint);

    LineEntries entries;
    for (const unsigned int c : geometry.owned_cells)
      {
        const Condensation ties  = boundary.unknowns(c);
        const Slots        slots = geometry.slots(c);
        const auto         dofs  = d.dofs(c);
        for (unsigned int i = 0; i < 9 + ties.n_tied; ++i)
          AssertThrow(constraints.get_local_lines().size() == 0 ||
                        (dofs[i] < constraints.get_local_lines().size() &&
                         constraints.can_store_line(dofs[i])),
                      ExcBadInput("The constraints cannot hold all unknowns of this rank's cells. "
                                  "Give them the locally relevant ones with reinit()."));
        for (unsigned int t = 0; t < ties.n_tied; ++t)
          {
            // Two far vertices coincide next to a vertex with three cells.
            std::array<Triple, 6> weights;
            for (unsigned int slot = 0; slot < 6; ++slot)
              weights[std::find(slots.begin(), slots.end(), slots[slot]) - slots.begin()] +=
                ties.tied[t][slot];
            entries.clear();
            for (unsigned int k = 0; k < 18; ++k)
              if (weights[k / 3][k % 3] != 0)
                entries.emplace_back(vertex_dofs[slots[k / 3]][k % 3], weights[k / 3][k % 3]);
            add_line(constraints, dofs[9 + t], entries, ties.offset[t]);
          }
      }
  }

  void
  make_constraints(const dealii::Mapping<2>          &mapping,
                   const dealii::DoFHandler<2>       &dof_handler,
                   const BoundaryConditions          &conditions,
                   dealii::AffineConstraints<double> &constraints)
  {
    const auto &all     = internal::conditions_of(conditions);
    const auto  selects = [&all](const unsigned int component) {
      return std::any_of(all.begin(), all.end(), [=](const internal::Condition &condition) {
        return component < condition.mask.size() && condition.mask[component];
      });
    };

    // Another kind of element is passed over, unless a mask asks for it or there is no other.
    std::vector<unsigned int> components;
    if (dof_handler.get_fe_collection().size() == 1)
      for (unsigned int c = 0; c < dof_handler.get_fe().n_components(); ++c)
        if (internal::find_macro_element(dof_handler.get_fe(), c) != nullptr || selects(c))
          components.push_back(c);
    if (components.empty())
      components = {0};

    for (const unsigned int component : components)
      {
        const internal::Discretization      discretization(mapping, dof_handler, component);
        const internal::BoundaryConstraints boundary(discretization, conditions);
        warn_of_locking(discretization, conditions);
        internal::collectively(discretization.communicator,
                               [&] { add_lines(boundary, constraints); });
      }
  }

  void
  make_constraints(const dealii::DoFHandler<2>       &dof_handler,
                   dealii::AffineConstraints<double> &constraints)
  {
    make_constraints(internal::linear_mapping(), dof_handler, {}, constraints);
  }

  bool
  add_nitsche_terms(const dealii::Mapping<2>                          &mapping,
                    const dealii::DoFHandler<2>::active_cell_iterator &cell,
                    const BoundaryConditions                          &conditions,
                    dealii::FullMatrix<double>                        &cell_matrix,
                    dealii::Vector<double>                            &cell_rhs,
                    const double                                       coefficient)
  {
    return internal::add_shallow_corner_terms(
      mapping, cell, conditions, cell_matrix, cell_rhs, coefficient, nullptr);
  }

  bool
  internal::add_shallow_corner_terms(const dealii::Mapping<2>                          &mapping,
                                     const dealii::DoFHandler<2>::active_cell_iterator &cell,
                                     const BoundaryConditions                          &conditions,
                                     dealii::FullMatrix<double>                        &cell_matrix,
                                     dealii::Vector<double>                            &cell_rhs,
                                     const double                                       coefficient,
                                     const Domain                                      *domain)
  {
    AssertThrow(cell.state() == dealii::IteratorState::valid &&
                  cell->get_dof_handler().has_active_dofs(),
                ExcBadInput("add_nitsche_terms() takes a cell of a DoFHandler with unknowns."));
    if (conditions.get_corner_angle() == 0 || !cell->at_boundary())
      return false;
    internal::splines_of(mapping);
    internal::check_components(conditions, cell->get_fe().n_components());
    const dealii::FiniteElement<2> &fe = cell->get_fe();
    AssertThrow(cell->is_locally_owned() && cell_matrix.m() == fe.n_dofs_per_cell() &&
                  cell_matrix.n() == cell_matrix.m() && cell_rhs.size() == cell_matrix.m(),
                ExcBadInput("add_nitsche_terms() takes an owned cell, and a matrix and a vector "
                            "with a row for each of its unknowns."));

    std::optional<dealii::FEFaceValues<2>> values;
    for (unsigned int component = 0; component < fe.n_components(); ++component)
      if (const FE_Macro *macro = internal::find_macro_element(fe, component))
        {
          std::shared_ptr<const internal::Geometry> geometry;
          internal::cache_of(*macro).refresh(geometry, cell);
          const internal::FixedSides sides(*geometry, conditions, component, domain);
          for (unsigned int e = 0; e < 3; ++e)
            if (const auto *condition = sides.condition({cell->active_cell_index(), e});
                condition != nullptr &&
                (sides.corner(cell->vertex_index(e)).shallow ||
                 sides.corner(cell->vertex_index(internal::next(e))).shallow))
              {
                if (!values)
                  values.emplace(mapping,
                                 fe,
                                 dealii::QGauss<1>(5),
                                 dealii::update_values | dealii::update_gradients |
                                   dealii::update_quadrature_points | dealii::update_JxW_values |
                                   dealii::update_normal_vectors | dealii::update_jacobians |
                                   dealii::update_boundary_forms);
                values->reinit(cell, e);
                add_nitsche_edge(*values,
                                 {*condition->data, "boundary data", component},
                                 component,
                                 coefficient,
                                 cell_matrix,
                                 cell_rhs);
              }
        }
    return values.has_value();
  }
} // namespace MacroFE
