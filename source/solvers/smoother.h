#pragma once

#include "base/krylov.h"

namespace MacroFE::internal
{
  /// Adds to x what coarser levels make of a residual.
  using Correction = std::function<void(Unknowns &x, Unknowns &residual)>;

  /// The cycle that smooths before and after a correction, by one Gauss-Seidel sweep each. The
  /// matrix must outlive it. Collective.
  Cycle
  smoothed_by_sweeps(const BlockMatrix &matrix, Correction correct);

  /// The same by an incomplete factorization, which costs twice as much, and copes with stretched
  /// cells and fourth-order operators. Between ranks, Chebyshev's iteration takes its place. If no
  /// factors are found that damp all errors, that serves everywhere.
  Cycle
  smoothed_by_factors(const BlockMatrix &matrix, Correction correct);
} // namespace MacroFE::internal
