#pragma once

#include "solvers/flat_matrix.h"

#include <optional>

// All that the solvers take from other packages. All calls are collective.
namespace MacroFE::internal
{
  /// What this build may call; cmake/packages_of_dealii.cmake finds out. Tests turn one off to
  /// reach the way without it.
  struct Packages
  {
    /// MUMPS's own interface.
    bool mumps;

    /// Epetra, ML and Amesos, which Trilinos has up to version 16.
    bool epetra;

    bool mumps_in_amesos;
    bool umfpack;
  };

  Packages &
  packages();

  enum class Elimination
  {
    /// Without pivoting, which suits a definite matrix.
    in_order,
    pivoted,

    /// With pivoting, and without keeping the factors.
    for_count
  };

  /// Both are empty if the matrix is singular.
  struct MumpsFactors
  {
    FlatInverse inverse;

    /// Of a symmetric matrix: the number of its negative eigenvalues.
    std::optional<std::uint64_t> n_negative;
  };

  /// L D L^T of a matrix with one triangle, and L U of one with both. The factors stay distributed,
  /// and the two vectors pass through rank 0. Throws at a failure such as a lack of memory.
  MumpsFactors
  factorize_with_mumps(FlatMatrix matrix, Elimination how);

  /// L U by MUMPS if Amesos has it, or else by KLU on rank 0. Empty if that fails.
  FlatInverse
  factorize_with_amesos(const FlatMatrix &matrix);

  /// L U on rank 0. Empty if that fails.
  FlatInverse
  factorize_with_umfpack(const FlatMatrix &matrix);

  /// Two cycles of ML's smoothed aggregation for a scalar second-order operator.
  FlatInverse
  multigrid_of_ml(const FlatMatrix &matrix);
} // namespace MacroFE::internal
