#include "io/meshes/raw_mesh.h"
#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// An element type of Gmsh. The corners come first among its nodes.
    struct GmshType
    {
      std::int64_t code;
      unsigned int n_corners;
      unsigned int n_nodes;

      /// The number of nodes does not tell it: an incomplete cell has none inside.
      unsigned int degree;
    };

    // clang-format off
    constexpr std::array<GmshType, 48> gmsh_types = {{
      {2, 3, 3, 1}, {9, 3, 6, 2}, {21, 3, 10, 3}, {23, 3, 15, 4}, {25, 3, 21, 5}, {42, 3, 28, 6},
      {43, 3, 36, 7}, {44, 3, 45, 8}, {45, 3, 55, 9}, {46, 3, 66, 10},
      {20, 3, 9, 3}, {22, 3, 12, 4}, {24, 3, 15, 5}, {52, 3, 18, 6}, {53, 3, 21, 7},
      {54, 3, 24, 8}, {55, 3, 27, 9}, {56, 3, 30, 10},
      {3, 4, 4, 1}, {10, 4, 9, 2}, {36, 4, 16, 3}, {37, 4, 25, 4}, {38, 4, 36, 5}, {47, 4, 49, 6},
      {48, 4, 64, 7}, {49, 4, 81, 8}, {50, 4, 100, 9}, {51, 4, 121, 10},
      {16, 4, 8, 2}, {39, 4, 12, 3}, {40, 4, 16, 4}, {41, 4, 20, 5}, {57, 4, 24, 6},
      {58, 4, 28, 7}, {59, 4, 32, 8}, {60, 4, 36, 9}, {61, 4, 40, 10},
      {1, 2, 2, 1}, {8, 2, 3, 2}, {26, 2, 4, 3}, {27, 2, 5, 4}, {28, 2, 6, 5}, {62, 2, 7, 6},
      {63, 2, 8, 7}, {64, 2, 9, 8}, {65, 2, 10, 9}, {66, 2, 11, 10},
      {15, 1, 1, 0}}};
    // clang-format on

    class GmshParser
    {
    public:
      explicit GmshParser(Scanner &in)
        : in(in)
      {
      }

      RawMesh
      parse() &&
      {
        while (!in.at_end())
          {
            const std::string section(in.word("a section"));
            const std::string name = folded(section);
            in.rest_of_line();
            // Like Gmsh, pass over text between sections.
            if (name[0] != '$')
              continue;

            const std::string end = "$End" + section.substr(1);
            if (read_section(name))
              in.expect(end);
            else if (in.seek({folded(end)}).empty())
              in.fail("the file is cut short: it ends before {}. Save or copy it again.",
                      in_quotes(end));
          }
        if (!has_elements)
          in.fail("the file is cut short, or holds no mesh: it ends before $Elements. Mesh in 2D "
                  "and save it again.");
        if (!partitions.empty() && static_cast<std::int64_t>(partitions.size()) < n_partitions)
          mesh.parser_remarks.push_back(
            text("it holds only {} of the mesh's partitions, so the domain is only that part; for "
                 "the whole, save it without -part_split.",
                 partitions.size()));
        return std::move(mesh);
      }

    private:
      /// Returns false for a section that does not matter here.
      bool
      read_section(const std::string &name)
      {
        if (name == "$meshformat")
          read_format();
        else if (name == "$physicalnames")
          read_names();
        else if (is_version_4 && (name == "$entities" || name == "$partitionedentities"))
          read_entities(name != "$entities");
        else if (name == "$nodes" || name == "$parametricnodes")
          {
            is_version_4 ? read_node_blocks() : read_node_list(name != "$nodes");
            mesh.index_nodes(in);
          }
        else if (name == "$elements")
          {
            is_version_4 ? read_element_blocks() : read_element_list();
            has_elements = true;
          }
        else if (name == "$periodic")
          read_periodic();
        else
          return false;
        return true;
      }

      std::int64_t
      integer(const char *what)
      {
        return in.is_binary ? in.binary<std::int32_t>(what) : in.integer(what);
      }

      /// What the writer held in a size_t. Version 2 has none.
      std::int64_t
      wide_integer(const char *what)
      {
        return in.is_binary && has_wide_sizes ? in.binary<std::int64_t>(what) : integer(what);
      }

      std::size_t
      count(const char *items)
      {
        return in.checked_count(wide_integer("a count"), items, 2);
      }

      double
      real()
      {
        return in.is_binary ? in.binary<double>("a coordinate") : in.number("a coordinate");
      }

      void
      skip_reals(const std::int64_t n)
      {
        for (std::int64_t i = 0; i < n; ++i)
          real();
      }

      void
      read_format()
      {
        const double version = in.number("the format's version");
        is_version_4         = version == 4.1;
        if (!is_version_4 && !(version >= 2 && version < 3))
          in.fail("Gmsh's format {} is not supported. Convert the file with \"gmsh FILE -save "
                  "-format msh41 -o NEW.msh\".",
                  version);
        in.integer("the file type");
        const std::int64_t data_size = in.integer("the data size");
        has_wide_sizes               = is_version_4 && data_size == 8;
        if (!in.is_binary)
          return;

        in.rest_of_line();
        const std::int64_t one = integer("the byte-order mark");
        if ((one != 1 && one != 1 << 24) || (data_size != 8 && !(is_version_4 && data_size == 4)))
          in.fail("the binary header is damaged. Save the mesh again, and copy it as binary.");
        in.is_big_endian = in.is_big_endian != (one != 1);
      }

      void
      read_names()
      {
        for (auto n = in.checked_count(in.integer("a count"), "names", 4); n > 0; --n)
          {
            const std::int64_t dimension = in.integer("the dimension of a physical group");
            const std::int64_t group     = in.integer("the number of a physical group");
            std::string_view   name      = trimmed(in.rest_of_line());
            if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
              name = trimmed(name.substr(1, name.size() - 2));
            if (dimension <= 2 && !name.empty())
              (dimension == 2 ? mesh.region_names :
               dimension == 1 ? mesh.group_names :
                                mesh.point_names)[without_sign(group)] = name;
          }
      }

      /// Version 2 has this section as text in any file.
      void
      read_periodic()
      {
        const auto small = [this](const char *what) {
          return is_version_4 ? integer(what) : in.integer(what);
        };
        for (std::size_t n = is_version_4 ? count("links") :
                                            in.checked_count(in.integer("a count"), "links", 8);
             n > 0;
             --n)
          {
            const std::int64_t dimension = small("the dimension of an entity");
            const std::int64_t image     = small("an entity");
            const std::int64_t original  = small("an entity");
            if (dimension == 1)
              mesh.periodic_curves.push_back(
                {{curve_edges[without_sign(original)], curve_edges[without_sign(image)]}});
            if (is_version_4)
              {
                skip_reals(static_cast<std::int64_t>(count("numbers")));
                for (std::size_t k = 2 * count("nodes"); k > 0; --k)
                  wide_integer("a node number");
                continue;
              }
            std::string word(in.word("a count"));
            if (folded(word) == "affine")
              {
                in.rest_of_line();
                word = in.word("a count");
              }
            for (std::size_t k = 2 * in.checked_count(to_integer(word).value_or(-1), "nodes", 4);
                 k > 0;
                 --k)
              in.integer("a node number");
          }
      }

      /// A minus before a group only reverses its elements.
      static std::int64_t
      without_sign(const std::int64_t group)
      {
        return std::abs(std::max(group, -std::numeric_limits<std::int64_t>::max()));
      }

      std::vector<std::int64_t>
      read_tags()
      {
        std::vector<std::int64_t> tags(count("tags"));
        for (std::int64_t &tag : tags)
          tag = without_sign(integer("a tag"));
        return tags;
      }

      void
      read_entities(const bool is_partitioned)
      {
        if (is_partitioned)
          {
            n_partitions = wide_integer("the number of partitions");
            for (std::size_t n = count("ghost entities"); n > 0; --n)
              {
                ghost_entities.insert(integer("a ghost entity"));
                integer("a partition");
              }
          }
        std::array<std::size_t, 4> counts;
        for (std::size_t &n : counts)
          n = count("entities");

        for (unsigned int dimension = 0; dimension < 4; ++dimension)
          for (std::size_t i = 0; i < counts[dimension]; ++i)
            {
              const std::int64_t entity           = integer("an entity");
              std::int64_t       parent_dimension = dimension;
              if (is_partitioned)
                {
                  parent_dimension = integer("the dimension of an entity");
                  integer("an entity");
                  if (std::vector<std::int64_t> owners = read_tags(); dimension == 2)
                    surface_partitions[entity] = std::move(owners);
                }
              skip_reals(dimension == 0 ? 3 : 6);
              std::vector<std::int64_t> groups = read_tags();
              if (dimension <= 2 && parent_dimension == dimension)
                entity_groups[{dimension, entity}] = std::move(groups);
              if (dimension > 0)
                read_tags();
            }
      }

      void
      read_node(const std::int64_t number)
      {
        const double x = real();
        const double y = real();
        mesh.add_node(number, x, y, real());
      }

      void
      read_node_list(const bool is_parametric)
      {
        const std::size_t n_nodes = in.checked_count(in.integer("a count"), "nodes", 8);
        in.rest_of_line();
        for (std::size_t i = 0; i < n_nodes; ++i)
          {
            read_node(integer("a node number"));
            if (is_parametric)
              {
                const std::int64_t dimension = integer("the dimension of an entity");
                integer("an entity");
                skip_reals(dimension < 3 ? dimension : 0);
              }
          }
      }

      /// Returns the number of blocks.
      std::size_t
      read_section_header(const char *items)
      {
        const std::size_t n_blocks = count("blocks");
        count(items);
        wide_integer("the lowest number");
        wide_integer("the highest number");
        return n_blocks;
      }

      void
      read_node_blocks()
      {
        for (std::size_t n = read_section_header("nodes"); n > 0; --n)
          {
            const std::int64_t dimension = integer("the dimension of an entity");
            integer("an entity");
            const bool                is_parametric = integer("0 or 1") != 0;
            std::vector<std::int64_t> numbers(count("nodes"));
            for (std::int64_t &number : numbers)
              number = wide_integer("a node number");
            for (const std::int64_t number : numbers)
              {
                read_node(number);
                skip_reals(is_parametric ? dimension : 0);
              }
          }
      }

      const GmshType &
      read_type()
      {
        const std::int64_t code = integer("an element type");
        for (const GmshType &type : gmsh_types)
          if (type.code == code)
            return type;
        for (const int solid : {4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 29, 30, 31, 90, 91, 92, 93})
          if (solid == code)
            refuse_volume_mesh(in);
        in.fail(
          "the element type {} is not supported. Mesh with triangles or quadrilaterals of order 1.",
          code);
      }

      void
      read_element(const GmshType                  &type,
                   const std::int64_t               number,
                   const std::vector<std::int64_t> &groups,
                   const std::int64_t               entity)
      {
        nodes.resize(type.n_nodes);
        for (unsigned int &node : nodes)
          node = mesh.node(in, wide_integer("a node number"));
        if (type.n_corners > 2)
          mesh.add_cell(nodes, type.n_corners, {number, in.line()}, type.degree, groups);
        else if (type.n_corners == 2)
          {
            curve_edges[entity].emplace_back(nodes[0], nodes[1]);
            for (const std::int64_t group : groups)
              mesh.add_edge(nodes[0], nodes[1], group);
          }
        else
          for (const std::int64_t group : groups)
            mesh.point_groups[group].push_back(nodes[0]);
      }

      void
      read_element_list()
      {
        std::size_t n_left = in.checked_count(in.integer("a count"), "elements", 8);
        in.rest_of_line();
        std::vector<std::int64_t> group(1);
        while (n_left > 0)
          {
            // In binary, a run of elements shares its type and its number of tags.
            std::int64_t      number = in.is_binary ? 0 : integer("an element number");
            const GmshType   &type   = read_type();
            const std::size_t n_run  = in.is_binary ? count("elements") : 1;
            const std::size_t n_tags = count("tags");
            if (n_run > n_left)
              in.fail("there are more elements than the header claims. Save the mesh again.");
            n_left -= n_run;
            for (std::size_t i = 0; i < n_run; ++i)
              {
                if (in.is_binary)
                  number = integer("an element number");
                group[0] = n_tags > 0 ? without_sign(integer("a tag")) : 0;
                // After the entity and a count come the partitions: the cell's own, and with a
                // minus those that have it as a ghost.
                const std::int64_t entity = n_tags > 1 ? integer("a tag") : 0;
                for (std::size_t k = 2; k < n_tags; ++k)
                  if (const std::int64_t tag = integer("a tag"); k >= 3 && type.n_corners > 2)
                    {
                      n_partitions = std::max(n_partitions, without_sign(tag));
                      if (tag > 0)
                        partitions.insert(tag);
                    }
                read_element(type, number, group, entity);
              }
          }
      }

      void
      read_element_blocks()
      {
        for (std::size_t n = read_section_header("elements"); n > 0; --n)
          {
            const std::int64_t dimension = integer("the dimension of an entity");
            const std::int64_t entity    = integer("an entity");
            if (dimension == 3)
              refuse_volume_mesh(in);
            const GmshType &type   = read_type();
            const auto     &groups = entity_groups[{dimension, entity}];
            // Ghosts are copies of another partition's cells.
            const bool is_ghost = dimension == 2 && ghost_entities.count(entity) > 0;
            if (dimension == 2)
              partitions.insert(surface_partitions[entity].begin(),
                                surface_partitions[entity].end());
            for (std::size_t i = count("elements"); i > 0; --i)
              {
                const std::int64_t number = wide_integer("an element number");
                if (!is_ghost)
                  read_element(type, number, groups, entity);
                for (unsigned int k = 0; is_ghost && k < type.n_nodes; ++k)
                  wide_integer("a node number");
              }
          }
      }

      Scanner &in;
      RawMesh  mesh;
      bool     is_version_4   = false;
      bool     has_wide_sizes = false;
      bool     has_elements   = false;

      /// How many partitions the mesh has, and those that have cells in this file.
      std::int64_t                                      n_partitions = 0;
      std::set<std::int64_t>                            partitions;
      std::set<std::int64_t>                            ghost_entities;
      std::map<std::int64_t, std::vector<std::int64_t>> surface_partitions;

      std::map<std::int64_t, std::vector<RawMesh::Edge>> curve_edges;

      /// By dimension and entity.
      std::map<std::pair<std::int64_t, std::int64_t>, std::vector<std::int64_t>> entity_groups;
      std::vector<unsigned int>                                                  nodes;
    };
  } // namespace

  RawMesh
  parse_gmsh(Scanner in)
  {
    return GmshParser(in).parse();
  }
} // namespace MacroFE::internal
