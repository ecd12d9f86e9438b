#pragma once

#include "base/krylov.h"

// Sparse direct solves. All calls are collective.
namespace MacroFE::internal
{
  /// The inverse of a positive definite matrix, whose layout must outlive it. It takes the first
  /// that succeeds of factorize_on_one_rank(), factorize_symmetric() and factorize_with_amesos().
  Operator
  factorize(const BlockMatrix &matrix);

  /// Adds inverse * residual(x) to @p x for as long as the corrections shrink.
  /// @return The number of steps, and the last correction relative to @p x.
  std::pair<unsigned int, double>
  refine_iteratively(const VertexLayout &layout,
                     const Operator     &inverse,
                     const Operator     &residual,
                     Unknowns           &x);
} // namespace MacroFE::internal
