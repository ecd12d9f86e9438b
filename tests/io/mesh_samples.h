#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <sstream>
#include <string>

// One mesh in every format: the unit square, cut into four triangles at (0.5, 0.25).
// The bottom has the tag 1, the right and the top have 2, and the left has none.
namespace MeshSamples
{
  /// Fills in a template. After %i, %z, %f or %d, the numbers up to the end of the line are ints,
  /// size_ts, floats or doubles. The order is 'l' or 'b' for little or big endian, or 't' for text.
  inline std::string
  encoded(const std::string &pattern, const char order)
  {
    std::string out;
    const auto  put = [&](const auto value) {
      std::string bytes(sizeof(value), 0);
      std::memcpy(bytes.data(), &value, sizeof(value));
      if ((order == 'b') != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
        std::reverse(bytes.begin(), bytes.end());
      out += bytes;
    };

    std::istringstream lines(pattern);
    bool               is_in_block = false;
    for (std::string line; std::getline(lines, line);)
      {
        const bool has_numbers = line[0] == '%';
        if (!has_numbers)
          out.append(is_in_block ? "\n" : "").append(line);
        is_in_block = has_numbers && order != 't';

        std::istringstream words(has_numbers ? line : "");
        char               type = 0;
        for (std::string word; words >> word;)
          if (word[0] == '%')
            type = word[1];
          else if (order == 't')
            out += word + " ";
          else if (type == 'i')
            put(static_cast<std::int32_t>(std::stoi(word)));
          else if (type == 'z')
            put(static_cast<std::int64_t>(std::stoll(word)));
          else if (type == 'f')
            put(std::stof(word));
          else
            put(std::stod(word));
        out += is_in_block ? "" : "\n";
      }
    return out;
  }

  inline const std::string gmsh2 = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "bottom"
1 2 "far sides"
2 1 "plate"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
5 0.5 0.25 0
$EndNodes
$Elements
7
1 1 2 1 1 1 2
2 1 2 2 2 2 3
3 1 2 2 3 3 4
4 2 2 1 1 1 2 5
5 2 2 1 1 2 3 5
6 2 2 1 1 3 4 5
7 2 2 1 1 4 1 5
$EndElements
)";

  inline std::string
  binary_gmsh2(const char order)
  {
    return encoded(R"($MeshFormat
2.2 1 8
%i 1
$EndMeshFormat
$Nodes
5
%i 1 %d 0 0 0 %i 2 %d 1 0 0 %i 3 %d 1 1 0 %i 4 %d 0 1 0 %i 5 %d 0.5 0.25 0
$EndNodes
$Elements
7
%i 1 3 2  1 1 1 1 2  2 2 2 2 3  3 2 3 3 4
%i 2 4 0  4 1 2 5  5 2 3 5  6 3 4 5  7 4 1 5
$EndElements
)",
                   order);
  }

  /// With sparse numbers, an unused node, z = 7, a tagged point and interior line, a parametric
  /// node, mixed orientation and a section of results.
  inline std::string
  gmsh4(const char order)
  {
    return encoded(std::string("$MeshFormat\n") + (order == 't' ? "4.1 0 8" : "4.1 1 8\n%i 1") + R"(
$EndMeshFormat
$Entities
%z 1 3 1 0
%i 1 %d 0 0 7 %z 1 %i 9
%i 1 %d 0 0 7 1 0 7 %z 1 %i 1 %z 2 %i 1 -2
%i 2 %d 0 0 7 1 1 7 %z 1 %i -2 %z 0
%i 3 %d 0 0 7 1 1 7 %z 1 %i 8 %z 0
%i 1 %d 0 0 7 1 1 7 %z 2 %i 3 4 %z 0
$EndEntities
$Nodes
%z 2 6 4 5000000000
%i 0 1 0 %z 5 10 20 30 4 77 %d 0 0 7 1 0 7 1 1 7 0 1 7 9 9 9
%i 2 1 1 %z 1 5000000000 %d 0.5 0.25 7 0.1 0.2
$EndNodes
$Elements
%z 5 9 1 9
%i 0 1 15 %z 1 1 10
%i 1 1 1 %z 1 2 10 20
%i 1 2 1 %z 2 3 30 20 4 30 4
%i 1 3 1 %z 1 5 10 5000000000
%i 2 1 2 %z 4 6 10 20 5000000000 7 20 5000000000 30 8 30 4 5000000000 9 4 5000000000 10
$EndElements
$NodeData
%d 1 2 3
$EndNodeData
)",
                   order);
  }

  /// In two partitions, each with a ghost of a cell of the other.
  inline const std::string partitioned_gmsh4 = R"($MeshFormat
4.1 0 8
$EndMeshFormat
$PartitionedEntities
2
2
8 1
9 2
0 3 2 0
4 1 1 1 1 0 0 0 1 0 0 1 1 0
5 1 2 2 1 2 0 0 0 1 1 0 1 2 0
6 2 1 2 1 2 0 0 0 1 1 0 1 2 0
2 2 1 1 1 0 0 0 1 1 0 0 0
3 2 1 1 2 0 0 0 1 1 0 0 0
$EndPartitionedEntities
$Nodes
1 5 1 5
2 2 0 5
1 2 3 4 5
0 0 0 1 0 0 1 1 0 0 1 0 0.5 0.25 0
$EndNodes
$Elements
7 10 1 8
1 4 1 1 1 1 2
1 5 1 2 2 2 3 3 3 4
1 6 1 1 4 3 5
2 2 2 2 5 1 2 5 6 2 3 5
2 3 2 2 7 3 4 5 8 4 1 5
2 8 2 1 7 3 4 5
2 9 2 1 6 2 3 5
$EndElements
$GhostElements
2
7 2 1 1
6 1 1 2
$EndGhostElements
)";

  inline std::string
  vtk(const char order, const bool has_offsets)
  {
    const std::string form = order == 't' ? "\n\nASCII" : "\nA title\nBINARY";
    const std::string start =
      form + "\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 float\n%f 0 0 0 1 0 0 1 1 0 0 1 0 0.5 0.25 0\n";
    const std::string types = "CELL_TYPES 7\n%i 3 4 5 5 5 7 1\n";
    return encoded(has_offsets ? "# vtk DataFile Version 5.1" + start + R"(METADATA
INFORMATION 0

CELLS 8 18
OFFSETS vtktypeint64
%z 0 2 5 8 11 14 17 18
CONNECTIVITY vtktypeint64
%z 0 1 1 2 3 0 1 4 1 2 4 2 3 4 3 0 4 0
)" + types + R"(CELL_DATA 7
FIELD FieldData 2
quality 1 7 double
%d 1 1 1 1 1 1 1
gmsh:physical 1 7 vtktypeint64
%z 1 2 5 5 5 5 0
)" :
                                 "# vtk DataFile Version 3.0" + start + R"(CELLS 7 25
%i 2 0 1 3 1 2 3 3 0 1 4 3 1 2 4 3 2 3 4 3 3 0 4 1 0
)" + types + R"(CELL_DATA 7
SCALARS MaterialID int 1
LOOKUP_TABLE default
%i 1 2 0 0 0 0 -1
)",
                   order);
  }

  inline const std::string freefem = R"(5 4 3
0 0 1
1 0 2
1 1 2
0 1 2
0.5 0.25 0
1 2 5 0
2 3 5 0
3 4 5 0
4 1 5 0
1 2 1
2 3 2
3 4 2
)";

  inline const std::string triangle_nodes = R"(# counted from 0
5 2 1 1
0 0 0 9.5 1
1 1 0 9.5 1 # a corner

2 1 1 9.5 2
3 0 1 9.5 2
4 0.5 0.25 9.5 0
)";

  inline const std::string triangle_cells =
    "4 3 1\n0 0 1 4 7\n1 1 2 4 7\n2 2 3 4 7\n3 3 0 4 7\n# end\n";
  inline const std::string triangle_edges = "4 1\n0 0 1 1\n1 1 2 2\n2 2 3 2\n3 0 4 0\n";
} // namespace MeshSamples
