#include <macrofe/base/block_matrix.h>

namespace MacroFE::internal
{
  BlockPattern::BlockPattern(const VertexLayout &layout, const std::vector<Slots> &cells)
    : layout(layout)
  {
    const unsigned int       n = layout.size();
    std::vector<std::size_t> start(n + 2);
    for (const Slots &slots : cells)
      for (const unsigned int v : slots)
        if (v != none)
          ++start[v + 2];
    std::partial_sum(start.begin(), start.end(), start.begin());
    std::vector<unsigned int> cells_at(start.back());
    for (unsigned int c = 0; c < cells.size(); ++c)
      for (const unsigned int v : cells[c])
        if (v != none)
          cells_at[start[v + 1]++] = c;

    // Entry n takes the missing vertices and the lower triangle, which saves the branches.
    std::vector<unsigned int> last_row(n + 1, none);
    std::vector<unsigned int> found;
    row_start.reserve(n + 1);
    columns.reserve(std::size_t{11} * n);
    for (unsigned int row = 0; row < n; ++row)
      {
        found.resize(6 * (start[row + 1] - start[row]) + 2);
        found[0]           = row;
        last_row[n]        = row;
        unsigned int count = 1;
        for (std::size_t k = start[row]; k < start[row + 1]; ++k)
          for (const unsigned int v : cells[cells_at[k]])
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

  template <typename Number>
  void
  BlockMatrixOf<Number>::multiply(UnknownsOf<Number> &result, UnknownsOf<Number> &x) const
  {
    const VertexLayout &layout = pattern->layout;
    layout.update_ghosts(x);
    result.resize(x.size());

    vectorized([n       = layout.size(),
                start   = pattern->row_start.data(),
                columns = pattern->columns.data(),
                a       = blocks.data(),
                in      = x.data(),
                out     = result.data()] {
      std::fill_n(out, n, TripleOf<Number>());
      for (unsigned int i = 0; i < n; ++i)
        {
          const TripleOf<Number> x_i = in[i];
          const std::size_t      end = start[i + 1];
          TripleOf<Number>       first;
          TripleOf<Number>       second;
          TripleOf<Number>       third;
          for (std::size_t k = start[i] + 1; k < end; ++k)
            {
              // The product waits for memory, and the hardware does not prefetch across pages.
              for (std::size_t line = 0; line < sizeof(a[k]); line += 64)
                __builtin_prefetch(reinterpret_cast<const char *>(a + k) + 4096 + line);
              const unsigned int j = columns[k];
              first += a[k][0] * in[j];
              second += a[k][1] * in[j];
              third += a[k][2] * in[j];
              out[j] += combine_rows(a[k], x_i);
            }
          out[i] += combine_rows(a[start[i]], x_i) +
                    TripleOf<Number>(first.sum(), second.sum(), third.sum());
        }
    });
    layout.collect_sum(result);
  }

  template <typename Number>
  std::vector<Block>
  BlockMatrixOf<Number>::diagonal() const
  {
    const VertexLayout &layout = pattern->layout;
    std::vector<Block>  result(layout.size());
    for (unsigned int i = 0; i < result.size(); ++i)
      for (unsigned int r = 0; r < 3; ++r)
        result[i][r] = Triple(blocks[pattern->row_start[i]][r]);
    layout.collect(result, [](Block &sum, const Block &term) { add_to(sum, term); });
    result.resize(layout.n_owned);
    return result;
  }

  template struct BlockMatrixOf<float>;
  template struct BlockMatrixOf<double>;
} // namespace MacroFE::internal
