#include <macrofe/lac/gauss_seidel.h>

namespace MacroFE::internal
{
  namespace
  {
    using Single      = TripleOf<float>;
    using PackedBlock = GaussSeidel::PackedBlock;

    /// Overshooting by this much saves one iteration in ten.
    constexpr float relaxation = 1.15F;

    /// The sum of a row's blocks right of the diagonal, times their entries of @p x.
    Single
    gather_row(const PackedBlock  *a,
               const unsigned int *columns,
               const std::size_t   begin,
               const std::size_t   end,
               const Single       *x)
    {
      BlockOf<float> sums;
      // The nearest column, whose entry a backward sweep has only just written, comes last.
      for (std::size_t k = end; k-- > begin;)
        for (unsigned int r = 0; r < 3; ++r)
          sums[r] += a[k].rows()[r] * x[columns[k]];
      return {sums[0].sum(), sums[1].sum(), sums[2].sum()};
    }

    /// Subtracts the transposes of those blocks, times the row's own entry.
    void
    scatter_row(const PackedBlock  *a,
                const unsigned int *columns,
                const std::size_t   begin,
                const std::size_t   end,
                const Single        own,
                Single             *result)
    {
      for (std::size_t k = begin; k < end; ++k)
        result[columns[k]] -= combine_rows(a[k].rows(), own);
    }
  } // namespace

  GaussSeidel::GaussSeidel(const BlockMatrix &matrix, const double scale)
    : pattern(*matrix.pattern)
    , blocks(pattern.row_start[pattern.layout.n_owned] + 1)
  {
    const VertexLayout &layout = pattern.layout;
    std::vector<int>    is_shared(layout.size());
    vectorized([&] {
      for (unsigned int i = 0; i < layout.size(); ++i)
        for (std::size_t k = pattern.row_start[i] + 1; k < pattern.row_start[i + 1]; ++k)
          if (const unsigned int j = pattern.columns[k]; j < layout.n_owned)
            blocks[k].set(converted<float>(matrix.blocks[k], scale));
          else
            {
              between_ranks.push_back({i, j, converted<float>(matrix.blocks[k], scale)});
              is_shared[i] = is_shared[j] = 1;
            }
    });
    layout.collect_sum(is_shared);

    // Jacobi's method needs damping. The excess on the diagonal counts as a coupling, of which
    // each half is applied once as it is and once transposed.
    constexpr double         excess   = 0.25;
    const std::vector<Block> diagonal = matrix.diagonal();
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      {
        const double factor = scale * (is_shared[i] != 0 ? 1 + excess : 1);
        blocks[pattern.row_start[i]].set(converted<float>(inverted(diagonal[i]), 1 / factor));
        if (is_shared[i] != 0)
          between_ranks.push_back({i, i, converted<float>(diagonal[i], -0.5 * excess * scale)});
      }
  }

  void
  GaussSeidel::subtract_couplings(Singles &result, Singles &x) const
  {
    pattern.layout.update_ghosts(x);
    for (const auto &[i, j, block] : between_ranks)
      {
        result[i] -= Single(dot(block[0], x[j]), dot(block[1], x[j]), dot(block[2], x[j]));
        result[j] -= combine_rows(block, x[i]);
      }
    pattern.layout.collect_sum(result);
  }

  void
  GaussSeidel::start(Singles &x, const Singles &rhs, Singles &residual)
  {
    x.resize(pattern.layout.size());
    residual.resize(x.size());
    std::fill(residual.begin() + pattern.layout.n_owned, residual.end(), Single());
    vectorized([&] {
      const std::size_t  *start   = pattern.row_start.data();
      const unsigned int *columns = pattern.columns.data();
      const PackedBlock  *a       = blocks.data();
      const Single       *b       = rhs.data();
      Single             *u       = x.data();
      Single             *left    = residual.data();
      for (unsigned int i = pattern.layout.n_owned; i-- > 0;)
        {
          const std::size_t begin = start[i];
          const std::size_t end   = start[i + 1];
          prefetch(a + begin, a + end, -4096);
          const Single defect = b[i] - gather_row(a, columns, begin + 1, end, u);
          const Single own    = relaxation * combine_rows(a[begin].rows(), defect);
          u[i]                = own;
          left[i]             = (1 - relaxation) * defect;
          scatter_row(a, columns, begin + 1, end, own, left);
        }
    });
    subtract_couplings(residual, x);
  }

  void
  GaussSeidel::improve(Singles &x, const Singles &rhs)
  {
    remainder = rhs;
    std::fill(remainder.begin() + pattern.layout.n_owned, remainder.end(), Single());
    subtract_couplings(remainder, x);
    vectorized([&] {
      const std::size_t  *start   = pattern.row_start.data();
      const unsigned int *columns = pattern.columns.data();
      const PackedBlock  *a       = blocks.data();
      Single             *u       = x.data();
      Single             *left    = remainder.data();
      for (unsigned int i = 0, n = pattern.layout.n_owned; i < n; ++i)
        {
          const std::size_t begin = start[i];
          const std::size_t end   = start[i + 1];
          prefetch(a + begin, a + end, 4096);
          const Single own =
            (1 - relaxation) * u[i] +
            relaxation *
              combine_rows(a[begin].rows(), left[i] - gather_row(a, columns, begin + 1, end, u));
          u[i] = own;
          scatter_row(a, columns, begin + 1, end, own, left);
        }
    });
  }
} // namespace MacroFE::internal
