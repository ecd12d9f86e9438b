#include "dofs/locator.h"

#include <deal.II/grid/tria_accessor.h>

namespace MacroFE::internal
{
  namespace
  {
    constexpr unsigned int territories_per_rank = 8;

    /// Of a cell's size: a point that is nearer to an interface lies on it.
    constexpr double on_interface = 1e-8;

    /// Of the cells that touch a point, that whose centroid comes first in a skew direction wins.
    double
    precedence_of(const Triangle &t, const Point &p)
    {
      const Offset centroid = (t[0] - p) + (t[1] - p) + (t[2] - p);
      return centroid[0] + 0.6180339887 * centroid[1];
    }
  } // namespace

  Locator::Locator(const Geometry &geometry, const SplineMap *curved)
    : geometry(geometry)
    , curved(curved)
  {
    std::vector<Box> boxes;
    std::vector<Box> territories(territories_per_rank);
    for (const auto &[vertex, edges] : geometry.boundary)
      for (const auto &[c, side] : edges)
        if (geometry.cells[c].vertices[side] == vertex)
          if (const auto curve = curve_of(geometry.iterator(c), side))
            curves.emplace(c, std::pair(side, *curve));

    std::size_t n_owned = 0;
    for (unsigned int c = 0; c < geometry.cells.size(); ++c)
      if (geometry.is_relevant(c))
        {
          Triangle t = geometry.corners(c);
          if (curved != nullptr)
            for (std::size_t i = 0; i < 3; ++i)
              t[i] = Point(curved->ordinates[c][3 * i]);
          const auto gradients = barycentric_gradients(t);

          // A point counts as inside up to the rounding of its coordinates.
          double tolerance = 1e-10;
          for (unsigned int d = 0; d < 2; ++d)
            tolerance +=
              1e-15 * std::abs(t[0][d]) * (std::abs(gradients[1][d]) + std::abs(gradients[2][d]));
          const bool owned = geometry.cells[c].owner == geometry.rank;
          cells.push_back({t[0], {{gradients[1], gradients[2]}}, tolerance, c, owned});
          for (auto [edge, end] = curves.equal_range(c); edge != end; ++edge)
            cells.back().has_curved_bank =
              cells.back().has_curved_bank || geometry.is_bank({c, edge->second.first});

          const Box    box    = curved != nullptr ? curved->box(c) : Box::round(t);
          const Offset margin = curves.count(c) != 0 ? box.size().norm() / 3 * Offset({1, 1}) :
                                                       3 * tolerance * box.size();
          boxes.push_back({box.lower - margin, box.upper + margin});
          if (owned)
            territories[territories_per_rank * n_owned++ / geometry.owned_cells.size()].include(
              boxes.back());
        }
    grid = BoxGrid(std::move(boxes));
    for (const Box &box : territories)
      extent.include(box);

    // Ranks with few cells leave boxes empty. Shrink those to a point, where they do no harm.
    territories          = gather_all(territories, geometry.communicator);
    const auto  is_empty = [](const Box &box) { return box.lower[0] > box.upper[0]; };
    const Point spare = std::find_if_not(territories.begin(), territories.end(), is_empty)->lower;
    std::replace_if(territories.begin(), territories.end(), is_empty, Box{spare, spare});
    territory_grid = BoxGrid(territories);
    if (geometry.has_banks)
      find_rivals();
  }

  void
  Locator::find_rivals()
  {
    std::vector<bool> is_on_bank(geometry.points.size());
    for (const auto &bank : geometry.banks)
      for (const unsigned int end : {bank.first.second, next(bank.first.second)})
        is_on_bank[geometry.cells[bank.first.first].vertices[end]] = true;
    for (const Candidate &own : cells)
      if (const auto &v = geometry.cells[own.cell].vertices;
          own.owned && (is_on_bank[v[0]] || is_on_bank[v[1]] || is_on_bank[v[2]]))
        rivals.push_back({geometry.corners(own.cell), own.has_curved_bank});
    const std::uint64_t first = sum_below(rivals.size(), geometry.communicator);
    const std::size_t   n_own = rivals.size();
    rivals                    = gather_all(rivals, geometry.communicator);
    rivals.erase(rivals.begin() + static_cast<std::ptrdiff_t>(first),
                 rivals.begin() + static_cast<std::ptrdiff_t>(first + n_own));
    std::vector<Box> boxes;
    for (const Rival &rival : rivals)
      {
        const Box box = Box::round(rival.corners);
        boxes.push_back({box.lower - 0.01 * box.size(), box.upper + 0.01 * box.size()});
      }
    if (!boxes.empty())
      rival_grid = BoxGrid(std::move(boxes));
  }

  bool
  Locator::has_rival(const Point &p, const Point &in_mesh, const double key) const
  {
    if (rivals.empty())
      return false;
    const auto near = rival_grid.near(in_mesh);
    return std::any_of(near.begin(), near.end(), [&](const unsigned int k) {
      const Triangle &t      = rivals[k].corners;
      const Point     unit   = unit_coordinates(t, in_mesh);
      const double tolerance = 1e-10 + 2e-15 * in_mesh.norm() / std::sqrt(std::abs(determinant(t)));
      // Between its vertices, a curve decides by itself.
      return depth(unit) >= -tolerance && precedence_of(t, p) < key &&
             (!rivals[k].has_curved_bank ||
              std::max({unit[0], unit[1], 1 - unit[0] - unit[1]}) > 1 - 1e-6);
    });
  }

  bool
  Locator::is_within_curve(const unsigned int                        cell,
                           const std::pair<unsigned int, EdgeCurve> &edge,
                           const Point                              &unit) const
  {
    const Triangle   corners      = geometry.corners(cell);
    const EdgeCurve &curve        = edge.second;
    const Point      p            = point_in(corners, unit);
    const double     t            = curve.project(p);
    const auto [nearest, tangent] = curve.at(t);
    const bool yields =
      geometry.is_second_bank({cell, edge.first}) && std::abs(t - 0.5) < 0.5 - 1e-6;
    const double slack = !geometry.is_bank({cell, edge.first}) ?
                           curve.bulge() / 50 :
                           (yields ? -on_interface : on_interface) * tangent.norm();
    return std::copysign(1., determinant(corners)) * cross(tangent, p - nearest) >=
           -slack * tangent.norm();
  }

  bool
  Locator::is_in_domain(const Location &location) const
  {
    const auto [first, last] = curves.equal_range(location.cell);
    return std::all_of(first, last, [&](const auto &entry) {
      return find_piece(Space::clough_tocher, location.unit).piece != entry.second.first ||
             is_within_curve(location.cell, entry.second, location.unit);
    });
  }

  Locator::Location
  Locator::locate_carefully(const Point &p) const
  {
    Location best;
    double   off_centre = 0.51;
    double   best_key   = std::numeric_limits<double>::infinity();
    for (const unsigned int k : grid.near(p))
      if (grid.boxes[k].contains(p))
        {
          const auto unit = curved != nullptr ? curved->invert(cells[k].cell, p) : cells[k].unit(p);
          if (!unit)
            continue;
          if (depth(*unit) < -cells[k].tolerance)
            {
              for (auto [edge, end] = curves.equal_range(cells[k].cell);
                   edge != end && best_key == HUGE_VAL;
                   ++edge)
                {
                  const auto &[side, curve] = edge->second;
                  const double t = curve.project(point_in(geometry.corners(cells[k].cell), *unit));
                  if (find_piece(Space::clough_tocher, *unit).piece == side &&
                      is_within_curve(cells[k].cell, edge->second, *unit) &&
                      std::abs(t - 0.5) < off_centre)
                    {
                      off_centre = std::abs(t - 0.5);
                      best       = if_owned(k, *unit);
                    }
                }
              continue;
            }
          if (cells[k].has_curved_bank && !is_in_domain({cells[k].cell, *unit}))
            continue;
          if (const double key = precedence_of(geometry.corners(cells[k].cell), p); key < best_key)
            {
              best_key = key;
              best     = if_owned(k, *unit);
            }
        }
    if (best.cell != none && best_key < HUGE_VAL &&
        has_rival(p, point_in(geometry.corners(best.cell), best.unit), best_key))
      best.cell = none;
    return best;
  }

  std::vector<std::pair<Point, std::size_t>>
  Locator::sorted_by_tile(const std::vector<Point> &points) const
  {
    if (geometry.owned_cells.size() < 5000 || points.size() < 5000)
      return {};
    constexpr std::size_t n = 24;
    const Offset          density({n / extent.size()[0], n / extent.size()[1]});
    const auto            tile = [&](const Point &p) -> std::size_t {
      if (!extent.contains(p))
        return 0;
      const auto index = [&](const unsigned int d) {
        return std::min<std::size_t>(
          static_cast<unsigned int>((p[d] - extent.lower[d]) * density[d]), n - 1);
      };
      return n * index(1) + index(0);
    };

    unsigned int n_jumps = 0;
    for (std::size_t k = 0; k < 100; ++k)
      n_jumps +=
        tile(points[k * (points.size() / 100)]) != tile(points[k * (points.size() / 100) + 1]) ? 1 :
                                                                                                 0;
    if (n_jumps < 50)
      return {};

    return Groups<std::pair<Point, std::size_t>>(n * n,
                                                 [&](const auto &add) {
                                                   for (std::size_t k = 0; k < points.size(); ++k)
                                                     add(tile(points[k]), {points[k], k});
                                                 })
      .items;
  }

  std::vector<std::vector<Point>>
  Locator::address(const std::vector<Point>              &points,
                   std::vector<std::vector<std::size_t>> &indices) const
  {
    std::vector<std::vector<Point>> questions(indices.size());
    for (std::size_t k = 0; k < points.size(); ++k)
      for (const unsigned int t : territory_grid.near(points[k]))
        if (const unsigned int rank = t / territories_per_rank;
            territory_grid.boxes[t].contains(points[k]) &&
            (indices[rank].empty() || indices[rank].back() != k))
          {
            indices[rank].push_back(k);
            questions[rank].push_back(points[k]);
          }
    return questions;
  }
} // namespace MacroFE::internal
