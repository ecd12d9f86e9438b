#include "solvers/dissection.h"

#ifdef DEAL_II_WITH_METIS
#  include <metis.h>
#endif

namespace MacroFE::internal
{
#ifdef DEAL_II_WITH_METIS
  namespace
  {
    class Dissector
    {
    public:
      explicit Dissector(const Couplings &couplings)
        : couplings(couplings)
        , index(couplings.size(), none)
      {
      }

      /// Two parts that no entry couples, and the separator between them.
      std::array<std::vector<unsigned int>, 3>
      bisect(const std::vector<unsigned int> &vertices)
      {
        for (unsigned int k = 0; k < vertices.size(); ++k)
          index[vertices[k]] = k;
        std::vector<idx_t> start = {0};
        std::vector<idx_t> neighbors;
        for (const unsigned int v : vertices)
          {
            for (const auto &[w, block] : couplings[v])
              if (w != v && index[w] != none)
                neighbors.push_back(static_cast<idx_t>(index[w]));
            start.push_back(static_cast<idx_t>(neighbors.size()));
          }
        for (const unsigned int v : vertices)
          index[v] = none;

        std::array<idx_t, METIS_NOPTIONS> options{};
        METIS_SetDefaultOptions(options.data());
        // A short separator saves more than equal parts do.
        options[METIS_OPTION_UFACTOR]                      = 400;
        auto                                     n         = static_cast<idx_t>(vertices.size());
        idx_t                                    n_between = 0;
        std::vector<idx_t>                       sides(vertices.size());
        std::array<std::vector<unsigned int>, 3> parts;
        if (METIS_ComputeVertexSeparator(&n,
                                         start.data(),
                                         neighbors.data(),
                                         nullptr,
                                         options.data(),
                                         &n_between,
                                         sides.data()) == METIS_OK)
          for (std::size_t k = 0; k < vertices.size(); ++k)
            parts[sides[k]].push_back(vertices[k]);
        return parts;
      }

      /// The fronts, with their own vertices only.
      std::vector<Front>
      separators()
      {
        constexpr std::size_t                  largest_leaf = 32;
        std::vector<std::vector<unsigned int>> regions(1,
                                                       std::vector<unsigned int>(couplings.size()));
        std::iota(regions[0].begin(), regions[0].end(), 0);
        std::vector<Front> fronts;
        while (!regions.empty())
          {
            Front &front   = fronts.emplace_back();
            front.vertices = std::move(regions.back());
            regions.pop_back();
            if (front.vertices.size() > largest_leaf)
              if (auto [left, right, between] = bisect(front.vertices);
                  !left.empty() && !right.empty())
                {
                  regions.push_back(std::move(left));
                  regions.push_back(std::move(right));
                  front.vertices   = std::move(between);
                  front.n_children = 2;
                }
            front.n_own = front.vertices.size();
          }
        std::reverse(fronts.begin(), fronts.end());
        return fronts;
      }

    private:
      const Couplings          &couplings;
      std::vector<unsigned int> index;
    };

    /// Appends to each front the later vertices that it or its children are coupled with.
    void
    append_borders(std::vector<Front> &fronts, const Couplings &couplings)
    {
      std::vector<unsigned int> turn(couplings.size());
      unsigned int              count = 0;
      for (const Front &front : fronts)
        for (const unsigned int v : front.vertices)
          turn[v] = count++;

      std::vector<const Front *> seen_by(couplings.size());
      std::vector<const Front *> orphans;
      unsigned int               n_eliminated = 0;
      for (Front &front : fronts)
        {
          n_eliminated += front.n_own;
          const auto add = [&](const unsigned int v) {
            if (turn[v] >= n_eliminated && std::exchange(seen_by[v], &front) != &front)
              front.vertices.push_back(v);
          };
          for (unsigned int k = 0; k < front.n_own; ++k)
            for (const auto &[w, block] : couplings[front.vertices[k]])
              add(w);
          for (unsigned int child = 0; child < front.n_children; ++child, orphans.pop_back())
            for (const unsigned int v : orphans.back()->vertices)
              add(v);
          std::sort(
            front.vertices.begin(),
            front.vertices.end(),
            [&turn](const unsigned int a, const unsigned int b) { return turn[a] < turn[b]; });
          orphans.push_back(&front);
        }
    }
  } // namespace
#endif

  std::vector<Front>
  dissect([[maybe_unused]] const Couplings &couplings)
  {
    std::vector<Front> fronts;
#ifdef DEAL_II_WITH_METIS
    fronts = Dissector(couplings).separators();
    append_borders(fronts, couplings);
#endif
    return fronts;
  }
} // namespace MacroFE::internal
