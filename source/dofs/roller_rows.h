#pragma once

#include "dofs/rollers.h"

// What each edge of a roller demands at its two ends.
namespace MacroFE::internal
{
  /// Edges whose normals differ by less than this are one side. The coordinates of a mesh file may
  /// have six digits, and a false corner would hold both fields.
  constexpr double same_normal = 2e-2;

  struct RollerRow
  {
    /// Global numbers: of this end, and of the edge's other one.
    std::uint64_t vertex, other;
    unsigned int  first;
    TriplePair    weights;
    double        value;
    bool          is_slope;

    /// Real ones. The tangent points away from the vertex, and the normal out of the domain.
    Point  position;
    Offset tangent, normal;

    /// Where the next side is clamped, for each field: the function of the slope across that side.
    /// And the size of its data nearby.
    TriplePair across;
    double     scale;
  };

  /// The real ends of an edge, and its outward unit normal.
  HeldDirection
  stretch_of(const Discretization &d, const Geometry::Edge &edge, unsigned int first);

  /// Throws unless the edge is straight and has an outside.
  void
  add_rows(const BoundaryConstraints &boundary,
           const BoundaryConditions  &conditions,
           const Geometry::Edge      &edge,
           const Roller              &roller,
           std::vector<RollerRow>    &rows);

  /// Sorts the rows of all ranks by vertex, values first, and drops those that repeat others.
  /// Returns a warning if the edges seem to stand for a curve.
  std::optional<std::string>
  sort_rows(std::vector<RollerRow> &rows);
} // namespace MacroFE::internal
