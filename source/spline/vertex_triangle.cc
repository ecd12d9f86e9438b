#include "spline/tangent_plane.h"

#include <boost/container/small_vector.hpp>

#include <algorithm>
#include <limits>

namespace MacroFE::internal
{
  namespace
  {
    using Hull = boost::container::small_vector<Offset, 24>;

    /// Counterclockwise, with the first point repeated at the end (Andrew's monotone chain).
    Hull
    closed_hull(std::vector<Offset> &points)
    {
      std::sort(points.begin(), points.end(), [](const Offset &a, const Offset &b) {
        return precedes(a, b);
      });
      Hull       hull;
      const auto append = [&hull](const Offset &p, const std::size_t n_kept) {
        while (hull.size() > n_kept &&
               cross(hull.back() - hull[hull.size() - 2], p - hull.back()) <= 0)
          hull.pop_back();
        hull.push_back(p);
      };
      for (const Offset &p : points)
        append(p, 1);
      const std::size_t n_lower = hull.size();
      for (auto p = points.rbegin() + 1; p != points.rend(); ++p)
        append(*p, n_lower);
      return hull;
    }

    struct Enclosure
    {
      double                area = std::numeric_limits<double>::infinity();
      std::array<Offset, 3> corners;
    };

    /// The smallest triangle with sides along the hull's edges i and j, which turn left.
    ///
    /// Let a and b be the distances from those edges. The tangents of a hyperbola ab = c all
    /// cut the same area off the wedge and touch it at their midpoints. So the third side is
    /// bisected by the point of the hull where ab is largest. Along the hull, ab rises to that
    /// point and then falls.
    Enclosure
    close_wedge(const Hull &hull, const unsigned int i, const unsigned int j, const double turn)
    {
      const unsigned int n      = hull.size() - 1;
      const Offset       edge_i = hull[i + 1] - hull[i];
      const Offset       edge_j = hull[j + 1] - hull[j];

      unsigned int k = j + 1 == n ? 0 : j + 1;
      Offset       m = hull[k];
      double       a = cross(edge_i, m - hull[i]);
      double       b = 0;
      for (; k != i; k = k + 1 == n ? 0 : k + 1)
        {
          const Offset step = hull[k + 1] - hull[k];
          const double da   = cross(edge_i, step);
          const double db   = cross(edge_j, step);
          const double rise = a * db + b * da;
          const bool   peak = rise + 2 * da * db < 0;
          const double t    = !peak ? 1 : rise > 0 ? -rise / (2 * da * db) : 0;
          m += t * step;
          a += t * da;
          b += t * db;
          if (peak)
            break;
        }
      const Offset u = (a / turn) * edge_j;
      const Offset w = (-b / turn) * edge_i;
      return {2 * a * b / turn, {{m - u - w, m + u - w, m - u + w}}};
    }

    /// How far a corner reaches in a direction to which no ordinary mesh is symmetric.
    double
    reach(const Offset &corner)
    {
      return 0.8414709848 * corner[0] + 0.5403023059 * corner[1];
    }

    unsigned int
    leading_corner(const std::array<Offset, 3> &corners)
    {
      return std::max_element(
               corners.begin(),
               corners.end(),
               [](const Offset &a, const Offset &b) { return reach(a) < reach(b); }) -
             corners.begin();
    }

    bool
    is_better(const Enclosure &candidate, const Enclosure &best)
    {
      constexpr double tie = 1e-10;
      if (!(candidate.area <= (1 + tie) * best.area))
        return false;
      return candidate.area < (1 - tie) * best.area ||
             reach(candidate.corners[leading_corner(candidate.corners)]) >
               reach(best.corners[leading_corner(best.corners)]);
    }

    unsigned int
    edge_through_origin(const Hull &hull)
    {
      const auto distance = [&hull](const unsigned int i) {
        const Offset edge = hull[i + 1] - hull[i];
        return std::abs(cross(hull[i], edge)) / edge.norm();
      };
      unsigned int nearest = 0;
      for (unsigned int i = 1; i + 1 < hull.size(); ++i)
        if (distance(i) < distance(nearest))
          nearest = i;
      return nearest;
    }
  } // namespace

  VertexTriangle::VertexTriangle(const std::array<Offset, 3> &corners)
    : corners(corners)
  {
    const auto gradients =
      barycentric_gradients({{Point(corners[0]), Point(corners[1]), Point(corners[2])}});
    for (unsigned int r = 0; r < 3; ++r)
      {
        dx[r]    = gradients[r][0];
        dy[r]    = gradients[r][1];
        value[r] = -(gradients[r] * corners[next(r)]);
      }
  }

  std::array<Offset, 3>
  smallest_triangle(std::vector<Offset> &points, const bool flush)
  {
    if (!flush)
      points.emplace_back();
    const Hull         hull = closed_hull(points);
    const unsigned int n    = hull.size() - 1;
    const unsigned int base = flush ? edge_through_origin(hull) : n;

    // The edges' lengths, as if the hull's box were a square of the same area.
    Offset extent;
    for (const Offset &p : hull)
      for (unsigned int d = 0; d < 2; ++d)
        extent[d] = std::max(extent[d], std::abs(p[d]));
    const double                               stretch = std::sqrt(extent[1] / extent[0]);
    boost::container::small_vector<double, 24> lengths;
    for (unsigned int i = 0; i < n; ++i)
      lengths.push_back(stretch * std::abs(hull[i + 1][0] - hull[i][0]) +
                        std::abs(hull[i + 1][1] - hull[i][1]) / stretch);

    // Some smallest triangle has two sides along the hull.
    Enclosure best;
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int j = i + 1; j < n; ++j)
        if (!flush || i == base || j == base)
          {
            const Offset edge_i = hull[i + 1] - hull[i];
            const Offset edge_j = hull[j + 1] - hull[j];
            const double turn   = cross(edge_i, edge_j);
            // Parallel edges close no triangle, and rounding would decide which way they turn.
            if (std::abs(turn) <= 1e-9 * lengths[i] * lengths[j])
              continue;
            const Enclosure candidate =
              turn > 0 ? close_wedge(hull, i, j, turn) : close_wedge(hull, j, i, -turn);
            if (is_better(candidate, best))
              best = candidate;
          }

    auto        &corners = best.corners;
    unsigned int first   = leading_corner(corners);
    if (flush)
      for (unsigned int r = 0; r < 3; ++r)
        if (cross(hull[base + 1] - hull[base], corners[r] - corners[first]) > 0)
          first = r;
    std::rotate(corners.begin(), corners.begin() + first, corners.end());
    return corners;
  }
} // namespace MacroFE::internal
