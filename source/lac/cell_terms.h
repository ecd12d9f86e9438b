#pragma once

#include "lac/cell_forms.h"

namespace MacroFE::internal
{
  /// The matrix and the right-hand side of some fields on one cell.
  class CellTerms
  {
  public:
    explicit CellTerms(const std::size_t n_fields)
      : rhs(n_fields)
      , blocks(n_fields * n_fields)
    {
    }

    /// The rows of the field @p f and the columns of @p g.
    CellMatrix &
    block(const unsigned int f, const unsigned int g)
    {
      std::optional<CellMatrix> &own = blocks[f * rhs.size() + g];
      return own ? *own : own.emplace();
    }

    const CellMatrix &
    block_or_zero(const unsigned int f, const unsigned int g) const
    {
      static const CellMatrix zero{};
      return has_block(f, g) ? *blocks[f * rhs.size() + g] : zero;
    }

    bool
    has_block(const unsigned int f, const unsigned int g) const
    {
      return blocks[f * rhs.size() + g].has_value();
    }

    void
    clear()
    {
      std::fill(rhs.begin(), rhs.end(), Ordinates<double>{});
      std::fill(blocks.begin(), blocks.end(), std::nullopt);
    }

    /// Takes terms in the reference basis to that of the element, and adds them to a matrix and a
    /// vector in the order of its shape functions. Those of field f stand at @p indices[f].
    void
    add_to(const Discretization                         &d,
           unsigned int                                  cell,
           const std::vector<std::vector<unsigned int>> &indices,
           dealii::FullMatrix<double>                   &matrix,
           dealii::Vector<double>                       &vector) const;

    /// Calls back with those of a single field.
    void
    pass_to(const Discretization &d, unsigned int cell, const CellCallback &callback) const;

    std::vector<Ordinates<double>> rhs;

  private:
    std::vector<std::optional<CellMatrix>> blocks;
  };
} // namespace MacroFE::internal
