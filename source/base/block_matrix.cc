#include "base/block_matrix.h"
#include "base/rows.h"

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
      const VertexLayout &layout = matrix.pattern->layout;
      layout.update_ghosts(x);
      result.assign(x.size(), Triple());
      vectorized([&] {
        const Rows    rows(matrix);
        const Triple *in  = x.data();
        Triple       *out = result.data();
        for (unsigned int i = 0, n = layout.size(); i < n; ++i)
          {
            const Triple own = sign * in[i];
            out[i]           = cleaned(out[i] + rows.diagonal_times(i, own) + rows.gather(i, in));
            rows.scatter(i, own, out);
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
