#pragma once

#include "base/block_matrix.h"

namespace MacroFE::internal
{
  /// A matrix R whose columns are the vertex unknowns, and whose rows each lie whole on one rank.
  /// The caller names the rows by keys; a rank numbers its own in the order of their keys.
  class RowMatrix
  {
  public:
    explicit RowMatrix(const VertexLayout &layout)
      : layout(layout)
      , parcels(MPI::n_mpi_processes(layout.communicator))
    {
    }

    /// Adds weights on a local vertex to a row of rank @p owner.
    void
    add(unsigned int owner, std::uint64_t key, unsigned int vertex, const Triple &weights);

    /// Adds a square matrix, with the global numbers of the unknowns as keys. @p mirrored holds the
    /// upper triangle of its transpose.
    void
    add(const BlockMatrix &upper, const BlockMatrix &mirrored);

    /// Sums each row on its rank. Nothing can be added after that. Collective.
    void
    compress();

    /// b - R x on this rank's rows, where a short @p b ends in zeros. Collective.
    std::vector<double>
    residual(std::vector<double> b, Unknowns x) const;

    /// R^T y. Collective.
    Unknowns
    transposed_times(const std::vector<double> &y) const;

    /// R^T R, on #columns. Each rank sums over its own rows, so nothing is sent.
    BlockMatrix
    normal_matrix() const;

    /// The owned vertices, with the other vertices in this rank's rows as ghosts.
    VertexLayout columns;

  private:
    /// compress() makes the two numbers local, and sorts by them.
    struct Term
    {
      std::uint64_t         row;
      std::uint64_t         vertex;
      std::array<double, 3> weights;

      Triple
      triple() const
      {
        return {weights[0], weights[1], weights[2]};
      }
    };

    const VertexLayout            &layout;
    std::vector<std::vector<Term>> parcels;
    std::vector<Term>              terms;
  };
} // namespace MacroFE::internal
