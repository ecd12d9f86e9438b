#pragma once

#include "dofs/discretization.h"
#include "grid/edge_curve.h"

namespace MacroFE::internal
{
  /// Finds the cells round points. Of several cells that touch a point, all ranks choose the
  /// same, so a point belongs to one rank and results do not depend on the partition. A cell with a
  /// curved edge reaches out to the curve.
  class Locator
  {
  public:
    struct Location
    {
      /// An owned cell, or #none.
      unsigned int cell = none;
      Point        unit;
    };

    /// With @p curved null, points are in mesh coordinates. Collective.
    Locator(const Geometry &geometry, const SplineMap *curved);

    /// Does not communicate.
    Location
    locate(const Point &p) const
    {
      if (curved == nullptr)
        for (const unsigned int k : grid.near(p))
          if (const Point unit = cells[k].unit(p);
              depth(unit) > cells[k].tolerance && !cells[k].has_curved_bank)
            return if_owned(k, unit);
      return locate_carefully(p);
    }

    /// False between a concave curve and its edge.
    bool
    is_in_domain(const Location &location) const;

    /// Calls visit(index, location) for the points in owned cells, in an order that suits the
    /// cache.
    /// Does not communicate.
    template <typename Visit>
    void
    for_each_location(const std::vector<Point> &points, const Visit &visit) const
    {
      const auto sorted = sorted_by_tile(points);
      vectorized([&] {
        for (std::size_t k = 0; k < points.size(); ++k)
          if (const Location location = locate(sorted.empty() ? points[k] : sorted[k].first);
              location.cell != none)
            visit(sorted.empty() ? k : sorted[k].second, location);
      });
    }

    /// Evaluates answer(location) for each point, on the rank that owns it. Each rank may ask for
    /// other points. Those outside the mesh get @p outside. Collective.
    template <typename Answer, typename Evaluate>
    std::vector<Answer>
    ask(const std::vector<Point> &points, const Answer &outside, const Evaluate &answer) const
    {
      std::vector<Answer> result(points.size(), outside);
      const unsigned int  n_ranks = MPI::n_mpi_processes(geometry.communicator);
      if (n_ranks == 1)
        {
          for_each_location(points, [&](const std::size_t k, const Location &location) {
            result[k] = answer(location);
          });
          return result;
        }

      std::vector<std::vector<std::size_t>> indices(n_ranks);
      const auto questions = exchange(address(points, indices), geometry.communicator);
      std::vector<std::vector<std::pair<std::size_t, Answer>>> replies(n_ranks);
      for (unsigned int rank = 0; rank < n_ranks; ++rank)
        for_each_location(questions[rank], [&](const std::size_t k, const Location &location) {
          replies[rank].emplace_back(k, answer(location));
        });
      replies = exchange(std::move(replies), geometry.communicator);
      for (unsigned int rank = 0; rank < n_ranks; ++rank)
        for (const auto &[k, reply] : replies[rank])
          result[indices[rank][k]] = reply;
      return result;
    }

    /// The rank that owns each point, or #none. Collective.
    std::vector<unsigned int>
    owners(const std::vector<Point> &points) const
    {
      return ask(points, none, [this](const Location &) { return geometry.rank; });
    }

  private:
    struct Candidate
    {
      Point
      unit(const Point &p) const
      {
        return {gradients[0] * (p - origin), gradients[1] * (p - origin)};
      }

      Point                 origin;
      std::array<Offset, 2> gradients;
      double                tolerance;
      unsigned int          cell;
      bool                  owned;
      bool                  has_curved_bank = false;
    };

    /// Another rank's cell at an interface, which need be no ghost here.
    struct Rival
    {
      Triangle corners;
      bool     has_curved_bank;
    };

    void
    find_rivals();

    /// Whether one of them comes before an owned cell, for a point @p p that is @p in_mesh.
    bool
    has_rival(const Point &p, const Point &in_mesh, double key) const;

    /// The smallest barycentric coordinate.
    static double
    depth(const Point &unit)
    {
      return std::min(std::min(unit[0], unit[1]), 1 - unit[0] - unit[1]);
    }

    Location
    if_owned(const unsigned int k, const Point &unit) const
    {
      return {cells[k].owned ? cells[k].cell : none, unit};
    }

    /// Whether a unit point is on the inner side of a curved edge, but for a fiftieth of its bulge.
    /// An interface itself belongs to its first bank.
    bool
    is_within_curve(unsigned int                              cell,
                    const std::pair<unsigned int, EdgeCurve> &edge,
                    const Point                              &unit) const;

    [[gnu::noinline]] Location
    locate_carefully(const Point &p) const;

    /// The points with their indices; or nothing, if sorting them would not pay.
    std::vector<std::pair<Point, std::size_t>>
    sorted_by_tile(const std::vector<Point> &points) const;

    /// The points for each rank that may own them, and their indices.
    std::vector<std::vector<Point>>
    address(const std::vector<Point> &points, std::vector<std::vector<std::size_t>> &indices) const;

    const Geometry        &geometry;
    const SplineMap       *curved;
    std::vector<Candidate> cells;

    /// By cell, each with its side.
    std::multimap<unsigned int, std::pair<unsigned int, EdgeCurve>> curves;
    BoxGrid                                                         grid;
    Box                                                             extent;

    /// A few boxes round each rank's cells.
    BoxGrid territory_grid;

    std::vector<Rival> rivals;
    BoxGrid            rival_grid;
  };
} // namespace MacroFE::internal
