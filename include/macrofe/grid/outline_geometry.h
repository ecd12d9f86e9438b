#pragma once

#include <macrofe/grid/box_grid.h>
#include <macrofe/grid/geometry.h>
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
    ~OutlineGeometry();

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
    struct Segments;

    /// How far the curves may lie from their polygons.
    double                    deviation = 0;
    std::unique_ptr<Segments> segments;
  };

  /// The boundary of a mesh, with its ids, under @p map if that is not empty. Each loop starts at
  /// its lowest leftmost vertex. Collective.
  Outline
  outline_of_mesh(const Geometry &geometry, const std::function<Point(const Point &)> &map);

  /// Triangles in unit coordinates that cover the part of @p region, also in the unit coordinates
  /// of @p cell, that lies in the domain. With no domain, that is the region itself.
  std::vector<Triangle>
  visible_parts(const Outline *domain, const Triangle &cell, const Triangle &region);
} // namespace MacroFE::internal
