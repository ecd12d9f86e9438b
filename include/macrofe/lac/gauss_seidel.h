#pragma once

#include <macrofe/base/block_matrix.h>

namespace MacroFE::internal
{
  /// Over-relaxed block Gauss-Seidel sweeps in single precision, on each rank's own vertices, with
  /// Jacobi's method between ranks. With the upper triangle stored, a sweep and its residual take
  /// one pass over the matrix. All calls are collective.
  class GaussSeidel
  {
  public:
    /// The padding of the results is not zero.
    using Singles = std::vector<TripleOf<float>>;

    /// A block without padding: a sweep waits for memory. Another must follow it there.
    struct PackedBlock
    {
      void
      set(const BlockOf<float> &block)
      {
        std::copy_n(block[0].entries.begin(), 4, entries.begin());
        std::copy_n(block[1].entries.begin(), 4, &entries[3]);
        std::copy_n(block[2].entries.begin(), 3, &entries[6]);
      }

      BlockOf<float>
      rows() const
      {
        using Row = TripleOf<float>;
        return {{Row::load(entries.data()), Row::load(&entries[3]), Row::load(&entries[6])}};
      }

      std::array<float, 9> entries;
    };

    /// For @p scale times @p matrix, whose pattern must outlive this object.
    GaussSeidel(const BlockMatrix &matrix, double scale);

    /// A backward sweep from zero. Gives what is left of @p rhs.
    void
    start(Singles &x, const Singles &rhs, Singles &residual);

    /// A forward sweep, which makes the pair symmetric.
    void
    improve(Singles &x, const Singles &rhs);

  private:
    struct Coupling
    {
      unsigned int   row;
      unsigned int   column;
      BlockOf<float> block;
    };

    /// Subtracts the product of @p x with the part of the matrix that the sweeps leave out.
    void
    subtract_couplings(Singles &result, Singles &x) const;

    const BlockPattern &pattern;

    /// By the pattern: the couplings of owned vertices, and the inverses of the diagonal.
    std::vector<PackedBlock> blocks;
    std::vector<Coupling>    between_ranks;
    Singles                  remainder;
  };
} // namespace MacroFE::internal
