#include "boundary/polygons.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE
{
  using internal::Loop;
  using internal::polygon_loop;

  namespace
  {
    /// Parabolas over so many segments follow a circle to rounding, and over the fewest to nine
    /// digits.
    constexpr unsigned int segments_per_curve = 8192;
    constexpr unsigned int fewest_segments    = 256;

    std::vector<internal::Point>
    samples_of(const std::function<internal::Point(double)> &curve, const unsigned int id)
    {
      AssertThrow(curve,
                  ExcBadInput(internal::text(
                    "Boundary curve {} is an empty function. Give one of t in [0, 1].", id)));
      std::vector<internal::Point> points(segments_per_curve + 1);
      for (unsigned int k = 0; k <= segments_per_curve; ++k)
        points[k] = curve(1. * k / segments_per_curve);
      return points;
    }

    /// Whether a parabola through every @p stride samples, as InnerPolygon takes it, meets those
    /// between to this @p tolerance.
    bool
    is_followed(const std::vector<internal::Point> &points,
                const unsigned int                  stride,
                const double                        tolerance)
    {
      for (unsigned int first = 0; first < segments_per_curve; first += stride)
        {
          const internal::Offset chord  = points[first + stride] - points[first];
          const double           length = chord.norm();
          const auto             offset = [&](const unsigned int k) {
            return internal::cross(chord, points[first + k] - points[first]) / length;
          };
          for (unsigned int k = 1; k < stride; ++k)
            if (const double t = (points[first + k] - points[first]) * chord / (length * length);
                !(t > 0 && t < 1 &&
                  std::abs(offset(k) - 4 * t * (1 - t) * offset(stride / 2)) <= tolerance))
              return false;
        }
      return true;
    }

    /// A curve that is small beside the @p extent of the outline takes fewer segments, if it is
    /// smooth. So the work goes with the length of the outline, and not with the number of holes.
    Loop
    curve_loop(const std::function<internal::Point(double)> &curve,
               std::vector<internal::Point>                  points,
               const unsigned int                            id,
               const double                                  extent)
    {
      const double size   = internal::Box::round(points).size().norm();
      unsigned int stride = 1;
      while (stride < segments_per_curve / fewest_segments && stride * size < extent)
        stride *= 2;
      while (stride > 1 && !is_followed(points, stride, 1e-8 * size))
        stride /= 2;
      const unsigned int n = segments_per_curve / stride;
      for (unsigned int k = 0; k <= n; ++k)
        points[k] = points[std::size_t{k} * stride];
      points.resize(n + 1);

      AssertThrow(!(points[0].distance(points.back()) > 1e-7 * size),
                  ExcBadInput(internal::text("Boundary curve {} is not closed: it runs from {} to "
                                             "{}. Let t from 0 to 1 go round once.",
                                             id,
                                             points[0],
                                             points.back())));
      Loop loop = polygon_loop(points, id);

      // A curve may stand still for a while, so each node remembers its parameter.
      std::vector<double> parameters;
      for (unsigned int k = 0; k < n; ++k)
        if (parameters.size() < loop.ids.size() && points[k] == loop.nodes[parameters.size()])
          parameters.push_back(1. * k / n);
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
      return mended_outline(std::move(loops));
    }

    struct DirectedEdge
    {
      internal::Point            from, to;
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

  } // namespace

  Outline::Outline(const std::vector<std::vector<internal::Point>> &polygons)
    : Outline(polygons, std::vector<std::vector<dealii::types::boundary_id>>(polygons.size()))
  {
  }

  Outline::Outline(const std::vector<std::vector<internal::Point>>            &polygons,
                   const std::vector<std::vector<dealii::types::boundary_id>> &ids)
    : geometry(checked_loops(
        polygons, [&](const std::vector<internal::Point> &points, const unsigned int l) {
          AssertThrow(
            ids.size() == polygons.size() && (ids[l].empty() || ids[l].size() == points.size()),
            ExcBadInput(
              "An outline needs a list of ids for each loop: empty, or with one for each point."));
          return polygon_loop(points, l, ids[l]);
        }))
  {
  }

  Outline::Outline(const std::vector<std::function<internal::Point(double)>> &curves)
  {
    std::vector<std::vector<internal::Point>> samples;
    internal::Box                             box;
    for (const auto &curve : curves)
      box.include(internal::Box::round(samples.emplace_back(samples_of(curve, samples.size()))));
    geometry = checked_loops(curves, [&](const auto &curve, const unsigned int l) {
      return curve_loop(curve, std::move(samples[l]), l, box.size().norm());
    });
  }

  Outline::Outline(std::shared_ptr<const internal::OutlineGeometry> geometry)
    : geometry(std::move(geometry))
  {
  }

  bool
  Outline::contains(const internal::Point &point) const
  {
    return geometry->surrounds(point) || geometry->is_on_boundary(point);
  }

  bool
  Outline::meets(const internal::Triangle &triangle) const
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

  double
  Outline::thickness() const
  {
    double area      = 0;
    double perimeter = 0;
    for (const auto &segment : geometry->inner().segments)
      {
        area += internal::cross(segment.start - geometry->box.lower, segment.chord);
        perimeter += segment.chord.norm();
      }
    return area / perimeter;
  }

  const std::vector<dealii::Point<2>> &
  Outline::dropped_spikes() const
  {
    return geometry->spikes;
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
  outline_of_mesh(const dealii::Triangulation<2>                                &triangulation,
                  const std::function<internal::Point(const internal::Point &)> &map)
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
        Loop                         loop;
        std::vector<internal::Point> straight;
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
        for (const internal::Point &p : straight)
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

} // namespace MacroFE
