#include "problems/polynomial_fit.h"

#include "fe/quadrature.h"

namespace MacroFE::internal
{
  namespace
  {
    constexpr unsigned int fit_degree = 7;

    /// The samples less the polynomials.
    constexpr std::size_t n_spare = 6;

    /// Functions by their values at a rule's points, and then any further linear functionals.
    using FunctionColumn = std::vector<long double>;

    /// Makes the last column orthonormal to the others in the rule's inner product.
    void
    orthonormalize_last(std::vector<FunctionColumn> &columns, const dealii::Quadrature<2> &rule)
    {
      FunctionColumn &last    = columns.back();
      const auto      overlap = [&](const FunctionColumn &other) {
        long double sum = 0;
        for (unsigned int j = 0; j < rule.size(); ++j)
          sum += 2 * rule.weight(j) * last[j] * other[j];
        return sum;
      };
      for (unsigned int pass = 0; pass < 2; ++pass)
        for (std::size_t k = 0; k + 1 < columns.size(); ++k)
          for (auto [j, part] = std::pair(std::size_t{0}, overlap(columns[k])); j < last.size();
               ++j)
            last[j] -= part * columns[k][j];
      const long double size = std::sqrt(overlap(last));
      for (long double &entry : last)
        entry /= size;
    }

    /// A derivative of (x - 1/3)^i (y - 1/3)^j.
    long double
    monomial(const Point &p, const unsigned int i, const unsigned int j, const unsigned int k)
    {
      long double result = k == 1 ? i : k == 2 ? j : 1;
      for (unsigned int n = k == 1 ? 1 : 0; n < i; ++n)
        result *= p[0] - 1.L / 3;
      for (unsigned int n = k == 2 ? 1 : 0; n < j; ++n)
        result *= p[1] - 1.L / 3;
      return result;
    }
  } // namespace

  PolynomialFit::PolynomialFit(const std::vector<Point> &units)
    : n_points(units.size())
    , nodes(triangle_quadrature(2 * fit_degree).get_points())
    , points(nodes.size())
    , map(3 * n_points + n_spare, nodes.size())
  {
    const dealii::Quadrature<2> rule = triangle_quadrature(2 * fit_degree);
    const std::size_t           n    = nodes.size();
    std::vector<FunctionColumn> columns;
    for (unsigned int degree = 0; degree <= fit_degree; ++degree)
      for (unsigned int j = 0; j <= degree; ++j)
        {
          FunctionColumn &column = columns.emplace_back();
          for (const Point &p : nodes)
            column.push_back(monomial(p, degree - j, j, 0));
          for (unsigned int k = 0; k < 3; ++k)
            for (const Point &p : units)
              column.push_back(monomial(p, degree - j, j, k));
          orthonormalize_last(columns, rule);
        }
    for (std::size_t row = 0; row < 3 * n_points; ++row)
      for (unsigned int j = 0; j < n; ++j)
        {
          long double sum = 0;
          for (const FunctionColumn &column : columns)
            sum += column[n + row] * column[j];
          map(row, j) = static_cast<double>(2 * rule.weight(j) * sum);
        }

    // Any further columns complete the basis, and the misfit lies in those.
    for (std::size_t k = 0; k < n_spare; ++k)
      {
        FunctionColumn &column = columns.emplace_back(n + 3 * n_points);
        for (unsigned int j = 0; j < n; ++j)
          column[j] = noise(k, j);
        orthonormalize_last(columns, rule);
        for (unsigned int j = 0; j < n; ++j)
          map(3 * n_points + k, j) = static_cast<double>(2 * rule.weight(j) * column[j]);
      }
  }

  void
  PolynomialFit::fit(const Sampler &function, const Triangle &cell)
  {
    for (std::size_t j = 0; j < nodes.size(); ++j)
      points[j] = point_in(cell, nodes[j]);
    function.values(points, samples);
    constant = samples[0];
    for (double &sample : samples)
      sample -= constant;
    map.apply(samples.data(), results);

    double squares = 0;
    for (std::size_t k = 0; k < n_spare; ++k)
      squares += results[3 * n_points + k] * results[3 * n_points + k];
    // The function rounds its value, and gets a rounded position.
    const auto   gradients = barycentric_gradients(cell);
    const Offset slope     = derivative(1, 0) * gradients[1] + derivative(2, 0) * gradients[2];
    const double rounding =
      4e-16 * (std::abs(constant) + std::sqrt(slope.norm_square() * cell[0].norm_square()));
    misfit = std::max(std::sqrt(squares) - rounding, 0.);
  }
} // namespace MacroFE::internal
