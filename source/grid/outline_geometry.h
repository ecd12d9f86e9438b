#pragma once

#include "grid/box_grid.h"
#include "grid/geometry.h"
#include <macrofe/grid/outline.h>

namespace MacroFE::internal
{
  /// A closed loop as a polygon, and the curve that it stands for.
  struct Loop
  {
    /// The nodes; the last repeats the first.
    std::vector<Point> nodes;

    /// One for each segment.
    std::vector<dealii::types::boundary_id> ids;

    /// The point at a fraction of a segment. Empty if the polygon is exact.
    std::function<Point(std::size_t, double)> curve;

    /// Each segment's share when a given number of points is spaced evenly. Empty for its length.
    std::vector<double> measures;
  };

  struct BoundaryPoint
  {
    Point                      point;
    dealii::types::boundary_id id;
  };

  class OutlineGeometry
  {
  public:
    explicit OutlineGeometry(std::vector<Loop> loops);

    /// Throws if loops cross or touch.
    void
    check_for_crossings() const;

    /// By the parity of the crossings, without tolerance.
    bool
    surrounds(const Point &p) const;

    bool
    is_on_boundary(const Point &p) const;

    /// Whether the boundary passes through the triangle's interior.
    bool
    cuts(const Triangle &triangle) const;

    /// Whether the boundary turns sharply within a triangle's size of it.
    bool
    has_corner_near(const Triangle &triangle) const;

    /// @p count points in all, evenly spaced round each loop from its first node; or, for a
    /// count of zero, at most @p spacing apart and at each sharp corner. @p phase shifts them by
    /// a fraction of their distance.
    std::vector<BoundaryPoint>
    sample(unsigned int count, double spacing, double phase) const;

    std::vector<Loop> loops;
    Box               box;

  private:
    /// Calls visit(loop, segment) for the segments whose boxes come within @p margin of @p region.
    template <typename Visit>
    void
    for_each_near(const Box &region, const double margin, const Visit &visit) const
    {
      const Offset rim({margin, margin});
      for (const unsigned int k : grid.meeting({region.lower - rim, region.upper + rim}))
        visit(segments[k][0], segments[k][1]);
    }

    /// How far the curves may lie from their polygons.
    double                                   deviation = 0;
    std::vector<std::array<unsigned int, 2>> segments;
    BoxGrid                                  grid;
  };

  /// A domain clips straight cells only.
  inline void
  check_domain(const void *curved, const Outline *domain)
  {
    AssertThrow(
      curved == nullptr || domain == nullptr,
      ExcBadInput("An outline cannot clip a mesh under a MappingMacro. Give one of the two."));
  }

  /// Triangles in unit coordinates that cover the part of @p region, also in the unit coordinates
  /// of @p cell, that lies in the domain. With no domain, that is the region itself.
  std::vector<Triangle>
  visible_parts(const Outline *domain, const Triangle &cell, const Triangle &region);
} // namespace MacroFE::internal
