#pragma once

#include <cstdlib>
#include <memory>

// Dense Cholesky steps. Tiles are stored as the kernel reads them, so nothing is copied, and the
// speed does not depend on which BLAS is installed.
namespace MacroFE::internal
{
  /// The first tile columns of a lower triangular matrix of square tiles, filled with zeros.
  /// The tiles of a row follow each other, and each is stored by columns.
  class Tiles
  {
  public:
    /// Three registers of AVX-512.
    static constexpr std::size_t size = 24;

    Tiles(std::size_t n_rows, std::size_t n_columns);

    double *
    tile(const std::size_t i, const std::size_t j) const
    {
      return entries.get() + (n_tiles_above(i) + j) * size * size;
    }

    /// Entry (row, column) is row(row)[size * column].
    double *
    row(const std::size_t row) const
    {
      return tile(row / size, 0) + row % size;
    }

    /// In tiles.
    std::size_t n_rows;
    std::size_t n_columns;

  private:
    std::size_t
    n_tiles_above(const std::size_t i) const
    {
      const std::size_t n = i < n_columns ? i : n_columns;
      return n * (n + 1) / 2 + (i - n) * n;
    }

    std::unique_ptr<double, void (*)(void *)> entries;
  };

  /// For a symmetric matrix that is split into its first columns and the rest, turns @p panel into
  /// the columns of Cholesky's factor and @p rest into the Schur complement.
  /// @return Whether all pivots were positive.
  bool
  eliminate(Tiles &panel, Tiles &rest);

  /// Multiplies @p x by the inverse of the factor whose first columns are @p panel, and whose
  /// others are those of the identity.
  void
  substitute_forward(const Tiles &panel, double *x);

  /// The transpose of that.
  void
  substitute_backward(const Tiles &panel, double *x);
} // namespace MacroFE::internal
