#include "base/communication.h"

namespace MacroFE::internal
{
  void
  require_mpi()
  {
    AssertThrow(
      MPI::job_supports_mpi(),
      ExcBadInput("macrofe's solvers use Trilinos, which needs MPI even on one rank. Begin main() "
                  "with a dealii::Utilities::MPI::MPI_InitFinalize object."));
  }

  RecordType::RecordType(const std::size_t n_bytes)
  {
    MPI_Type_contiguous(static_cast<int>(n_bytes), MPI_BYTE, &type);
    MPI_Type_commit(&type);
  }

  RecordType::~RecordType()
  {
    MPI_Type_free(&type);
  }

  std::vector<int>
  offsets_of(const std::vector<int> &counts)
  {
    std::vector<int> offsets(counts.size() + 1);
    std::partial_sum(counts.begin(), counts.end(), offsets.begin() + 1);
    return offsets;
  }

  std::uint64_t
  sum_below(const std::uint64_t count, const MPI_Comm communicator)
  {
    std::uint64_t inclusive = count;
    if (MPI::n_mpi_processes(communicator) > 1)
      MPI_Scan(&count, &inclusive, 1, MPI_UINT64_T, MPI_SUM, communicator);
    return inclusive - count;
  }

} // namespace MacroFE::internal
