#include "lac/coupling_matrix.h"

namespace MacroFE::internal
{
  CouplingPattern::CouplingPattern(const VertexLayout                      &row_layout,
                                   const VertexLayout                      &column_layout,
                                   const std::vector<std::array<Slots, 2>> &cells)
    : row_layout(row_layout)
    , column_layout(column_layout)
  {
    const Groups<unsigned int> cells_at(row_layout.size(), [&cells](const auto &add) {
      for (unsigned int c = 0; c < cells.size(); ++c)
        for (const unsigned int v : cells[c][0])
          if (v != none)
            add(v, c);
    });
    std::vector<unsigned int> last_row(column_layout.size(), none);
    for (unsigned int row = 0; row < row_layout.size(); ++row)
      {
        for (const unsigned int c : cells_at[row])
          for (const unsigned int v : cells[c][1])
            if (v != none && std::exchange(last_row[v], row) != row)
              columns.push_back(v);
        row_start.push_back(columns.size());
      }
  }

  CouplingPattern::CouplingPattern(const BlockPattern &pattern)
    : row_layout(pattern.layout)
    , column_layout(pattern.layout)
  {
    const auto rows = pattern.whole_rows();
    for (unsigned int row = 0; row < row_layout.size(); ++row)
      {
        for (const BlockPattern::Coupling &entry : rows[row])
          columns.push_back(entry.column);
        row_start.push_back(columns.size());
      }
  }

  void
  CouplingMatrix::multiply(Unknowns &result, Unknowns &x, const bool transpose) const
  {
    const CouplingPattern &p    = *pattern;
    const VertexLayout    &from = transpose ? p.row_layout : p.column_layout;
    const VertexLayout    &to   = transpose ? p.column_layout : p.row_layout;
    from.update_ghosts(x);
    result.assign(to.size(), Triple());
    vectorized([&] {
      const Triple mask(1, 1, 1);
      for (unsigned int i = 0, n = p.row_layout.size(); i < n; ++i)
        if (transpose)
          for (std::size_t k = p.row_start[i]; k < p.row_start[i + 1]; ++k)
            result[p.columns[k]] += mask * combine_rows(blocks[k].rows(), x[i]);
        else
          {
            // The entries of each row are summed across only once.
            Block sums;
            for (std::size_t k = p.row_start[i]; k < p.row_start[i + 1]; ++k)
              {
                const Block   block = blocks[k].rows();
                const Triple &entry = x[p.columns[k]];
                for (unsigned int r = 0; r < 3; ++r)
                  sums[r] += block[r] * entry;
              }
            result[i] = {sums[0].sum(), sums[1].sum(), sums[2].sum()};
          }
    });
    to.collect_sum(result);
  }
} // namespace MacroFE::internal
