#pragma once

#include "base/krylov.h"
#include "solvers/flat_matrix.h"

// Sparse direct solves. All calls are collective.
namespace MacroFE::internal
{
  /// A failure that says nothing about the matrix, so no other way is tried after it.
  struct ExcOutOfMemory : Exception
  {
    using Exception::Exception;
  };

  /// The inverse of a matrix on a single rank, by Cholesky's method on dense fronts. Empty if a
  /// pivot is not positive, or if deal.II has no METIS.
  Operator
  factorize_on_one_rank(const BlockMatrix &matrix);

  /// MUMPS's L D L^T without pivoting, in half the work and memory of L U. The factors
  /// stay distributed, and the two vectors pass through rank 0.
  /// Empty if a pivot is zero, or without MUMPS's own interface.
  Operator
  factorize_symmetric(const BlockMatrix &matrix);

  /// Both are empty if the matrix is singular.
  struct IndefiniteFactors
  {
    Operator inverse;

    /// The number of negative eigenvalues. Only MUMPS's own interface tells it.
    std::optional<std::uint64_t> n_negative;
  };

  /// For any symmetric matrix, with pivoting. Unless the caller @p needs_inverse, a count may come
  /// without one, in a fraction of the memory.
  IndefiniteFactors
  factorize_indefinite(const BlockMatrix &matrix, bool needs_inverse);

  /// The inverse of a symmetric matrix. Empty if that is singular, or seen to have a negative
  /// eigenvalue; several ranks need MUMPS to see one.
  Operator
  factorize_if_definite(const BlockMatrix &matrix);

  /// L U with pivoting, by the best package that there is. Throws if the matrix is singular.
  FlatInverse
  factorize_with_pivoting(FlatMatrix matrix);

  /// The same for a matrix plus a @p skew part.
  Operator
  factorize_with_pivoting(const BlockMatrix &matrix, const BlockMatrix *skew = nullptr);

  /// The inverse of a positive definite matrix, whose layout must outlive it. It takes the first
  /// that succeeds of factorize_on_one_rank(), factorize_symmetric() and factorize_with_pivoting().
  Operator
  factorize(const BlockMatrix &matrix);

  /// The same for a small matrix, of which each rank factorizes all. A solve then takes one
  /// exchange, where a distributed one would mostly wait.
  Operator
  factorize_on_each_rank(const BlockMatrix &matrix);

  /// Adds inverse * residual(x) to @p x for as long as the corrections shrink.
  /// @return The number of steps, and the last correction relative to @p x.
  std::pair<unsigned int, double>
  refine_iteratively(const VertexLayout &layout,
                     const Operator     &inverse,
                     const Operator     &residual,
                     Unknowns           &x);
} // namespace MacroFE::internal
