#include "dofs/fixed_sides.h"
#include "forms/checks.h"

namespace MacroFE::internal
{
  namespace
  {
    /// So many corners that turn by under 29 degrees may be those of a curve's chords.
    constexpr std::size_t fewest_chord_corners = 3;
    constexpr double      chord_turn           = 0.51;

    /// A smaller turn is the rounding of a file's coordinates.
    constexpr double faint_turn = 2e-4;

    /// The first of all ranks' places, by a rule that does not depend on the partition.
    std::optional<Point>
    first_of(const std::vector<Point> &own, const MPI_Comm communicator)
    {
      const std::vector<Point> all = gather_all(own, communicator);
      return all.empty() ? std::nullopt :
                           std::optional(*std::min_element(all.begin(), all.end(), precedes));
    }

    bool
    is_simple(const Condition *condition)
    {
      return condition != nullptr && !condition->clamped;
    }

    /// Whether a simply supported line that turns by so much locks there.
    bool
    is_locking_turn(const Offset &in, const Offset &out)
    {
      const double turn = std::abs(std::atan2(cross(in, out), in * out));
      return turn > faint_turn && turn < 0.8;
    }

    /// Babuska's paradox: simply supported polygons do not tend to the plate within their curve.
    void
    warn_of_supported_polygon(const OutlineGeometry    &outline,
                              const FixedSides         &sides,
                              std::vector<std::string> &warnings)
    {
      for (const Loop &loop : outline.loops)
        for (std::size_t i = 0, n = loop.ids.size(); i < n && !loop.curve; ++i)
          if (const std::size_t before = (i + n - 1) % n;
              is_simple(sides.condition_on(loop.ids[i])) &&
              is_simple(sides.condition_on(loop.ids[before])) &&
              is_locking_turn(loop.nodes[i] - loop.nodes[before],
                              loop.nodes[i + 1] - loop.nodes[i]))
            {
              warnings.push_back(
                text("The simply supported outline is a polygon with shallow corners, as at {}. "
                     "Each acts like a clamp, so the plate may be far too stiff. If it stands for "
                     "a curve, set Mesh/Chords = curve, or give it as arcs or Boundary curves; if "
                     "not, mesh it.",
                     loop.nodes[i]));
              return;
            }
    }
  } // namespace

  void
  warn_of_supports(const Setting &setting, const unsigned int f, std::vector<std::string> &warnings)
  {
    const Geometry  &geometry = *setting.d.geometry;
    const FixedSides sides(geometry, setting.form.conditions, f);
    if (setting.form.outline != nullptr)
      return warn_of_supported_polygon(geometry_of(*setting.form.outline), sides, warnings);

    // The shared gradient would carry a moment, which no point can.
    std::vector<Point> places;
    for (const auto &[v, edges] : geometry.boundary)
      if (edges.size() > 2)
        places.push_back(geometry.points[v]);
    if (const auto pinch = first_of(places, geometry.communicator))
      warnings.push_back(
        text("Parts of the plate touch at the vertex {} only, and are welded there. Pass the mesh "
             "through distribute_mesh() as a CoarseMesh, which parts them.",
             *pinch));

    // Chords of one edge each are held weakly, and act as their curve does.
    const auto turn_at = [&](const unsigned int v) {
      const auto found = geometry.boundary.find(v);
      return found == geometry.boundary.end() || found->second.size() != 2 ?
               0 :
               std::abs(geometry.turn(v, found->second[0], found->second[1]));
    };
    places.clear();
    for (const auto &[v, edges] : geometry.boundary)
      if (geometry.number[v] < geometry.layout.n_owned &&
          setting.form.conditions.get_corner_angle() > 0 && turn_at(v) > faint_turn &&
          turn_at(v) < chord_turn &&
          std::all_of(edges.begin(), edges.end(), [&, corner = v](const Geometry::Edge &edge) {
            return is_simple(sides.condition(edge)) && !setting.domain.replaces(edge) &&
                   turn_at(geometry.other_end(edge, corner)) <= faint_turn;
          }))
        places.push_back(geometry.points[v]);
    if (const std::size_t n = MPI::sum(places.size(), geometry.communicator);
        n >= fewest_chord_corners && setting.d.curved == nullptr)
      warnings.push_back(text(
        "The simply supported boundary has {} shallow corners, as at {}, and is taken as that "
        "polygon. Each acts like a clamp, so the plate is far stiffer than one within a curve. If "
        "they are the chords of a curve, set Mesh/Chords = curve, or call round_chords(); if "
        "the polygon is meant, set the corner angle to 0.",
        n,
        *first_of(places, geometry.communicator)));

    places.clear();
    for (const auto &[v, edges] : geometry.walls)
      {
        std::vector<Point> ends;
        bool               is_clamped = false;
        for (const Geometry::Edge &edge : edges)
          if (const Condition *condition = sides.condition(edge))
            {
              ends.push_back(geometry.points[geometry.other_end(edge, v)]);
              is_clamped = is_clamped || condition->clamped;
            }
        if (const Point &p = geometry.points[v];
            ends.size() == 2 && !is_clamped && is_locking_turn(p - ends[0], ends[1] - p))
          places.push_back(p);
      }
    if (const auto kink = first_of(places, geometry.communicator))
      warnings.push_back(
        text("A simply supported wall has shallow corners, as at {}. Each acts like a clamp, so "
             "the plate may be far too stiff there. Give the wall its curve, and in a program call "
             "open_interfaces(); or give it as a row of Point supports.",
             *kink));
  }
} // namespace MacroFE::internal
