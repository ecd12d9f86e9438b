#pragma once

#include "solvers/flat_matrix.h"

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

  /// L D L^T without pivoting of a matrix with one triangle, and L U with pivoting of one with
  /// both. The factors stay distributed, and the two vectors pass through rank 0. Empty if a pivot
  /// is zero. Throws at any other failure, such as a lack of memory.
  FlatInverse
  factorize_with_mumps(FlatMatrix matrix);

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
