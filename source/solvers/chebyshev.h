#pragma once

#include "base/krylov.h"

namespace MacroFE::internal
{
  /// Chebyshev's iteration in the inverse diagonal blocks. All calls are collective.
  class Chebyshev
  {
  public:
    /// Damps the eigenvalues from the largest down to that divided by @p range.
    Chebyshev(const BlockMatrix &matrix, unsigned int degree, double range);

    /// Smooths from zero, and gives what is left of @p rhs.
    void
    start(Unknowns &x, const Unknowns &rhs, Unknowns &residual);

    void
    improve(Unknowns &x, const Unknowns &rhs, bool from_zero = false);

  private:
    const BlockMatrix &matrix;
    unsigned int       degree;
    double             centre = 0;
    double             radius = 0;
    std::vector<Block> inverses;
    Unknowns           step, image;
  };
} // namespace MacroFE::internal
