#pragma once

#include <macrofe/base/krylov.h>
#include <macrofe/grid/geometry.h>

namespace MacroFE::internal
{
  /// A preconditioner for second-order operators, in single precision, with Gauss-Seidel sweeps.
  /// The second level has one function for each vertex: the sum of its three, unless a boundary
  /// condition fixes its value. The third has aggregates of those, and goes to ML. Collective.
  Operator
  vertex_multigrid(const BlockMatrix       &matrix,
                   const Geometry          &geometry,
                   const std::vector<bool> &is_fixed);
} // namespace MacroFE::internal
