#pragma once

#include "base/plane.h"

namespace MacroFE::internal
{
  /// Barycentric coordinates of a point (they sum to 1) or of a direction (they sum to 0).
  using Barycentric = std::array<double, 3>;

  /// One entry for each Bernstein cubic. Entry 3i sits at vertex i, entry 3i + 1 a third of the
  /// way to next(i), entry 3i + 2 a third of the way to previous(i), and entry 9 at the centre.
  ///
  ///     6
  ///     7  8
  ///     2  9  4
  ///     0  1  5  3
  template <typename Value>
  using Cubic = std::array<Value, 10>;

  /// The ten Bernstein cubics at a point.
  inline Cubic<double>
  bernstein(const Barycentric &p)
  {
    const double a = p[0] * p[0];
    const double b = p[1] * p[1];
    const double c = p[2] * p[2];
    return {{a * p[0],
             3 * a * p[1],
             3 * a * p[2],
             b * p[1],
             3 * b * p[2],
             3 * b * p[0],
             c * p[2],
             3 * c * p[0],
             3 * c * p[1],
             6 * p[0] * p[1] * p[2]}};
  }

  /// The blossoms of the Bernstein cubics. With a point p and directions d, e and f, the
  /// derivatives are 3 blossom(d, p, p), 6 blossom(d, e, p) and 6 blossom(d, e, f).
  template <typename Real = double>
  Cubic<Real>
  blossom(const std::array<Real, 3> &a, const std::array<Real, 3> &b, const std::array<Real, 3> &c)
  {
    Cubic<Real> result{};
    for (unsigned int i = 0; i < 3; ++i)
      {
        const unsigned int j = next(i);
        const unsigned int k = previous(i);
        result[3 * i]        = a[i] * b[i] * c[i];
        result[3 * i + 1]    = a[i] * b[i] * c[j] + (a[i] * b[j] + a[j] * b[i]) * c[i];
        result[3 * i + 2]    = a[i] * b[i] * c[k] + (a[i] * b[k] + a[k] * b[i]) * c[i];
        result[9] += a[i] * (b[j] * c[k] + b[k] * c[j]);
      }
    return result;
  }

  /// The derivatives of a cubic by its three barycentric coordinates.
  template <typename Value>
  std::array<Value, 3>
  barycentric_derivatives(const Cubic<Value> &b, const Barycentric &p)
  {
    std::array<Value, 3> result;
    for (unsigned int i = 0; i < 3; ++i)
      {
        const unsigned int j = next(i);
        const unsigned int k = previous(i);
        result[i] =
          3 * (p[i] * p[i] * b[3 * i] + p[j] * p[j] * b[3 * j + 2] + p[k] * p[k] * b[3 * k + 1]) +
          6 * (p[i] * p[j] * b[3 * i + 1] + p[i] * p[k] * b[3 * i + 2] + p[j] * p[k] * b[9]);
      }
    return result;
  }

  /// The sum of weights times values.
  template <typename Value, std::size_t n>
  Value
  weighted_sum(const std::array<double, n> &weights, const std::array<Value, n> &values)
  {
    Value sum = weights[0] * values[0];
    for (std::size_t i = 1; i < n; ++i)
      sum += weights[i] * values[i];
    return sum;
  }
} // namespace MacroFE::internal
