#pragma once

#include "base/block_matrix.h"

#include <optional>

// Krylov methods on arrays of triples. All calls are collective.
namespace MacroFE::internal
{
  /// Sets its first argument from its second, whose ghost entries it may change.
  using Operator = std::function<void(Unknowns &, Unknowns &)>;

  /// An approximate inverse of a matrix: sets x from rhs, and a non-null image to the matrix times
  /// x. The last sweep of a multigrid cycle finds that product without another pass over the
  /// matrix.
  using Cycle = std::function<void(Unknowns &x, Unknowns &rhs, Unknowns *image)>;

  inline Cycle
  with_image(Operator inverse, Operator matrix)
  {
    return [inverse = std::move(inverse),
            matrix  = std::move(matrix)](Unknowns &x, Unknowns &rhs, Unknowns *image) {
      inverse(x, rhs);
      if (image != nullptr)
        matrix(*image, x);
    };
  }

  /// The cycle must outlive the result.
  inline Operator
  without_image(const Cycle &cycle)
  {
    return [&cycle](Unknowns &x, Unknowns &rhs) { cycle(x, rhs, nullptr); };
  }

  /// Calls action(i) for the owned vertices, with vector instructions.
  template <typename Action>
  void
  for_owned(const VertexLayout &layout, const Action &action)
  {
    vectorized([&] {
      for (unsigned int i = 0, n = layout.n_owned; i < n; ++i)
        action(i);
    });
  }

  /// The sum of all entries of term(i), over this rank's vertices. Does not communicate.
  template <typename Term>
  double
  own_sum(const VertexLayout &layout, const Term &term)
  {
    Triple sum;
    vectorized([&] {
      Triple local;
      for (unsigned int i = 0, n = layout.n_owned; i < n; ++i)
        local += term(i);
      sum = local;
    });
    return sum.sum();
  }

  /// The same over the vertices of all ranks.
  template <typename Term>
  double
  sum_over_owned(const VertexLayout &layout, const Term &term)
  {
    return MPI::sum(own_sum(layout, term), layout.communicator);
  }

  /// This rank's share of inner_product(), so that many can be summed in one message.
  inline double
  own_inner_product(const VertexLayout &layout, const Unknowns &a, const Unknowns &b)
  {
    return own_sum(layout, [&](const unsigned int i) { return a[i] * b[i]; });
  }

  inline double
  inner_product(const VertexLayout &layout, const Unknowns &a, const Unknowns &b)
  {
    return MPI::sum(own_inner_product(layout, a, b), layout.communicator);
  }

  inline double
  norm(const VertexLayout &layout, const Unknowns &a)
  {
    return std::sqrt(inner_product(layout, a, a));
  }

  inline Operator
  as_operator(const BlockMatrix &matrix)
  {
    return [&matrix](auto &result, auto &x) { multiply(matrix, result, x); };
  }

  /// Multiplies by the inverses of the matrix's diagonal blocks.
  Operator
  block_jacobi(const BlockMatrix &matrix);

  struct Convergence
  {
    unsigned int iterations;
    double       relative_residual;
    bool         reached;

    /// Conjugate gradients have met a direction in which the matrix is not positive.
    bool is_indefinite = false;
  };

  /// Improves @p x until the recursive residual is @p tolerance times the norm of @p rhs. The
  /// Polak-Ribière form lets the preconditioner vary. @p matrix serves for the first residual.
  Convergence
  conjugate_gradients(const VertexLayout &layout,
                      const Operator     &matrix,
                      const Cycle        &preconditioner,
                      Unknowns           &x,
                      const Unknowns     &rhs,
                      double              tolerance,
                      unsigned int        max_iterations);

  inline Convergence
  conjugate_gradients(const BlockMatrix &matrix,
                      const Operator    &preconditioner,
                      Unknowns          &x,
                      const Unknowns    &rhs,
                      const double       tolerance,
                      const unsigned int max_iterations)
  {
    return conjugate_gradients(matrix.pattern->layout,
                               as_operator(matrix),
                               with_image(std::cref(preconditioner), as_operator(matrix)),
                               x,
                               rhs,
                               tolerance,
                               max_iterations);
  }

  /// The same for any matrix, by restarted generalized conjugate residuals. If it @p may_give_up,
  /// it does so after a cycle that gains less than two digits.
  Convergence
  conjugate_residuals(const VertexLayout &layout,
                      const Operator     &matrix,
                      const Operator     &preconditioner,
                      Unknowns           &x,
                      const Unknowns     &rhs,
                      double              tolerance,
                      unsigned int        max_iterations,
                      bool                may_give_up);

  /// The largest eigenvalue of the product of two symmetric, semidefinite operators, from below,
  /// by Lanczos' method. An empty preconditioner is the identity.
  /// It stops when five steps gain less than 1e-5. @p sizes scale the entries of its random start.
  double
  largest_eigenvalue(const VertexLayout &layout,
                     const Operator     &matrix,
                     const Operator     &preconditioner = {},
                     unsigned int        max_steps      = 300,
                     const Unknowns     &sizes          = {});

  /// The sizes for largest_eigenvalue() by which all rows of a matrix count alike.
  Unknowns
  row_sizes(const BlockMatrix &matrix);

  /// Chebyshev's iteration from zero in the inverse diagonal blocks. It damps the eigenvalues from
  /// the largest down to that divided by @p range. The matrix must outlive the result.
  Operator
  chebyshev(const BlockMatrix &matrix, unsigned int degree, double range);
} // namespace MacroFE::internal
