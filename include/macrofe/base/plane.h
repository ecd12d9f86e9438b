#pragma once

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>

#include <array>

namespace MacroFE::internal
{
  using Point    = dealii::Point<2>;
  using Offset   = dealii::Tensor<1, 2>;
  using Triangle = std::array<Point, 3>;

  inline double
  cross(const Offset &a, const Offset &b)
  {
    return a[0] * b[1] - a[1] * b[0];
  }

  /// @p a turned clockwise by a right angle: outwards, along a counterclockwise boundary.
  inline Offset
  right_of(const Offset &a)
  {
    return Offset({a[1], -a[0]});
  }

  /// The order by which ranks break ties alike: by x, then by y.
  inline bool
  precedes(const Offset &a, const Offset &b)
  {
    return a[0] < b[0] || (a[0] == b[0] && a[1] < b[1]);
  }

  /// Twice the signed area.
  inline double
  determinant(const Triangle &t)
  {
    return cross(t[1] - t[0], t[2] - t[0]);
  }

  inline Point
  point_in(const Triangle &t, const Point &unit)
  {
    // Exact at the vertices, where a function may end or jump.
    return (1 - unit[0] - unit[1]) * t[0] + unit[0] * t[1] + unit[1] * t[2];
  }

  /// The gradients of the three barycentric coordinates.
  inline std::array<Offset, 3>
  barycentric_gradients(const Triangle &t)
  {
    const double scale = 1 / determinant(t);
    return {{scale * right_of(t[1] - t[2]),
             scale * right_of(t[2] - t[0]),
             scale * right_of(t[0] - t[1])}};
  }

  /// The inverse of point_in().
  inline Point
  unit_coordinates(const Triangle &t, const Point &p)
  {
    const double scale = 1 / determinant(t);
    return {scale * cross(p - t[0], t[2] - t[0]), scale * cross(t[1] - t[0], p - t[0])};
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
