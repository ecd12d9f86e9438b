#include "boundary/polygons.h"

#include <macrofe/io/read_outline.h>

namespace MacroFE::internal
{
  namespace
  {
    using DrawnLoop = std::vector<Drawing::Node>;

    /// A whole circle gets so many segments, as a curve does: the most if it spans the outline.
    constexpr double most_circle_segments = 8192, fewest_circle_segments = 256;

    /// An arc with a smaller bulge is its chord, to rounding.
    constexpr double least_bulge = 1e-9;

    /// By the loop and the name.
    using SideIds = std::map<std::pair<unsigned int, std::string>, dealii::types::boundary_id>;

    SideIds
    ids_of_sides(const Drawing &drawing)
    {
      SideIds ids;
      for (unsigned int l = 0; l < drawing.loops.size(); ++l)
        for (const Drawing::Node &node : drawing.loops[l])
          ids.try_emplace({l, node.side},
                          node.side.empty() ? l : drawing.loops.size() + ids.size());
      return ids;
    }

    Loop
    loop_with_arcs(const DrawnLoop                               &nodes,
                   const std::vector<dealii::types::boundary_id> &ids,
                   const unsigned int                             number,
                   const double                                   extent)
    {
      Loop             loop;
      std::vector<Arc> segments;
      for (std::size_t k = 0; k < nodes.size(); ++k)
        {
          const Arc    arc{nodes[k].at,
                        nodes[(k + 1) % nodes.size()].at,
                        std::abs(nodes[k].bulge) > least_bulge ? 4 * std::atan(nodes[k].bulge) : 0};
          const double chord = arc.from.distance(arc.to);
          AssertThrow(chord < 1e100 && std::abs(nodes[k].bulge) < 1e6,
                      ExcBadInput(text(
                        "Boundary loop {} has a point or an arc without bound, at {}. Correct it.",
                        number,
                        arc.from)));
          if (chord <= 1e-10 * extent)
            continue;
          const double diameter = arc.angle == 0 ? 0 : chord / std::abs(std::sin(arc.angle / 2));
          const double density  = std::clamp(
            most_circle_segments * diameter / extent, fewest_circle_segments, most_circle_segments);
          const auto n = static_cast<unsigned int>(
            std::max(std::ceil(density * std::abs(arc.angle) / (2 * dealii::numbers::PI)), 1.));
          for (unsigned int i = 0; i < n; ++i)
            {
              segments.push_back({arc.at(1. * i / n), arc.at((i + 1.) / n), arc.angle / n});
              loop.nodes.push_back(segments.back().from);
              loop.ids.push_back(ids[k]);
            }
        }
      AssertThrow(segments.size() >= 3,
                  ExcBadInput(text("Boundary loop {} has no area. Give more points.", number)));
      loop.nodes.push_back(loop.nodes[0]);
      loop.curve = [segments](const std::size_t k, const double t) { return segments[k].at(t); };
      return loop;
    }

    /// Without the nodes that repeat another, or lie on a straight side.
    DrawnLoop
    corners_of(const DrawnLoop &nodes)
    {
      DrawnLoop distinct;
      for (std::size_t k = 0; k < nodes.size(); ++k)
        if (nodes[k].at != nodes[(k + 1) % nodes.size()].at)
          distinct.push_back(nodes[k]);
      DrawnLoop corners;
      for (std::size_t k = 0, n = distinct.size(); k < n; ++k)
        {
          const Drawing::Node &before = distinct[(k + n - 1) % n];
          const Offset         in     = distinct[k].at - before.at;
          const Offset         out    = distinct[(k + 1) % n].at - distinct[k].at;
          if (std::abs(cross(in, out)) > 1e-6 * (in * out) || before.side != distinct[k].side ||
              before.bulge != 0 || distinct[k].bulge != 0)
            corners.push_back(distinct[k]);
        }
      return corners;
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  Outline
  Drawing::outline() const
  {
    using namespace internal;
    AssertThrow(!loops.empty(), ExcBadInput("The boundary has no loop. Give at least one."));
    const SideIds sides = ids_of_sides(*this);
    Box           box;
    for (const DrawnLoop &loop : loops)
      for (const Node &node : loop)
        box.include(node.at);

    std::vector<Loop> all;
    for (unsigned int l = 0; l < loops.size(); ++l)
      {
        std::vector<Point>                      points;
        std::vector<dealii::types::boundary_id> ids;
        bool                                    has_arcs = false;
        for (const Node &node : loops[l])
          {
            points.push_back(node.at);
            ids.push_back(sides.at({l, node.side}));
            has_arcs = has_arcs || !(std::abs(node.bulge) <= least_bulge);
          }
        all.push_back(has_arcs ? loop_with_arcs(loops[l], ids, l, box.size().norm()) :
                                 polygon_loop(points, l, ids));
      }
    return Outline(mended_outline(std::move(all)));
  }

  std::map<std::string, std::vector<dealii::types::boundary_id>>
  Drawing::side_ids() const
  {
    std::map<std::string, std::vector<dealii::types::boundary_id>> names;
    std::map<std::string, std::vector<dealii::types::boundary_id>> by_loop;
    for (const auto &[side, id] : internal::ids_of_sides(*this))
      {
        by_loop[std::to_string(side.first)].push_back(id);
        if (!side.second.empty())
          names[side.second].push_back(id);
      }
    if (!names.empty())
      names.merge(by_loop);
    return names;
  }

  void
  Drawing::round_chords(const double corner_angle)
  {
    for (internal::DrawnLoop &loop : loops)
      {
        internal::DrawnLoop          corners = internal::corners_of(loop);
        std::vector<internal::Point> points;
        for (const Node &node : corners)
          points.push_back(node.at);
        const std::vector<double> angles =
          internal::arc_angles(points, corner_angle * dealii::numbers::PI / 180);
        for (std::size_t k = 0; k < corners.size(); ++k)
          corners[k].bulge = corners[k].bulge != 0 ? corners[k].bulge : std::tan(angles[k] / 4);
        if (std::any_of(
              angles.begin(), angles.end(), [](const double angle) { return angle != 0; }))
          loop = corners;
      }
  }
} // namespace MacroFE
