#pragma once

#include "solvers/free_system.h"
#include "solvers/system_cycle.h"

namespace MacroFE::internal
{
  /// Krylov's methods on one constrained matrix, with the multigrid cycles that it keeps. All calls
  /// are collective.
  class IterativeSolver
  {
  public:
    explicit IterativeSolver(const FreeSystem &reduced)
      : reduced(reduced)
    {
    }

    const Cycle &
    multigrid(const Orders &orders, bool must_be_linear);

    /// One run from the guess @p y, whatever comes of it.
    Convergence
    iterate(const Orders &orders, const SolverOptions &options, Unknowns &y, const Unknowns &b);

    /// Until each field has converged. False if the direct solver has to take over; unless the
    /// method is automatic, it throws instead.
    bool
    solve(const Orders        &orders,
          const SolverOptions &options,
          Unknowns            &y,
          const Unknowns      &b,
          SolverReport        &report);

  private:
    const FreeSystem &reduced;

    /// By the orders, and by whether they must be linear.
    std::map<std::pair<Orders, bool>, Cycle> multigrids;
  };

  /// Throws the message for conjugate gradients that did not converge.
  void
  check_convergence(bool reached, unsigned int iterations, double relative_residual);
} // namespace MacroFE::internal
