#pragma once

#include <macrofe/base/krylov.h>
#include <macrofe/grid/geometry.h>

namespace MacroFE::internal
{
  /// A preconditioner for second-order operators, in single precision. It smooths by block
  /// Gauss-Seidel sweeps, and hands ML a coarse problem with one
  /// function for each vertex: the sum of its three, unless a boundary condition fixes its value.
  /// Collective.
  Operator
  vertex_multigrid(const BlockMatrix       &matrix,
                   const Geometry          &geometry,
                   const std::vector<bool> &is_fixed);
} // namespace MacroFE::internal
