#pragma once

#include <macrofe/base/krylov.h>

namespace MacroFE::internal
{
  /// Chebyshev's iteration in the inverse diagonal blocks. All calls are collective.
  template <typename Number>
  class Smoother
  {
  public:
    /// Damps the eigenvalues from the largest down to that divided by @p range.
    Smoother(const BlockMatrixOf<Number> &matrix, unsigned int degree, double range);

    /// Smooths from zero, and gives what is left of @p rhs.
    void
    start(UnknownsOf<Number> &x, const UnknownsOf<Number> &rhs, UnknownsOf<Number> &residual);

    void
    improve(UnknownsOf<Number> &x, const UnknownsOf<Number> &rhs, bool from_zero = false);

  private:
    const BlockMatrixOf<Number> &matrix;
    unsigned int                 degree;
    double                       centre = 0;
    double                       radius = 0;
    std::vector<BlockOf<Number>> inverses;
    UnknownsOf<Number>           step, image;
  };
} // namespace MacroFE::internal
