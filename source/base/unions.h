#pragma once

#include <algorithm>
#include <map>

namespace MacroFE::internal
{
  /// Disjoint sets of a few keys.
  template <typename Key>
  class Unions
  {
  public:
    /// Of the set that has @p key.
    Key
    least(Key key) const
    {
      for (auto parent = parents.find(key); parent != parents.end(); parent = parents.find(key))
        key = parent->second;
      return key;
    }

    void
    join(const Key &a, const Key &b)
    {
      if (const Key first = least(a), second = least(b); first != second)
        parents[std::max(first, second)] = std::min(first, second);
    }

  private:
    std::map<Key, Key> parents;
  };
} // namespace MacroFE::internal
