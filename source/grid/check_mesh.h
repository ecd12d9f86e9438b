#pragma once

#include "base/communication.h"

#include <macrofe/grid/coarse_mesh.h>

#include <functional>
#include <optional>

namespace MacroFE::internal
{
  /// The two triangles of a quadrilateral, cut along the shorter diagonal that lies inside.
  /// Of two equally long diagonals it takes the one that falls to the right.
  std::array<std::array<unsigned int, 3>, 2>
  split_quadrilateral(const std::vector<dealii::Point<2>> &vertices,
                      const std::array<unsigned int, 4>   &corners);

  /// Cells are counted through the triangles first, then through the quadrilaterals.
  inline dealii::types::material_id
  material_of(const CoarseMesh &mesh, const std::size_t cell)
  {
    return mesh.material_ids.empty() ? 0 : mesh.material_ids[cell];
  }

  /// How messages name a mesh and its parts. By default, parts are named by their indices.
  struct MeshLabels
  {
    std::string mesh = "The mesh";

    /// Cells are counted through the triangles first, then through the quadrilaterals.
    std::function<std::string(std::size_t)> cell = [](const std::size_t index) {
      return "cell " + std::to_string(index);
    };

    std::function<std::string(std::size_t)> vertex = [](const std::size_t index) {
      return "vertex " + std::to_string(index);
    };
  };

  /// What check_and_repair() has learned.
  struct MeshSurvey
  {
    /// For each vertex, the index that it had before.
    std::vector<unsigned int> old_indices;

    /// An edge with the domain on its left, and the third vertex of its triangle.
    struct Edge
    {
      unsigned int from, to, apex;
    };

    std::vector<Edge> boundary;

    /// Those of walls and between regions, from both of their cells.
    std::vector<Edge> inner;

    /// A place where two distinct vertices coincide, if there is one.
    std::optional<dealii::Point<2>> slit;

    /// A sentence for each kind of repair that changed the cells.
    std::vector<std::string> repairs;

    /// The long edges of the dropped triangles, outermost first, in the old indices.
    std::vector<Edge> dropped;
  };

  /// Makes @p mesh keep the promises of CoarseMesh: turns cells counterclockwise, and drops unused
  /// vertices, ids of edges that are not on the boundary, and names that no boundary edge has.
  /// It mends flat triangles, and parts cells that touch at one vertex only.
  ///
  /// Throws ExcBadInput for a cell without area, folded, repeated or overlapping cells, an edge
  /// with three cells and a hanging vertex. Tolerances are relative to each cell's own shape.
  MeshSurvey
  check_and_repair(CoarseMesh &mesh, const MeshLabels &labels = {});

  /// Drops the flat triangles along the hull, and flips the long edge of those inside.
  /// @return The index that each remaining triangle had before.
  std::vector<std::size_t>
  mend_flat_triangles(CoarseMesh &mesh, MeshSurvey &survey);

  /// Gives each fan of cells round a boundary vertex its own copy of that vertex.
  void
  split_pinched_vertices(CoarseMesh &mesh, MeshSurvey &survey);

  /// Drops the curves that would leave too little of their cell, and returns the place of one.
  std::optional<dealii::Point<2>>
  straighten_thin_cells(CoarseMesh &mesh, const MeshSurvey &survey);

  /// A repaired copy of @p mesh on rank 0, and an empty mesh elsewhere. Collective.
  CoarseMesh
  checked_on_root(const CoarseMesh &mesh, MPI_Comm communicator);
} // namespace MacroFE::internal
