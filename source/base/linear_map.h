#pragma once

#include "base/lanes.h"

#include <vector>

namespace MacroFE::internal
{
  /// A small dense matrix that is applied to many vectors.
  class LinearMap
  {
  public:
    LinearMap(const std::size_t n_rows, const std::size_t n_columns)
      : n_columns(n_columns)
      , entries((n_rows + height - 1) / height * height * n_columns)
    {
    }

    double &
    operator()(const std::size_t row, const std::size_t column)
    {
      return entries[(row / height * n_columns + column) * height + row % height];
    }

    /// Zeros may follow the rows of @p result.
    void
    apply(const double *x, std::vector<double> &result) const
    {
      result.resize(entries.size() / n_columns);
      vectorized([&] {
        const double *entry = entries.data();
        for (std::size_t first = 0; first < result.size(); first += height)
          {
            std::array<Lanes<4>, height / 4> sums;
            for (std::size_t column = 0; column < n_columns; ++column, entry += height)
              for (std::size_t k = 0; k < sums.size(); ++k)
                sums[k] += x[column] * Lanes<4>::load(entry + 4 * k);
            for (std::size_t k = 0; k < sums.size(); ++k)
              sums[k].store(&result[first + 4 * k]);
          }
      });
    }

  private:
    /// So many rows are summed in registers, and stored together column by column.
    static constexpr std::size_t height = 32;

    std::size_t         n_columns;
    std::vector<double> entries;
  };
} // namespace MacroFE::internal
