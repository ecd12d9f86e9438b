#pragma once

#include "base/block_matrix.h"

namespace MacroFE::internal
{
  /// Over-relaxed Gauss-Seidel sweeps for a BlockMatrix or a ScalarMatrix: on each rank's own
  /// vertices, with Jacobi's method between ranks. With the upper triangle stored, a sweep and its
  /// residual take one pass over the matrix. All calls are collective.
  template <typename Matrix>
  class GaussSeidel
  {
  public:
    using Value  = typename Matrix::Value;
    using Vector = std::vector<Value>;

    /// The matrix must outlive this object.
    explicit GaussSeidel(const Matrix &matrix);

    /// A backward sweep from zero. Gives what is left of @p rhs, which may be the same array.
    void
    start(Vector &x, const Vector &rhs, Vector &residual);

    /// A forward sweep, which makes the pair symmetric. It needs @p image for its work, and if that
    /// @p is_wanted, leaves the product of the matrix with @p x there.
    void
    improve(Vector &x, const Vector &rhs, Vector &image, bool is_wanted);

  private:
    using Stored = typename Matrix::Stored;

    /// It is applied once as it is and once transposed, so one on the diagonal is halved.
    struct Coupling
    {
      unsigned int row;
      unsigned int column;
      Stored       block;
    };

    /// Adds @p sign times the product of @p x with a part of the matrix.
    void
    add_product(const std::vector<Coupling> &couplings,
                double                       sign,
                Vector                      &x,
                Vector                      &result) const;

    /// Sets #step to a damped Jacobi step on the shared vertices, and adds it to @p x.
    void
    relax_shared(Vector &x, const Vector &residual);

    const Matrix       &matrix;
    const VertexLayout &layout;

    /// Of the whole diagonal, times the relaxation.
    std::vector<Stored> inverses;

    /// How far the owned columns of a row reach.
    unsigned int bandwidth = 0;

    /// The entries in the ghosts' columns; and all that the sweeps leave out.
    std::vector<Coupling> with_ghosts, left_out;

    /// The owned vertices with such couplings, and all couplings of those vertices. They get
    /// a step of their own, which saves an iteration.
    std::vector<unsigned int> shared;
    std::vector<Coupling>     round_shared;

    /// Only their shared entries count. Empty on one rank.
    Vector remainder, step;
  };
} // namespace MacroFE::internal
