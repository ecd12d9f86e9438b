#include "solvers/chebyshev.h"

namespace MacroFE::internal
{
  Chebyshev::Chebyshev(const BlockMatrix &matrix, const unsigned int degree, const double range)
    : matrix(matrix)
    , degree(degree)
    , inverses(matrix.diagonal())
    , step(matrix.pattern->layout.size())
  {
    for (Block &block : inverses)
      block = inverted(block);

    // The estimate comes from below. The polynomial would amplify what lies above.
    const double upper =
      1.15 *
      largest_eigenvalue(matrix.pattern->layout, as_operator(matrix), block_jacobi(matrix), 8);
    centre = 0.5 * upper * (1 + 1 / range);
    radius = 0.5 * upper * (1 - 1 / range);
  }

  void
  Chebyshev::start(Unknowns &x, const Unknowns &rhs, Unknowns &residual)
  {
    x.assign(step.size(), {});
    improve(x, rhs, true);
    multiply(matrix, residual, x);
    for (std::size_t i = 0; i < inverses.size(); ++i)
      residual[i] = rhs[i] - residual[i];
  }

  void
  Chebyshev::improve(Unknowns &x, const Unknowns &rhs, const bool from_zero)
  {
    double rho = radius / centre;
    for (unsigned int k = 0; k < degree; ++k)
      {
        const double next_rho = k == 0 ? rho : 1 / (2 * centre / radius - rho);
        const double momentum = k == 0 ? 0 : rho * next_rho;
        const double weight   = k == 0 ? 1 / centre : 2 * next_rho / radius;
        rho                   = next_rho;

        const bool is_zero = k == 0 && from_zero;
        if (!is_zero)
          multiply(matrix, image, x);
        vectorized([  =,
                    n = inverses.size(),
                    d = inverses.data(),
                    s = step.data(),
                    u = x.data(),
                    b = rhs.data(),
                    a = (is_zero ? x : image).data()] {
          for (std::size_t i = 0; i < n; ++i)
            {
              s[i] = momentum * s[i] + weight * combine_rows(d[i], b[i] - a[i]);
              u[i] += s[i];
            }
        });
      }
  }

} // namespace MacroFE::internal
