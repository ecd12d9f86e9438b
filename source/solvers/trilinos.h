#pragma once

#include "base/krylov.h"

class Epetra_CrsMatrix;

// The bridge to Trilinos: distributed matrices, ML and MUMPS. All calls are collective.
namespace MacroFE::internal
{
  /// Zeros are left out.
  std::shared_ptr<Epetra_CrsMatrix>
  to_trilinos(const ScalarMatrix &matrix);

  /// Between triples and Trilinos' unpadded arrays.
  std::vector<double>
  flattened(const Unknowns &x, unsigned int n_owned);

  void
  unflatten(const std::vector<double> &numbers, Unknowns &x);

  /// An approximate inverse, on arrays of the owned rows.
  using FlatInverse = std::function<void(std::vector<double> &, std::vector<double> &)>;

  /// Two cycles of ML's smoothed aggregation for a scalar second-order operator.
  FlatInverse
  scalar_amg(const std::shared_ptr<Epetra_CrsMatrix> &matrix);

  /// Factorizes into L U, with pivoting; Amesos has no symmetric mode of MUMPS. A @p skew part is
  /// added.
  Operator
  factorize_with_amesos(const BlockMatrix &matrix, const BlockMatrix *skew = nullptr);
} // namespace MacroFE::internal
