#include "grid/boundary_checks.h"
#include "grid/box_grid.h"
#include <macrofe/base/tools.h>

#include <algorithm>
#include <limits>

namespace MacroFE::internal
{
  namespace
  {

    /// A boundary edge from corner 0 to corner 1 of its triangle. Distances from it are measured
    /// in heights of that triangle, which no affine map changes.
    struct RimEdge
    {
      Triangle     t;
      unsigned int from;
      unsigned int to;
      unsigned int cell;
      double       tolerance;

      double
      height_of(const Point &p) const
      {
        return cross(t[1] - t[0], p - t[0]) / determinant(t);
      }

      /// 0 at the start and 1 at the end.
      double
      position_of(const Point &p) const
      {
        return (p - t[0]) * (t[1] - t[0]) / (t[1] - t[0]).norm_square();
      }

      bool
      separates_ends_of(const RimEdge &other) const
      {
        const double a = height_of(other.t[0]);
        const double b = height_of(other.t[1]);
        return std::min(a, b) < -tolerance && std::max(a, b) > tolerance;
      }
    };

    /// Coordinates of six digits put a hanging vertex this many heights off its edge. So wide
    /// a gap counts only where the vertex is joined to both ends of the edge.
    constexpr double widest_hanging_gap = 1e-3;

    [[noreturn]] void
    refuse_overlap(const MeshLabels  &labels,
                   const unsigned int a,
                   const unsigned int b,
                   const Point       &place)
    {
      throw ExcBadInput(text("{}: {} and {} overlap near {}. Cut one surface out of the other (in "
                             "Gmsh: BooleanFragments) and mesh again.",
                             labels.mesh,
                             labels.cell(std::min(a, b)),
                             labels.cell(std::max(a, b)),
                             place));
    }

    std::optional<Point>
    compare_rim_edges(const std::vector<RimEdge> &edges, const MeshLabels &labels)
    {
      std::vector<Box> boxes;
      boxes.reserve(edges.size());
      for (const RimEdge &edge : edges)
        {
          const Triangle &t = edge.t;
          Box             box{t[0], t[0]};
          box.include(t[1]);
          const Box    cell   = Box::round(t);
          const Offset margin = (widest_hanging_gap + edge.tolerance) * (cell.upper - cell.lower);
          boxes.push_back({box.lower - margin, box.upper + margin});
        }
      const BoxGrid grid(boxes);

      std::optional<Point>                               slit;
      std::optional<std::pair<std::size_t, std::size_t>> crossing;
      for (std::size_t i = 0; i < edges.size(); ++i)
        {
          const RimEdge                  &edge = edges[i];
          const std::vector<unsigned int> near = grid.meeting(boxes[i]);
          for (const unsigned int j : near)
            {
              const RimEdge &other = edges[j];
              if (!crossing && edge.separates_ends_of(other) && other.separates_ends_of(edge))
                crossing = {i, j};
              if (other.from == edge.from || other.from == edge.to)
                continue;

              const bool closes_hole =
                other.to == edge.from && std::any_of(near.begin(), near.end(), [&](const auto k) {
                  return edges[k].from == edge.to && edges[k].to == other.from;
                });
              const Point &p = other.t[0];
              if (std::abs(edge.height_of(p)) >
                  edge.tolerance + (closes_hole ? widest_hanging_gap : 0))
                continue;

              const double along = edge.position_of(p);
              const double end   = 1e-4 + edge.tolerance;
              AssertThrow(
                along < end || along > 1 - end,
                ExcBadInput(text(
                  "{}: {} at {} is a hanging vertex: it lies on an edge of {} without being its "
                  "corner. Make the mesh conforming (in Gmsh: Coherence or BooleanFragments).",
                  labels.mesh,
                  labels.vertex(other.from),
                  p,
                  labels.cell(edge.cell))));
              if (!slit && std::abs(along) < edge.tolerance && other.to != edge.from)
                slit = p;
            }
        }

      // A hanging vertex off its edge also makes edges cross, and is the better explanation.
      if (crossing)
        {
          const RimEdge &edge = edges[crossing->first];
          refuse_overlap(labels, edge.cell, edges[crossing->second].cell, edge.t[0]);
        }
      return slit;
    }
  } // namespace

  double
  determinant_rounding(const Triangle &t)
  {
    const Box    box  = Box::round(t);
    const Offset size = box.upper - box.lower;
    const double x    = std::max(-box.lower[0], box.upper[0]);
    const double y    = std::max(-box.lower[1], box.upper[1]);
    return 4 * std::numeric_limits<double>::epsilon() * (x * size[1] + y * size[0]);
  }

  std::optional<Point>
  check_boundary(const std::vector<Point>        &vertices,
                 const std::vector<MeshTriangle> &triangles,
                 const std::vector<TriangleEdge> &boundary,
                 const MeshLabels                &labels)
  {
    const auto triangle_from = [&](const MeshTriangle &triangle, const unsigned int i) {
      const auto &c = triangle.corners;
      return Triangle{{vertices[c[i]], vertices[c[next(i)]], vertices[c[previous(i)]]}};
    };

    std::vector<RimEdge> edges;
    std::vector<Box>     centres;
    edges.reserve(boundary.size());
    centres.reserve(boundary.size());
    for (const auto [index, side] : boundary)
      {
        const MeshTriangle &triangle = triangles[index];
        const Triangle      t        = triangle_from(triangle, side);
        edges.push_back({t,
                         triangle.corners[side],
                         triangle.corners[next(side)],
                         triangle.cell,
                         1e-6 + determinant_rounding(t) / determinant(t)});
        const Point centre = point_in(t, Point(1. / 3, 1. / 3));
        centres.push_back({centre, centre});
      }
    const std::optional<Point> slit = compare_rim_edges(edges, labels);

    // One part may also lie within another, without any edges that cross.
    const BoxGrid grid(centres);
    for (const MeshTriangle &triangle : triangles)
      {
        const Triangle t = triangle_from(triangle, 0);
        for (const unsigned int j : grid.meeting(Box::round(t)))
          if (const Point unit = unit_coordinates(t, centres[j].lower);
              edges[j].cell != triangle.cell &&
              std::min({unit[0], unit[1], 1 - unit[0] - unit[1]}) >= 0)
            refuse_overlap(labels, triangle.cell, edges[j].cell, centres[j].lower);
      }
    return slit;
  }
} // namespace MacroFE::internal
