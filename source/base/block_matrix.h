#pragma once

#include "base/groups.h"
#include "base/triple.h"
#include "base/vertex_layout.h"

#include <memory>

namespace MacroFE::internal
{
  /// Three numbers for each vertex of a VertexLayout. Ghost entries hold nothing of use unless a
  /// function says so.
  using Unknowns = std::vector<Triple>;

  /// The relative error that assembly and elimination leave in a matrix's entries.
  constexpr double entry_rounding = 1e-15;

  /// The vertices that a cell couples, with #none for a missing one.
  using Slots = std::array<unsigned int, 6>;

  struct Dissection;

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

    /// An entry of a whole row, and where its block is stored: transposed, left of the diagonal.
    struct Coupling
    {
      unsigned int column;
      std::size_t  position;
    };

    /// The rows with both triangles.
    Groups<Coupling>
    whole_rows() const;

    const VertexLayout       &layout;
    std::vector<std::size_t>  row_start;
    std::vector<unsigned int> columns;

    /// The order of elimination, which the first factorization leaves for the later ones.
    mutable std::shared_ptr<const Dissection> dissection;
  };

  /// A block as a matrix stores it: without padding, since a pass over a matrix waits for memory.
  struct PackedBlock
  {
    PackedBlock() = default;

    PackedBlock(const Block &a)
      : entries{{a[0][0], a[0][1], a[0][2], a[1][0], a[1][1], a[1][2], a[2][0], a[2][1], a[2][2]}}
    {
    }

    /// The fastest way to read it. The padding of the rows is not zero.
    Block
    rows() const
    {
      return {{Triple::load<0>(entries.data()),
               Triple::load<0>(&entries[3]),
               Triple::load<1>(&entries[5])}};
    }

    operator Block() const
    {
      const Triple mask(1, 1, 1);
      const Block  a = rows();
      return {{mask * a[0], mask * a[1], mask * a[2]}};
    }

    double *
    operator[](const std::size_t r)
    {
      return &entries[3 * r];
    }

    const double *
    operator[](const std::size_t r) const
    {
      return &entries[3 * r];
    }

    /// Adds entry(r, s) to each entry.
    template <typename Entry>
    void
    add(const Entry &entry)
    {
      for (unsigned int first = 0; first < 8; first += 4)
        (Lanes<4>::load(&entries[first]) + Lanes<4>::from([&](const unsigned int k) {
           return entry((first + k) / 3, (first + k) % 3);
         }))
          .store(&entries[first]);
      entries[8] += entry(2, 2);
    }

    std::array<double, 9> entries{};
  };

  /// a += factor * b.
  inline void
  add_to(PackedBlock &a, const Block &b, const double factor = 1)
  {
    a.add([&](const unsigned int r, const unsigned int s) { return factor * b[r][s]; });
  }

  /// A symmetric matrix of 3 x 3 blocks or of numbers. Each rank keeps the sum over its own cells,
  /// also in the rows of its ghosts, so the matrix is the sum over the ranks and assembly sends
  /// nothing.
  template <typename Entry>
  struct MatrixOf
  {
    static constexpr bool has_blocks = std::is_same_v<Entry, Block>;

    using Stored = std::conditional_t<has_blocks, PackedBlock, double>;

    /// The entry of a vector.
    using Value = std::conditional_t<has_blocks, Triple, double>;

    MatrixOf() = default;

    explicit MatrixOf(std::shared_ptr<const BlockPattern> shared_pattern)
      : pattern(std::move(shared_pattern))
      , blocks(pattern->columns.size())
    {
    }

    /// The whole diagonal blocks of the owned vertices. Collective.
    std::vector<Entry>
    diagonal() const
    {
      std::vector<Entry> result;
      result.reserve(pattern->layout.size());
      for (unsigned int i = 0; i < pattern->layout.size(); ++i)
        result.push_back(blocks[pattern->row_start[i]]);
      pattern->layout.collect_sum(result);
      result.resize(pattern->layout.n_owned);
      return result;
    }

    std::shared_ptr<const BlockPattern> pattern;
    std::vector<Stored>                 blocks;
  };

  using BlockMatrix  = MatrixOf<Block>;
  using ScalarMatrix = MatrixOf<double>;

  /// result = matrix * x. Updates the ghosts of @p x. Collective.
  void
  multiply(const BlockMatrix &matrix, Unknowns &result, Unknowns &x);

  /// The same for a skew-symmetric matrix, which is stored alike.
  void
  multiply_skew(const BlockMatrix &matrix, Unknowns &result, Unknowns &x);
} // namespace MacroFE::internal
