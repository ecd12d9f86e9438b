#include "boundary/polygons.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Shares of the outline's size: points that are nearer touch, and are then parted by so much.
    constexpr double touching_share = 1e-9, parting_share = 1e-7;

    /// A run has at least so many corners, which differ by at most this share, as its chords do.
    constexpr std::size_t shortest_run = 3;
    constexpr double      run_slack    = 0.2;

    double
    distance_from_line(const Point &p, const Point &a, const Point &b)
    {
      return std::abs(cross(p - a, b - a)) / a.distance(b);
    }

    /// Whether the way from a over b to c turns back on itself.
    bool
    is_spike(const Point &a, const Point &b, const Point &c, const double tolerance)
    {
      return (a - b) * (c - b) > 0 &&
             std::min(distance_from_line(a, b, c), distance_from_line(c, b, a)) <= tolerance;
    }

    void
    drop_spikes(Loop               &loop,
                const unsigned int  number,
                const double        tolerance,
                std::vector<Point> &tips)
    {
      // A spike may stand across the start, so the second pass begins half way round.
      for (unsigned int pass = 0, n_found = 0; pass < 2 || n_found > 0; ++pass)
        {
          const std::size_t n = loop.ids.size();
          Loop              kept;
          n_found = 0;
          for (std::size_t k = 0; k < n; ++k)
            {
              const std::size_t i = (k + pass % 2 * (n / 2)) % n;
              const Point      &p = loop.nodes[i];
              for (std::size_t m = kept.ids.size();
                   m >= 2 && p.distance(kept.nodes[m - 1]) > tolerance &&
                   is_spike(kept.nodes[m - 2], kept.nodes[m - 1], p, tolerance);
                   --m)
                {
                  // The longer leg stays, with its id.
                  if (p.distance(kept.nodes[m - 1]) > kept.nodes[m - 2].distance(kept.nodes[m - 1]))
                    kept.ids[m - 2] = kept.ids[m - 1];
                  tips.push_back(kept.nodes[m - 1]);
                  kept.nodes.pop_back();
                  kept.ids.pop_back();
                  ++n_found;
                }
              if (kept.nodes.empty() || p.distance(kept.nodes.back()) > tolerance)
                kept.nodes.push_back(p);
              kept.ids.resize(kept.nodes.size());
              kept.ids.back() = loop.ids[i];
            }
          if (n_found > 0)
            loop = polygon_loop(kept.nodes, number, kept.ids);
        }
    }

    /// A node of a polygon, with the unit vectors to its neighbours.
    struct Wedge
    {
      Wedge(const Loop &loop, const std::size_t k)
        : tip(loop.nodes[k])
      {
        legs  = {{loop.nodes[(k == 0 ? loop.ids.size() : k) - 1] - tip, loop.nodes[k + 1] - tip}};
        reach = std::min(legs[0].norm(), legs[1].norm());
        for (Offset &leg : legs)
          leg /= leg.norm();
      }

      double
      sharpness() const
      {
        return legs[0] * legs[1];
      }

      Point                 tip;
      std::array<Offset, 2> legs;
      double                reach;
    };

    /// Whether a node must give way to another stretch. Of two nodes, the sharper one does.
    bool
    must_yield(const OutlineGeometry &outline,
               const unsigned int     l,
               const unsigned int     k,
               const double           tolerance)
    {
      const Wedge  own(outline.loops[l], k);
      const Offset rim({tolerance, tolerance});
      bool         yields = false;
      for (const unsigned int s : outline.grid.meeting({own.tip - rim, own.tip + rim}))
        {
          const auto [m, j]       = outline.segments[s];
          const Loop       &other = outline.loops[m];
          const std::size_t n     = other.ids.size();
          const Point      &a     = other.nodes[j];
          const Point      &b     = other.nodes[j + 1];
          if ((m == l && (j == k || (j + 1) % n == k)) ||
              distance_from_line(own.tip, a, b) > tolerance)
            continue;

          // A shared stretch stays, and is refused.
          for (const Offset &leg : own.legs)
            for (const Point &end : {a, b})
              if (const Offset way = end - own.tip;
                  way * leg > tolerance && std::abs(cross(way, leg)) < 1e-8 * way.norm())
                return false;
          if (own.tip.distance(a) <= 2 * tolerance)
            yields =
              yields || other.curve ||
              std::tuple(own.sharpness(), l, k) > std::tuple(Wedge(other, j).sharpness(), m, j);
          else
            yields = yields || own.tip.distance(b) > 2 * tolerance;
        }
      return yields && own.sharpness() > -1 + 1e-8;
    }
  } // namespace

  Loop
  polygon_loop(const std::vector<Point>                      &points,
               const unsigned int                             number,
               const std::vector<dealii::types::boundary_id> &ids)
  {
    const double tolerance = 1e-10 * Box::round(points).size().norm();
    Loop         loop;
    for (std::size_t k = 0; k < points.size(); ++k)
      {
        const Point &p = points[k];
        AssertThrow(
          p.norm() < 1e100,
          ExcBadInput(text(
            "Boundary loop {} has the point {}. Give finite coordinates below 1e100.", number, p)));
        if (loop.nodes.empty() || p.distance(loop.nodes.back()) > tolerance)
          loop.nodes.push_back(p);
        loop.ids.resize(loop.nodes.size());
        loop.ids.back() = ids.empty() ? number : ids[k];
      }
    if (loop.nodes.size() > 1 && loop.nodes.back().distance(loop.nodes[0]) <= 1e3 * tolerance)
      loop.nodes.pop_back();
    AssertThrow(loop.nodes.size() >= 3,
                ExcBadInput(text("Boundary loop {} has fewer than three different points. Give "
                                 "more; in a file, an empty line starts the next loop.",
                                 number)));
    loop.ids.resize(loop.nodes.size());
    loop.nodes.push_back(loop.nodes[0]);
    return loop;
  }

  std::shared_ptr<const OutlineGeometry>
  mended_outline(std::vector<Loop> loops)
  {
    Box box;
    for (const Loop &loop : loops)
      box.include(Box::round(loop.nodes));
    const double       size      = box.size().norm();
    const double       tolerance = touching_share * size + 1e-15 * box.upper.norm();
    std::vector<Point> spikes;
    for (unsigned int l = 0; l < loops.size(); ++l)
      if (!loops[l].curve)
        drop_spikes(loops[l], l, tolerance, spikes);

    auto outline   = std::make_shared<OutlineGeometry>(loops);
    bool has_moved = false;
    for (unsigned int l = 0; l < loops.size(); ++l)
      for (unsigned int k = 0; k < loops[l].ids.size() && !loops[l].curve; ++k)
        if (must_yield(*outline, l, k, tolerance))
          {
            const Wedge  own(outline->loops[l], k);
            const Offset inward = own.legs[0] + own.legs[1];
            const double sine   = std::sqrt((1 - own.sharpness()) / 2);
            loops[l].nodes[k] +=
              std::min(parting_share / touching_share * tolerance / sine, 1e-2 * own.reach) *
              inward / inward.norm();
            loops[l].nodes.back() = loops[l].nodes[0];
            has_moved             = true;
          }
    if (has_moved)
      outline = std::make_shared<OutlineGeometry>(std::move(loops));
    outline->check_for_crossings();
    outline->spikes = spikes;
    return outline;
  }

  std::vector<double>
  arc_angles(const std::vector<Point> &corners, const double corner_angle)
  {
    const std::size_t n = corners.size();
    const auto side = [&](const std::size_t k) { return corners[(k + 1) % n] - corners[k % n]; };
    const auto turn = [&](const std::size_t k) {
      return std::atan2(cross(side(k + n - 1), side(k)), side(k + n - 1) * side(k));
    };
    const auto are_equal = [](const double a, const double b) {
      return std::abs(a - b) <= run_slack * std::abs(a);
    };

    std::vector<double> angles(n);
    for (std::size_t first = 0; first < n; ++first)
      {
        bool is_run = true;
        for (std::size_t k = first; k < first + shortest_run; ++k)
          is_run = is_run && std::abs(turn(k)) < corner_angle && are_equal(turn(first), turn(k)) &&
                   are_equal(side(k + n - 1).norm(), side(k).norm());
        for (std::size_t k = 0; k <= shortest_run && is_run; ++k)
          if (double &angle = angles[(first + n - 1 + k) % n]; k > 0 && k < shortest_run)
            angle = (turn(first + k - 1) + turn(first + k)) / 2;
          else if (angle == 0)
            angle = turn(k == 0 ? first : first + k - 1);
      }
    return angles;
  }
} // namespace MacroFE::internal
