#include "solvers/incomplete_cholesky.h"

#include "base/rows.h"
#include "solvers/strip.h"

namespace MacroFE::internal
{
  namespace
  {
    bool
    is_positive_definite(const Block &a)
    {
      const Triple cofactors = cross_product(a[0], a[1]);
      return a[0][0] > 0 && cofactors[2] > 0 && dot(cofactors, a[2]) > 0;
    }
  } // namespace

  IncompleteCholesky::IncompleteCholesky(const BlockMatrix &matrix, const double shift)
    : factor{matrix.pattern, std::vector<RoundedBlock>(matrix.blocks.size() + 1)}
    , inverses(matrix.pattern->layout.n_owned)
  {
    const BlockPattern &pattern = *matrix.pattern;
    const VertexLayout &layout  = pattern.layout;
    const unsigned int  n       = layout.n_owned;
    separator.resize(layout.size());
    for (unsigned int i = 0; i < layout.size() && layout.size() > n; ++i)
      for (std::size_t k = pattern.row_start[i] + 1; k < pattern.row_start[i + 1]; ++k)
        for (const unsigned int v : {i, pattern.columns[k]})
          separator[v] = v >= n ? 1 : 0;
    share_marks(layout, separator);
    const auto is_inner = [&](const unsigned int v) { return v < n && separator[v] == 0; };

    // For each column, the earlier rows that have it, and where.
    const Groups<std::array<unsigned int, 2>> above(n, [&](const auto &add) {
      for (unsigned int i = 0; i < n; ++i)
        for (std::size_t k = pattern.row_start[i] + 1; k < pattern.row_start[i + 1] && is_inner(i);
             ++k)
          if (is_inner(pattern.columns[k]))
            add(pattern.columns[k], {{i, static_cast<unsigned int>(k - pattern.row_start[i])}});
    });

    std::vector<Block>        pivots(n);
    std::vector<unsigned int> place(layout.size(), none);
    std::vector<Block>        row;
    vectorized([&] {
      for (unsigned int j = 0; j < n && is_definite; ++j)
        {
          if (!is_inner(j))
            continue;
          const std::size_t begin = pattern.row_start[j];
          row.resize(pattern.row_start[j + 1] - begin);
          for (unsigned int m = 0; m < row.size(); ++m)
            {
              place[pattern.columns[begin + m]] = m;
              for (unsigned int r = 0; r < 3; ++r)
                row[m][r] = (m > 0 ? 1 : 1 + shift) * matrix.blocks[begin + m].rows()[r];
            }
          for (const auto &[i, m] : above[j])
            {
              const std::size_t first = pattern.row_start[i];
              const Block left = transposed(product(pivots[i], factor.blocks[first + m].rows()));
              for (std::size_t k = first + 1; k < pattern.row_start[i + 1]; ++k)
                if (const unsigned int at = place[pattern.columns[k]]; at != none)
                  for (unsigned int r = 0; r < 3; ++r)
                    row[at][r] -= combine_rows(factor.blocks[k].rows(), left[r]);
            }

          // Rounding leaves the pivot a little off symmetry.
          Block &pivot = pivots[j] = transposed(row[0]);
          for (unsigned int r = 0; r < 3; ++r)
            pivot[r] = 0.5 * (pivot[r] + cleaned(row[0][r]));
          is_definite         = is_positive_definite(pivot);
          const Block inverse = inverted(pivot);
          inverses[j]         = inverse;
          place[j]            = none;
          for (unsigned int m = 1; m < row.size(); ++m)
            {
              const unsigned int column = pattern.columns[begin + m];
              place[column]             = none;
              const Block quotient      = product(inverse, row[m]);
              for (unsigned int k = 0; k < 9 && is_inner(column); ++k)
                factor.blocks[begin + m].entries[k] = static_cast<float>(-quotient[k / 3][k % 3]);
            }
        }
    });
  }

  void
  IncompleteCholesky::solve(Unknowns &x, const Unknowns &rhs) const
  {
    const unsigned int n = inverses.size();
    x                    = rhs;
    std::fill(x.begin() + n, x.end(), Triple());
    vectorized([&] {
      const Rows         rows(factor);
      const PackedBlock *inverse = inverses.data();
      Triple            *u       = x.data();
      for (unsigned int i = 0; i < n; ++i)
        {
          rows.scatter<4096>(i, u[i], u);
          u[i] = transposed_times(inverse[i], u[i]);
        }
      for (unsigned int i = n; i-- > 0;)
        u[i] = cleaned(u[i]) + rows.gather<-1>(i, u);
    });
  }
} // namespace MacroFE::internal
