#include "equations/fit/folds.h"

#include <boost/pending/disjoint_sets.hpp>

namespace MacroFE::internal
{
  namespace
  {
    using Place = Lattice::Place;

    std::uint64_t
    along_z_curve(const Place &place)
    {
      const auto spread = [](std::uint64_t bits) {
        bits = (bits | bits << 16) & 0x0000ffff0000ffff;
        bits = (bits | bits << 8) & 0x00ff00ff00ff00ff;
        bits = (bits | bits << 4) & 0x0f0f0f0f0f0f0f0f;
        bits = (bits | bits << 2) & 0x3333333333333333;
        return (bits | bits << 1) & 0x5555555555555555;
      };
      return spread(place[0]) | spread(place[1]) << 1;
    }

    /// The square that holds a place, where the lattice has 2^level a side.
    Place
    square_at(const Place &place, const unsigned int level)
    {
      return {{place[0] >> (Lattice::n_bits - level), place[1] >> (Lattice::n_bits - level)}};
    }

    /// The squares of one level that hold some points, row by row.
    struct Squares
    {
      /// The @p chosen points must ascend along the Z curve.
      Squares(const std::vector<Place>        &places,
              const std::vector<unsigned int> &chosen,
              const unsigned int               level)
        : of_point(chosen.size())
      {
        std::vector<std::pair<std::int64_t, std::size_t>> runs;
        const auto                                        key_at = [&](const std::size_t k) {
          const auto [i, j] = square_at(places[chosen[k]], level);
          return j * row + i;
        };
        for (std::size_t k = 0; k < chosen.size(); ++k)
          if (runs.empty() || runs.back().first != key_at(k))
            runs.emplace_back(key_at(k), k);
        std::sort(runs.begin(), runs.end());
        for (const auto &[key, first] : runs)
          {
            for (std::size_t k = first; k < chosen.size() && key_at(k) == key; ++k)
              of_point[k] = keys.size();
            keys.push_back(key);
          }
      }

      /// Calls visit(square, other) for those at most @p reach squares apart along each axis.
      template <typename Visit>
      void
      for_each_pair(const std::int64_t reach, const Visit &visit) const
      {
        for (std::int64_t up = -reach; up <= reach; ++up)
          for (std::size_t s = 0, first = 0; s < keys.size(); ++s)
            {
              while (first < keys.size() && keys[first] < keys[s] + up * row - reach)
                ++first;
              for (std::size_t t = first; t < keys.size() && keys[t] <= keys[s] + up * row + reach;
                   ++t)
                visit(s, t);
            }
      }

      static constexpr std::int64_t row = std::int64_t{1} << 32;
      std::vector<std::int64_t>     keys;
      std::vector<unsigned int>     of_point;
    };

    /// For each point, the finest level at which the points round it still fill the plane: three
    /// quarters of 7 x 7 squares, which no three lines do. Its squares are about as wide as the
    /// gaps there.
    std::vector<unsigned int>
    gap_levels(const std::vector<Place> &places, const Place &corner)
    {
      std::vector<unsigned int> levels(places.size());
      std::vector<unsigned int> open(places.size());
      std::iota(open.begin(), open.end(), 0);
      for (unsigned int level = 3; level <= 18 && !open.empty(); ++level)
        {
          const Squares             squares(places, open, level);
          const std::size_t         n = squares.keys.size();
          std::vector<unsigned int> counts(n);
          for (const unsigned int s : squares.of_point)
            ++counts[s];
          std::vector<unsigned int> n_squares(n);
          std::vector<unsigned int> n_points(n);
          squares.for_each_pair(3, [&](const std::size_t s, const std::size_t t) {
            ++n_squares[s];
            n_points[s] += counts[t];
          });

          std::vector<bool> is_full(n);
          const Place       end    = square_at(corner, level);
          const auto        within = [](const std::int64_t i, const std::int64_t last) {
            return std::min(i + 3, last) - std::max<std::int64_t>(i - 3, 0) + 1;
          };
          for (std::size_t s = 0; s < n; ++s)
            is_full[s] =
              n_squares[s] >=
              std::max(9.,
                       0.75 * static_cast<double>(within(squares.keys[s] % Squares::row, end[0]) *
                                                  within(squares.keys[s] / Squares::row, end[1])));
          // The rim of a patch belongs to it.
          std::vector<bool> is_in_patch(n);
          squares.for_each_pair(2, [&](const std::size_t s, const std::size_t t) {
            if (is_full[t])
              is_in_patch[s] = true;
          });

          std::vector<unsigned int> still_open;
          for (std::size_t k = 0; k < open.size(); ++k)
            {
              if (is_in_patch[squares.of_point[k]])
                levels[open[k]] = level;
              if (n_points[squares.of_point[k]] >= 20)
                still_open.push_back(open[k]);
            }
          open.swap(still_open);
        }
      return levels;
    }

    /// Numbers the blocks along the Z curve. Points are linked across about a third of their gap,
    /// within squares of eight gaps. No gap counts as wider than the @p coarsest level's.
    std::vector<unsigned int>
    blocks_of(const std::vector<Place>        &places,
              const std::vector<unsigned int> &levels,
              const unsigned int               coarsest)
    {
      boost::disjoint_sets_with_storage<>               sets(places.size());
      std::map<unsigned int, std::vector<unsigned int>> by_level;
      for (unsigned int k = 0; k < places.size(); ++k)
        by_level[std::max(levels[k], coarsest)].push_back(k);
      for (const auto &[level, chosen] : by_level)
        {
          // Points that are merely random have under seven to a square, and get shorter links, lest
          // they join up.
          const bool is_random =
            2 * chosen.size() < 13 * Squares(places, chosen, level).keys.size();
          const Squares            squares(places, chosen, level + (is_random ? 3 : 2));
          std::vector<std::size_t> member(squares.keys.size(), places.size());
          for (std::size_t k = 0; k < chosen.size(); ++k)
            {
              std::size_t &first = member[squares.of_point[k]];
              first              = std::min<std::size_t>(first, chosen[k]);
              sets.union_set(first, std::size_t{chosen[k]});
            }
          squares.for_each_pair(
            1, [&, large = level - 3](const std::size_t s, const std::size_t t) {
              if (square_at(places[member[s]], large) == square_at(places[member[t]], large))
                sets.union_set(member[s], member[t]);
            });
        }

      std::vector<unsigned int> numbers(places.size());
      std::vector<unsigned int> blocks(places.size());
      unsigned int              count = 0;
      for (std::size_t k = 0; k < places.size(); ++k)
        {
          unsigned int &number = numbers[sets.find_set(k)];
          number               = number == 0 ? ++count : number;
          blocks[k]            = number - 1;
        }
      return blocks;
    }
  } // namespace

  Folds::Folds(const std::vector<Point> &points,
               const Box                &box,
               const Offset             &units,
               const std::uint64_t       seed,
               const MPI_Comm            communicator)
    : lattice(box.lower, std::max(box.size()[0] / units[0], box.size()[1] / units[1]) * units)
    , starts{0}
  {
    std::vector<std::pair<std::uint64_t, Place>> sample;
    for (const Point &p : sample_of(points, box, 1e5, communicator))
      sample.emplace_back(along_z_curve(lattice.place(p)), lattice.place(p));
    std::sort(sample.begin(), sample.end());
    std::vector<Place> places;
    for (const auto &[key, place] : sample)
      if (places.empty() || places.back() != place)
        places.push_back(place);
    if (places.empty())
      {
        folds = {0};
        return;
      }

    // A single track has no gaps to go by, and is cut into enough stretches.
    const std::vector<unsigned int> levels = gap_levels(places, lattice.place(box.upper));
    std::vector<unsigned int>       blocks;
    std::size_t                     count = 0;
    for (unsigned int coarsest = 4;
         coarsest <= 10 && count < std::min<std::size_t>(places.size(), 2 * std::size_t{n_folds});
         ++coarsest)
      {
        blocks = blocks_of(places, levels, coarsest);
        count  = *std::max_element(blocks.begin(), blocks.end()) + 1;
      }
    std::vector<double> sizes(count);
    for (const unsigned int block : blocks)
      ++sizes[block];
    block_size = std::inner_product(sizes.begin(), sizes.end(), sizes.begin(), 0.) /
                 static_cast<double>(places.size());
    n_blocks = static_cast<double>(places.size()) / block_size;

    // Blocks that follow each other go to different folds, so each fold covers the whole region.
    for (std::size_t k = 0; k < places.size(); ++k)
      if (const unsigned int fold =
            (blocks[k] + mix(seed, blocks[k] / n_folds) % n_folds) % n_folds;
          k == 0)
        folds = {fold};
      else if (fold != folds.back())
        {
          // Points that are not in the sample part at the coarsest line between two that are.
          const std::uint64_t key   = along_z_curve(places[k]);
          const int           shift = 63 - __builtin_clzll(key ^ along_z_curve(places[k - 1]));
          starts.push_back(key >> shift << shift);
          folds.push_back(fold);
        }
  }

  unsigned int
  Folds::of(const Point &p)
  {
    const std::uint64_t key = along_z_curve(lattice.place(p));
    if (key < starts[last] || (last + 1 < starts.size() && key >= starts[last + 1]))
      last = std::upper_bound(starts.begin(), starts.end(), key) - starts.begin() - 1;
    return folds[last];
  }
} // namespace MacroFE::internal
