#include "grid/box_grid.h"

#include <numeric>

namespace MacroFE::internal
{
  BoxGrid::BoxGrid(std::vector<Box> given)
    : boxes(std::move(given))
  {
    for (const Box &box : boxes)
      extent.include(box);
    std::vector<unsigned int> all(boxes.size());
    std::iota(all.begin(), all.end(), 0);
    if (!all.empty())
      add_level(all, extent, 0);
  }

  std::vector<unsigned int>
  BoxGrid::meeting(const Box &box) const
  {
    std::vector<unsigned int> found;
    for (std::vector<unsigned int> open(extent.meets(box) ? 1 : 0); !open.empty();)
      {
        const Level &level = levels[open.back()];
        open.pop_back();
        level.for_each_bucket(box, [&](const unsigned int k) {
          const auto [first, count] = buckets[k];
          if (count == has_finer_grid)
            open.push_back(first);
          else
            std::copy_if(members.begin() + first,
                         members.begin() + first + count,
                         std::back_inserter(found),
                         [&](const unsigned int b) { return boxes[b].meets(box); });
        });
      }
    std::sort(found.begin(), found.end());
    found.erase(std::unique(found.begin(), found.end()), found.end());
    return found;
  }

  bool
  BoxGrid::add_level(const std::vector<unsigned int> &indices,
                     const Box                       &region,
                     const unsigned int               depth)
  {
    const auto n_boxes = static_cast<double>(indices.size());
    Offset     across;
    for (unsigned int d = 0; d < 2; ++d)
      {
        double total = 0;
        for (const unsigned int b : indices)
          total += std::min(boxes[b].upper[d], region.upper[d]) -
                   std::max(boxes[b].lower[d], region.lower[d]);
        across[d] = region.size()[d] > 0 ?
                      std::min(1.9 * n_boxes * region.size()[d] / std::abs(total), 2 * n_boxes) :
                      1;
      }
    across *= std::min(1., std::sqrt(2 * n_boxes / (across[0] * across[1])));

    Level level{region.lower, {}, {}, static_cast<unsigned int>(buckets.size())};
    for (unsigned int d = 0; d < 2; ++d)
      {
        level.n[d]       = static_cast<unsigned int>(std::max(across[d], 1.));
        level.density[d] = level.n[d] > 1 ? level.n[d] / region.size()[d] : 0;
      }
    const unsigned int n_buckets = level.n[0] * level.n[1];
    if (depth > 0 && n_buckets < 9)
      return false;
    levels.push_back(level);

    const Groups<unsigned int, unsigned int> sorted(n_buckets, [&](const auto &add) {
      for (const unsigned int b : indices)
        level.for_each_bucket(boxes[b],
                              [&](const unsigned int k) { add(k - level.first_bucket, b); });
    });
    for (unsigned int k = 0; k < n_buckets; ++k)
      buckets.push_back({static_cast<unsigned int>(members.size()) + sorted.start[k],
                         sorted.start[k + 1] - sorted.start[k]});
    members.insert(members.end(), sorted.items.begin(), sorted.items.end());

    for (unsigned int j = 0; j < level.n[1] && depth < 16; ++j)
      for (unsigned int i = 0; i < level.n[0]; ++i)
        if (const Bucket bucket = buckets[level.bucket(i, j)]; bucket.count > 32)
          {
            const Offset step({region.size()[0] / level.n[0], region.size()[1] / level.n[1]});
            const Point  corner = region.lower + Offset({i * step[0], j * step[1]});
            const auto   first  = members.begin() + bucket.first;
            if (const unsigned int finer = levels.size();
                add_level({first, first + bucket.count}, {corner, corner + step}, depth + 1))
              buckets[level.bucket(i, j)] = {finer, has_finer_grid};
          }
    return true;
  }
} // namespace MacroFE::internal
