#pragma once

#include "dofs/discretization.h"

namespace MacroFE::internal
{
  /// The real value and gradient at a vertex of a cell, as rows of weights on its unknowns.
  inline Block
  real_jet(const Discretization &d, const unsigned int cell, const unsigned int corner)
  {
    const VertexTriangle &plane = d.geometry->triangles[d.geometry->cells[cell].vertices[corner]];
    const auto inverse = transpose(invert(d.map_derivative(cell, unit_triangle()[corner])));
    return {{plane.value, plane.slope(inverse[0]), plane.slope(inverse[1])}};
  }

  /// A boundary edge in real space, running with the domain on its left. "Across" is along the
  /// outward unit normal.
  struct EdgeFrame
  {
    EdgeFrame() = default;

    EdgeFrame(const Discretization &d, const Geometry::Edge &edge)
    {
      const Triangle t          = d.geometry->corners(edge.cell);
      const Triangle unit       = unit_triangle();
      const Point    centre     = (unit[edge.side] + unit[next(edge.side)]) / 2;
      const auto     derivative = d.map_derivative(edge.cell, centre);
      corners                   = {{edge.side, next(edge.side)}};
      if (determinant(t) * determinant(derivative) < 0)
        std::swap(corners[0], corners[1]);

      const Offset chord  = t[corners[1]] - t[corners[0]];
      const Offset normal = edge_normal(t[corners[0]], t[corners[1]]);
      middle              = d.position(edge.cell, centre);
      length              = (derivative * chord).norm();
      const Offset across = invert(derivative) * right_of(derivative * chord) / length;
      on_unknown          = across * normal / (normal * normal);
      on_along            = across * chord / (chord * chord);
      if (std::abs(on_along) < 1e-14 * std::abs(on_unknown))
        on_along = 0;

      for (unsigned int k = 0; k < 2; ++k)
        {
          const VertexTriangle &plane =
            d.geometry->triangles[d.geometry->cells[edge.cell].vertices[corners[k]]];
          jets[k]     = real_jet(d, edge.cell, corners[k]);
          tangents[k] = d.map_derivative(edge.cell, unit[corners[k]]) * chord;
          along[k]    = (k == 0 ? -1.5 : 1.5) * plane.value - 0.25 * plane.slope(chord);
        }
    }

    /// The derivative across the edge at one end, as weights on that vertex's unknowns.
    Triple
    across_at(const unsigned int end) const
    {
      const Offset n = right_of(tangents[end]) / tangents[end].norm();
      return combine_rows(jets[end], Triple(0, n[0], n[1]));
    }

    /// The cell's vertices at the two ends, their real_jet(), and the real tangents there.
    std::array<unsigned int, 2> corners{};
    std::array<Block, 2>        jets;
    std::array<Offset, 2>       tangents;

    Point  middle;
    double length = 0;

    /// The derivative along the edge at its midpoint, as weights on the unknowns of the ends.
    std::array<Triple, 2> along;

    /// The derivative across it there is these multiples of that and of S3's edge unknown.
    double on_along   = 0;
    double on_unknown = 0;
  };
} // namespace MacroFE::internal
