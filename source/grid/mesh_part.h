#pragma once

#include "base/plane.h"
#include "base/vertex_layout.h"

#include <macrofe/grid/distribute.h>

namespace MacroFE::internal
{
  /// The triangles that one rank owns, as plain arrays. Every distributed mesh starts as these.
  struct MeshPart
  {
    static constexpr auto untagged = dealii::numbers::internal_face_boundary_id;

    /// Ranks recognise a vertex by its position and key. The key tells the banks of a slit apart.
    struct Vertex
    {
      Point         point;
      std::uint64_t key = 0;
    };

    /// The boundary id of each side, or #untagged, and the material id.
    struct Tags
    {
      std::array<dealii::types::boundary_id, 3> sides    = {{untagged, untagged, untagged}};
      dealii::types::material_id                material = 0;
    };

    struct Cell
    {
      std::array<unsigned int, 3> vertices{};
      Tags                        tags;
    };

    std::vector<Vertex> vertices;
    std::vector<Cell>   cells;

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

  /// Cuts each cell into four. Ranks stay conforming without talking.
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
