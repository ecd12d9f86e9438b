#include "dofs/locator.h"
#include "forms/kernel.h"
#include "forms/nitsche_checks.h"
#include "forms/rules.h"
#include "lac/cut_forms.h"
#include <macrofe/dofs/true_domain.h>

#include <deal.II/dofs/dof_accessor.h>

namespace MacroFE
{
  namespace
  {
    /// Nitsche's terms of the Laplacian for u = Local::datum, or those that join a bank.
    internal::Kernel
    laplace_kernel(const bool is_bank)
    {
      using namespace internal;
      Equation         equation;
      const Expression u = equation.add_field("u");
      equation.add_energy((dx(u) * dx(u) + dy(u) * dy(u)) / 2);
      equation.add_condition(0, u, leaf({Variable::local, Local::datum}));
      return {is_bank ? bank_terms(WeakForm(equation), 1, false) :
                        side_terms(WeakForm(equation), 0, SideKind::cut),
              true};
    }
  } // namespace

  internal::DomainState::DomainState(const dealii::Mapping<2>    &mapping,
                                     const dealii::DoFHandler<2> &dof_handler,
                                     const Outline               *given)
    : outline(given != nullptr ? std::optional(*given) : std::nullopt)
    , discretization(mapping, dof_handler, first_macro_component(dof_handler))
    , domain(domain_of(discretization, given))
    , components(macro_components(dof_handler.get_fe()))
  {
    for (const unsigned int c : components)
      AssertThrow(
        *find_macro_element(dof_handler.get_fe(), c) == discretization.fe,
        ExcBadInput("A TrueDomain needs the same macro-element in all components that have one."));
  }

  unsigned int
  internal::DomainState::index_of(const TrueDomain::Cell &cell) const
  {
    AssertThrow(cell.state() == dealii::IteratorState::valid &&
                  &cell->get_dof_handler() == &discretization.dof_handler &&
                  cell->is_locally_owned(),
                ExcBadInput("A TrueDomain takes the owned cells of its own DoFHandler."));
    return cell->active_cell_index();
  }

  const internal::DomainState &
  internal::state_of(const TrueDomain &domain)
  {
    AssertThrow(domain.state->discretization.is_current(),
                ExcBadInput("The mesh or the element has changed since this TrueDomain was made. "
                            "Make a new one after distribute_dofs()."));
    return *domain.state;
  }

  TrueDomain::TrueDomain(const dealii::Mapping<2>    &mapping,
                         const dealii::DoFHandler<2> &dof_handler,
                         const Outline               *outline)
    : state(std::make_shared<internal::DomainState>(mapping, dof_handler, outline))
  {
  }

  dealii::NonMatching::LocationToLevelSet
  TrueDomain::location_to_level_set(const Cell &cell) const
  {
    using Location       = dealii::NonMatching::LocationToLevelSet;
    const unsigned int c = internal::state_of(*this).index_of(cell);
    return !state->domain.is_cut(c)                 ? Location::inside :
           state->domain.surface_rule(c, 0).empty() ? Location::outside :
                                                      Location::intersected;
  }

  dealii::Quadrature<2>
  TrueDomain::get_inside_quadrature(const Cell &cell, const unsigned int degree) const
  {
    const unsigned int c = internal::state_of(*this).index_of(cell);
    if (!state->domain.is_cut(c) || degree > 100)
      return state->discretization.fe.quadrature(degree);
    std::vector<internal::Point> points;
    std::vector<double>          weights;
    for (const auto &[unit, weight, room] :
         state->domain.volume_rule(c, degree, internal::RuleSize::small))
      {
        points.push_back(unit);
        weights.push_back(weight);
      }
    return {points, weights};
  }

  SurfaceQuadrature
  TrueDomain::get_surface_quadrature(const Cell &cell, const unsigned int degree) const
  {
    const unsigned int c = internal::state_of(*this).index_of(cell);
    AssertThrow(
      degree <= 100,
      ExcBadInput(internal::text("A quadrature of degree {}? The limit is 100.", degree)));
    SurfaceQuadrature rule;
    if (!state->domain.is_cut(c))
      return rule;
    ++state->n_surface_rules;
    const internal::CutPenalty penalty(state->domain, c);
    for (const auto &[unit, tangent, id, bank] :
         state->domain.surface_rule(c, degree, internal::RuleSize::small))
      {
        const internal::BoundaryChart at(state->discretization, c, unit, tangent, 0);
        rule.push_back(unit, at.weight / std::abs(at.determinant), at.normal);
        rule.boundary_ids.push_back(id);
        rule.penalties.push_back(internal::value_penalty * penalty(at, 1));
      }
    return rule;
  }

  void
  TrueDomain::add_nitsche_terms(const Cell                 &cell,
                                const BoundaryConditions   &conditions,
                                dealii::FullMatrix<double> &cell_matrix,
                                dealii::Vector<double>     &cell_rhs,
                                const double                coefficient) const
  {
    const unsigned int              c  = internal::state_of(*this).index_of(cell);
    const internal::Discretization &d  = state->discretization;
    const dealii::FiniteElement<2> &fe = cell->get_fe();
    AssertThrow(cell_matrix.m() == fe.n_dofs_per_cell() && cell_matrix.n() == cell_matrix.m() &&
                  cell_rhs.size() == cell_matrix.m(),
                ExcBadInput("add_nitsche_terms() takes a matrix and a vector with a row for each "
                            "of the cell's unknowns."));
    internal::check_components(conditions, fe.n_components());
    if (state->domain.is_cut(c))
      warn_of_other_equation(*state, c, conditions, cell_matrix);
    add_shallow_corner_terms(
      d.mapping, cell, conditions, cell_matrix, cell_rhs, coefficient, &state->domain);

    if (!state->domain.is_cut(c))
      return;
    ++state->n_laplace_terms;
    static const internal::Kernel on_side = laplace_kernel(false), on_bank = laplace_kernel(true);
    internal::CellPoints          points(d, 1);
    for (const internal::SideRule &rule : cut_side_rules(state->domain, c))
      for (const unsigned int component : state->components)
        {
          const internal::FixedSides sides(*d.geometry, conditions, component);
          const auto                *fixed = sides.condition_on(rule.id);
          if (fixed == nullptr && (rule.bank == internal::none || sides.is_mirror(rule.id)))
            continue;
          AssertThrow(
            fixed == nullptr || !fixed->clamped,
            ExcBadInput("These terms are for a second-order problem, which has no clamped "
                        "side. Use solve_plate(), or get_boundary_terms()."));
          move_to_side(points, state->domain, rule);
          for (double &weight : points.weights)
            weight *= coefficient;
          if (fixed != nullptr)
            for (auto [q, data] = std::pair(
                   std::size_t{0}, internal::Sampler(*fixed->data, "boundary data", component));
                 q < points.size();
                 ++q)
              points.locals[q][internal::Local::datum] = data.value(points.positions[q]);
          internal::CellTerms terms(1);
          (fixed != nullptr ? on_side : on_bank).add_to(terms, points, {}, true);
          terms.add_to(d, c, {internal::shape_indices_of(fe, component)}, cell_matrix, cell_rhs);
        }
  }

  bool
  TrueDomain::get_ghost_penalty(const Cell                                   &cell,
                                const unsigned int                            order,
                                dealii::FullMatrix<double>                   &matrix,
                                std::vector<dealii::types::global_dof_index> &indices) const
  {
    const unsigned int c = internal::state_of(*this).index_of(cell);
    AssertThrow(order <= 2,
                ExcBadInput("The ghost penalty is for derivatives of order 0, 1 or 2."));
    const internal::Domain &domain = state->domain;
    if (!std::binary_search(domain.stabilized_cells.begin(), domain.stabilized_cells.end(), c))
      return false;

    // Each unknown with its component and its position in the stencil's matrix.
    const dealii::FiniteElement<2>          &fe = cell->get_fe();
    std::vector<std::array<unsigned int, 3>> unknowns;
    indices.clear();
    for (unsigned int slot = 0; slot < 6; ++slot)
      if (const unsigned int v = domain.geometry.cells[c].vertices[slot]; v != internal::none)
        {
          const auto         holder = slot < 3 ? cell : Cell(cell->neighbor(slot - 3));
          const unsigned int corner = holder->vertex_index(0) == v ? 0 :
                                      holder->vertex_index(1) == v ? 1 :
                                                                     2;
          for (unsigned int k = 0; k < fe.n_dofs_per_vertex(); ++k)
            {
              const auto [component, r] = fe.system_to_component_index(k);
              if (internal::find_macro_element(fe, component) == nullptr)
                continue;
              const auto         index = holder->vertex_dof_index(corner, k);
              const unsigned int position =
                std::find(indices.begin(), indices.end(), index) - indices.begin();
              indices.resize(std::max<std::size_t>(indices.size(), position + 1), index);
              unknowns.push_back({{position, component, 3 * slot + r}});
            }
        }
    const internal::StencilMatrix penalty = ghost_penalty(domain, c, order);
    matrix.reinit(indices.size(), indices.size());
    for (const auto &[i, component, a] : unknowns)
      for (const auto &[j, other_component, b] : unknowns)
        matrix(i, j) += component == other_component ? penalty[a / 3][b / 3][a % 3][b % 3] : 0;
    return true;
  }

  const dealii::Mapping<2> &
  TrueDomain::get_mapping() const
  {
    return state->discretization.mapping;
  }

  std::vector<bool>
  TrueDomain::contains(const std::vector<internal::Point> &points) const
  {
    const internal::Discretization &d = internal::state_of(*this).discretization;
    const internal::Locator         locator(*d.geometry, d.curved);
    const std::vector<int>          inside =
      locator.ask(points, 0, [&](const auto &at) { return locator.is_in_domain(at) ? 1 : 0; });
    std::vector<bool> result(points.size());
    for (std::size_t k = 0; k < points.size(); ++k)
      result[k] = state->outline ? state->outline->contains(points[k]) : inside[k] == 1;
    return result;
  }

  void
  make_constraints(const TrueDomain                  &domain,
                   const BoundaryConditions          &conditions,
                   dealii::AffineConstraints<double> &constraints)
  {
    const internal::DomainState &state = internal::state_of(domain);
    add_lines(state.discretization.mapping,
              state.discretization.dof_handler,
              conditions,
              &state.domain,
              constraints);
  }
} // namespace MacroFE
