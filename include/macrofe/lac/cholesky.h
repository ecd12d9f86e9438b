#pragma once

#include <macrofe/base/krylov.h>

namespace MacroFE::internal
{
  /// The inverse of a matrix on a single rank, by Cholesky's method on dense fronts. Empty if a
  /// pivot is not positive, or if deal.II has no METIS.
  Operator
  factorize_on_one_rank(const BlockMatrix &matrix);
} // namespace MacroFE::internal
