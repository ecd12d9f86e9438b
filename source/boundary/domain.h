#pragma once

#include "boundary/clipping.h"
#include "boundary/outline_geometry.h"
#include "grid/edge_curve.h"

namespace MacroFE::internal
{
  /// An outline may have thousands of segments in a cell.
  enum class RuleSize
  {
    /// For a single pass with little work at a point, which compression would not repay.
    any,
    /// At most 100 points for each piece and each id, up to the degree 12; on a line, up to 6.
    small
  };

  /// The true domain, cell by cell: what an outline leaves of a mesh, or else the mesh with the
  /// curves of its boundary's manifolds. Cells are *whole* or *cut*; a cell with a curved edge and
  /// one that lies just outside are cut too. All points and tangents are in unit coordinates, and
  /// may lie outside their cell.
  class Domain
  {
  public:
    /// Throws unless the mesh covers the outline, and has been trimmed to it if it @p must_fit.
    /// Sides with the ids @p straight keep their edges. Collective.
    Domain(const Geometry                             &geometry,
           Space                                       space,
           const Outline                              *outline,
           bool                                        must_fit = true,
           const std::set<dealii::types::boundary_id> &straight = {});

    /// The points between two sides, of which the second may be a curve.
    struct Region
    {
      /// At @p s of the way across and @p t of the way along; and the derivatives by both.
      std::pair<Point, std::array<Offset, 2>>
      at(double s, double t) const;

      Chord                    first, second;
      std::optional<EdgeCurve> curve = {};
    };

    struct VolumePoint
    {
      Point  unit;
      double weight;

      /// Within a hundredth of each, the point stays in the domain. Zero in a sliver.
      std::array<Offset, 2> room;
    };

    struct SurfacePoint
    {
      Point unit;

      /// With the domain on its left, times the rule's weight.
      Offset                     tangent;
      dealii::types::boundary_id id;

      /// The cell's edge, if that is a bank.
      unsigned int bank = none;
    };

    /// An end of the cell's boundary at which another id begins.
    struct Joint
    {
      Point                      unit;
      dealii::types::boundary_id id, other_id;

      /// The other side's tangent, with the domain on its left, and whether that side starts here.
      Offset tangent;
      bool   starts;
    };

    bool
    is_cut(const unsigned int cell) const
    {
      return !index.empty() && index[cell] != none;
    }

    /// Whether the conditions on a boundary edge are imposed weakly, on the true boundary.
    bool
    replaces(const Geometry::Edge &edge) const;

    /// That of an edge that it replaces on a fitted mesh, in unit coordinates.
    const EdgeCurve &
    curve(const Geometry::Edge &edge) const
    {
      return *cuts[index[edge.cell]].curves[edge.side];
    }

    /// Those of a cut cell. A @p tolerance allows fewer, for a picture.
    std::vector<Region>
    regions(unsigned int cell, double tolerance = 0) const;

    /// Rules of a cut cell that are exact to @p degree on each piece.
    std::vector<VolumePoint>
    volume_rule(unsigned int cell, unsigned int degree, RuleSize size = RuleSize::any) const;

    std::vector<SurfacePoint>
    surface_rule(unsigned int cell, unsigned int degree, RuleSize size = RuleSize::any) const;

    std::vector<Joint>
    joints(unsigned int cell) const;

    /// Of the cells that share a vertex with an owned one: how many of them the domain fills,
    /// and how many straight cuts would be as long as its boundary in them.
    std::pair<double, double>
    surroundings(unsigned int cell) const;

    /// A gap or a hole that the functions of an owned cell reach across.
    struct Narrows
    {
      unsigned int cell;
      Point        place;
      double       width;
      bool         is_hole;

      /// Of its shore in that cell.
      dealii::types::boundary_id id;

      /// Whether the other shore is of another loop.
      bool parts_loops;
    };

    std::vector<Narrows>
    narrows() const;

    const Geometry &geometry;

    /// Null on a fitted mesh.
    const InnerPolygon *const polygon;

    /// Owned ones: the cut cells, and those that need the ghost penalty.
    std::vector<unsigned int> cut_cells, stabilized_cells;

    /// Whether any rank has a cut cell.
    bool has_cuts = false;

  private:
    /// The part of one of the polygon's segments in a piece.
    struct Stretch
    {
      unsigned int          segment;
      std::array<double, 2> range;
      unsigned int          piece;
    };

    struct CutCell
    {
      /// In the order of the polygon.
      std::vector<Stretch>                    stretches;
      std::array<std::optional<EdgeCurve>, 3> curves;
      std::vector<Region>                     regions;
      double                                  area   = 1;
      double                                  length = 0;
    };

    void
    follow_curves(const std::set<dealii::types::boundary_id> &straight);

    void
    clip_cells();

    void
    check_coverage(bool must_fit) const;

    std::vector<Region>
    clipped_regions(unsigned int                cell,
                    const std::vector<Stretch> &stretches,
                    double                      tolerance) const;

    /// The inner polygon's own point.
    Point
    inner_point(const Stretch &stretch, double t) const;

    /// Of a real tangent; reversed in a clockwise cell.
    Offset
    unit_tangent(unsigned int cell, const Offset &tangent) const;

    Space space;

    /// By cell, into #cuts; empty if there are none.
    std::vector<unsigned int> index;
    std::vector<CutCell>      cuts;
  };

  /// Gauss's rule. On a curve, a polynomial has a higher degree in the parameter.
  const dealii::Quadrature<1> &
  line_rule(unsigned int degree, bool is_curved = false);

  /// The extent of a triangle along a unit vector.
  inline double
  width_along(const Triangle &t, const Offset &direction)
  {
    const auto [low, high] =
      std::minmax({0., (t[1] - t[0]) * direction, (t[2] - t[0]) * direction});
    return high - low;
  }
} // namespace MacroFE::internal
