#pragma once

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>

#include <array>

namespace MacroFE::internal
{
  /// A point or an offset for each of several cells.
  template <typename Real>
  struct PairOf : std::array<Real, 2>
  {
    friend PairOf
    operator+(const PairOf &a, const PairOf &b)
    {
      return {a[0] + b[0], a[1] + b[1]};
    }

    friend PairOf
    operator-(const PairOf &a, const PairOf &b)
    {
      return {a[0] - b[0], a[1] - b[1]};
    }

    friend PairOf
    operator*(const Real &factor, const PairOf &a)
    {
      return {factor * a[0], factor * a[1]};
    }

    friend Real
    operator*(const PairOf &a, const PairOf &b)
    {
      return a[0] * b[0] + a[1] * b[1];
    }
  };

  /// Formulas with the parameter Real serve one cell (double) and a batch of cells (Lanes).
  template <typename Real>
  using PointOf = std::conditional_t<std::is_same_v<Real, double>, dealii::Point<2>, PairOf<Real>>;
  template <typename Real>
  using OffsetOf =
    std::conditional_t<std::is_same_v<Real, double>, dealii::Tensor<1, 2>, PairOf<Real>>;
  template <typename Real>
  using TriangleOf = std::array<PointOf<Real>, 3>;

  using Point    = PointOf<double>;
  using Offset   = OffsetOf<double>;
  using Triangle = TriangleOf<double>;

  template <typename Real = double>
  Real
  cross(const OffsetOf<Real> &a, const OffsetOf<Real> &b)
  {
    return a[0] * b[1] - a[1] * b[0];
  }

  /// @p a turned clockwise by a right angle: outwards, along a counterclockwise boundary.
  template <typename Real = double>
  OffsetOf<Real>
  right_of(const OffsetOf<Real> &a)
  {
    return OffsetOf<Real>({a[1], -a[0]});
  }

  /// The order by which ranks break ties alike: by x, then by y.
  inline bool
  precedes(const Offset &a, const Offset &b)
  {
    return a[0] < b[0] || (a[0] == b[0] && a[1] < b[1]);
  }

  /// Twice the signed area.
  template <typename Real = double>
  Real
  determinant(const TriangleOf<Real> &t)
  {
    return cross<Real>(t[1] - t[0], t[2] - t[0]);
  }

  inline Point
  point_in(const Triangle &t, const Point &unit)
  {
    // Exact at the vertices, where a function may end or jump.
    return (1 - unit[0] - unit[1]) * t[0] + unit[0] * t[1] + unit[1] * t[2];
  }

  /// The gradients of the three barycentric coordinates.
  template <typename Real = double>
  std::array<OffsetOf<Real>, 3>
  barycentric_gradients(const TriangleOf<Real> &t)
  {
    const Real scale = 1 / determinant<Real>(t);
    return {{scale * right_of<Real>(t[1] - t[2]),
             scale * right_of<Real>(t[2] - t[0]),
             scale * right_of<Real>(t[0] - t[1])}};
  }

  /// The inverse of point_in().
  template <typename Real = double>
  PointOf<Real>
  unit_coordinates(const TriangleOf<Real> &t, const PointOf<Real> &p)
  {
    const Real scale = 1 / determinant<Real>(t);
    return {scale * cross<Real>(p - t[0], t[2] - t[0]), scale * cross<Real>(t[1] - t[0], p - t[0])};
  }

  inline Triangle
  unit_triangle()
  {
    return {{Point(0, 0), Point(1, 0), Point(0, 1)}};
  }

  /// The four triangles between the vertices and the midpoints of the edges.
  inline std::array<Triangle, 4>
  quarters(const Triangle &t)
  {
    const Point a = (t[0] + t[1]) / 2;
    const Point b = (t[1] + t[2]) / 2;
    const Point c = (t[2] + t[0]) / 2;
    return {{{{t[0], a, c}}, {{a, t[1], b}}, {{c, b, t[2]}}, {{a, b, c}}}};
  }

  /// The vertices and edges of a triangle, counted round it. Edge i runs from vertex i to next(i).
  constexpr unsigned int
  next(const unsigned int i)
  {
    return i == 2 ? 0 : i + 1;
  }

  constexpr unsigned int
  previous(const unsigned int i)
  {
    return i == 0 ? 2 : i - 1;
  }
} // namespace MacroFE::internal
