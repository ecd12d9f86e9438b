#pragma once

#include "lac/system.h"

#include <macrofe/problems/eigenvalues.h>

namespace MacroFE::internal
{
  /// K x = lambda B x, with K semidefinite.
  struct EigenProblem
  {
    /// Both as assembled.
    const System &stiffness, &other;

    /// The unconstrained K, as exactly as it can be had.
    Operator exact;

    /// What B stands for, in a message: "mass" or "pressure".
    const char *role;

    /// Zero if K is definite. Otherwise B is semidefinite, and this is of the size of the lowest
    /// eigenvalue that is not a rigid motion's.
    double scale;

    /// No eigenvalue is lower.
    double least;

    /// The order of K, and the squared indicators of a mode.
    unsigned int                                                       order;
    std::function<std::vector<double>(double, const SolutionVector &)> indicators;
  };

  /// Puts the @p count lowest eigenvalues into @p result, with their modes, the estimate and any
  /// warnings. Collective.
  void
  find_modes(const EigenProblem &problem,
             unsigned int        count,
             const Options      &options,
             EigenResult        &result);
} // namespace MacroFE::internal
