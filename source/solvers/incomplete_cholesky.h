#pragma once

#include "base/block_matrix.h"

namespace MacroFE::internal
{
  /// An approximate factorization (1 + U)^T D (1 + U) of the vertices that one rank alone has
  /// entries for, in which U has the blocks of the matrix and no others (Meijerink and van der
  /// Vorst).
  class IncompleteCholesky
  {
  public:
    /// Of the matrix with its diagonal times 1 + @p shift. Collective.
    IncompleteCholesky(const BlockMatrix &matrix, double shift);

    /// Whether all of this rank's pivots were positive. Otherwise it is of no use.
    bool is_definite = true;

    /// Marks the other vertices, which part the ranks.
    std::vector<int> separator;

    /// The inverse times @p rhs, with zeros on the separator.
    void
    solve(Unknowns &x, const Unknowns &rhs) const;

    /// A block of U in single precision. Another must follow it in memory.
    struct RoundedBlock
    {
      /// The padding of the rows is not zero.
      Block
      rows() const
      {
        return {{Triple::widened(entries.data()),
                 Triple::widened(&entries[3]),
                 Triple::widened(&entries[6])}};
      }

      std::array<float, 9> entries;
    };

  private:
    /// Minus U, in the form that Rows takes.
    struct Factor
    {
      static constexpr bool has_blocks = true;

      using Stored = RoundedBlock;
      using Value  = Triple;

      std::shared_ptr<const BlockPattern> pattern;
      std::vector<RoundedBlock>           blocks;
    } factor;

    /// Of D.
    std::vector<PackedBlock> inverses;
  };
} // namespace MacroFE::internal
