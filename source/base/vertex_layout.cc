#include "base/vertex_layout.h"

namespace MacroFE::internal
{
  VertexLayout::VertexLayout(const unsigned int         n_owned,
                             std::vector<std::uint64_t> known,
                             const MPI_Comm             communicator)
    : communicator(communicator)
    , n_owned(n_owned)
    , first_owned(sum_below(n_owned, communicator))
  {
    known.erase(std::remove_if(known.begin(),
                               known.end(),
                               [&](const std::uint64_t v) { return v - first_owned < n_owned; }),
                known.end());
    std::sort(known.begin(), known.end());
    ghosts.assign(known.begin(), std::unique(known.begin(), known.end()));

    ends     = gather_all(std::vector<std::uint64_t>{first_owned + n_owned}, communicator);
    n_global = ends.back();

    std::vector<std::vector<std::uint64_t>> wanted(ends.size());
    for (const std::uint64_t ghost : ghosts)
      wanted[owner(ghost)].push_back(ghost);
    const auto requested = exchange(wanted, communicator);

    for (unsigned int rank = 0; rank < ends.size(); ++rank)
      {
        if (!wanted[rank].empty())
          owners.emplace_back(rank, wanted[rank].size());
        if (!requested[rank].empty())
          readers.emplace_back(rank, requested[rank].size());
        for (const std::uint64_t vertex : requested[rank])
          shared.push_back(vertex - first_owned);
      }
  }

  VertexLayout
  VertexLayout::extended(const std::vector<std::uint64_t> &further) const
  {
    std::vector<std::uint64_t> known = ghosts;
    known.insert(known.end(), further.begin(), further.end());
    VertexLayout result(n_owned, known, communicator);
    result.sorted.resize(result.ghosts.size());
    unsigned int n_placed = ghosts.size();
    for (unsigned int k = 0; k < result.ghosts.size(); ++k)
      {
        const unsigned int earlier = local(result.ghosts[k]);
        result.places.push_back(earlier != none ? earlier - n_owned : n_placed++);
        result.sorted[result.places[k]] = k;
      }
    return result;
  }

  void
  VertexLayout::transfer(const void       *source,
                         const Partners   &receivers,
                         void             *destination,
                         const Partners   &senders,
                         const std::size_t entry_size) const
  {
    if (senders.empty() && receivers.empty())
      return;

    constexpr int            tag = 7302;
    std::vector<MPI_Request> requests;
    auto                    *in = static_cast<char *>(destination);
    for (const auto &[rank, count] : senders)
      {
        const int n_bytes = static_cast<int>(count * entry_size);
        MPI_Irecv(in, n_bytes, MPI_BYTE, rank, tag, communicator, &requests.emplace_back());
        in += n_bytes;
      }
    const auto *out = static_cast<const char *>(source);
    for (const auto &[rank, count] : receivers)
      {
        const int n_bytes = static_cast<int>(count * entry_size);
        MPI_Isend(out, n_bytes, MPI_BYTE, rank, tag, communicator, &requests.emplace_back());
        out += n_bytes;
      }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  }
} // namespace MacroFE::internal
