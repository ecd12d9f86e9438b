#pragma once

#include "base/plane.h"
#include "base/triple.h"

#include <macrofe/spline/vertex_triangle.h>

#include <vector>

namespace MacroFE::internal
{
  /// A spline's tangent plane at a vertex, as weights on the vertex's unknowns.
  template <typename Real>
  struct TangentPlaneOf
  {
    /// Its derivative along @p direction.
    TripleOf<Real>
    slope(const OffsetOf<Real> &direction) const
    {
      return direction[0] * dx + direction[1] * dy;
    }

    /// Its value at @p offset: that point's barycentric coordinates in the vertex's triangle.
    TripleOf<Real>
    at(const OffsetOf<Real> &offset) const
    {
      return value + slope(offset);
    }

    TripleOf<Real> value, dx, dy;
  };

  /// The triangle of a vertex, relative to the vertex. The three unknowns of the vertex are
  /// the values of the spline's tangent plane at its corners.
  class VertexTriangle : public TangentPlaneOf<double>
  {
  public:
    VertexTriangle() = default;
    explicit VertexTriangle(const std::array<Offset, 3> &corners);

    /// The unknowns of a given tangent plane.
    Triple
    coefficients(const double height, const Offset &gradient) const
    {
      return {height + gradient * corners[0],
              height + gradient * corners[1],
              height + gradient * corners[2]};
    }

    std::array<Offset, 3> corners;
  };

  /// The corners, counterclockwise, of the smallest triangle round the origin and @p points,
  /// which get reordered. With @p flush the origin lies on a side of the points' hull; then
  /// the triangle's side from corner 1 to corner 2 contains that side.
  /// The result does not depend on the order of the points.
  std::array<Offset, 3>
  smallest_triangle(std::vector<Offset> &points, bool flush);
} // namespace MacroFE::internal
