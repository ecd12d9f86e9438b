#include "boundary/chords.h"

namespace MacroFE::internal
{
  namespace
  {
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
          const unsigned int j = next(i);
          if (flags[i])
            polygon.push_back(t[i]);
          if (flags[i] != flags[j])
            polygon.push_back(flags[i] ? crossing(t[i], t[j]) : crossing(t[j], t[i]));
        }
      for (std::size_t k = 2; k < polygon.size(); ++k)
        if (const Triangle part = {{polygon[0], polygon[k - 1], polygon[k]}};
            std::abs(determinant(part)) > 1e-4 * std::abs(determinant(t)))
          parts.push_back(part);
    }

    void
    clip_quarters(const OutlineGeometry &outline,
                  const Triangle        &cell,
                  const Triangle        &region,
                  const unsigned int     depth,
                  std::vector<Triangle> &parts)
    {
      const auto     real     = [&cell](const Point &unit) { return point_in(cell, unit); };
      const auto     inside   = [&](const Point &unit) { return outline.surrounds(real(unit)); };
      const Triangle triangle = {{real(region[0]), real(region[1]), real(region[2])}};
      if (!outline.cuts(triangle))
        {
          if (inside((region[0] + region[1] + region[2]) / 3))
            parts.push_back(region);
        }
      // One straight cut would lose a corner, so close in on those.
      else if (depth == 8 || (depth >= 2 && !has_corner_near(outline, triangle)))
        clip_once(inside, region, parts);
      else
        for (const Triangle &quarter : quarters(region))
          clip_quarters(outline, cell, quarter, depth + 1, parts);
    }
  } // namespace

  std::vector<Triangle>
  clip_by_chords(const OutlineGeometry &outline, const Triangle &cell, const Triangle &region)
  {
    std::vector<Triangle> parts;
    clip_quarters(outline, cell, region, 0, parts);
    return parts;
  }
} // namespace MacroFE::internal
