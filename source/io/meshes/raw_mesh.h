#pragma once

#include "grid/check_mesh.h"
#include "io/meshes/scanner.h"

#include <set>

namespace MacroFE::internal
{
  /// A mesh as its file lists it. Each format's parser fills one; finish() does the rest.
  class RawMesh
  {
  public:
    /// Where a cell stands in its file.
    struct Origin
    {
      std::int64_t  number;
      std::uint64_t line;
    };

    /// The name of each group of edges that has one.
    std::map<std::int64_t, std::string> group_names;

    /// The same for groups of cells.
    std::map<std::int64_t, std::string> region_names;

    /// For a file that lists the group of each cell later, by its Origin::number.
    void
    group_cells(const std::vector<std::int64_t> &groups);

    /// Pairs of curves, by the two nodes of each edge.
    using Edge = std::pair<unsigned int, unsigned int>;
    std::vector<std::array<std::vector<Edge>, 2>> periodic_curves;

    /// The same for points, and the nodes in each group.
    std::map<std::int64_t, std::string>               point_names;
    std::map<std::int64_t, std::vector<unsigned int>> point_groups;

    /// The group of each node, for a file that tags nodes in place of edges.
    std::vector<std::int64_t> node_groups;

    /// What the parser has to tell the user.
    std::vector<std::string> parser_remarks;

    void
    add_node(std::int64_t number, double x, double y, double z);

    /// Makes the nodes so far known to node().
    void
    index_nodes(const Scanner &in);

    /// The index of the node that the file calls @p number.
    unsigned int
    node(const Scanner &in, std::int64_t number) const;

    /// Adds a triangle or quadrilateral. Its corners are the first @p n_corners of @p nodes.
    /// Of the others, one less than its @p degree lie on each edge, edge after edge, and the rest
    /// inside.
    /// A cell may stand in the file once for each of its @p groups.
    void
    add_cell(const std::vector<unsigned int> &nodes,
             unsigned int                     n_corners,
             const Origin                    &origin,
             unsigned int                     degree = 1,
             const std::vector<std::int64_t> &groups = {});

    /// Puts an edge into a group. Group 0 means none.
    void
    add_edge(unsigned int a, unsigned int b, std::int64_t group);

    /// The checked mesh. Appends to @p notes what the user should be told.
    CoarseMesh
    finish(const std::string &filename, std::vector<std::string> &notes) &&;

  private:
    /// Drops the repeats of cells in other groups, and sets the material ids.
    void
    assign_regions();

    void
    add_curved_edges(const std::vector<unsigned int> &nodes,
                     unsigned int                     n_corners,
                     unsigned int                     degree);

    /// Its position in #sets. Group 0 means none.
    unsigned int
    number_of(std::set<std::int64_t> groups);

    void
    check_plane(const MeshLabels &labels) const;

    void
    group_edges_by_nodes(const MeshSurvey &survey, std::vector<std::string> &remarks);

    void
    assign_boundary_ids(const MeshSurvey &survey, std::vector<std::string> &remarks);

    CoarseMesh                mesh;
    std::vector<double>       heights;
    std::vector<std::int64_t> node_numbers;

    /// The nodes' numbers in ascending order, each with its index.
    std::vector<std::pair<std::int64_t, unsigned int>> sorted_nodes;

    /// For triangles and for quadrilaterals.
    std::array<std::vector<Origin>, 2>       origins;
    std::array<std::vector<unsigned int>, 2> cell_sets;

    /// The sets of groups that cells are in.
    std::map<std::set<std::int64_t>, unsigned int> set_numbers;
    std::vector<std::set<std::int64_t>>            sets;

    std::map<Edge, std::set<std::int64_t>> edge_groups;
  };

  /// The refusal that all formats share.
  [[noreturn]] void
  refuse_volume_mesh(const Scanner &in);

  RawMesh
  parse_gmsh(Scanner in);

  RawMesh
  parse_vtk(Scanner in);

  RawMesh
  parse_freefem(Scanner in);

  /// Reads the pair that @p filename belongs to. Messages about cells concern @p cell_file.
  RawMesh
  parse_triangle(const std::string &filename, std::string &cell_file);
} // namespace MacroFE::internal
