// A few samples of each cell choose some cells, a lattice in those chooses some pieces, and a
// compass search in each finds its greatest value.
#include "results/point_sampler.h"

namespace MacroFE::internal
{
  namespace
  {
    /// How many cells get a lattice, and how many of their regions a rough search and a fine one.
    constexpr std::size_t n_favourite_cells = 16, n_favourite_regions = 16, n_finalists = 3;

    /// On a mesh with more cells, the centroid alone stands for an inner one.
    constexpr std::uint64_t most_cells_in_full = 5000;

    /// A cell of an outline may have thousands of regions, which are then small.
    constexpr std::size_t few_regions = 12;

    /// The fine search ends at this step, and so leaves the square of it in the value.
    constexpr double last_step = 1e-5, rough_step = 0.1;

    /// A smaller region is a line, which may leave the domain.
    constexpr double least_area = 1e-9;

    /// The few entries with the highest scores.
    template <typename Entry>
    class Favourites
    {
    public:
      explicit Favourites(const std::size_t count)
        : count(count)
      {
      }

      void
      offer(const double score, const Entry &entry)
      {
        if (!std::isfinite(score) || (all.size() == count && score <= all.begin()->first))
          return;
        all.emplace(score, entry);
        if (all.size() > count)
          all.erase(all.begin());
      }

      std::multimap<double, Entry> all;

    private:
      std::size_t count;
    };

    /// Search k is for field k / 2, which it takes with a minus if k is odd.
    class ExtremeSearch
    {
    public:
      ExtremeSearch(PointSampler                    &sampler,
                    const Domain                    &domain,
                    const std::vector<DerivedField> &derived)
        : sampler(sampler)
        , geometry(*sampler.d.geometry)
        , domain(domain)
        , derived(derived)
        , n_unknown(2 * sampler.n_fields)
        , cells(n_unknown + 2 * derived.size(), Favourites<unsigned int>(n_favourite_cells))
        , scores(cells.size())
        , is_small(geometry.triangulation.n_global_active_cells() <= most_cells_in_full)
      {
        for (const unsigned int c : geometry.owned_cells)
          rate_cell(c);
      }

      Extreme
      best(const std::size_t k)
      {
        Favourites<Start> starts(n_favourite_regions);
        for (const auto &[ignored, c] : cells[k].all)
          {
            const std::vector<Domain::Region> regions = regions_of(c);
            const unsigned int                n       = regions.size() > few_regions ? 1 : 2;
            for (const Domain::Region &region : regions)
              {
                std::pair<double, Point> top(-HUGE_VAL, {});
                for (unsigned int i = 0; i <= n; ++i)
                  for (unsigned int j = 0; j <= n; ++j)
                    improve(top, k, c, region, Point(i, j) / n);
                starts.offer(top.first, {c, region, top.second});
              }
          }

        // Many regions meet at the best vertex, and any of them may have the summit.
        Favourites<Start> finalists(n_finalists);
        for (auto [score, start] : starts.all)
          finalists.offer(climb(k, start, score, 0.25, rough_step), start);
        Extreme result;
        for (auto [score, start] : finalists.all)
          if (const double top = climb(k, start, score, rough_step, last_step); top > result.value)
            result = {
              top,
              sampler.d.position(start.cell, start.region.at(start.at[0], start.at[1]).first),
              diameter_of(start.cell)};
        return result;
      }

      std::size_t
      size() const
      {
        return cells.size();
      }

    private:
      struct Start
      {
        unsigned int   cell;
        Domain::Region region;
        Point          at;
      };

      /// Moves a start uphill, and returns its score there.
      double
      climb(const std::size_t k, Start &start, const double score, double step, const double end)
      {
        std::pair<double, Point> top(score, start.at);
        for (unsigned int round = 0; step > end && round < 50; ++round)
          {
            for (const Point &way : {Point(1, 0), Point(-1, 0), Point(0, 1), Point(0, -1)})
              improve(top, k, start.cell, start.region, start.at + step * way);
            step /= std::exchange(start.at, top.second) == top.second ? 2 : 1;
          }
        return top.first;
      }

      double
      diameter_of(const unsigned int c) const
      {
        double longest = 0;
        for (unsigned int i = 0; i < 3; ++i)
          longest =
            std::max(longest, sampler.d.corner(c, i).distance(sampler.d.corner(c, next(i))));
        return longest;
      }

      std::vector<Domain::Region>
      regions_of(const unsigned int c) const
      {
        std::vector<Domain::Region> pieces;
        if (domain.is_cut(c))
          for (const Domain::Region &region : domain.regions(c))
            if (const auto [across, along] = region.at(0.5, 0.5).second;
                std::abs(cross(across, along)) > least_area)
              pieces.push_back(region);
        for (unsigned int e = 0; e < 3 && !domain.is_cut(c); ++e)
          {
            const Triangle t = piece_corners(Space::clough_tocher, e);
            pieces.push_back({{{t[2], t[2]}}, {{t[0], t[1]}}});
          }
        return pieces;
      }

      double
      score_of(const std::size_t k, const SolutionPoint &u) const
      {
        return (k % 2 == 0 ? 1 : -1) *
               (k < n_unknown ? u.values[k / 2] : derived[(k - n_unknown) / 2].value(u));
      }

      void
      improve(std::pair<double, Point> &top,
              const std::size_t         k,
              const unsigned int        c,
              const Domain::Region     &region,
              Point                     at)
      {
        at = {std::clamp(at[0], 0., 1.), std::clamp(at[1], 0., 1.)};
        if (const double score = score_of(k,
                                          sampler.at(c,
                                                     region.at(at[0], at[1]).first,
                                                     k < n_unknown ? 1 : 2,
                                                     region.at(0.5, 0.5).first));
            score > top.first && std::isfinite(score))
          top = {score, at};
      }

      void
      sample(const unsigned int c, const Point &unit, const std::size_t first)
      {
        if (first == scores.size())
          return;
        const SolutionPoint &u = sampler.at(c, unit, derived.empty() ? 1 : 2);
        for (std::size_t k = first; k < scores.size(); k += 2)
          if (const double score = score_of(k, u); std::isfinite(score))
            {
              scores[k]     = std::max(scores[k], score);
              scores[k + 1] = std::max(scores[k + 1], -score);
            }
      }

      void
      rate_cell(const unsigned int c)
      {
        std::fill(scores.begin(), scores.end(), -HUGE_VAL);
        if (domain.is_cut(c))
          {
            const std::vector<Domain::Region> regions = regions_of(c);
            for (std::size_t r = 0; r < regions.size(); r += 1 + regions.size() / few_regions)
              for (const Point &at : {Point(0, 0.5), Point(1, 0), Point(1, 0.5), Point(1, 1)})
                sample(c, regions[r].at(at[0], at[1]).first, 0);
          }
        else
          {
            // A function lies within about the range of its ordinates.
            for (std::size_t k = 0; k < n_unknown; k += 2)
              {
                const Ordinates<double> &own = sampler.values[sampler.n_fields * c + k / 2];
                const auto [low, high] =
                  std::minmax_element(own.begin(), own.begin() + n_ordinates(sampler.d.space));
                scores[k]     = *high;
                scores[k + 1] = -*low;
              }
            sample(c, {0.33, 0.33}, n_unknown);
            for (unsigned int i = 0; i < 3 && (is_small || !geometry.is_inner(c)); ++i)
              sample(c, unit_triangle()[i], n_unknown);
          }
        for (std::size_t k = 0; k < scores.size(); ++k)
          cells[k].offer(scores[k], c);
      }

      PointSampler                    &sampler;
      const Geometry                  &geometry;
      const Domain                    &domain;
      const std::vector<DerivedField> &derived;
      const std::size_t                n_unknown;

      std::vector<Favourites<unsigned int>> cells;
      std::vector<double>                   scores;
      const bool                            is_small;
    };
  } // namespace

  std::vector<std::array<Extreme, 2>>
  find_extremes(PointSampler                    &sampler,
                const Domain                    &domain,
                const std::vector<DerivedField> &derived)
  {
    std::vector<Extreme> own;
    collectively(sampler.d.communicator, [&] {
      ExtremeSearch search(sampler, domain, derived);
      for (std::size_t k = 0; k < search.size(); ++k)
        own.push_back(search.best(k));
    });
    const std::vector<Extreme>          all = gather_all(own, sampler.d.communicator);
    std::vector<std::array<Extreme, 2>> pairs(own.size() / 2);
    for (std::size_t k = 0; k < all.size(); ++k)
      if (Extreme &best = pairs[k % own.size() / 2][k % 2]; all[k].value > best.value)
        best = all[k];
    for (std::array<Extreme, 2> &pair : pairs)
      pair[1].value = 0 - pair[1].value;
    return pairs;
  }
} // namespace MacroFE::internal
