#pragma once

#include "base/communication.h"

namespace MacroFE::internal
{
  /// In place of the index of a vertex, cell or rank that is not there.
  constexpr unsigned int none = dealii::numbers::invalid_unsigned_int;

  /// The vertices that a rank knows, numbered locally: first its own, then the ghosts.
  /// Globally, each rank owns a contiguous range. Arrays of size() entries are exchanged by the
  /// collective calls below, which talk to neighbouring ranks only.
  class VertexLayout
  {
  public:
    VertexLayout() = default;

    /// The ghosts are those of the global numbers @p known that this rank does not own. Collective.
    VertexLayout(unsigned int n_owned, std::vector<std::uint64_t> known, MPI_Comm communicator);

    /// The same with further ghosts, after which all known vertices keep their numbers. Collective.
    VertexLayout
    extended(const std::vector<std::uint64_t> &further) const;

    unsigned int
    size() const
    {
      return n_owned + ghosts.size();
    }

    std::uint64_t
    global(const unsigned int local) const
    {
      return local < n_owned ? first_owned + local :
                               ghosts[sorted.empty() ? local - n_owned : sorted[local - n_owned]];
    }

    /// #none if this rank does not know the vertex.
    unsigned int
    local(const std::uint64_t number) const
    {
      if (number - first_owned < n_owned)
        return number - first_owned;
      const std::size_t k = std::lower_bound(ghosts.begin(), ghosts.end(), number) - ghosts.begin();
      return k == ghosts.size() || ghosts[k] != number ? none :
                                                         n_owned + (places.empty() ? k : places[k]);
    }

    /// The rank that owns a global number.
    unsigned int
    owner(const std::uint64_t number) const
    {
      return std::upper_bound(ends.begin(), ends.end(), number) - ends.begin();
    }

    /// Copies the owners' entries to the ghosts.
    template <typename Entry>
    void
    update_ghosts(std::vector<Entry> &entries) const
    {
      std::vector<Entry> sent(shared.size());
      for (std::size_t k = 0; k < shared.size(); ++k)
        sent[k] = entries[shared[k]];
      transfer(sent.data(), readers, entries.data() + n_owned, owners, sizeof(Entry));
      permute(entries, sorted);
    }

    /// Calls combine(owner's entry, ghost entry) for each ghost, on its owner.
    template <typename Entry, typename Combine>
    void
    collect(std::vector<Entry> &entries, const Combine &combine) const
    {
      std::vector<Entry> received(shared.size());
      permute(entries, places);
      transfer(entries.data() + n_owned, owners, received.data(), readers, sizeof(Entry));
      permute(entries, sorted);
      for (std::size_t k = 0; k < shared.size(); ++k)
        combine(entries[shared[k]], received[k]);
    }

    /// Adds the ghost entries to their owners'.
    template <typename Entry>
    void
    collect_sum(std::vector<Entry> &entries) const
    {
      collect(entries, [](Entry &sum, const Entry &term) { sum += term; });
    }

    MPI_Comm      communicator = MPI_COMM_SELF;
    unsigned int  n_owned      = 0;
    std::uint64_t first_owned  = 0;
    std::uint64_t n_global     = 0;

  private:
    /// A rank, and the length of its stretch in a buffer.
    using Partners = std::vector<std::pair<int, std::size_t>>;

    void
    transfer(const void     *source,
             const Partners &receivers,
             void           *destination,
             const Partners &senders,
             std::size_t     entry_size) const;

    /// Ghost k takes the entry of ghost sources[k].
    template <typename Entry>
    void
    permute(std::vector<Entry> &entries, const std::vector<unsigned int> &sources) const
    {
      const std::vector<Entry> before(entries.begin() + n_owned,
                                      entries.begin() + n_owned + sources.size());
      for (std::size_t k = 0; k < sources.size(); ++k)
        entries[n_owned + k] = before[sources[k]];
    }

    /// In an extended layout: where each of the ascending #ghosts stands, and the inverse of that.
    std::vector<unsigned int> places, sorted;

    std::vector<std::uint64_t> ends;
    std::vector<std::uint64_t> ghosts;
    std::vector<unsigned int>  shared;
    Partners                   owners;
    Partners                   readers;
  };
} // namespace MacroFE::internal
