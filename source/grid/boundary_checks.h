#pragma once

#include "base/plane.h"
#include "grid/check_mesh.h"

// The part of check_and_repair() that compares cells which share no edge.
namespace MacroFE::internal
{
  /// A counterclockwise triangle of a mesh, or half of a quadrilateral.
  struct MeshTriangle
  {
    std::array<unsigned int, 3> corners;
    unsigned int                cell;
  };

  /// Edge @p side of a triangle.
  struct TriangleEdge
  {
    unsigned int triangle;
    unsigned int side;
  };

  /// How much the determinant of @p t may change when its coordinates are rounded.
  double
  determinant_rounding(const Triangle &t);

  /// Throws for a hanging vertex and for overlapping cells. Since the triangles have one
  /// orientation and none folds over a neighbour, both faults show at the @p boundary. Returns a
  /// place where two vertices coincide, if there is one.
  std::optional<Point>
  check_boundary(const std::vector<Point>        &vertices,
                 const std::vector<MeshTriangle> &triangles,
                 const std::vector<TriangleEdge> &boundary,
                 const MeshLabels                &labels);
} // namespace MacroFE::internal
