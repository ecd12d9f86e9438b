#pragma once

#include <macrofe/base/triple.h>
#include <macrofe/base/vertex_layout.h>

#include <memory>

#ifdef __SSE2__
#  include <emmintrin.h>
#endif

namespace MacroFE::internal
{
  /// Three numbers for each vertex of a VertexLayout. Ghost entries hold nothing of use unless a
  /// function says so.
  using Unknowns = std::vector<Triple>;

  /// The vertices that a cell couples, with #none for a missing one.
  using Slots = std::array<unsigned int, 6>;

  /// The upper triangle of the couplings between a rank's vertices. Each row starts with its
  /// diagonal entry.
  struct BlockPattern
  {
    BlockPattern(const VertexLayout &layout, const std::vector<Slots> &cells);

    /// Without rows, for the caller to append them.
    explicit BlockPattern(const VertexLayout &layout)
      : layout(layout)
      , row_start{0}
    {
    }

    /// The position of entry (row, column), for row <= column.
    std::size_t
    find(const unsigned int row, const unsigned int column) const
    {
      std::size_t k = row_start[row];
#ifdef __SSE2__
      // Most rows end within sixteen entries. Comparing them at once saves a mispredicted branch.
      if (k + 16 <= columns.size())
        {
          const auto equal = [&](const std::size_t first) {
            return _mm_cmpeq_epi32(
              _mm_loadu_si128(reinterpret_cast<const __m128i *>(&columns[k + first])),
              _mm_set1_epi32(static_cast<int>(column)));
          };
          if (const int hits = _mm_movemask_epi8(_mm_packs_epi16(
                _mm_packs_epi32(equal(0), equal(4)), _mm_packs_epi32(equal(8), equal(12))));
              hits != 0)
            return k + __builtin_ctz(hits);
        }
#endif
      while (columns[k] != column)
        ++k;
      return k;
    }

    const VertexLayout       &layout;
    std::vector<std::size_t>  row_start;
    std::vector<unsigned int> columns;
  };

  /// Asks for the memory that lies @p distance bytes beyond some blocks. A pass over a matrix waits
  /// for memory, and the hardware does not prefetch across pages.
  template <typename Entry>
  void
  prefetch(const Entry *begin, const Entry *end, const std::ptrdiff_t distance)
  {
    for (const auto *line = reinterpret_cast<const char *>(begin);
         line < reinterpret_cast<const char *>(end);
         line += 64)
      {
        __builtin_prefetch(line + distance);
        // Without this, GCC drops a function that only prefetches.
        asm volatile("");
      }
  }

  /// A symmetric matrix of 3 x 3 blocks. Each rank keeps the sum over its own cells, also in the
  /// rows of its ghosts, so the matrix is the sum over the ranks and assembly sends nothing.
  struct BlockMatrix
  {
    explicit BlockMatrix(std::shared_ptr<const BlockPattern> shared_pattern)
      : pattern(std::move(shared_pattern))
      , blocks(pattern->columns.size())
    {
    }

    /// result = matrix * x. Updates the ghosts of @p x. Collective.
    void
    multiply(Unknowns &result, Unknowns &x) const;

    /// The whole diagonal blocks of the owned vertices. Collective.
    std::vector<Block>
    diagonal() const;

    std::shared_ptr<const BlockPattern> pattern;
    std::vector<Block>                  blocks;
  };

  /// Like a BlockMatrix, with a single number for each block.
  struct ScalarMatrix
  {
    /// Collective.
    std::vector<double>
    diagonal() const;

    std::shared_ptr<const BlockPattern> pattern;
    std::vector<double>                 blocks;
  };
} // namespace MacroFE::internal
