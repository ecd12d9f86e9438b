#include "grid/outline_geometry.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE
{
  using internal::Loop;
  using internal::Point;
  using internal::Triangle;

  namespace
  {
    constexpr unsigned int segments_per_curve = 8192;

    /// Drops repeated nodes and closes the loop.
    Loop
    polygon_loop(const std::vector<Point> &points, const unsigned int id)
    {
      const double tolerance = 1e-10 * internal::Box::round(points).size().norm();
      Loop         loop;
      for (const Point &p : points)
        {
          AssertThrow(
            p.norm() < 1e100,
            ExcBadInput(internal::text(
              "Boundary loop {} has the point {}. Give finite coordinates below 1e100.", id, p)));
          if (loop.nodes.empty() || p.distance(loop.nodes.back()) > tolerance)
            loop.nodes.push_back(p);
        }
      if (loop.nodes.size() > 1 && loop.nodes.back().distance(loop.nodes[0]) <= 1e3 * tolerance)
        loop.nodes.pop_back();
      AssertThrow(
        loop.nodes.size() >= 3,
        ExcBadInput(internal::text("Boundary loop {} has fewer than three different points. Give "
                                   "more; in a file, an empty line starts the next loop.",
                                   id)));
      loop.ids.assign(loop.nodes.size(), id);
      loop.nodes.push_back(loop.nodes[0]);
      return loop;
    }

    Loop
    curve_loop(const std::function<Point(double)> &curve, const unsigned int id)
    {
      // A curve may stand still for a while, so each node remembers its parameter.
      std::vector<Point>  points;
      std::vector<double> parameters;
      for (unsigned int k = 0; k <= segments_per_curve; ++k)
        points.push_back(curve(1. * k / segments_per_curve));
      const double size = internal::Box::round(points).size().norm();
      AssertThrow(!(points[0].distance(points.back()) > 1e-7 * size),
                  ExcBadInput(internal::text("Boundary curve {} is not closed: it runs from {} to "
                                             "{}. Let t from 0 to 1 go round once.",
                                             id,
                                             points[0],
                                             points.back())));
      Loop loop = polygon_loop(points, id);
      for (unsigned int k = 0; k < segments_per_curve; ++k)
        if (parameters.size() < loop.ids.size() && points[k] == loop.nodes[parameters.size()])
          parameters.push_back(1. * k / segments_per_curve);
      parameters.push_back(1);
      loop.curve = [curve, parameters](const std::size_t k, const double t) {
        return curve(parameters[k] + t * (parameters[k + 1] - parameters[k]));
      };
      return loop;
    }

    template <typename Source, typename Make>
    std::shared_ptr<const internal::OutlineGeometry>
    checked_loops(const std::vector<Source> &sources, const Make &make)
    {
      AssertThrow(!sources.empty(), ExcBadInput("The boundary has no loop. Give at least one."));
      std::vector<Loop> loops;
      loops.reserve(sources.size());
      for (const Source &source : sources)
        loops.push_back(make(source, loops.size()));
      auto geometry = std::make_shared<internal::OutlineGeometry>(std::move(loops));
      geometry->check_for_crossings();
      return geometry;
    }

    struct DirectedEdge
    {
      Point                      from, to;
      std::uint64_t              from_vertex, to_vertex;
      dealii::types::boundary_id id;
    };

    /// The boundary edges of the whole mesh, with the domain on their left, lowest leftmost first.
    std::vector<DirectedEdge>
    boundary_edges(const internal::Geometry &geometry)
    {
      std::vector<DirectedEdge> edges;
      for_each_boundary_edge(geometry, [&](const internal::Geometry::Edge &edge) {
        unsigned int a = geometry.cells[edge.cell].vertices[edge.side];
        unsigned int b = geometry.other_end(edge, a);
        if (internal::determinant(geometry.corners(edge.cell)) < 0)
          std::swap(a, b);
        edges.push_back({geometry.points[a],
                         geometry.points[b],
                         geometry.layout.global(geometry.number[a]),
                         geometry.layout.global(geometry.number[b]),
                         geometry.iterator(edge.cell)->face(edge.side)->boundary_id()});
      });
      edges = internal::gather_all(edges, geometry.communicator);
      std::sort(edges.begin(), edges.end(), [](const DirectedEdge &a, const DirectedEdge &b) {
        return std::tuple(a.from[0], a.from[1], a.to[0], a.to[1]) <
               std::tuple(b.from[0], b.from[1], b.to[0], b.to[1]);
      });
      return edges;
    }

    /// Cuts a straight line off where the boundary crosses two sides of a small triangle.
    void
    clip_once(const std::function<bool(const Point &)> &inside,
              const Triangle                           &t,
              std::vector<Triangle>                    &parts)
    {
      const auto crossing = [&](Point in, Point out) {
        for (unsigned int step = 0; step < 16; ++step)
          (inside((in + out) / 2) ? in : out) = (in + out) / 2;
        return in;
      };
      const std::array<bool, 3> flags = {{inside(t[0]), inside(t[1]), inside(t[2])}};
      std::vector<Point>        polygon;
      for (unsigned int i = 0; i < 3; ++i)
        {
          const unsigned int j = internal::next(i);
          if (flags[i])
            polygon.push_back(t[i]);
          if (flags[i] != flags[j])
            polygon.push_back(flags[i] ? crossing(t[i], t[j]) : crossing(t[j], t[i]));
        }
      for (std::size_t k = 2; k < polygon.size(); ++k)
        if (const Triangle part = {{polygon[0], polygon[k - 1], polygon[k]}};
            std::abs(internal::determinant(part)) > 1e-4 * std::abs(internal::determinant(t)))
          parts.push_back(part);
    }

    void
    clip(const internal::OutlineGeometry &outline,
         const Triangle                  &cell,
         const Triangle                  &region,
         const unsigned int               depth,
         std::vector<Triangle>           &parts)
    {
      const auto     real   = [&cell](const Point &unit) { return internal::point_in(cell, unit); };
      const auto     inside = [&](const Point &unit) { return outline.surrounds(real(unit)); };
      const Triangle triangle = {{real(region[0]), real(region[1]), real(region[2])}};
      if (!outline.cuts(triangle))
        {
          if (inside((region[0] + region[1] + region[2]) / 3))
            parts.push_back(region);
        }
      // One straight cut would lose a corner, so close in on those.
      else if (depth == 8 || (depth >= 2 && !outline.has_corner_near(triangle)))
        clip_once(inside, region, parts);
      else
        for (const Triangle &quarter : internal::quarters(region))
          clip(outline, cell, quarter, depth + 1, parts);
    }
  } // namespace

  Outline::Outline(const std::vector<std::vector<Point>> &polygons)
    : geometry(checked_loops(polygons, polygon_loop))
  {
  }

  Outline::Outline(const std::vector<std::function<Point(double)>> &curves)
    : geometry(checked_loops(curves, curve_loop))
  {
  }

  Outline::Outline(std::shared_ptr<const internal::OutlineGeometry> geometry)
    : geometry(std::move(geometry))
  {
  }

  bool
  Outline::contains(const Point &point) const
  {
    return geometry->surrounds(point) || geometry->is_on_boundary(point);
  }

  bool
  Outline::meets(const Triangle &triangle) const
  {
    return geometry->cuts(triangle) ||
           geometry->surrounds((triangle[0] + triangle[1] + triangle[2]) / 3);
  }

  const internal::OutlineGeometry &
  internal::geometry_of(const Outline &outline)
  {
    return *outline.geometry;
  }

  dealii::BoundingBox<2>
  Outline::bounding_box() const
  {
    return dealii::BoundingBox<2>(std::pair(geometry->box.lower, geometry->box.upper));
  }

  std::vector<dealii::types::boundary_id>
  Outline::boundary_ids() const
  {
    std::set<dealii::types::boundary_id> ids;
    for (const Loop &loop : geometry->loops)
      ids.insert(loop.ids.begin(), loop.ids.end());
    return {ids.begin(), ids.end()};
  }

  Outline
  outline_of_mesh(const dealii::Triangulation<2>            &triangulation,
                  const std::function<Point(const Point &)> &map)
  {
    const std::vector<DirectedEdge> edges =
      boundary_edges(*internal::GeometryCache::of(triangulation, {})->collective(triangulation));
    std::multimap<std::uint64_t, std::size_t> unused;
    for (std::size_t e = 0; e < edges.size(); ++e)
      unused.emplace(edges[e].from_vertex, e);
    const std::size_t n_parts = map ? segments_per_curve / edges.size() + 1 : 1;

    std::vector<Loop> loops;
    for (const DirectedEdge &start : edges)
      {
        Loop               loop;
        std::vector<Point> straight;
        for (auto found = unused.find(start.from_vertex); found != unused.end();)
          {
            const DirectedEdge &edge = edges[found->second];
            for (std::size_t k = 0; k < n_parts; ++k)
              {
                straight.push_back(edge.from + static_cast<double>(k) /
                                                 static_cast<double>(n_parts) *
                                                 (edge.to - edge.from));
                loop.ids.push_back(edge.id);
                loop.measures.push_back(edge.to.distance(edge.from) / static_cast<double>(n_parts));
              }
            unused.erase(found);
            found = unused.find(edge.to_vertex);
          }
        if (straight.empty())
          continue;
        straight.push_back(straight[0]);
        for (const Point &p : straight)
          {
            loop.nodes.push_back(map ? map(p) : p);
            AssertThrow(std::isfinite(loop.nodes.back().norm()),
                        ExcBadInput(internal::text("The map is not finite at {}. Correct it.", p)));
          }
        if (map)
          loop.curve = [map, straight](const std::size_t k, const double t) {
            return map(straight[k] + t * (straight[k + 1] - straight[k]));
          };
        loops.push_back(std::move(loop));
      }

    // A mesh may have slits, but a map must not make its boundary cross.
    const auto outline = std::make_shared<internal::OutlineGeometry>(std::move(loops));
    if (map)
      outline->check_for_crossings();
    return Outline(outline);
  }

  std::vector<Triangle>
  internal::visible_parts(const Outline *domain, const Triangle &cell, const Triangle &region)
  {
    if (domain == nullptr)
      return {region};
    std::vector<Triangle> parts;
    clip(geometry_of(*domain), cell, region, 0, parts);
    return parts;
  }
} // namespace MacroFE
