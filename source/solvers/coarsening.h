#pragma once

#include "base/block_matrix.h"
#include "base/plane.h"

#include <boost/container/small_vector.hpp>

// The levels of jet_multigrid(). A *jet* is the triple of a value and a gradient.
namespace MacroFE::internal
{
  /// An owned vertex of a level.
  struct Node // NOLINT(bugprone-exception-escape): moving a small_vector never allocates.
  {
    Point position;

    /// The squared distance of the nearest neighbour, which another rank may own.
    double spacing = HUGE_VAL;

    /// The projection onto the jets that the boundary conditions leave free.
    Block free           = identity_block();
    bool  is_constrained = false;
    bool  is_on_rim      = false;

    /// A copy across a periodic side: it has no neighbours, and gets nothing from coarser levels.
    bool is_idle = false;

    /// Among the owned nodes: ranks coarsen on their own.
    boost::container::small_vector<unsigned int, 8> neighbors;
  };

  /// The unknowns of a fine vertex are the sum of blocks[k] times those of coarse[k].
  struct Interpolation
  {
    unsigned int                 count = 0;
    std::array<std::uint64_t, 4> coarse{};
    std::array<Block, 4>         blocks;
  };

  /// Chooses the coarse nodes, and gives each fine node's jet in terms of theirs.
  std::vector<Node>
  coarsen(const std::vector<Node> &fine, std::vector<Interpolation> &interpolations);

  /// Completes the interpolations on the ghosts, and numbers their coarse vertices as in the
  /// layout that it returns. Collective.
  VertexLayout
  share_interpolations(const VertexLayout         &fine,
                       unsigned int                n_coarse,
                       std::vector<Interpolation> &interpolations);

  /// P^T A P, which needs no communication because A is a sum over the ranks.
  BlockMatrix
  galerkin_product(const BlockMatrix                &matrix,
                   const std::vector<Interpolation> &interpolations,
                   const VertexLayout               &coarse);
} // namespace MacroFE::internal
