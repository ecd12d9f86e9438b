#pragma once

#include <macrofe/dofs/true_domain.h>
#include <macrofe/forms/equation.h>

namespace MacroFE
{
  /// Nitsche's terms of a linear Equation and its terms on sides and at points, for an assembly
  /// loop of your own. That loop integrates the same form over the domain, and in an outline adds
  /// the ghost penalty.
  /// @code
  /// const BoundaryTerms terms = domain.get_boundary_terms(equation);
  /// CondensedSystem     system(domain, terms.get_conditions());
  /// ...
  /// terms.add(cell, cell_matrix, cell_rhs);
  /// system.add(cell, cell_matrix, cell_rhs);
  /// @endcode
  class BoundaryTerms
  {
  public:
    /// What the terms leave to constraints on straight edges. Its data last as long as this object.
    const BoundaryConditions &
    get_conditions() const;

    /// Adds those of an owned cell. Does not communicate, and may run in threads.
    void
    add(const TrueDomain::Cell     &cell,
        dealii::FullMatrix<double> &cell_matrix,
        dealii::Vector<double>     &cell_rhs) const;

  private:
    struct State;

    explicit BoundaryTerms(std::shared_ptr<const State> state)
      : state(std::move(state))
    {
    }

    /// Constant, so that moving copies.
    const std::shared_ptr<const State> state;

    friend class TrueDomain;
  };
} // namespace MacroFE
