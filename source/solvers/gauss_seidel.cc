#include "solvers/gauss_seidel.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Overshooting by this much saves one iteration in ten.
    constexpr float relaxation = 1.15F;

    // The steps of a sweep, for blocks and for numbers.

    BlockOf<float>
    rounded(const Block &a, const double factor)
    {
      return converted<float>(a, factor);
    }

    float
    rounded(const double a, const double factor)
    {
      return static_cast<float>(factor * a);
    }

    BlockOf<float>
    rounded_inverse(const Block &a, const double factor)
    {
      return rounded(inverted(a), 1 / factor);
    }

    float
    rounded_inverse(const double a, const double factor)
    {
      return rounded(1 / a, 1 / factor);
    }

    TripleOf<float>
    transposed_times(const BlockOf<float> &a, const TripleOf<float> &x)
    {
      return combine_rows(a, x);
    }

    float
    transposed_times(const float a, const float x)
    {
      return a * x;
    }

    /// Sums products a x, and leaves the sums across lanes to the end.
    void
    add_product(BlockOf<float> &sums, const BlockOf<float> &a, const TripleOf<float> &x)
    {
      for (unsigned int r = 0; r < 3; ++r)
        sums[r] += a[r] * x;
    }

    void
    add_product(float &sum, const float a, const float x)
    {
      sum += a * x;
    }

    TripleOf<float>
    total_of(const BlockOf<float> &sums)
    {
      return {sums[0].sum(), sums[1].sum(), sums[2].sum()};
    }

    float
    total_of(const float sum)
    {
      return sum;
    }

    /// The sum of a row's blocks right of the diagonal, times their entries of @p x.
    template <typename Entry, typename Packed, typename Single>
    Single
    gather_row(const Packed       *a,
               const unsigned int *columns,
               const std::size_t   begin,
               const std::size_t   end,
               const Single       *x)
    {
      Entry sums{};
      // The nearest column, whose entry a backward sweep has only just written, comes last.
      for (std::size_t k = end; k-- > begin;)
        add_product(sums, a[k], x[columns[k]]);
      return total_of(sums);
    }

    /// Subtracts the transposes of those blocks, times the row's own entry.
    template <typename Packed, typename Single>
    void
    scatter_row(const Packed       *a,
                const unsigned int *columns,
                const std::size_t   begin,
                const std::size_t   end,
                const Single        own,
                Single             *result)
    {
      for (std::size_t k = begin; k < end; ++k)
        result[columns[k]] -= transposed_times(a[k], own);
    }
  } // namespace

  template <typename Matrix>
  GaussSeidel<Matrix>::GaussSeidel(const Matrix &matrix, const double scale)
    : pattern(matrix.pattern)
    , blocks(pattern->row_start[pattern->layout.n_owned] + 1)
  {
    const VertexLayout &layout = pattern->layout;
    std::vector<int>    is_shared(layout.size());
    vectorized([&] {
      for (unsigned int i = 0; i < layout.size(); ++i)
        for (std::size_t k = pattern->row_start[i] + 1; k < pattern->row_start[i + 1]; ++k)
          if (const unsigned int j = pattern->columns[k]; j < layout.n_owned)
            {
              prefetch(&matrix.blocks[k], &matrix.blocks[k] + 1, 4096);
              blocks[k] = rounded(matrix.blocks[k], scale);
            }
          else
            {
              between_ranks.push_back({i, j, rounded(matrix.blocks[k], scale)});
              is_shared[i] = is_shared[j] = 1;
            }
    });
    layout.collect_sum(is_shared);

    // Jacobi's method needs damping. The excess on the diagonal counts as a coupling, of which
    // each half is applied once as it is and once transposed.
    constexpr double excess   = 0.2;
    const auto       diagonal = matrix.diagonal();
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      {
        const double factor           = scale * (is_shared[i] != 0 ? 1 + excess : 1);
        blocks[pattern->row_start[i]] = rounded_inverse(diagonal[i], factor);
        if (is_shared[i] != 0)
          {
            between_ranks.push_back({i, i, rounded(diagonal[i], -0.5 * excess * scale)});
            shared.push_back(i);
          }
      }

    if (MPI::n_mpi_processes(layout.communicator) == 1)
      return;
    step.resize(layout.size());
    for (unsigned int i = 0; i < layout.size(); ++i)
      for (std::size_t k = pattern->row_start[i]; k < pattern->row_start[i + 1]; ++k)
        if (const unsigned int j = pattern->columns[k]; is_shared[i] != 0 || is_shared[j] != 0)
          round_shared.push_back({i, j, rounded(matrix.blocks[k], i == j ? scale / 2 : scale)});
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::subtract(const std::vector<Coupling> &couplings,
                                Singles                     &result,
                                Singles                     &x) const
  {
    pattern->layout.update_ghosts(x);
    for (const auto &[i, j, block] : couplings)
      {
        Entry sums{};
        add_product(sums, block, x[j]);
        result[i] -= total_of(sums);
        result[j] -= transposed_times(block, x[i]);
      }
    pattern->layout.collect_sum(result);
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::relax_shared(Singles &x, const Singles &residual)
  {
    constexpr float damping = 0.8F;
    for (const unsigned int i : shared)
      {
        step[i] = damping * transposed_times(blocks[pattern->row_start[i]], residual[i]);
        x[i] += step[i];
      }
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::start(Singles &x, const Singles &rhs, Singles &residual)
  {
    x.resize(pattern->layout.size());
    residual.resize(x.size());
    std::fill(residual.begin() + pattern->layout.n_owned, residual.end(), Single());
    vectorized([&] {
      const std::size_t  *start   = pattern->row_start.data();
      const unsigned int *columns = pattern->columns.data();
      const Packed       *a       = blocks.data();
      const Single       *b       = rhs.data();
      Single             *u       = x.data();
      Single             *left    = residual.data();
      for (unsigned int i = pattern->layout.n_owned; i-- > 0;)
        {
          const std::size_t begin = start[i];
          const std::size_t end   = start[i + 1];
          if constexpr (has_blocks)
            prefetch(a + begin, a + end, -4096);
          const Single defect = b[i] - gather_row<Entry>(a, columns, begin + 1, end, u);
          const Single own    = relaxation * transposed_times(a[begin], defect);
          u[i]                = own;
          left[i]             = (1 - relaxation) * defect;
          scatter_row(a, columns, begin + 1, end, own, left);
        }
    });
    subtract(between_ranks, residual, x);
    if (step.empty())
      return;
    relax_shared(x, residual);
    std::fill(residual.begin() + pattern->layout.n_owned, residual.end(), Single());
    subtract(round_shared, residual, step);
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::improve(Singles &x, const Singles &rhs)
  {
    if (!step.empty())
      {
        remainder.resize(rhs.size());
        for (const unsigned int i : shared)
          remainder[i] = rhs[i];
        std::fill(remainder.begin() + pattern->layout.n_owned, remainder.end(), Single());
        subtract(round_shared, remainder, x);
        relax_shared(x, remainder);
      }
    remainder = rhs;
    std::fill(remainder.begin() + pattern->layout.n_owned, remainder.end(), Single());
    subtract(between_ranks, remainder, x);
    vectorized([&] {
      const std::size_t  *start   = pattern->row_start.data();
      const unsigned int *columns = pattern->columns.data();
      const Packed       *a       = blocks.data();
      Single             *u       = x.data();
      Single             *left    = remainder.data();
      for (unsigned int i = 0, n = pattern->layout.n_owned; i < n; ++i)
        {
          const std::size_t begin = start[i];
          const std::size_t end   = start[i + 1];
          if constexpr (has_blocks)
            prefetch(a + begin, a + end, 4096);
          const Single own =
            (1 - relaxation) * u[i] +
            relaxation * transposed_times(
                           a[begin], left[i] - gather_row<Entry>(a, columns, begin + 1, end, u));
          u[i] = own;
          scatter_row(a, columns, begin + 1, end, own, left);
        }
    });
  }

  template class GaussSeidel<BlockMatrix>;
  template class GaussSeidel<ScalarMatrix>;
} // namespace MacroFE::internal
