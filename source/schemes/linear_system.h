#pragma once

#include "forms/closed_terms.h"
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
    /// @p with_loads is called when the right-hand side of the first field has the sources in
    /// the domain alone, if those are functions of the position.
    explicit LinearSystem(DiscreteEquation                    &equation,
                          const std::function<void(System &)> &with_loads = {});

    LinearSystem(const LinearSystem &) = delete;

    /// The product with the whole unconstrained matrix, free of the rounding that planes meet;
    /// empty unless the matrix is #bending plus #rest.
    Operator
    exact_product() const;

    /// Assembles the right-hand side anew, from the loads and data as they now are.
    void
    reload(const std::function<void(System &)> &with_loads);

    Unknowns
    solve();

    /// Of a single symmetric fourth-order field: the terms that annihilate planes, and the others.
    std::optional<System>           bending, rest;
    std::optional<PlaneFreeProduct> plane_free;

    /// For the terms that have no closed form. Its residual is that at zero.
    std::optional<Assembler> assembler;

    /// From the first solve on.
    std::optional<Solver> solver;

  private:
    /// Solves only for what earlier right-hand sides do not span.
    Unknowns
    solve_by_superposition(const SolverOptions &options, const std::function<Unknowns()> &guess);

    DiscreteEquation &equation;
    const ClosedTerms closed;

    /// Orthonormal right-hand sides, each with its solution.
    std::vector<std::pair<Unknowns, Unknowns>> solved;
  };

  /// Assembles the eigenvalue_part() into an empty system. It has no ghost penalty, which would
  /// bring modes of its own.
  void
  add_eigenvalue_part(const DiscreteEquation &equation, CoupledSystem &system);
} // namespace MacroFE::internal
