#include "base/block_matrix.h"

namespace MacroFE::internal
{
  BlockPattern::BlockPattern(const VertexLayout &layout, const std::vector<Slots> &cells)
    : layout(layout)
  {
    const unsigned int         n = layout.size();
    const Groups<unsigned int> cells_at(n, [&cells](const auto &add) {
      for (unsigned int c = 0; c < cells.size(); ++c)
        for (const unsigned int v : cells[c])
          if (v != none)
            add(v, c);
    });

    // Entry n takes the missing vertices and the lower triangle, which saves the branches.
    std::vector<unsigned int> last_row(n + 1, none);
    std::vector<unsigned int> found;
    row_start.reserve(n + 1);
    columns.reserve(std::size_t{11} * n);
    for (unsigned int row = 0; row < n; ++row)
      {
        found.resize(6 * cells_at[row].size() + 2);
        found[0]           = row;
        last_row[n]        = row;
        unsigned int count = 1;
        for (const unsigned int c : cells_at[row])
          for (const unsigned int v : cells[c])
            {
              const unsigned int column = v > row ? std::min(v, n) : n;
              found[count]              = column;
              count += last_row[column] != row ? 1 : 0;
              last_row[column] = row;
            }
        row_start.push_back(columns.size());
        columns.insert(columns.end(), found.begin(), found.begin() + count);
      }
    row_start.push_back(columns.size());
  }

  Groups<BlockPattern::Coupling>
  BlockPattern::whole_rows() const
  {
    return {layout.size(), [this](const auto &add) {
              for (unsigned int i = 0; i < layout.size(); ++i)
                for (std::size_t k = row_start[i]; k < row_start[i + 1]; ++k)
                  {
                    add(i, {columns[k], k});
                    if (columns[k] != i)
                      add(columns[k], {i, k});
                  }
            }};
  }

  namespace
  {
    /// Below the diagonal stand the transposes, times @p sign.
    template <int sign>
    void
    multiply_both_triangles(const BlockMatrix &matrix, Unknowns &result, Unknowns &x)
    {
      const auto         &pattern = matrix.pattern;
      const VertexLayout &layout  = pattern->layout;
      layout.update_ghosts(x);
      result.resize(x.size());

      vectorized([n       = layout.size(),
                  start   = pattern->row_start.data(),
                  columns = pattern->columns.data(),
                  a       = matrix.blocks.data(),
                  in      = x.data(),
                  out     = result.data()] {
        std::fill_n(out, n, Triple());
        for (unsigned int i = 0; i < n; ++i)
          {
            const Triple      x_i = sign * in[i];
            const std::size_t end = start[i + 1];
            Triple            first;
            Triple            second;
            Triple            third;
            for (std::size_t k = start[i] + 1; k < end; ++k)
              {
                prefetch(a + k, a + k + 1, 4096);
                const unsigned int j = columns[k];
                first += a[k][0] * in[j];
                second += a[k][1] * in[j];
                third += a[k][2] * in[j];
                out[j] += combine_rows(a[k], x_i);
              }
            out[i] +=
              combine_rows(a[start[i]], x_i) + Triple(first.sum(), second.sum(), third.sum());
          }
      });
      layout.collect_sum(result);
    }

  } // namespace

  void
  multiply(const BlockMatrix &matrix, Unknowns &result, Unknowns &x)
  {
    multiply_both_triangles<1>(matrix, result, x);
  }

  void
  multiply_skew(const BlockMatrix &matrix, Unknowns &result, Unknowns &x)
  {
    multiply_both_triangles<-1>(matrix, result, x);
  }
} // namespace MacroFE::internal
