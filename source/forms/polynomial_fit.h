#pragma once

#include "base/functions.h"
#include "base/linear_map.h"

namespace MacroFE::internal
{
  /// A function on a straight cell as a polynomial of degree 7, from 42 samples. On a small cell
  /// that is the function to rounding, and gives its gradient for far fewer samples than
  /// differences take.
  class PolynomialFit
  {
  public:
    /// For the results at these unit points.
    explicit PolynomialFit(const std::vector<Point> &units);

    void
    fit(const Sampler &function, const Triangle &cell);

    /// The value, or a derivative along the unit triangle's axes, numbered as by
    /// derivative_index().
    double
    derivative(const unsigned int k, const std::size_t q) const
    {
      return results[k * n_points + q] + (k == 0 ? constant : 0);
    }

    /// The root mean square of its distance from the function at the points of the results, beyond
    /// rounding.
    double misfit = 0;

  private:
    std::size_t n_points, n_nodes;

    /// Those of the fit, and then the points of the results.
    std::vector<Point>  nodes, points;
    LinearMap           map;
    std::vector<double> samples, results;
    double              constant = 0;
  };
} // namespace MacroFE::internal
