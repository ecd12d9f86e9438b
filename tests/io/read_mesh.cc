#include <support/files.h>

#include <macrofe/io/read_mesh.h>

#include "mesh_samples.h"

using namespace MacroFE;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

class MeshFiles : public testing::Test
{
protected:
  using Ids   = decltype(CoarseMesh::boundary_ids);
  using Names = decltype(CoarseMesh::boundary_names);

  CoarseMesh
  read(const std::string &bytes, const std::string &name = "a.msh")
  {
    notes.clear();
    return read_mesh(folder.write(name, bytes), &notes);
  }

  static void
  expect_sample(const CoarseMesh &mesh, const Ids &ids = {{{0, 1}, 1}, {{1, 2}, 2}, {{2, 3}, 2}})
  {
    using P = dealii::Point<2>;
    EXPECT_THAT(mesh.vertices, ElementsAre(P(0, 0), P(1, 0), P(1, 1), P(0, 1), P(0.5, 0.25)));
    EXPECT_EQ(mesh.triangles,
              (decltype(mesh.triangles){{0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}}));
    EXPECT_TRUE(mesh.quadrilaterals.empty());
    EXPECT_EQ(mesh.boundary_ids, ids);
  }

  /// The sample in Gmsh 2.2, with more lines at the end of its elements.
  static std::string
  with_elements(const std::string &lines)
  {
    const auto n = 7 + std::count(lines.begin(), lines.end(), '\n');
    return replaced(replaced(MeshSamples::gmsh2, "$Elements\n7", "$Elements\n" + std::to_string(n)),
                    "$EndElements",
                    lines + "$EndElements");
  }

  const ScratchFolder      folder;
  std::vector<std::string> notes;

  const std::vector<std::string> text_files   = {MeshSamples::gmsh2,
                                                 MeshSamples::gmsh4('t'),
                                                 MeshSamples::partitioned_gmsh4,
                                                 MeshSamples::vtk('t', false),
                                                 MeshSamples::vtk('t', true),
                                                 MeshSamples::freefem};
  const std::vector<std::string> binary_files = {MeshSamples::binary_gmsh2('l'),
                                                 MeshSamples::binary_gmsh2('b'),
                                                 MeshSamples::gmsh4('l'),
                                                 MeshSamples::gmsh4('b'),
                                                 MeshSamples::vtk('b', false),
                                                 MeshSamples::vtk('b', true)};
};

TEST_F(MeshFiles, EveryFormatGivesTheSameMeshUnderAnyName)
{
  for (const std::string &file : text_files)
    for (const std::string &form : saved_forms(file))
      expect_sample(read(form, "mesh.geo"));
  for (const std::string &file : binary_files)
    expect_sample(read(file, "mesh"));
  EXPECT_TRUE(notes.empty());
}

TEST_F(MeshFiles, EntitiesInFormat2AreSkippedAndAMissingPartitionIsNamed)
{
  expect_sample(read(replaced(MeshSamples::gmsh2,
                              "$Nodes",
                              "$Entities\n1 1 0 0\n1 0 0 0 0\n1 2 1 1 1 1\n$EndEntities\n$Nodes")));
  const std::string first_of_two = replaced(MeshSamples::gmsh2, " 2 2 1 1 ", " 2 5 1 1 2 1 -2 ");
  expect_sample(read(replaced(first_of_two, "7 2 5 1 1 2 1 -2", "7 2 5 1 1 2 2 -1")));
  EXPECT_TRUE(notes.empty());
  for (const std::string &part :
       {first_of_two, replaced(MeshSamples::partitioned_gmsh4, "Entities\n2\n", "Entities\n3\n")})
    {
      read(part);
      EXPECT_THAT(notes, Contains(HasSubstr("without -part_split")));
    }
}

TEST_F(MeshFiles, VtkPolydataAndPixels)
{
  const std::string start = "# vtk DataFile Version 2.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 5 "
                            "double\n0 0 0 1 0 0 1 1 0 0 1 0 .5 .25 0\n";
  expect_sample(
    read(start + "POLYGONS 3 12\n3 0 1 4\n3 1 2 4\n3 2 3 4\nTRIANGLE_STRIPS 1 5\n4 3 3 0 4\n"), {});
  const CoarseMesh mesh = read(replaced(start, "POLYDATA", "UNSTRUCTURED_GRID") +
                               "CELLS 1 5\n4 0 3 1 2\nCELL_TYPES 1\n8\n");
  EXPECT_THAT(mesh.quadrilaterals, ElementsAre(ElementsAre(0, 1, 2, 3)));
}

TEST_F(MeshFiles, TriangleWithMarkersOnEdges)
{
  using namespace MeshSamples;
  folder.write("a.1.node", triangle_nodes);
  folder.write("a.1.poly", "0 2 0 1\n" + triangle_edges + "0\n");
  for (const std::string &form : saved_forms(triangle_cells))
    expect_sample(read(form, "a.1.ele"));

  folder.write("B.ELE", triangle_cells);
  folder.write("B.EDGE", triangle_edges);
  expect_sample(read(triangle_nodes, "B.NODE"));
}

TEST_F(MeshFiles, TriangleWithMarkersOnNodes)
{
  // The corners belong to the sides 2 and -4, but the bottom's edges keep the bottom's marker.
  folder.write("a.ele", "2 3\n1 1 2 4\n2 2 3 4\n");
  const CoarseMesh mesh = read("4 2 0 1\n1 0 0 -4\n2 1 0 1\n3 2 0 2\n4 0 1 -4\n", "a.node");
  EXPECT_EQ(mesh.boundary_ids.at({0, 1}), 1U);
  EXPECT_EQ(mesh.boundary_ids.at({1, 2}), 1U);
  EXPECT_THAT(mesh.boundary_names.at("-4"), ElementsAre(mesh.boundary_ids.at({0, 3})));
  EXPECT_THAT(notes, Contains(HasSubstr("3 boundary edges join nodes with different markers")));
}

TEST_F(MeshFiles, AnEdgeInTwoGroupsIsFoundUnderEach)
{
  EXPECT_EQ(read(MeshSamples::gmsh2).boundary_names, (Names{{"bottom", {1}}, {"far sides", {2}}}));

  // The new id avoids 3, the number of an interior line.
  const CoarseMesh mesh = read(with_elements("8 1 2 1 2 3 2\n9 1 2 3 4 1 5\n"));
  expect_sample(mesh, {{{0, 1}, 1}, {{1, 2}, 4}, {{2, 3}, 2}});
  EXPECT_EQ(mesh.boundary_names,
            (Names{{"bottom", {1, 4}}, {"1", {1, 4}}, {"far sides", {2, 4}}, {"2", {2, 4}}}));
  EXPECT_THAT(notes, ElementsAre(HasSubstr("tagged 1 and 2 have the id 4")));
}

TEST_F(MeshFiles, OdditiesOfGmsh)
{
  using MeshSamples::gmsh2;
  expect_sample(read(with_elements("8 2 2 6 1 1 2 5\n9 2 2 6 1 5 3 2\n")));
  expect_sample(read(replaced(gmsh2, "7 2 2 1 1 4 1 5", "7 3 2 1 1 4 1 5 5")));
  expect_sample(read("$Comments\nby hand\n$EndComments\n" + gmsh2));

  const std::string more_nodes =
    replaced(gmsh2, "$Nodes\n5\n", "$Nodes\n8\n6 -.1 .5 0\n7 .25 .1 0\n8 .25 .6 0\n");
  const CoarseMesh bent = read(replaced(more_nodes, "7 2 2 1 1 4 1 5", "7 9 2 1 1 4 1 5 6 7 8"));
  expect_sample(bent);
  ASSERT_EQ(bent.curved_edges.size(), 1U);
  EXPECT_THAT(bent.curved_edges.begin()->second, ElementsAre(dealii::Point<2>(-0.1, 0.5)));

  EXPECT_EQ(read(replaced(gmsh2, "0.5 0.25", "0.5 0")).boundary_ids.size(), 4U);
  EXPECT_THAT(notes, ElementsAre(HasSubstr("dropped the flat triangles along the hull: 1")));

  EXPECT_EQ(read(replaced(gmsh2, "1 1 2 1 1 1 2", "1 1 2 1 1 1 5")).wall_ids.size(), 1U);
  EXPECT_THAT(notes, ElementsAre());
  EXPECT_EQ(read(replaced(gmsh2, "1 1 2 1 1 1 2", "1 1 2 0 1 1 2")).boundary_names,
            (Names{{"far sides", {2}}}));
  EXPECT_THAT(notes, ElementsAre(HasSubstr("\"bottom\" has no edge in the mesh")));

  const std::string slit =
    replaced(replaced(gmsh2, "$Nodes\n5\n", "$Nodes\n6\n6 0 0 0\n"), "4 1 5\n", "4 6 5\n");
  EXPECT_EQ(read(slit).vertices.size(), 6U);
  EXPECT_THAT(notes, ElementsAre(HasSubstr("coincide, as at (0, 0)")));
}

TEST_F(MeshFiles, RefusalsNameTheCellOrLine)
{
  using namespace MeshSamples;
  EXPECT_ERROR(read(with_elements("80 2 2 1 1 5 2 1\n")),
               "a.msh: cell 80 (line 27) repeats cell 4 (line 23)");
  EXPECT_ERROR(read(replaced(gmsh2, "0.5 0.25", "0 0")),
               "cell 4 (line 23) at (0, 0) has zero area");
  EXPECT_ERROR(read(replaced(gmsh2, "0.5 0.25", "0.5 -1")), "are folded");
  EXPECT_ERROR(read(replaced(gmsh2, "0.25 0", "0.25 0.1")), "not plane");
  EXPECT_ERROR(read(replaced(gmsh2, "0.25 0", "0,25 0")),
               "line 16: expected a coordinate, but found \"0,25\"");
  EXPECT_ERROR(read(replaced(gmsh2, "5 0.5", "4 0.5")), "have the number 4");
  EXPECT_ERROR(read(with_elements("8 2 0 1 2 6\n")), "line 27: node 6 is not in the list");
  EXPECT_ERROR(read(with_elements("8 4 0 1 2 3 5\n")), "line 27: this is a volume mesh");
  EXPECT_ERROR(read(with_elements("8 999 0 1\n")), "element type 999 is not supported");
  EXPECT_ERROR(read(replaced(gmsh2, "2.2 0", "4 0")), "format 4 is not supported");
  EXPECT_ERROR(read(replaced(vtk('t', false), "5 5 5 7", "5 5 10 7")), "volume mesh");
  EXPECT_ERROR(read(replaced(vtk('t', false), "UNSTRUCTURED", "STRUCTURED")),
               "Save it as an UNSTRUCTURED_GRID");
  EXPECT_ERROR(read(replaced(freefem, "0 0 1\n", "0 0 0 1\n")), "volume mesh");
  EXPECT_ERROR(read(replaced(freefem, "5 4 3", "5 4 2")), "line 13: there are more lines");
  EXPECT_ERROR(read(triangle_nodes, "a.node"), "a.ele does not exist");
  EXPECT_ERROR(read("1 4 0\n0 0 1 2 3\n", "a.ele"), "volume mesh");
  EXPECT_ERROR(read("1 3 0\n0 0 1\n# end\n", "a.ele"),
               "a.ele, line 2: the line ends before a node number");
  EXPECT_ERROR(read(""), "is empty");
}

TEST_F(MeshFiles, AHugeCountIsRefusedAtOnce)
{
  using namespace MeshSamples;
  const std::string huge = "1000000000000";
  for (const std::string &file : {replaced(gmsh2, "$Nodes\n5", "$Nodes\n" + huge),
                                  replaced(gmsh4('t'), "$Nodes\n2 6", "$Nodes\n2 " + huge),
                                  replaced(vtk('t', true), "POINTS 5", "POINTS " + huge),
                                  replaced(freefem, "5 4 3", huge + " 4 3")})
    EXPECT_ERROR(read(file), "the header claims " + huge);
  EXPECT_ERROR(read(replaced(gmsh2, "$Nodes\n5", "$Nodes\n1000000000")), "bytes follow");
}

TEST_F(MeshFiles, AFileCutShortIsRefused)
{
  using namespace MeshSamples;
  for (const std::string &file :
       {gmsh2, gmsh4('t'), gmsh4('l'), binary_gmsh2('b'), freefem, vtk('b', false)})
    {
      const std::size_t end =
        std::min({file.find("$EndElements"), file.find("CELL_DATA"), file.size()});
      for (std::size_t length = file == freefem ? 6 : 70; length + 2 < end; length += 3)
        EXPECT_ERROR(read(file.substr(0, length)), "cut short")
          << length << " bytes of " << file.substr(0, 20);
    }
}

TEST_F(MeshFiles, ScriptsAreNeverRun)
{
  const std::filesystem::path trace  = folder.path / "trace";
  const std::string           script = "Printf(\"run\") > \"" + trace.string() + "\";\n";
  EXPECT_ERROR(read(script, "a.geo"), "Scripts are never run");
  EXPECT_ERROR(read(script), "not a mesh in a known format");
  folder.write("a.msh.opt", script);
  expect_sample(read(MeshSamples::gmsh2));
  EXPECT_FALSE(std::filesystem::exists(trace));
}

TEST(ReadMesh, GmshsIncompleteCellsKeepTheirCurves)
{
  // One cell, whose first edge is a parabola. Types 24, 53, 40 and 60 have as many nodes as
  // complete cells of another degree.
  const ScratchFolder folder;
  for (const auto &[type, n_corners, degree] :
       {std::tuple(20, 3, 3), {24, 3, 5}, {53, 3, 7}, {16, 4, 2}, {40, 4, 4}, {60, 4, 9}})
    {
      using Corner              = dealii::Point<2>;
      std::vector<Corner> nodes = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
      nodes.resize(n_corners);
      for (int edge = 0; edge < n_corners; ++edge)
        for (int k = 1; k < degree; ++k)
          {
            const double t = 1. * k / degree;
            nodes.push_back((1 - t) * nodes[edge] + t * nodes[(edge + 1) % n_corners] +
                            Corner(0, edge == 0 ? -0.2 * t * (1 - t) : 0));
          }
      using MacroFE::Tools::text;
      std::string file = text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", nodes.size());
      std::string element = text("$EndNodes\n$Elements\n1\n1 {} 0", type);
      for (std::size_t k = 0; k < nodes.size(); ++k)
        {
          file += text("{} {} {} 0\n", k + 1, nodes[k][0], nodes[k][1]);
          element += text(" {}", k + 1);
        }
      const MacroFE::CoarseMesh mesh =
        MacroFE::read_mesh(folder.write("cell.msh", file + element + "\n$EndElements\n"));
      ASSERT_EQ(mesh.curved_edges.size(), 1U) << type;
      const std::vector<Corner> &inner = mesh.curved_edges.begin()->second;
      ASSERT_EQ(inner.size(), degree - 1U) << type;
      EXPECT_LT(inner[0].distance(nodes[n_corners]), 1e-9) << type;
    }
}

TEST(ReadMesh, AWallOpensByTheIdsOfItsOwnName)
{
  MacroFE::CoarseMesh slab =
    MacroFE::read_mesh(MACROFE_SOURCE_DIR "/tests/released/1.1/cases/slab.msh");
  const std::size_t n_vertices = slab.vertices.size() + slab.wall_ids.size() + 1;
  MacroFE::open_walls(slab, slab.boundary_names.at("wall"));
  EXPECT_EQ(slab.vertices.size(), n_vertices);
}
