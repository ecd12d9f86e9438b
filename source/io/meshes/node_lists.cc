#include "io/meshes/raw_mesh.h"
#include "io/text/text_file.h"
#include <macrofe/io/words.h>

#include <filesystem>

// The formats of Triangle and FreeFEM: counts, then one node, cell or edge on each line.
namespace MacroFE::internal
{
  namespace
  {
    /// The file beside @p filename with another extension, in either letter case.
    std::string
    sibling_file(const std::string &filename, std::string extension)
    {
      std::filesystem::path path(filename);
      if (folded(path.extension().string()) == extension)
        return filename;
      const std::string lower = path.replace_extension(extension).string();
      for (char &c : extension)
        c = c == '.' ? c : static_cast<char>(c - 'a' + 'A');
      const std::string upper = path.replace_extension(extension).string();
      std::error_code   error;
      return !std::filesystem::exists(lower, error) && std::filesystem::exists(upper, error) ?
               upper :
               lower;
    }

    Scanner
    open_records(const std::string &filename)
    {
      Scanner in(filename, TextFile(filename).lines());
      in.has_records = true;
      in.at_end();
      return in;
    }

    /// Triangle lets a header stop early.
    std::int64_t
    integer_or(Scanner &in, const std::int64_t otherwise)
    {
      return in.at_line_end() ? otherwise : in.integer("a whole number");
    }

    void
    expect_no_more_records(Scanner &in)
    {
      in.next_record();
      if (to_number(in.peek()))
        in.fail("there are more lines than the header claims. Correct the header.");
    }

    void
    read_node_file(Scanner in, RawMesh &mesh)
    {
      const std::size_t  n_nodes      = in.checked_count(in.integer("a count"), "nodes", 6);
      const std::int64_t dimension    = integer_or(in, 2);
      const std::int64_t n_attributes = integer_or(in, 0);
      const bool         has_markers  = integer_or(in, 0) != 0;
      if (dimension != 2 && dimension != 3)
        in.fail("the header's second number is the dimension, and must be 2.");

      for (std::size_t i = 0; i < n_nodes; ++i)
        {
          in.next_record();
          const std::int64_t number = in.integer("a node number");
          const double       x      = in.number("a coordinate");
          const double       y      = in.number("a coordinate");
          mesh.add_node(number, x, y, dimension == 3 ? in.number("a coordinate") : 0);
          for (std::int64_t k = 0; k < n_attributes && has_markers; ++k)
            in.number("an attribute");
          if (has_markers)
            mesh.node_groups.push_back(integer_or(in, 0));
        }
      mesh.index_nodes(in);
      expect_no_more_records(in);
    }

    void
    read_ele_file(Scanner in, RawMesh &mesh)
    {
      const std::size_t  n_cells = in.checked_count(in.integer("a count"), "triangles", 8);
      const std::int64_t n_nodes = integer_or(in, 3);
      if (n_nodes == 4 || n_nodes == 10)
        refuse_volume_mesh(in);
      if (n_nodes != 3 && n_nodes != 6)
        in.fail("the header's second number counts a triangle's nodes, and must be 3 or 6.");

      const bool                has_attributes = integer_or(in, 0) > 0;
      std::vector<unsigned int> nodes(n_nodes);
      for (std::size_t i = 0; i < n_cells; ++i)
        {
          in.next_record();
          const std::int64_t number = in.integer("a triangle number");
          for (unsigned int &node : nodes)
            node = mesh.node(in, in.integer("a node number"));
          // Triangle starts with the edge opposite the first corner.
          std::rotate(nodes.begin() + 3, nodes.end() - (n_nodes == 6 ? 1 : 0), nodes.end());
          // The first attribute is a region if it is a whole number.
          const RawMesh::Origin origin{number, in.line()};
          const double          attribute =
            has_attributes && !in.at_line_end() ? in.number("an attribute") : 0;
          const bool is_region = std::abs(attribute) < 1e15 && attribute == std::round(attribute);
          mesh.add_cell(nodes, 3, origin, n_nodes / 3, {is_region ? std::llround(attribute) : 0});
        }
      expect_no_more_records(in);
    }

    /// Reads an .edge or .poly file, and tells whether it had markers for this mesh.
    bool
    read_edge_markers(const std::string &filename, const bool is_poly, RawMesh &mesh)
    {
      if (std::error_code error; !std::filesystem::exists(filename, error))
        return false;
      Scanner in = open_records(filename);
      if (is_poly)
        {
          // One with nodes of its own is Triangle's input, and numbers them differently.
          if (in.integer("a count") != 0)
            return false;
          in.next_record();
        }
      const std::size_t n_edges = in.checked_count(in.integer("a count"), "edges", 6);
      if (integer_or(in, 0) == 0 || n_edges == 0)
        return false;
      for (std::size_t i = 0; i < n_edges; ++i)
        {
          in.next_record();
          in.integer("an edge number");
          const unsigned int a = mesh.node(in, in.integer("a node number"));
          const unsigned int b = mesh.node(in, in.integer("a node number"));
          mesh.add_edge(a, b, integer_or(in, 0));
        }
      return true;
    }
  } // namespace

  RawMesh
  parse_triangle(const std::string &filename, std::string &cell_file)
  {
    const std::string node_file = sibling_file(filename, ".node");
    cell_file                   = sibling_file(filename, ".ele");
    for (const std::string &file : {node_file, cell_file})
      if (std::error_code error; !std::filesystem::exists(file, error))
        throw ExcBadInput(text("The file {} does not exist. A mesh from Triangle needs its .node "
                               "and its .ele file side by side.",
                               file));

    RawMesh mesh;
    read_node_file(open_records(node_file), mesh);
    read_ele_file(open_records(cell_file), mesh);
    if (read_edge_markers(sibling_file(filename, ".edge"), false, mesh) ||
        read_edge_markers(sibling_file(filename, ".poly"), true, mesh))
      mesh.node_groups.clear();
    return mesh;
  }

  RawMesh
  parse_freefem(Scanner in)
  {
    in.has_records = true;
    in.at_end();
    const std::size_t n_nodes = in.checked_count(in.integer("a count"), "nodes", 6);
    const std::size_t n_cells = in.checked_count(in.integer("a count"), "triangles", 8);
    const std::size_t n_edges = in.checked_count(in.integer("a count"), "edges", 6);

    RawMesh mesh;
    for (std::size_t i = 0; i < n_nodes; ++i)
      {
        in.next_record();
        const double x = in.number("a coordinate");
        const double y = in.number("a coordinate");
        in.number("a label");
        if (!in.at_line_end() && i == 0)
          refuse_volume_mesh(in);
        if (!in.at_line_end())
          in.fail(
            "expected a node: x, y and a label. Check this line and the counts in the header.");
        mesh.add_node(static_cast<std::int64_t>(i) + 1, x, y, 0);
      }
    mesh.index_nodes(in);

    std::vector<unsigned int> nodes(3);
    for (std::size_t i = 0; i < n_cells; ++i)
      {
        in.next_record();
        for (unsigned int &node : nodes)
          node = mesh.node(in, in.integer("a node number"));
        const std::int64_t region = in.integer("a region number");
        mesh.add_cell(nodes, 3, {static_cast<std::int64_t>(i) + 1, in.line()}, 1, {region});
      }
    for (std::size_t i = 0; i < n_edges; ++i)
      {
        in.next_record();
        const unsigned int a = mesh.node(in, in.integer("a node number"));
        const unsigned int b = mesh.node(in, in.integer("a node number"));
        mesh.add_edge(a, b, in.integer("a label"));
      }
    expect_no_more_records(in);
    return mesh;
  }
} // namespace MacroFE::internal
