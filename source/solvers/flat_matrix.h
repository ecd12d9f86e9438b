#pragma once

#include "base/block_matrix.h"

// Matrices and vectors as other packages take them: plain numbers, with indices of type int.
namespace MacroFE::internal
{
  /// A rank's terms of a distributed matrix, which is the sum of all. Those of a row are adjacent.
  struct FlatMatrix
  {
    /// With a @p skew part added, and for @p is_half without the lower triangle.
    explicit FlatMatrix(const BlockMatrix &matrix,
                        const BlockMatrix *skew    = nullptr,
                        bool               is_half = false);

    /// Zeros are left out.
    explicit FlatMatrix(const ScalarMatrix &matrix);

    MPI_Comm communicator;
    int      size;
    int      n_owned;
    bool     is_half = false;

    std::vector<int>    rows, columns;
    std::vector<double> values;
  };

  /// Sets its first argument from its second, on arrays of the owned rows. Collective.
  using FlatInverse = std::function<void(std::vector<double> &, std::vector<double> &)>;

  /// The inverse that hands the whole right-hand side to @p solve on rank 0, and an empty array on
  /// the others. That overwrites it with the solution.
  FlatInverse
  through_first_rank(MPI_Comm communicator, std::function<void(std::vector<double> &)> solve);

  std::vector<double>
  flattened(const Unknowns &x, unsigned int n_owned);

  void
  unflatten(const std::vector<double> &numbers, Unknowns &x);
} // namespace MacroFE::internal
