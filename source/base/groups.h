#pragma once

#include <boost/range/iterator_range_core.hpp>

#include <numeric>
#include <vector>

namespace MacroFE::internal
{
  /// Items by a small key, in their given order within each key: a counting sort.
  template <typename Item, typename Index = std::size_t>
  struct Groups
  {
    Groups() = default;

    /// visit(add) calls add(key, item) for all items. It is called twice.
    template <typename Visit>
    Groups(const std::size_t n_keys, const Visit &visit)
      : start(n_keys + 2)
    {
      visit([this](const std::size_t key, const Item &) { ++start[key + 2]; });
      std::partial_sum(start.begin(), start.end(), start.begin());
      items.resize(start.back());
      visit([this](const std::size_t key, const Item &item) { items[start[key + 1]++] = item; });
    }

    /// The number of keys.
    std::size_t
    size() const
    {
      return start.size() - 2;
    }

    boost::iterator_range<const Item *>
    operator[](const std::size_t key) const
    {
      return {items.data() + start[key], items.data() + start[key + 1]};
    }

    /// Where each key's items begin.
    std::vector<Index> start;
    std::vector<Item>  items;
  };
} // namespace MacroFE::internal
