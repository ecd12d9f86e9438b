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

  struct InnerPolygon;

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

    /// Whether @p region is certainly far from the boundary.
    bool
    is_clear(const Box &region) const;

    /// Whether an odd number of the other loops surround a loop.
    bool
    is_hole(unsigned int loop) const;

    /// Made at the first call.
    const InnerPolygon &
    inner() const;

    /// @p count points in all, evenly spaced round each loop from its first node; or, for a
    /// count of zero, at most @p spacing apart and at each sharp corner. @p phase shifts them by
    /// a fraction of their distance.
    std::vector<BoundaryPoint>
    sample(unsigned int count, double spacing, double phase) const;

    std::vector<Loop> loops;
    Box               box;

    /// Of the segments, loop after loop; and the loop of each, and its number there.
    BoxGrid                                  grid;
    std::vector<std::array<unsigned int, 2>> segments;

    /// See Outline::dropped_spikes().
    std::vector<Point> spikes;

    /// Distances below this are rounding.
    double rounding = 0;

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
    double deviation = 0;

    /// A raster over the box, which answers for most points at once.
    enum class Pixel : char
    {
      outside,
      inside,
      boundary
    };
    static constexpr unsigned int n_pixels = 256;
    std::vector<Pixel>            pixels;

    unsigned int
    pixel_index(const Point &p, unsigned int d) const;

    void
    paint_pixels();

    mutable std::once_flag                      has_inner;
    mutable std::shared_ptr<const InnerPolygon> inner_polygon;
  };

  /// An outline as a polygon that lies a hair inside it, with the domain on its left. So an outline
  /// along edges or through vertices is no special case, and each point of the polygon is in the
  /// domain. The slivers between the two are integrated apart.
  struct InnerPolygon
  {
    explicit InnerPolygon(const OutlineGeometry &outline);

    struct Segment
    {
      /// A point of the outline itself, and the derivative by t.
      std::pair<Point, Offset>
      outer(const double t) const
      {
        return {start + t * chord + 4 * t * (1 - t) * bulge, chord + 4 * (1 - 2 * t) * bulge};
      }

      Point from, to;

      /// The outline is taken as a parabola over each segment.
      Point  start;
      Offset chord, bulge;

      dealii::types::boundary_id id   = 0;
      unsigned int               loop = 0, before = 0, after = 0;
    };

    std::vector<Segment>                   segments;
    std::vector<bool>                      is_hole;
    std::vector<Box>                       loop_boxes;
    std::unique_ptr<const OutlineGeometry> polygon;
  };

} // namespace MacroFE::internal
