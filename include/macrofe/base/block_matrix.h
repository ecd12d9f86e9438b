#pragma once

#include <macrofe/base/triple.h>
#include <macrofe/base/vertex_layout.h>

#include <memory>

namespace MacroFE::internal
{
  /// Three numbers for each vertex of a VertexLayout. Ghost entries hold nothing of use unless a
  /// function says so.
  template <typename Number>
  using UnknownsOf = std::vector<TripleOf<Number>>;
  using Unknowns   = UnknownsOf<double>;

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
      while (columns[k] != column)
        ++k;
      return k;
    }

    const VertexLayout       &layout;
    std::vector<std::size_t>  row_start;
    std::vector<unsigned int> columns;
  };

  /// A symmetric matrix of 3 x 3 blocks. Each rank keeps the sum over its own cells, also in the
  /// rows of its ghosts, so the matrix is the sum over the ranks and assembly sends nothing.
  template <typename Number>
  struct BlockMatrixOf
  {
    explicit BlockMatrixOf(std::shared_ptr<const BlockPattern> shared_pattern)
      : pattern(std::move(shared_pattern))
      , blocks(pattern->columns.size())
    {
    }

    /// result = matrix * x. Updates the ghosts of @p x. Collective.
    void
    multiply(UnknownsOf<Number> &result, UnknownsOf<Number> &x) const;

    /// The whole diagonal blocks of the owned vertices. Collective.
    std::vector<Block>
    diagonal() const;

    std::shared_ptr<const BlockPattern> pattern;
    std::vector<BlockOf<Number>>        blocks;
  };

  using BlockMatrix = BlockMatrixOf<double>;
} // namespace MacroFE::internal
