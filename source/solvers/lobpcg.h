#pragma once

#include "solvers/eigensolver.h"
#include "solvers/system_cycle.h"

#include <macrofe/lac/solver_options.h>

namespace MacroFE::internal
{
  /// As lowest_modes(), without a factorization and so without its count. Empty if that is the
  /// better way: by the @p method, by the sizes, or since the iteration has proved slow.
  /// Collective.
  std::optional<LowestModes>
  lowest_modes_by_multigrid(CoupledSystem        &a,
                            const CoupledSystem  &b,
                            const Orders         &orders,
                            SolverOptions::Method method,
                            unsigned int          count);
} // namespace MacroFE::internal
