#pragma once

#include <macrofe/grid/coarse_mesh.h>

#include <string>
#include <vector>

namespace MacroFE
{
  /// Reads and checks a plane mesh of triangles and quadrilaterals. Not collective.
  ///
  /// The formats are Gmsh 2.2 and 4.1, legacy VTK (all of these in ASCII or binary) and FreeFEM,
  /// which are told apart by content, and Triangle, for which @p filename is the `.node` or the
  /// `.ele` file. Cells are turned counterclockwise and unused nodes are dropped. Nodes at the
  /// same place stay distinct, so that a slit stays open. The nodes of higher-order cells give
  /// CoarseMesh::curved_edges. Flat triangles are mended, and cells that touch at one vertex only
  /// are parted, each with a note.
  ///
  /// A boundary edge has the number of its physical group as its id. Edges in several groups get
  /// a new id; CoarseMesh::boundary_names then lists it under the name of each group, and under
  /// each group's number written in decimal. So look there first, for numbers too. The same holds
  /// for the CoarseMesh::wall_ids of inner edges.
  ///
  /// @param filename The file. It is only parsed, never run as a script.
  /// @param notes If given, receives a sentence for each thing that the user should be told.
  /// @throws ExcBadInput with the line or cell at fault.
  CoarseMesh
  read_mesh(const std::string &filename, std::vector<std::string> *notes = nullptr);
} // namespace MacroFE
