#include "forms/assembler.h"
#include "forms/checks.h"
#include "forms/domain_state.h"
#include "forms/interfaces.h"

#include <macrofe/forms/boundary_terms.h>

namespace MacroFE
{
  struct BoundaryTerms::State
  {
    State(const TrueDomain &domain, const Equation &equation)
      : domain(domain)
      , form(equation)
    {
      const std::optional<Outline> &outline = internal::state_of(domain).outline;
      form.outline                          = outline ? &*outline : nullptr;
      choose_joins(form, *internal::state_of(domain).discretization.geometry);
    }

    const TrueDomain                                 domain;
    internal::WeakForm                               form;
    std::multimap<unsigned int, internal::CellTerms> terms;

    /// Where each field's shape functions stand.
    std::vector<std::vector<unsigned int>> indices;
  };

  BoundaryTerms
  TrueDomain::get_boundary_terms(const Equation &equation) const
  {
    using namespace internal;
    const DomainState                    &own = state_of(*this);
    const Discretization                 &d   = own.discretization;
    std::shared_ptr<BoundaryTerms::State> result;
    collectively(d.communicator, [&] {
      result = std::make_shared<BoundaryTerms::State>(*this, equation);
      AssertThrow(
        result->form.is_linear,
        ExcBadInput("get_boundary_terms() takes a linear equation. Give it the linear one "
                    "of each of your steps, or call solve_equation()."));
      check_fields(result->form, d, own.components.size());
    });
    for (const unsigned int component : own.components)
      result->indices.push_back(shape_indices_of(d.dof_handler.get_fe(), component));

    const Setting setting{result->form, d, own.domain};
    check_sides(setting, setting.arguments());
    const Assembler assembler(setting, {}, [](const Integrand &terms) { return terms; });
    assembler.integrate(
      setting.arguments(), true, [&](const unsigned int cell, const CellTerms &terms) {
        result->terms.emplace(cell, terms);
      });
    return BoundaryTerms(result);
  }

  const BoundaryConditions &
  BoundaryTerms::get_conditions() const
  {
    return state->form.conditions;
  }

  void
  BoundaryTerms::add(const TrueDomain::Cell     &cell,
                     dealii::FullMatrix<double> &cell_matrix,
                     dealii::Vector<double>     &cell_rhs) const
  {
    const internal::DomainState &own = internal::state_of(state->domain);
    const unsigned int           c   = own.index_of(cell);
    AssertThrow(cell_matrix.m() == cell->get_fe().n_dofs_per_cell() &&
                  cell_matrix.n() == cell_matrix.m() && cell_rhs.size() == cell_matrix.m(),
                ExcBadInput("BoundaryTerms::add() takes a matrix and a vector with a row for each "
                            "of the cell's unknowns."));
    for (auto [terms, end] = state->terms.equal_range(c); terms != end; ++terms)
      {
        ++own.n_surface_rules;
        terms->second.add_to(own.discretization, c, state->indices, cell_matrix, cell_rhs);
      }
  }
} // namespace MacroFE
