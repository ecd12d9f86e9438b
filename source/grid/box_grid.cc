#include <macrofe/grid/box_grid.h>

#include <numeric>

namespace MacroFE::internal
{
  BoxGrid::BoxGrid(const std::vector<Box> &boxes)
  {
    for (const Box &box : boxes)
      extent.include(box);
    std::vector<unsigned int> all(boxes.size());
    std::iota(all.begin(), all.end(), 0);
    if (!all.empty())
      add_level(boxes, all, extent, 0);
  }

  bool
  BoxGrid::add_level(const std::vector<Box>          &boxes,
                     const std::vector<unsigned int> &indices,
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
        across[d] = total > 0 ? std::min(1.9 * n_boxes * region.size()[d] / total, 2 * n_boxes) : 1;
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
    buckets.resize(buckets.size() + n_buckets);

    const auto for_each_overlap = [&](const auto &action) {
      for (const unsigned int b : indices)
        {
          const unsigned int left  = level.index(boxes[b].lower, 0);
          const unsigned int right = level.index(boxes[b].upper, 0);
          const unsigned int top   = level.index(boxes[b].upper, 1);
          for (unsigned int j = level.index(boxes[b].lower, 1); j <= top; ++j)
            for (unsigned int i = left; i <= right; ++i)
              action(buckets[level.bucket(i, j)], b);
        }
    };
    for_each_overlap([](Bucket &bucket, unsigned int) { ++bucket.count; });
    std::size_t end = members.size();
    for (unsigned int k = level.first_bucket; k < buckets.size(); ++k)
      {
        buckets[k].first = end;
        end += std::exchange(buckets[k].count, 0);
      }
    members.resize(end);
    for_each_overlap(
      [this](Bucket &bucket, const unsigned int b) { members[bucket.first + bucket.count++] = b; });

    for (unsigned int j = 0; j < level.n[1] && depth < 16; ++j)
      for (unsigned int i = 0; i < level.n[0]; ++i)
        if (const Bucket bucket = buckets[level.bucket(i, j)]; bucket.count > 32)
          {
            const Offset step({region.size()[0] / level.n[0], region.size()[1] / level.n[1]});
            const Point  corner = region.lower + Offset({i * step[0], j * step[1]});
            const auto   first  = members.begin() + bucket.first;
            if (const unsigned int finer = levels.size();
                add_level(boxes, {first, first + bucket.count}, {corner, corner + step}, depth + 1))
              buckets[level.bucket(i, j)] = {finer, has_finer_grid};
          }
    return true;
  }
} // namespace MacroFE::internal
