#pragma once

#include "base/block_matrix.h"
#include "base/plane.h"

#include <boost/container/small_vector.hpp>

// The levels of jet_multigrid(). A *jet* is the triple of a value and a gradient.
namespace MacroFE::internal
{
  /// A vertex of a level.
  struct LevelNode
  {
    Point position;

    /// The squared distance of the nearest neighbour.
    double spacing = HUGE_VAL;

    /// The projection onto the jets that the boundary conditions leave free.
    Block free           = identity_block();
    bool  is_constrained = false;
    bool  is_on_rim      = false;

    /// A copy across a periodic side: it has no neighbours, and gets nothing from coarser levels.
    bool is_idle = false;
  };

  /// The nodes of a layout with its ghosts, and the neighbours of the owned ones.
  struct NodeGraph
  {
    std::vector<LevelNode>                                       nodes;
    std::vector<boost::container::small_vector<unsigned int, 8>> neighbors;

    /// The same on all levels and ranks; see grid_origin().
    Point origin;
  };

  /// Where a mesh is a grid along the axes, each level keeps every second line from this node on.
  /// So the levels are grids too, however the ranks share it. Collective.
  Point
  grid_origin(const NodeGraph &graph, const VertexLayout &layout);

  /// The unknowns of a fine vertex are the sum of blocks[k] times those of coarse[k].
  struct Interpolation
  {
    unsigned int                 count = 0;
    std::array<std::uint64_t, 4> coarse{};
    std::array<Block, 4>         blocks;
  };

  /// Chooses the coarse nodes, sets their layout, and gives the jet of each fine node, ghosts too,
  /// in terms of theirs. Collective.
  NodeGraph
  coarsen(const NodeGraph            &fine,
          const VertexLayout         &layout,
          VertexLayout               &coarse_layout,
          std::vector<Interpolation> &interpolations);

  /// P^T A P, which needs no communication because A is a sum over the ranks.
  BlockMatrix
  galerkin_product(const BlockMatrix                &matrix,
                   const std::vector<Interpolation> &interpolations,
                   const VertexLayout               &coarse);
} // namespace MacroFE::internal
