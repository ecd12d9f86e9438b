#pragma once

#include <macrofe/base/krylov.h>

namespace MacroFE::internal
{
  /// A preconditioner for second-order operators, in single precision. It smooths with a
  /// Chebyshev polynomial in the inverse diagonal blocks, and hands ML a coarse problem with one
  /// function for each vertex: the combination of its three that @p coarse gives, on owned and
  /// ghost vertices. Collective.
  Operator
  vertex_multigrid(const BlockMatrix &matrix, const Unknowns &coarse);
} // namespace MacroFE::internal
