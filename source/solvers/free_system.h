#pragma once

#include "base/krylov.h"
#include "lac/coupled_system.h"

#include <macrofe/lac/solver_options.h>

namespace MacroFE::internal
{
  /// A constrained system as an operator on its free unknowns, and what rounding does to it. All
  /// calls are collective.
  struct FreeSystem
  {
    void
    multiply(Unknowns &result, Unknowns &y) const;

    Operator
    product() const
    {
      return [this](Unknowns &result, Unknowns &y) { multiply(result, y); };
    }

    void
    residual(Unknowns &defect, Unknowns &y, const Unknowns &b) const;

    Unknowns
    lifted_rhs() const;

    /// A preconditioner for the #exact product. It clears what rounding leaves of the residual on
    /// the fixed unknowns, on which conjugate gradients would stall and then break down.
    Cycle
    on_free_unknowns(Operator inverse) const;

    /// For the #exact product: warns of, or refuses, what rounding has left.
    void
    check_rounding(const Operator &preconditioner,
                   Unknowns       &y,
                   const Unknowns &b,
                   SolverReport   &report) const;

    /// Warns if rounding in the entries of a fourth-order matrix may have spoiled its solution.
    void
    warn_of_rounding(Unknowns x, SolverReport &report) const;

    double
    condition_number(const Operator &inverse) const;

    CoupledSystem &system;

    /// A product of the unconstrained matrix of a single field. If there is one, the stored matrix
    /// only preconditions.
    Operator exact = {};
  };

  /// Throws the message for a singular matrix, unless it @p is_regular.
  void
  check_regular(bool is_regular);

  /// For a @p bound on the relative error.
  std::string
  rounding_warning(double bound);
} // namespace MacroFE::internal
