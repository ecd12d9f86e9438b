#include <macrofe/base/errors.h>
#include <macrofe/grid/boundary_checks.h>
#include <macrofe/grid/box_grid.h>

#include <algorithm>
#include <limits>
#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// Whether some of a box lies on or left of the line from @p a to @p b.
    bool
    reaches_left_of(const Box &box, const Point &a, const Point &b)
    {
      const Point leftmost(b[1] > a[1] ? box.lower[0] : box.upper[0],
                           b[0] > a[0] ? box.upper[1] : box.lower[1]);
      return cross(b - a, leftmost - a) >= 0;
    }

    /// A binary tree of boxes. Node k covers a range of #order; its halves are 2k + 1 and 2k + 2.
    class BoxTree
    {
    public:
      explicit BoxTree(const std::vector<Box> &boxes)
        : order(boxes.size())
        , nodes(4 * boxes.size() / (leaf_size / 2) + 1)
      {
        std::iota(order.begin(), order.end(), 0);
        build(boxes, 0, 0, order.size());
      }

      /// Calls @p visit with the index of each box that @p accepts, and of a few others.
      template <typename Test, typename Visitor>
      void
      search(const Test &accepts, const Visitor &visit) const
      {
        descend(accepts, visit, 0, 0, order.size());
      }

    private:
      static constexpr std::size_t leaf_size = 4;

      void
      build(const std::vector<Box> &boxes,
            const std::size_t       node,
            const std::size_t       begin,
            const std::size_t       end)
      {
        Box &hull = nodes[node] = boxes[order[begin]];
        for (std::size_t i = begin; i < end; ++i)
          {
            hull.include(boxes[order[i]].lower);
            hull.include(boxes[order[i]].upper);
          }
        if (end - begin <= leaf_size)
          return;

        // Lengths count relative to the whole, so that stretching an axis gives the same tree.
        const Offset       size   = hull.upper - hull.lower;
        const Offset       whole  = nodes[0].upper - nodes[0].lower;
        const unsigned int axis   = size[0] * whole[1] >= size[1] * whole[0] && size[0] > 0 ? 0 : 1;
        const std::size_t  middle = (begin + end) / 2;
        std::nth_element(order.data() + begin,
                         order.data() + middle,
                         order.data() + end,
                         [&](const unsigned int a, const unsigned int b) {
                           return boxes[a].lower[axis] < boxes[b].lower[axis];
                         });
        build(boxes, 2 * node + 1, begin, middle);
        build(boxes, 2 * node + 2, middle, end);
      }

      template <typename Test, typename Visitor>
      void
      descend(const Test       &accepts,
              const Visitor    &visit,
              const std::size_t node,
              const std::size_t begin,
              const std::size_t end) const
      {
        if (!accepts(nodes[node]))
          return;
        if (end - begin <= leaf_size)
          std::for_each(order.data() + begin, order.data() + end, visit);
        else
          {
            descend(accepts, visit, 2 * node + 1, begin, (begin + end) / 2);
            descend(accepts, visit, 2 * node + 2, (begin + end) / 2, end);
          }
      }

      std::vector<unsigned int> order;
      std::vector<Box>          nodes;
    };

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
      throw ExcBadInput(text(labels.mesh,
                             ": ",
                             labels.cell(std::min(a, b)),
                             " and ",
                             labels.cell(std::max(a, b)),
                             " overlap near ",
                             place,
                             ". Cut one surface out of the other (in Gmsh: BooleanFragments) "
                             "and mesh again."));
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
      const BoxTree tree(boxes);

      std::optional<Point>                               slit;
      std::optional<std::pair<std::size_t, std::size_t>> crossing;
      std::vector<unsigned int>                          near;
      for (std::size_t i = 0; i < edges.size(); ++i)
        {
          const RimEdge &edge = edges[i];
          near.clear();
          tree.search([&](const Box &box) { return box.meets(boxes[i]); },
                      [&](const unsigned int j) { near.push_back(j); });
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
              AssertThrow(along < end || along > 1 - end,
                          ExcBadInput(text(labels.mesh,
                                           ": ",
                                           labels.vertex(other.from),
                                           " at ",
                                           p,
                                           " is a hanging vertex: it lies on an edge of ",
                                           labels.cell(edge.cell),
                                           " without being its corner. Make the mesh conforming "
                                           "(in Gmsh: Coherence or BooleanFragments).")));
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
  check_boundary(const std::vector<Point>     &vertices,
                 const std::vector<MeshPiece> &pieces,
                 const std::vector<PieceEdge> &boundary,
                 const MeshLabels             &labels)
  {
    const auto triangle_from = [&](const MeshPiece &piece, const unsigned int i) {
      const auto &c = piece.corners;
      return Triangle{{vertices[c[i]], vertices[c[next(i)]], vertices[c[previous(i)]]}};
    };

    std::vector<RimEdge> edges;
    std::vector<Box>     centres;
    edges.reserve(boundary.size());
    centres.reserve(boundary.size());
    for (const auto [index, side] : boundary)
      {
        const MeshPiece &piece = pieces[index];
        const Triangle   t     = triangle_from(piece, side);
        edges.push_back({t,
                         piece.corners[side],
                         piece.corners[next(side)],
                         piece.cell,
                         1e-6 + determinant_rounding(t) / determinant(t)});
        const Point centre = point_in(t, Point(1. / 3, 1. / 3));
        centres.push_back({centre, centre});
      }
    const std::optional<Point> slit = compare_rim_edges(edges, labels);

    // One part may also lie within another, without any edges that cross.
    const BoxTree tree(centres);
    for (const MeshPiece &piece : pieces)
      {
        const Triangle t     = triangle_from(piece, 0);
        const Box      hull  = Box::round(t);
        const auto     meets = [&](const Box &box) {
          return box.meets(hull) && reaches_left_of(box, t[0], t[1]) &&
                 reaches_left_of(box, t[1], t[2]) && reaches_left_of(box, t[2], t[0]);
        };
        tree.search(meets, [&](const unsigned int j) {
          if (edges[j].cell != piece.cell && meets(centres[j]))
            refuse_overlap(labels, piece.cell, edges[j].cell, centres[j].lower);
        });
      }
    return slit;
  }
} // namespace MacroFE::internal
