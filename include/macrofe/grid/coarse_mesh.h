#pragma once

#include <deal.II/base/point.h>
#include <deal.II/base/types.h>

#include <array>
#include <map>
#include <string>
#include <vector>

namespace MacroFE
{
  /// A plane, conforming mesh as plain arrays, before it is distributed or refined.
  /// Every vertex belongs to a cell, and cells list their vertices counterclockwise.
  /// @code
  /// CoarseMesh mesh;
  /// mesh.vertices       = {{0, 0}, {2, 0}, {2, 1}, {0, 1}};
  /// mesh.quadrilaterals = {{0, 1, 2, 3}};
  /// distribute_mesh(mesh, 4, triangulation);
  /// @endcode
  struct CoarseMesh
  {
    /// The vertices' positions.
    std::vector<dealii::Point<2>> vertices;

    /// Indices into #vertices.
    std::vector<std::array<unsigned int, 3>> triangles;

    /// Indices into #vertices, in order round the cell. A quadrilateral need not be convex.
    std::vector<std::array<unsigned int, 4>> quadrilaterals;

    /// The id of each tagged boundary edge, by its (smaller, larger) vertex index.
    /// All other boundary edges have id 0.
    std::map<std::pair<unsigned int, unsigned int>, dealii::types::boundary_id> boundary_ids;

    /// The boundary ids that each physical name stands for.
    std::map<std::string, std::vector<dealii::types::boundary_id>> boundary_names;
  };

} // namespace MacroFE
