#include "base/warnings.h"
#include "dofs/constraint_lines.h"
#include "dofs/links.h"
#include "fe/habits.h"

#include <macrofe/dofs/constraints.h>

#include <deal.II/dofs/dof_tools.h>

namespace MacroFE::internal
{
  namespace
  {
    using VertexDofs = std::array<DofIndex, 3>;

    /// The lines of one component on this rank.
    class Lines
    {
    public:
      Lines(const BoundaryConstraints &boundary, dealii::AffineConstraints<double> &constraints)
        : boundary(boundary)
        , d(boundary.discretization)
        , constraints(constraints)
        , vertex_dofs(boundary.layout.size())
      {
        const Geometry &geometry = *d.geometry;
        for (unsigned int c = 0; c < geometry.cells.size(); ++c)
          if (geometry.is_relevant(c))
            {
              const auto dofs = d.dofs(c);
              for (unsigned int i = 0; i < 9; ++i)
                vertex_dofs[geometry.number[geometry.cells[c].vertices[i / 3]]][i % 3] = dofs[i];
            }
        for (const auto &[number, vertex] : boundary.seams.vertices)
          if (const unsigned int n = boundary.layout.local(number); n != none)
            vertex_dofs[n] = vertex.dofs;
      }

      /// Whether earlier lines set all unknowns of a boundary edge to constants, where no condition
      /// does.
      bool
      has_clamped_edge() const
      {
        bool found = false;
        for_each_boundary_edge(*d.geometry, [&](const Geometry::Edge &edge) {
          const auto dofs       = d.dofs(edge.cell);
          bool       is_clamped = true;
          for (unsigned int r = 0; r < 6; ++r)
            {
              const auto *line = line_of(dofs[(3 * edge.side + r) % 9]);
              is_clamped       = is_clamped && line != nullptr && line->empty();
            }
          for (auto [rule, end] = boundary.edges.equal_range(edge.cell); rule != end; ++rule)
            is_clamped = is_clamped && rule->second.side != edge.side;
          found = found || is_clamped;
        });
        return found;
      }

      /// Whether an earlier call has tied an edge that has a condition now.
      bool
      has_tied_edge() const
      {
        return std::any_of(boundary.edges.begin(), boundary.edges.end(), [this](const auto &edge) {
          const auto        dofs     = d.dofs(edge.first);
          const auto       *line     = line_of(dofs[9 + edge.second.side]);
          const auto *const opposite = &dofs[3 * previous(edge.second.side)];
          return line != nullptr && std::any_of(line->begin(), line->end(), [&](const auto &entry) {
                   return std::count(opposite, opposite + 3, entry.first) > 0;
                 });
        });
      }

      /// Whether earlier lines make the unknowns of a boundary vertex equal to others, in a mixed
      /// element. Otherwise the element has noticed that.
      bool
      has_equated_faces() const
      {
        const dealii::FiniteElement<2> &whole = d.dof_handler.get_fe();
        return boundary.seams.edges.empty() &&
               macro_components(whole).size() < whole.n_components() &&
               std::any_of(d.geometry->boundary.begin(),
                           d.geometry->boundary.end(),
                           [this](const auto &entry) {
                             const unsigned int n = d.geometry->number[entry.first];
                             return n != none && std::all_of(vertex_dofs[n].begin(),
                                                             vertex_dofs[n].end(),
                                                             [this](const DofIndex index) {
                                                               const auto *line = line_of(index);
                                                               return line != nullptr &&
                                                                      line->size() == 1 &&
                                                                      (*line)[0].second == 1;
                                                             });
                           });
      }

      /// Returns whether earlier lines contradict the conditions.
      bool
      add_vertices()
      {
        double largest = 0;
        for (const auto &entry : boundary.vertices)
          largest =
            std::max(largest, std::sqrt(dot(entry.second.particular, entry.second.particular)));
        bool has_conflict = false;
        for (const auto &[n, constraint] : boundary.vertices)
          if (constraint.is_copy)
            add_copy(n);
          else
            {
              const Block functions = constraint.free_functions();
              for (unsigned int r = 0; r < 3; ++r)
                if (dot(functions[r], functions[r]) == 0)
                  {
                    const Triple row = identity_block()[r] - transposed(functions)[r];
                    PendingLine  equation(constraints, dot(row, constraint.particular));
                    add_terms(equation, n, row);
                    const double misfit = equation.impose(vertex_dofs[n][r]);
                    has_conflict        = has_conflict || misfit > 1e-3 * largest + 1e-13;
                  }
            }
        return has_conflict;
      }

      /// Those of a link, by the Lines of each component.
      static void
      add_link(const VertexLink &link, const std::map<unsigned int, Lines> &fields)
      {
        const auto is_known = [&](const VertexLink::Member &member) {
          const BoundaryConstraints &own = fields.at(member.field).boundary;
          return member.vertex < own.discretization.layout.size() ||
                 own.seams.vertices.count(own.layout.global(member.vertex)) != 0;
        };
        for (const VertexLink::Line &line : link.lines)
          if (std::all_of(link.members.begin(), link.members.end(), is_known))
            {
              const auto &[field, vertex] = link.members[line.member];
              PendingLine equation(fields.at(field).constraints, line.value);
              for (std::size_t k = 0; k < link.members.size(); ++k)
                fields.at(link.members[k].field)
                  .add_terms(equation, link.members[k].vertex, line.row[k]);
              equation.impose(fields.at(field).vertex_dofs[vertex][line.entry]);
            }
      }

      void
      add_cell(const unsigned int c)
      {
        const Condensation ties  = boundary.ties(c);
        const Slots        slots = d.geometry->slots(c);
        const auto         dofs  = d.dofs(c);
        for (unsigned int i = 0; i < 9 + ties.n_tied; ++i)
          AssertThrow(constraints.get_local_lines().size() == 0 ||
                        (dofs[i] < constraints.get_local_lines().size() &&
                         constraints.can_store_line(dofs[i])),
                      ExcBadInput("The constraints cannot hold all unknowns of this rank's cells. "
                                  "Give them the locally relevant ones with reinit()."));

        std::array<const Seams::Edge *, 3> seams{};
        for (auto [rule, end] = boundary.edges.equal_range(c); rule != end; ++rule)
          seams[rule->second.side] = rule->second.seam;
        for (unsigned int t = 0; t < ties.n_tied; ++t)
          if (seams[t] == nullptr)
            {
              // Two far vertices coincide next to a vertex with three cells.
              std::array<Triple, 6> weights;
              for (unsigned int slot = 0; slot < 6; ++slot)
                weights[std::find(slots.begin(), slots.end(), slots[slot]) - slots.begin()] +=
                  ties.tied[t][slot];
              for (unsigned int slot = 0; slot < 6; ++slot)
                if (slots[slot] != none)
                  add_entries(vertex_dofs[slots[slot]], weights[slot]);
              finish(dofs[9 + t], ties.offset[t]);
            }
          else if (!seams[t]->is_first())
            add_second_edge(*seams[t]);
      }

    private:
      const LineEntries *
      line_of(const DofIndex index) const
      {
        return entries_of(constraints, index);
      }

      void
      add_terms(PendingLine &equation, const unsigned int n, const Triple &row) const
      {
        for (unsigned int r = 0; r < 3; ++r)
          equation.add(vertex_dofs[n][r], row[r]);
      }

      void
      add_copy(const unsigned int n)
      {
        const Seams::Vertex &copy = boundary.seams.vertices.at(boundary.layout.global(n));
        for (unsigned int r = 0; r < 3 && n < d.layout.size(); ++r)
          {
            add_entries(boundary.seams.vertices.at(copy.original).dofs, copy.from_original[r]);
            finish(copy.dofs[r], 0);
          }
      }

      /// The outward derivatives of two glued edges sum to zero, and so do those along them.
      void
      add_second_edge(const Seams::Edge &edge)
      {
        const Seams::Edge &first = boundary.seams.edges[edge.other];
        const double       scale = -1 / edge.frame.on_unknown;
        entries.emplace_back(first.dof, scale * first.frame.on_unknown);
        for (unsigned int k = 0; k < 2; ++k)
          add_entries(edge.ends[k].dofs,
                      scale * (edge.frame.on_along - first.frame.on_along) * edge.frame.along[k]);
        for (const Seams::Edge *own : {&edge, &first})
          for (unsigned int i = 0; i < 9; ++i)
            if (const double weight = own->lift[i / 3][i % 3]; weight != 0)
              entries.emplace_back(own->cell_dofs[i], scale * weight);
        finish(edge.dof, 0);
      }

      void
      add_entries(const VertexDofs &dofs, const Triple &weights)
      {
        for (unsigned int r = 0; r < 3; ++r)
          if (weights[r] != 0)
            entries.emplace_back(dofs[r], weights[r]);
      }

      /// Makes the entries a line, unless there is one.
      void
      finish(const DofIndex index, const double inhomogeneity)
      {
        add_line(constraints, index, entries, inhomogeneity);
        entries.clear();
      }

      const BoundaryConstraints               &boundary;
      const Discretization                    &d;
      dealii::AffineConstraints<double>       &constraints;
      std::vector<VertexDofs>                  vertex_dofs;
      std::vector<std::pair<DofIndex, double>> entries;
    };

    /// Another kind of element is passed over, unless a mask asks for it or there is no other.
    std::vector<unsigned int>
    components_to_constrain(const dealii::DoFHandler<2> &dof_handler,
                            const BoundaryConditions    &conditions)
    {
      const auto &all     = conditions_of(conditions);
      const auto  selects = [&all](const unsigned int component) {
        return std::any_of(all.begin(), all.end(), [=](const Condition &condition) {
          return component < condition.mask.size() && condition.mask[component];
        });
      };
      std::vector<unsigned int> components;
      if (dof_handler.get_fe_collection().size() == 1)
        for (unsigned int c = 0; c < dof_handler.get_fe().n_components(); ++c)
          if (find_macro_element(dof_handler.get_fe(), c) != nullptr || selects(c))
            components.push_back(c);
      return components.empty() ? std::vector{0U} : components;
    }

    /// A condition without a mask means all components, but reaches the macro-elements only.
    void
    warn_of_other_elements(const dealii::FiniteElement<2> &fe, const BoundaryConditions &conditions)
    {
      if (macro_components(fe).size() == fe.n_components())
        return;
      for (const Condition &condition : conditions_of(conditions))
        if (condition.mask.size() == 0 && (condition.data || condition.partner))
          warn_once(text("A condition without a mask leaves out the components of {} that are no "
                         "macro-elements. Give it the mask of the others, and call {} for these if "
                         "they need it.",
                         fe.get_name(),
                         condition.partner ? "DoFTools::make_periodicity_constraints()" :
                                             "VectorTools::interpolate_boundary_values()"));
    }

    /// Lets the constraints hold the lines across periodic sides. Returns whether they could not.
    bool
    make_room(const BoundaryConstraints &boundary, dealii::AffineConstraints<double> &constraints)
    {
      const dealii::DoFHandler<2> &dof_handler = boundary.discretization.dof_handler;
      dealii::IndexSet             lines       = constraints.get_local_lines();
      if (boundary.seams.edges.empty() || lines.size() != dof_handler.n_dofs())
        return false;
      add_partners(boundary, lines);
      if (lines == constraints.get_local_lines())
        return false;
      dealii::AffineConstraints<double> larger;
      compat::reinit(larger, dof_handler.locally_owned_dofs(), lines);
      constraints.merge(larger, dealii::AffineConstraints<double>::no_conflicts_allowed, true);
      return true;
    }
  } // namespace

  void
  warn_of_locking(const Discretization &d, const BoundaryConditions &conditions)
  {
    if (!d.geometry->has_banks &&
        (MPI::max(conditions_of(conditions).size(), d.communicator) == 0 ||
         conditions.get_corner_angle() > 0))
      return;
    const FixedSides sides(*d.geometry, conditions, d.component);
    unsigned int     locks = 0;
    for_each_boundary_edge(*d.geometry, [&](const Geometry::Edge &edge) {
      const bool is_fixed =
        d.geometry->is_bank(edge) ||
        (conditions.get_corner_angle() == 0 &&
         (sides.condition(edge) != nullptr || sides.is_mirror(d.geometry->id_of(edge))));
      locks |= is_fixed && curve_of(d.geometry->iterator(edge.cell), edge.side) ? 1 : 0;
    });
    if (MPI::max(locks, d.communicator) == 1)
      warn_once("A curved boundary or interface is fixed as if it were the mesh's polygon, which "
                "gives order 1. "
                "Pass a MacroFE::TrueDomain, and add its Nitsche terms.");
  }

  void
  add_partners(const BoundaryConstraints &boundary, dealii::IndexSet &relevant)
  {
    const Discretization &d = boundary.discretization;
    std::set<DofIndex>    partners;
    for (const auto &[number, vertex] : boundary.seams.vertices)
      if (const auto &dofs = boundary.seams.vertices.at(vertex.original).dofs;
          (boundary.seams.may_kink ? boundary.layout : d.layout).local(number) != none)
        partners.insert(dofs.begin(), dofs.end());
    for (const auto &edge : boundary.edges)
      if (const Seams::Edge *seam = edge.second.seam; seam != nullptr && !seam->is_first())
        {
          const Seams::Edge &first = boundary.seams.edges[seam->other];
          partners.insert(first.dof);
          for (unsigned int i = 0; i < 9; ++i)
            if (first.lift[i / 3][i % 3] != 0)
              partners.insert(first.cell_dofs[i]);
        }
    relevant.add_indices(partners.begin(), partners.end());
    relevant.compress();
  }

  void
  add_lines(const BoundaryConstraints &boundary, dealii::AffineConstraints<double> &constraints)
  {
    const Discretization &d = boundary.discretization;
    std::vector<double>   found(5);
    collectively(d.communicator, [&] {
      found[0] = make_room(boundary, constraints) ? 1 : 0;
      Lines lines(boundary, constraints);
      if (constraints.n_constraints() > 0)
        {
          found[1] = lines.has_clamped_edge() ? 1 : 0;
          found[2] = lines.has_tied_edge() ? 1 : 0;
          found[4] = lines.has_equated_faces() ? 1 : 0;
        }
      found[3] = lines.add_vertices() ? 1 : 0;
      for (const unsigned int c : d.geometry->owned_cells)
        lines.add_cell(c);
    });

    sum_over_ranks(found, d.communicator);
    if (found[0] > 0)
      warn_once(
        "Periodic sides or interfaces tie unknowns to others that are not locally relevant. Give "
        "MacroFE::locally_relevant_dofs() to the constraints, the sparsity pattern and "
        "ghosted vectors, or else constraints.get_local_lines() to the last two.");
    if (found[1] > 0)
      warn_once("Earlier constraints fix all unknowns on a side, as "
                "DoFTools::make_zero_boundary_constraints() does. That clamps the slope too, and a "
                "second-order problem gets order 1. Take BoundaryConditions::set_value() or "
                "set_clamped().");
    if (found[2] > 0)
      warn_once("An earlier make_constraints() has tied the edges of a side that has a condition "
                "on its slope now, which gives order 1. Call it once, with all conditions.");
    if (found[3] > 0)
      warn_once("Earlier constraints contradict the conditions at a vertex, and are kept. Make the "
                "data agree, or give all conditions to one call of make_constraints().");
    if (found[4] > 0)
      warn_of_equated_faces();
    for (const std::string &warning : boundary.warnings)
      warn_once(warning);
  }

  void
  add_lines(const dealii::Mapping<2>          &mapping,
            const dealii::DoFHandler<2>       &dof_handler,
            const BoundaryConditions          &conditions,
            const Domain                      *domain,
            dealii::AffineConstraints<double> &constraints)
  {
    std::deque<Discretization>      discretizations;
    std::deque<BoundaryConstraints> fields;
    for (const unsigned int component : components_to_constrain(dof_handler, conditions))
      {
        fields.emplace_back(
          discretizations.emplace_back(mapping, dof_handler, component), conditions, domain);
        if (domain == nullptr)
          warn_of_locking(discretizations.back(), conditions);
      }
    warn_of_other_elements(dof_handler.get_fe(), conditions);
    const Links                   links(fields, conditions);
    std::map<unsigned int, Lines> lines;
    for (const BoundaryConstraints &field : fields)
      {
        add_lines(field, constraints);
        if (!links.all.empty())
          lines.emplace(field.discretization.component, Lines(field, constraints));
      }
    collectively(discretizations[0].communicator, [&] {
      for (const VertexLink &link : links.all)
        Lines::add_link(link, lines);
    });
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  void
  make_constraints(const dealii::Mapping<2>          &mapping,
                   const dealii::DoFHandler<2>       &dof_handler,
                   const BoundaryConditions          &conditions,
                   dealii::AffineConstraints<double> &constraints)
  {
    internal::add_lines(mapping, dof_handler, conditions, nullptr, constraints);
  }

  void
  make_constraints(const dealii::DoFHandler<2>       &dof_handler,
                   dealii::AffineConstraints<double> &constraints)
  {
    make_constraints(internal::linear_mapping(), dof_handler, {}, constraints);
  }

  dealii::IndexSet
  locally_relevant_dofs(const dealii::Mapping<2>    &mapping,
                        const dealii::DoFHandler<2> &dof_handler,
                        const BoundaryConditions    &conditions)
  {
    std::optional<dealii::IndexSet> relevant;
    for (const unsigned int component : internal::components_to_constrain(dof_handler, conditions))
      {
        const internal::Discretization d(mapping, dof_handler, component);
        if (!relevant)
          relevant = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
        internal::add_partners({d, conditions}, *relevant);
      }
    return *relevant;
  }
} // namespace MacroFE
