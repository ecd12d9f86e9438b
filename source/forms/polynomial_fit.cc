#include "forms/polynomial_fit.h"

#include "fe/quadrature.h"

namespace MacroFE::internal
{
  namespace
  {
    constexpr unsigned int fit_degree = 7;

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
    , n_nodes(triangle_quadrature(2 * fit_degree).size())
    , nodes(triangle_quadrature(2 * fit_degree).get_points())
    , map(3 * n_points, n_nodes)
  {
    const dealii::Quadrature<2> rule = triangle_quadrature(2 * fit_degree);
    const std::size_t           n    = n_nodes;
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
    nodes.insert(nodes.end(), units.begin(), units.end());
    points.resize(nodes.size());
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
    for (std::size_t q = 0; q < n_points; ++q)
      squares += (results[q] - samples[n_nodes + q]) * (results[q] - samples[n_nodes + q]);
    // The function rounds its value, and gets a rounded position.
    const auto   gradients = barycentric_gradients(cell);
    const Offset slope     = derivative(1, 0) * gradients[1] + derivative(2, 0) * gradients[2];
    const double rounding =
      8e-16 * (std::abs(constant) + std::sqrt(slope.norm_square() * cell[0].norm_square()));
    misfit = std::max(std::sqrt(squares / static_cast<double>(n_points)) - rounding, 0.);
  }
} // namespace MacroFE::internal
