#pragma once

#include "base/plane.h"
#include "base/vertex_layout.h"
#include "grid/edge_curve.h"
#include "grid/side_manifolds.h"

#include <macrofe/grid/distribute.h>

namespace MacroFE::internal
{

  /// The triangles that one rank owns, as plain arrays. Every distributed mesh starts as these.
  struct MeshPart
  {
    static constexpr auto untagged = dealii::numbers::internal_face_boundary_id;
    static constexpr auto flat     = dealii::numbers::flat_manifold_id;

    /// Ranks recognise a vertex by its position and key. The key tells the banks of a slit apart.
    struct Vertex
    {
      Point         point;
      std::uint64_t key = 0;
    };

    /// What a side on the boundary carries. An inner one has a manifold id alone.
    struct Side
    {
      dealii::types::boundary_id id       = untagged;
      dealii::types::manifold_id manifold = flat;
    };

    struct Tags
    {
      std::array<Side, 3>        sides{};
      dealii::types::material_id material = 0;
    };

    /// The tags of a face of deal.II.
    static Side
    side_of(const dealii::Triangulation<2>::cell_iterator &cell, const unsigned int face)
    {
      if (!cell->at_boundary(face))
        return {untagged, inner_manifold_id(cell, face)};
      return {cell->face(face)->boundary_id(), real_manifold_id(cell, face)};
    }

    struct Cell
    {
      std::array<unsigned int, 3> vertices{};
      Tags                        tags;
    };

    std::vector<Vertex> vertices;
    std::vector<Cell>   cells;

    /// Those of all ranks' sides.
    Manifolds manifolds;

    /// Whether the keys count the points of a grid row by row.
    bool keys_run_in_rows = false;
  };

  /// The edges of a part, numbered from 0.
  struct EdgeNumbers
  {
    explicit EdgeNumbers(const MeshPart &part);

    /// Entry 3c + e belongs to edge e of cell c.
    std::vector<unsigned int> of_side;

    /// The cells of each edge; the second is #none on the rim of the part.
    std::vector<std::array<unsigned int, 2>> cells;
  };

  /// Each with the id of its wall, or #no_wall.
  using Curves = std::vector<std::pair<EdgeCurve, dealii::types::boundary_id>>;

  /// A manifold for each of rank 0's curves, with its position as its id. Collective.
  Manifolds
  shared_manifolds(const Curves &curves, MPI_Comm communicator);

  /// The curves of a coarse mesh, and in @p ids the position of each edge's.
  Curves
  curves_of(const CoarseMesh                                                            &mesh,
            std::map<std::pair<unsigned int, unsigned int>, dealii::types::manifold_id> &ids);

  /// Copies of the manifolds on the tagged edges of a triangulation. Collective.
  Manifolds
  manifolds_of(const dealii::Triangulation<2> &mesh);

  /// Cuts each cell into four, along the manifolds. Ranks stay conforming without talking.
  MeshPart
  refined(const MeshPart &part);

  /// Sends each cell to the given rank. Collective.
  MeshPart
  migrated(const MeshPart &part, const std::vector<unsigned int> &ranks, MPI_Comm communicator);

  /// Evens out the numbers of cells if they differ by over 4 %, keeping their order. Collective.
  void
  rebalance(MeshPart &part, MPI_Comm communicator);

  /// Finds the ghost layer and fills the triangulation. The active cell index of an owned cell is
  /// its position in @p part. Collective.
  void
  fill_triangulation(MeshPart part, dealii::parallel::fullydistributed::Triangulation<2> &mesh);

} // namespace MacroFE::internal
