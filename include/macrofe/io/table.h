#pragma once

#include <deal.II/base/mpi.h>

#include <cstdint>
#include <string>
#include <vector>

namespace MacroFE::internal
{
  /// One rank's share of the rows of a table.
  struct Table
  {
    unsigned int n_columns = 0;

    /// The chosen columns, row by row. All are finite.
    std::vector<double> values;

    /// The local rows that follow an empty line or a row without any value.
    /// The first row of the file is never among them.
    std::vector<std::size_t> block_starts;

    /// The rows with a missing value, over all ranks.
    std::uint64_t n_skipped = 0;

    /// What the user should be told, #n_skipped included. The same on all ranks.
    std::vector<std::string> notes;

    std::size_t
    n_rows() const
    {
      return n_columns == 0 ? 0 : values.size() / n_columns;
    }
  };

  /// Reads @p columns, each a number from 1 or a name in the header. The shares, in the order of
  /// the ranks, are the file's rows in order. A file without any row is an error. Collective.
  Table
  read_table(const std::string              &filename,
             const std::vector<std::string> &columns,
             MPI_Comm                        communicator);
} // namespace MacroFE::internal
