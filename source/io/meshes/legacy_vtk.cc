#include "io/meshes/raw_mesh.h"
#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Reads the numbers of one array, as words or in binary.
    class VtkArray
    {
    public:
      /// The numbers start on the next line.
      VtkArray(Scanner &in, const std::string &type)
        : in(in)
        , is_real(type == "float" || type == "double")
        , n_bytes(size_of(type))
      {
        in.rest_of_line();
      }

      double
      number(const char *what)
      {
        if (!in.is_binary)
          return in.number(what);
        if (is_real)
          return n_bytes == 4 ? in.binary<float>(what) : in.binary<double>(what);
        return static_cast<double>(integer(what));
      }

      std::int64_t
      integer(const char *what)
      {
        if (!in.is_binary)
          return in.integer(what);
        if (is_real)
          {
            const double value = number(what);
            return std::abs(value) < 1e18 ? std::llround(value) : -1;
          }
        return n_bytes == 8 ? in.binary<std::int64_t>(what) :
               n_bytes == 4 ? in.binary<std::int32_t>(what) :
               n_bytes == 2 ? in.binary<std::int16_t>(what) :
                              in.binary<std::uint8_t>(what);
      }

    private:
      static unsigned int
      size_of(const std::string &type)
      {
        const auto has = [&](const char *part) { return type.find(part) != std::string::npos; };
        return has("double") || has("long") || has("64") ? 8 :
               has("short") || has("16")                 ? 2 :
               has("char") || has("8")                   ? 1 :
                                                           4;
      }

      Scanner           &in;
      const bool         is_real;
      const unsigned int n_bytes;
    };

    class VtkParser
    {
    public:
      explicit VtkParser(Scanner &in)
        : in(in)
      {
      }

      RawMesh
      parse() &&
      {
        in.is_big_endian = true;
        in.at_end();
        const std::string_view heading = trimmed(in.rest_of_line());
        has_offsets = to_number(heading.substr(heading.rfind(' ') + 1)).value_or(0) >= 5;
        in.rest_of_line(); // the title
        in.expect(in.is_binary ? "BINARY" : "ASCII");
        in.expect("DATASET");
        const std::string kind = folded(in.word("the kind of data set"));
        if (kind != "unstructured_grid" && kind != "polydata")
          in.fail("a data set of the kind {} is not supported. Save it as an UNSTRUCTURED_GRID or "
                  "as POLYDATA.",
                  in_quotes(kind));
        if (in.seek({"points"}).empty())
          in.expect("POINTS");
        read_points();

        if (kind == "polydata")
          read_polydata();
        else
          {
            move_to("CELLS");
            read_cells();
            move_to("CELL_TYPES");
            read_types();
          }
        if (!edges.empty())
          read_edge_groups();
        return std::move(mesh);
      }

    private:
      void
      skip_metadata()
      {
        if (folded(in.peek()) == "metadata")
          while (!trimmed(in.rest_of_line()).empty())
            {
            }
      }

      void
      move_to(const std::string &keyword)
      {
        skip_metadata();
        in.expect(keyword);
      }

      std::size_t
      count(const char *items)
      {
        return in.checked_count(in.integer("a count"), items, 1);
      }

      VtkArray
      typed_array()
      {
        return {in, folded(in.word("a data type"))};
      }

      void
      read_points()
      {
        const std::size_t n_points = count("points");
        VtkArray          array    = typed_array();
        for (std::size_t i = 0; i < n_points; ++i)
          {
            const double x = array.number("a coordinate");
            const double y = array.number("a coordinate");
            mesh.add_node(static_cast<std::int64_t>(i), x, y, array.number("a coordinate"));
          }
        mesh.index_nodes(in);
      }

      void
      read_cell(VtkArray &array, const std::size_t n_nodes)
      {
        for (std::size_t k = 0; k < n_nodes; ++k)
          connectivity.push_back(mesh.node(in, array.integer("a point number")));
        offsets.push_back(connectivity.size());
        lines.push_back(in.line());
      }

      void
      read_cells()
      {
        const std::size_t n = count("cells");
        count("numbers");
        if (!has_offsets)
          {
            VtkArray array(in, "int");
            for (std::size_t i = 0; i < n; ++i)
              read_cell(array, in.checked_count(array.integer("a count"), "points", 1));
            return;
          }

        in.expect("OFFSETS");
        VtkArray                 starts = typed_array();
        std::vector<std::size_t> ends;
        for (std::size_t i = 0; i < n; ++i)
          ends.push_back(in.checked_count(starts.integer("an offset"), "numbers", 1));
        if (!std::is_sorted(ends.begin(), ends.end()) || (n > 0 && ends[0] != 0))
          in.fail("the offsets do not ascend from 0. Save the mesh again.");
        move_to("CONNECTIVITY");
        VtkArray array = typed_array();
        for (std::size_t i = 1; i < n; ++i)
          read_cell(array, ends[i] - ends[i - 1]);
      }

      void
      read_types()
      {
        if (count("cell types") != lines.size())
          in.fail("the counts of CELLS and CELL_TYPES differ. Save the mesh again.");
        VtkArray array(in, "int");
        for (std::size_t cell = 0; cell < lines.size(); ++cell)
          add_cell(cell, array.integer("a cell type"));
      }

      void
      read_polydata()
      {
        const std::map<std::string, int> types = {
          {"vertices", 2}, {"lines", 4}, {"polygons", 7}, {"triangle_strips", 6}};
        for (skip_metadata(); types.count(folded(in.peek())) > 0; skip_metadata())
          {
            const int         type  = types.at(folded(in.word("a section")));
            const std::size_t first = lines.size();
            read_cells();
            for (std::size_t cell = first; cell < lines.size(); ++cell)
              add_cell(cell, type);
          }
      }

      /// VTK's types do not tell the degree. Its cells have all inner nodes, or else one or none.
      static unsigned int
      degree_of(const std::size_t n_corners, const std::size_t n_nodes)
      {
        const auto n_complete = [n_corners](const std::size_t p) {
          return (p + 1) * (n_corners == 3 ? p + 2 : 2 * p + 2) / 2;
        };
        std::size_t degree = 1;
        while (n_complete(degree) < n_nodes)
          ++degree;
        return n_complete(degree) == n_nodes ? degree : n_nodes / n_corners;
      }

      void
      add_cell(const std::size_t cell, const std::int64_t type)
      {
        nodes.assign(connectivity.data() + offsets[cell], connectivity.data() + offsets[cell + 1]);
        const std::size_t     n      = nodes.size();
        const RawMesh::Origin origin = {static_cast<std::int64_t>(cell), lines[cell]};
        const auto            is     = [type](const std::initializer_list<int> codes) {
          return std::find(codes.begin(), codes.end(), type) != codes.end();
        };

        if (is({0, 1, 2})) // empty, or points
          return;
        if (is({3, 21, 35, 68, 75}) && n >= 2) // a line, with its ends first
          edges.push_back({{cell, nodes[0], nodes[1]}});
        else if (is({4})) // a polyline
          for (std::size_t i = 1; i < n; ++i)
            edges.push_back({{cell, nodes[i - 1], nodes[i]}});
        else if (is({76, 77}) &&
                 n >= (type == 76 ? 3 : 4)) // the other points of a Bézier cell are off its edges
          mesh.add_cell({nodes.begin(), nodes.begin() + (type - 73)}, type - 73, origin);
        else if ((is({7}) && n == 3) || (is({5, 22, 34, 69}) && n >= 3))
          mesh.add_cell(nodes, 3, origin, degree_of(3, n));
        else if ((is({7}) && n == 4) || (is({9, 23, 28, 70}) && n >= 4))
          mesh.add_cell(nodes, 4, origin, degree_of(4, n));
        else if (is({8}) && n == 4) // a pixel, listed row by row
          mesh.add_cell({nodes[0], nodes[1], nodes[3], nodes[2]}, 4, origin);
        else if (is({6})) // a strip, which repeats a point to turn
          {
            for (std::size_t i = 2; i < n; ++i)
              if (std::set({nodes[i - 2], nodes[i - 1], nodes[i]}).size() == 3)
                mesh.add_cell({nodes[i - 2], nodes[i - 1], nodes[i]}, 3, origin);
          }
        else if (is({10, 11, 12, 13, 14, 15, 16, 24, 25, 26, 27, 29, 42, 71, 72, 73, 74}))
          refuse_volume_mesh(in);
        else
          in.fail("cell {} has the type {} and {} points, which is not supported. Use triangles "
                  "and quadrilaterals.",
                  cell,
                  type,
                  n);
      }

      /// The tags of lines and of regions stand in the cell array that deal.II, Gmsh, meshio or
      /// MFEM writes.
      void
      read_edge_groups()
      {
        bool is_cell_data = false;
        while (!in.at_end())
          {
            std::string name = folded(in.word("a keyword"));
            if (name == "cell_data" || name == "point_data")
              is_cell_data = name == "cell_data";
            const bool is_scalars = name == "scalars";
            if (is_scalars)
              name = folded(in.word("a name"));
            if (is_cell_data && (name == "materialid" || name == "cellentityids" ||
                                 name == "gmsh:physical" || name == "material"))
              return read_groups(is_scalars);
            in.rest_of_line();
          }
      }

      void
      read_groups(const bool is_scalars)
      {
        if (!is_scalars)
          {
            in.expect("1");
            in.integer("a count");
          }
        VtkArray array = typed_array();
        if (is_scalars)
          {
            in.expect("LOOKUP_TABLE");
            in.rest_of_line();
          }
        std::vector<std::int64_t> groups(lines.size());
        for (std::int64_t &group : groups)
          {
            // -1 means no tag. Otherwise Gmsh's minus only reverses a line.
            group = std::max<std::int64_t>(array.integer("a cell's tag"), INT32_MIN);
            group = group == -1 ? 0 : std::abs(group);
          }
        for (const auto &[cell, a, b] : edges)
          mesh.add_edge(a, b, groups[cell]);
        mesh.group_cells(groups);
      }

      Scanner &in;
      bool     has_offsets = false;
      RawMesh  mesh;

      /// Cell i has the entries from offsets[i] to offsets[i + 1], and stands in lines[i].
      std::vector<unsigned int>  connectivity;
      std::vector<std::size_t>   offsets = {0};
      std::vector<std::uint64_t> lines;

      /// The cell and the two ends of each line.
      std::vector<std::array<std::size_t, 3>> edges;
      std::vector<unsigned int>               nodes;
    };
  } // namespace

  RawMesh
  parse_vtk(Scanner in)
  {
    return VtkParser(in).parse();
  }
} // namespace MacroFE::internal
