#pragma once

#include <macrofe/base/plane.h>
#include <macrofe/grid/check_mesh.h>

// The part of check_and_repair() that compares cells which share no edge.
namespace MacroFE::internal
{
  /// A counterclockwise triangle of a mesh, or half of a quadrilateral.
  struct MeshPiece
  {
    std::array<unsigned int, 3> corners;
    unsigned int                cell;
  };

  /// Edge @p side of a piece.
  struct PieceEdge
  {
    unsigned int piece;
    unsigned int side;
  };

  /// How much the determinant of @p t may change when its coordinates are rounded.
  double
  determinant_rounding(const Triangle &t);

  /// Throws for a hanging vertex and for overlapping cells. Since the pieces have one orientation
  /// and none folds over a neighbour, both faults show at the @p boundary.
  /// Returns a place where two vertices coincide, if there is one.
  std::optional<Point>
  check_boundary(const std::vector<Point>     &vertices,
                 const std::vector<MeshPiece> &pieces,
                 const std::vector<PieceEdge> &boundary,
                 const MeshLabels             &labels);
} // namespace MacroFE::internal
