#pragma once

#include "base/block_matrix.h"

namespace MacroFE::internal
{
  /// Which vertices of one field are coupled with which of another. The two layouts differ if only
  /// one field is periodic.
  struct CouplingPattern
  {
    /// Row i has the columns of all those of the @p cells whose first slots hold i.
    CouplingPattern(const VertexLayout                      &row_layout,
                    const VertexLayout                      &column_layout,
                    const std::vector<std::array<Slots, 2>> &cells);

    /// Both triangles of a square one.
    explicit CouplingPattern(const BlockPattern &pattern);

    std::size_t
    find(const unsigned int row, const unsigned int column) const
    {
      std::size_t k = row_start[row];
      while (columns[k] != column)
        ++k;
      return k;
    }

    const VertexLayout       &row_layout, &column_layout;
    std::vector<std::size_t>  row_start = {0};
    std::vector<unsigned int> columns;
  };

  /// The block of a system's matrix between two fields. As in a BlockMatrix, each rank keeps the
  /// sum over its own cells.
  struct CouplingMatrix
  {
    explicit CouplingMatrix(std::shared_ptr<const CouplingPattern> shared_pattern)
      : pattern(std::move(shared_pattern))
      , blocks(pattern->columns.size())
    {
    }

    /// Sets the owned entries of @p result to the matrix, or its transpose, times @p x. Updates the
    /// ghosts of that. Collective.
    void
    multiply(Unknowns &result, Unknowns &x, bool transpose) const;

    std::shared_ptr<const CouplingPattern> pattern;
    std::vector<PackedBlock>               blocks;
  };
} // namespace MacroFE::internal
