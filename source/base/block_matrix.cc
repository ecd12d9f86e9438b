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

  void
  BlockMatrix::multiply(Unknowns &result, Unknowns &x) const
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
      std::fill_n(out, n, Triple());
      for (unsigned int i = 0; i < n; ++i)
        {
          const Triple      x_i = in[i];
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
          out[i] += combine_rows(a[start[i]], x_i) + Triple(first.sum(), second.sum(), third.sum());
        }
    });
    layout.collect_sum(result);
  }

  std::vector<Block>
  BlockMatrix::diagonal() const
  {
    const VertexLayout &layout = pattern->layout;
    std::vector<Block>  result(layout.size());
    for (unsigned int i = 0; i < result.size(); ++i)
      result[i] = blocks[pattern->row_start[i]];
    layout.collect(result, [](Block &sum, const Block &term) { add_to(sum, term); });
    result.resize(layout.n_owned);
    return result;
  }

  std::vector<double>
  ScalarMatrix::diagonal() const
  {
    std::vector<double> result(pattern->layout.size());
    for (unsigned int i = 0; i < result.size(); ++i)
      result[i] = blocks[pattern->row_start[i]];
    pattern->layout.collect_sum(result);
    result.resize(pattern->layout.n_owned);
    return result;
  }

} // namespace MacroFE::internal
