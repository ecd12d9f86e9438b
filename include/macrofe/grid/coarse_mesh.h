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

    /// The id of each tagged boundary edge, by its two vertex indices in either order.
    /// All other boundary edges have id 0.
    std::map<std::pair<unsigned int, unsigned int>, dealii::types::boundary_id> boundary_ids;

    /// The boundary ids that each physical name stands for.
    std::map<std::string, std::vector<dealii::types::boundary_id>> boundary_names;

    /// The edges of sides, of walls and between regions that stand for a curve, by their two vertex
    /// indices. Each has the nodes of a polynomial from the first to the second, at equal steps of
    /// its parameter.
    std::map<std::pair<unsigned int, unsigned int>, std::vector<dealii::Point<2>>> curved_edges =
      {};

    /// The id of each tagged edge inside the mesh. A condition on that id holds along such a *wall*
    /// too, in the triangulations that macrofe fills.
    std::map<std::pair<unsigned int, unsigned int>, dealii::types::boundary_id> wall_ids = {};

    /// The points of each physical name, and of each physical number written in decimal.
    std::map<std::string, std::vector<dealii::Point<2>>> named_points = {};

    /// The region of each triangle, and then of each quadrilateral; or empty for 0.
    std::vector<dealii::types::material_id> material_ids = {};

    /// The material ids that each physical name stands for.
    std::map<std::string, std::vector<dealii::types::material_id>> region_names = {};

    /// The curves that the file calls periodic images of each other, by their edges' midpoints.
    std::vector<std::array<std::vector<dealii::Point<2>>, 2>> periodic_curves = {};
  };

  /// Cuts the mesh open along the walls with these ids, whose two banks then are boundary edges.
  /// A second-order problem needs that for a wall with a value, since its gradient jumps there.
  /// Not collective.
  void
  open_walls(CoarseMesh &mesh, const std::vector<dealii::types::boundary_id> &ids);

  /// Gives those of CoarseMesh::periodic_curves that share one boundary @p id ids of their own, and
  /// returns them for BoundaryConditions::set_periodic(). Throws unless they are all of that
  /// boundary. Not collective.
  std::vector<std::array<dealii::types::boundary_id, 2>>
  pair_periodic_sides(CoarseMesh &mesh, dealii::types::boundary_id id);

  /// What find_curves() makes of a boundary.
  /// @code
  /// CoarseMesh mesh = read_mesh("disc.msh");
  /// pcout << find_curves(mesh).n_curves << " curves" << std::endl;
  /// distribute_mesh(mesh, 3, triangulation);   // new vertices lie on them
  /// @endcode
  struct BoundaryShape
  {
    unsigned int n_corners = 0; ///< Where the tangent jumps.
    unsigned int n_curves  = 0; ///< Smooth chains of curved edges.

    /// Reasons to doubt it, as sentences for the user.
    std::vector<std::string> warnings;
  };

  /// Moves the vertices on each run of equal chords, with equal corners of under so many degrees,
  /// on to the arcs that those may stand for. So find_curves() takes them as curves, however many
  /// edges a chord has. Not collective.
  void
  round_chords(CoarseMesh &mesh, double corner_angle = 30);

  /// Sets CoarseMesh::curved_edges from the vertices alone; if the mesh has some already, it only
  /// takes the small kinks out between them.
  /// A vertex lies on a curve if the boundary turns there by less than @p corner_angle degrees, and
  /// turns at its neighbours too. So a side of several collinear edges stays straight. An angle of
  /// 0 makes all edges straight. Walls and the lines between regions get curves too, from one
  /// junction to the next. Not collective.
  BoundaryShape
  find_curves(CoarseMesh &mesh, double corner_angle = 30);

} // namespace MacroFE
