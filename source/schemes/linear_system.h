#pragma once

#include "lac/plane_free.h"
#include "schemes/discrete_equation.h"

namespace MacroFE::internal
{
  /// The terms of a linear form at zero, under the full load, and without those of an eigenvalue.
  Integrand
  at_zero(const Integrand &terms);

  /// Minus the factor on Parameter::eigenvalue in its matrix.
  Integrand
  eigenvalue_part(const Integrand &terms);

  /// Assembles a linear equation into its DiscreteEquation::fields. All calls are collective.
  class LinearSystem
  {
  public:
    /// @p with_loads is called when the right-hand side of a single fourth-order field has the
    /// sources in the domain alone.
    explicit LinearSystem(DiscreteEquation                    &equation,
                          const std::function<void(System &)> &with_loads = {});

    LinearSystem(const LinearSystem &) = delete;

    /// The product with the whole unconstrained matrix, free of the rounding that planes meet;
    /// empty unless the matrix is #bending plus #rest.
    Operator
    exact_product() const;

    Unknowns
    solve();

    /// Of a single symmetric fourth-order field: the terms that annihilate planes, and the others.
    std::optional<System>           bending, rest;
    std::optional<PlaneFreeProduct> plane_free;

  private:
    DiscreteEquation &equation;
  };

  /// Assembles the eigenvalue_part() into an empty system. It has no ghost penalty, which would
  /// bring modes of its own.
  void
  add_eigenvalue_part(const DiscreteEquation &equation, CoupledSystem &system);
} // namespace MacroFE::internal
