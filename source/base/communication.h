#pragma once

#include <macrofe/base/tools.h>

#include <cstdint>
#include <numeric>
#include <vector>

// Collective transfers of arrays of plain records, as bytes and without serialization.
namespace MacroFE::internal
{
  /// deal.II's functions. Its sums work in a serial program that never starts MPI; here the two
  /// that ask for ranks do too.
  namespace MPI
  {
    using namespace dealii::Utilities::MPI;

    inline unsigned int
    n_mpi_processes(const MPI_Comm communicator)
    {
      return job_supports_mpi() ? dealii::Utilities::MPI::n_mpi_processes(communicator) : 1;
    }

    inline unsigned int
    this_mpi_process(const MPI_Comm communicator)
    {
      return job_supports_mpi() ? dealii::Utilities::MPI::this_mpi_process(communicator) : 0;
    }
  } // namespace MPI

  /// Throws unless MPI has been started, which the solvers need even on one rank.
  inline void
  require_mpi()
  {
    AssertThrow(MPI::job_supports_mpi(),
                ExcBadInput("macrofe's solvers need MPI even on one rank. Begin main() "
                            "with a dealii::Utilities::MPI::MPI_InitFinalize object."));
  }

  /// Throws unless each of the @p numbers is the same on all ranks. The message calls them @p what.
  void
  check_same(const std::vector<double> &numbers, const char *what, MPI_Comm communicator);

  /// The sum of @p count over all lower ranks.
  inline std::uint64_t
  sum_below(const std::uint64_t count, const MPI_Comm communicator)
  {
    std::uint64_t inclusive = count;
    if (MPI::n_mpi_processes(communicator) > 1)
      MPI_Scan(&count, &inclusive, 1, MPI_UINT64_T, MPI_SUM, communicator);
    return inclusive - count;
  }

  /// Sends outgoing[r] to rank r, and returns what came from each rank.
  template <typename Record>
  std::vector<std::vector<Record>>
  exchange(std::vector<std::vector<Record>> outgoing, const MPI_Comm communicator)
  {
    const unsigned int n_ranks = outgoing.size();
    if (n_ranks == 1)
      return outgoing;

    std::vector<int> n_sent(n_ranks);
    std::vector<int> n_received(n_ranks);
    for (unsigned int rank = 0; rank < n_ranks; ++rank)
      n_sent[rank] = static_cast<int>(outgoing[rank].size());
    MPI_Alltoall(n_sent.data(), 1, MPI_INT, n_received.data(), 1, MPI_INT, communicator);

    constexpr int                    tag    = 7301;
    const auto                       record = MPI::create_mpi_data_type_n_bytes(sizeof(Record));
    std::vector<std::vector<Record>> incoming(n_ranks);
    std::vector<MPI_Request>         requests;
    const auto                       post =
      [&](const auto &start, std::vector<Record> &records, const unsigned int rank) {
        if (const int count = static_cast<int>(records.size()); count > 0)
          start(records.data(), count, *record, rank, tag, communicator, &requests.emplace_back());
      };
    // Nothing may throw while a buffer is in MPI's hands.
    requests.reserve(std::size_t{2} * n_ranks);
    for (unsigned int rank = 0; rank < n_ranks; ++rank)
      incoming[rank].resize(n_received[rank]);
    for (unsigned int rank = 0; rank < n_ranks; ++rank)
      {
        post(MPI_Irecv, incoming[rank], rank);
        post(MPI_Isend, outgoing[rank], rank);
      }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    return incoming;
  }

  /// What exchange() has brought, in one array.
  template <typename Record>
  std::vector<Record>
  joined(std::vector<std::vector<Record>> parcels)
  {
    for (std::size_t rank = 1; rank < parcels.size(); ++rank)
      parcels[0].insert(parcels[0].end(), parcels[rank].begin(), parcels[rank].end());
    return std::move(parcels[0]);
  }

  /// The records of all ranks, in the order of the ranks.
  template <typename Record>
  std::vector<Record>
  gather_all(const std::vector<Record> &own, const MPI_Comm communicator)
  {
    if (MPI::n_mpi_processes(communicator) == 1)
      return own;
    std::vector<int> counts(MPI::n_mpi_processes(communicator));
    const int        count = static_cast<int>(own.size());
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator);

    std::vector<int> offsets(counts.size() + 1);
    std::partial_sum(counts.begin(), counts.end(), offsets.begin() + 1);
    const auto          record = MPI::create_mpi_data_type_n_bytes(sizeof(Record));
    std::vector<Record> all(offsets.back());
    MPI_Allgatherv(
      own.data(), count, *record, all.data(), counts.data(), offsets.data(), *record, communicator);
    return all;
  }

  /// Gives every rank the vector or string of rank @p root.
  template <typename Container>
  void
  broadcast(Container &records, const unsigned int root, const MPI_Comm communicator)
  {
    if (MPI::n_mpi_processes(communicator) == 1)
      return;
    int count = static_cast<int>(records.size());
    MPI_Bcast(&count, 1, MPI_INT, static_cast<int>(root), communicator);
    records.resize(count);
    const auto record = MPI::create_mpi_data_type_n_bytes(sizeof(typename Container::value_type));
    MPI_Bcast(records.data(), count, *record, static_cast<int>(root), communicator);
  }

  /// Replaces each number by its sum over the ranks.
  inline void
  sum_over_ranks(std::vector<double> &numbers, const MPI_Comm communicator)
  {
    MPI::sum(numbers, communicator, numbers);
  }

  /// A well-mixed function of two numbers (the finalizer of SplitMix64), for keys and for
  /// random numbers that do not depend on which rank draws them.
  inline std::uint64_t
  mix(const std::uint64_t a, const std::uint64_t b)
  {
    const auto stir = [](std::uint64_t z) {
      z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
      z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
      return z ^ (z >> 31);
    };
    return stir(stir(a + 0x9e3779b97f4a7c15) + b);
  }

} // namespace MacroFE::internal
