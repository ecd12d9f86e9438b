#pragma once

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <string>
#include <vector>

namespace MacroFE
{
  /// One rank's share of the rows of a table.
  /// @code
  /// const DataTable table = read_table("survey.csv", {"east", "north", "3"}, MPI_COMM_WORLD);
  /// for (std::size_t row = 0; row < table.n_rows(); ++row)
  ///   problem.values.push_back(table.values[3 * row + 2]);
  /// @endcode
  struct DataTable
  {
    unsigned int n_columns = 0;

    /// The chosen columns, row by row. All are finite.
    std::vector<double> values;

    /// For each row, if the table has the column of labels.
    std::vector<std::string> labels;

    /// The local rows that follow an empty line, a row without any value, or a line that starts
    /// with `>`. The first row of the file is never among them.
    std::vector<std::size_t> block_starts;

    /// What the user should be told, such as of rows with a missing value. The same on all ranks.
    std::vector<std::string> notes;

    /// The first local row and each that does not stand in the line after the row before, with
    /// their lines.
    std::vector<std::pair<std::size_t, std::uint64_t>> line_jumps = {};

    /// A local row's line in the file, from 1.
    std::uint64_t
    line_of(const std::size_t row) const
    {
      const auto &[first, line] = *std::prev(
        std::partition_point(line_jumps.begin(), line_jumps.end(), [row](const auto &jump) {
          return jump.first <= row;
        }));
      return line + (row - first);
    }

    std::size_t
    n_rows() const
    {
      return n_columns == 0 ? 0 : values.size() / n_columns;
    }
  };

  /// Reads a table of doc/files.md. Each of @p columns is a number from 1 or a name in the header.
  /// The shares, in the order of the ranks, are the file's rows in order. A file without any row is
  /// an error. If the header has a @p label_column, that is read as text, and the numbers of the
  /// others pass it over. So they do with a first column of row names under an empty header, if one
  /// of them is 1. Collective.
  DataTable
  read_table(const std::string              &filename,
             const std::vector<std::string> &columns,
             MPI_Comm                        communicator,
             const std::string              &label_column = "");

  /// The same for the two coordinates of points: the columns that the header calls x and y, lon and
  /// lat, or longitude and latitude, wherever they stand; else the first two. Collective.
  DataTable
  read_points(const std::string &filename,
              MPI_Comm           communicator,
              const std::string &label_column = "");
} // namespace MacroFE
