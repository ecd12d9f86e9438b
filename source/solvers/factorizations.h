#pragma once

#include "base/krylov.h"

namespace MacroFE::internal
{
  /// The inverse of a matrix on a single rank, by Cholesky's method on dense fronts. Empty if a
  /// pivot is not positive, or if deal.II has no METIS.
  Operator
  factorize_on_one_rank(const BlockMatrix &matrix);

  /// MUMPS's L D L^T without pivoting, in half the work and memory of Amesos' L U. The factors
  /// stay distributed, and the two vectors pass through rank 0.
  /// Empty if a pivot is zero, or if MUMPS's own header was not found. Collective.
  Operator
  factorize_symmetric(const BlockMatrix &matrix);
} // namespace MacroFE::internal
