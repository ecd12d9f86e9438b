#pragma once

#include "base/block_matrix.h"

namespace MacroFE::internal
{
  /// A block in single precision and without padding, since a sweep waits for memory.
  class PackedBlock
  {
  public:
    PackedBlock &
    operator=(const BlockOf<float> &block)
    {
      std::copy_n(block[0].entries.begin(), 4, entries.begin());
      std::copy_n(block[1].entries.begin(), 4, &entries[3]);
      std::copy_n(block[2].entries.begin(), 3, &entries[6]);
      return *this;
    }

    /// Another block must follow in memory. The padding of the rows is not zero.
    operator BlockOf<float>() const
    {
      using Row = TripleOf<float>;
      return {{Row::load(entries.data()), Row::load(&entries[3]), Row::load(&entries[6])}};
    }

  private:
    std::array<float, 9> entries;
  };

  /// Over-relaxed Gauss-Seidel sweeps in single precision, for a BlockMatrix or a ScalarMatrix:
  /// on each rank's own vertices, with Jacobi's method between ranks. With the upper triangle
  /// stored, a sweep and its residual take one pass over the matrix. All calls are collective.
  template <typename Matrix>
  class GaussSeidel
  {
    static constexpr bool has_blocks = std::is_same_v<Matrix, BlockMatrix>;

  public:
    /// The padding of the results is not zero.
    using Single  = std::conditional_t<has_blocks, TripleOf<float>, float>;
    using Singles = std::vector<Single>;

    /// For @p scale times @p matrix.
    GaussSeidel(const Matrix &matrix, double scale);

    /// A backward sweep from zero. Gives what is left of @p rhs.
    void
    start(Singles &x, const Singles &rhs, Singles &residual);

    /// A forward sweep, which makes the pair symmetric.
    void
    improve(Singles &x, const Singles &rhs);

  private:
    using Entry  = std::conditional_t<has_blocks, BlockOf<float>, float>;
    using Packed = std::conditional_t<has_blocks, PackedBlock, float>;

    struct Coupling
    {
      unsigned int row;
      unsigned int column;
      Entry        block;
    };

    /// Subtracts the product of @p x with a part of the matrix.
    void
    subtract(const std::vector<Coupling> &couplings, Singles &result, Singles &x) const;

    /// Sets #step to a damped Jacobi step on the shared vertices, and adds it to @p x.
    void
    relax_shared(Singles &x, const Singles &residual);

    std::shared_ptr<const BlockPattern> pattern;

    /// By the pattern: the couplings of owned vertices, and the inverses of the diagonal.
    std::vector<Packed> blocks;

    /// What the sweeps leave out.
    std::vector<Coupling> between_ranks;

    /// The owned vertices with such couplings, and all couplings of those vertices. They get
    /// a step of their own, which saves an iteration.
    std::vector<unsigned int> shared;
    std::vector<Coupling>     round_shared;

    Singles remainder, step;
  };
} // namespace MacroFE::internal
