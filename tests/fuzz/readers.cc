// Each of our own parsers, on damaged copies of the project's samples.
#include "mutations.h"

#include "input/parameters.h"
#include "io/mesh_samples.h"
#include <macrofe/dofs/vector.h>
#include <macrofe/fe/fe_macro.h>
#include <macrofe/forms/equation.h>
#include <macrofe/grid/distribute.h>
#include <macrofe/io/read_mesh.h>
#include <macrofe/io/read_outline.h>
#include <macrofe/io/save.h>
#include <macrofe/io/table.h>

#include <boost/crc.hpp>

class Fuzz : public testing::Test
{
protected:
  std::vector<MacroFE::Program::Parameters>
  parameters_of(const std::string &bytes) const
  {
    std::vector<MacroFE::Program::Parameters> variants;
    for (const auto &variant : read_parameter_file(declared, folder.write("a.prm", bytes), {}))
      variants.emplace_back(declared, variant);
    return variants;
  }

  const ScratchFolder                  folder;
  const MacroFE::Program::Declarations declared =
    MacroFE::Program::with_common_parameters({"poisson"}, {});
};

namespace
{
  /// Makes the checksum after the bytes [begin, end) right, if the file reaches so far.
  void
  seal(std::string        &bytes,
       const std::size_t   begin,
       const std::size_t   end,
       const std::uint64_t position)
  {
    if (end + 4 > bytes.size())
      return;
    boost::crc_32_type crc;
    crc.process_bytes(&position, sizeof(position));
    crc.process_bytes(&bytes[begin], end - begin);
    const std::uint32_t sum = crc.checksum();
    std::memcpy(&bytes[end], &sum, sizeof(sum));
  }
} // namespace

TEST_F(Fuzz, Meshes)
{
  using namespace MeshSamples;
  for (const std::string &file : {gmsh2,
                                  gmsh4('t'),
                                  partitioned_gmsh4,
                                  vtk('t', false),
                                  vtk('t', true),
                                  freefem,
                                  binary_gmsh2('l'),
                                  binary_gmsh2('b'),
                                  gmsh4('l'),
                                  gmsh4('b'),
                                  vtk('b', false),
                                  vtk('b', true),
                                  sample_file("parameter_files/meshes/l-shape.msh"),
                                  sample_file("parameter_files/meshes/square16.msh")})
    try_mutations(
      file, [&](const std::string &bytes) { MacroFE::read_mesh(folder.write("a.msh", bytes)); });

  const std::map<std::string, std::string> parts = {
    {"a.node", triangle_nodes}, {"a.ele", triangle_cells}, {"a.edge", triangle_edges}};
  for (const auto &damaged : parts)
    {
      for (const auto &[name, bytes] : parts)
        folder.write(name, bytes);
      try_mutations(damaged.second, [&](const std::string &bytes) {
        folder.write(damaged.first, bytes);
        MacroFE::read_mesh((folder.path / "a.ele").string());
      });
    }
}

TEST_F(Fuzz, Tables)
{
  for (const std::string &original :
       {std::string("Title\nx,y,z,note\n1.5,2,3,\"a\nb\"\n\n4,NA,6e2,c\n7,8,9,\n"),
        std::string("# x y z\n1.0D0 2 3\n> next\n4 5 6\n7 8 9\n"),
        std::string("\"\",\"x\",\"y\",\"z\"\n\"a\",1,2,3\n\"b\",4,5,6\n"),
        saved_forms("x;y;z\n1,5;1.234,5;3\n4;5;6\n")[7]})
    try_mutations(original, [&](const std::string &bytes) {
      const auto columns = bytes.size() % 2 == 0 ? std::vector<std::string>{"1", "2", "3"} :
                                                   std::vector<std::string>{"z", "x"};
      const MacroFE::DataTable table = MacroFE::read_table(
        folder.write("t.csv", bytes), columns, MPI_COMM_SELF, bytes.size() % 3 == 0 ? "note" : "");
      EXPECT_EQ(table.values.size(), table.n_rows() * columns.size());
      for (const double value : table.values)
        EXPECT_TRUE(std::isfinite(value));
    });
}

TEST_F(Fuzz, ParameterFiles)
{
  folder.write("b.prm", "subsection Mesh\nset File = {{a|b}}\nend\n");
  for (const std::string &original :
       {sample_file("parameter_files/examples/poisson.prm"),
        sample_file("parameter_files/examples/l-shape.prm"),
        std::string("SET elements = s1,\\\n  Clough-Tocher # a remark\nset Mesh/Cycles = {1|2}\n"
                    "set Functions/Constants = a=2, b=a*pi\ninclude b.prm\n"),
        std::string(R"({"Elements": "S1", "Mesh": {"Cycles": {"value": "2"}, "Map": "x; y"}})"),
        std::string("<?xml version=\"1.0\"?>\n<ParameterHandler><Elements>S1</Elements><Mesh>"
                    "<Maximum_20unknowns>5</Maximum_20unknowns></Mesh></ParameterHandler>")})
    try_mutations(original, [&](const std::string &bytes) {
      for (const auto &parameters : parameters_of(bytes))
        for (const auto &entry : declared)
          EXPECT_TRUE(entry.pattern->match(parameters.text_of(entry.path))) << entry.path;
    });
}

TEST_F(Fuzz, Drawings)
{
  for (const char *original :
       {R"({"type": "Feature", "properties": {"side": "a"}, "geometry": {"type": "MultiPolygon",
           "coordinates": [[[[0, 0], [4, 0], [4, 4], [0, 0]], [[2, 1], [3, 1], [3, 2.5e0]]]]}})",
        "id,wkt\n1,\"MULTIPOLYGON Z (((0 0 1, 4 0 1, 4 4 1), (2 1 0, 3 1 0, 3 2 0)))\"\nPOINT (1 "
        "2)",
        "0\nSECTION\n2\nENTITIES\n0\nLINE\n8\na\n10\n-"
        "1\n20\n0\n11\n1\n21\n0\n0\nARC\n10\n0\n20\n0\n40\n1\n"
        "50\n0\n51\n180\n0\nCIRCLE\n10\n5\n20\n0\n40\n1\n230\n-"
        "1\n0\nLWPOLYLINE\n90\n2\n70\n1\n10\n3\n20\n3\n"
        "42\n1\n10\n4\n20\n3\n0\nPOLYLINE\n70\n1\n0\nVERTEX\n10\n7\n20\n7\n42\n0."
        "5\n0\nVERTEX\n10\n8\n20\n7\n"
        "0\nSEQEND\n0\nENDSEC\n0\nEOF\n"})
    try_mutations(original, [&](const std::string &bytes) {
      EXPECT_FALSE(MacroFE::read_drawing(folder.write("a.txt", bytes)).loops.empty());
    });
}

TEST_F(Fuzz, Expressions)
{
  const auto parameters = parameters_of("set Functions/Source = 1\nset Functions/Constants = a=2");
  for (const char *original : {"-2*pi^2*sin(pi*x)*cos (a*y) + 1.5e-3/(1 + x^-2)",
                               "x < 0.5 && (y >= a*x || y == 1) ? exp(-(x - .1)^2) : -abs(y)",
                               "if(x > y, min(x, y, 1), atan2(y, x)) + sqrt(x*x + y*y)^(2/3)"})
    try_mutations(original, [&](const std::string &expression) {
      const auto function = parameters[0].parse("Functions/Source", expression);
      const std::vector<dealii::Point<2>> points = {{0.3, 0.7}, {-2, 5}};
      std::vector<double>                 values(2);
      function->value_list(points, values);
      const double single = function->value(points[1]);
      EXPECT_TRUE(values[1] == single || std::isnan(single) ||
                  expression.find("rand") != std::string::npos)
        << expression;
    });
}

TEST_F(Fuzz, Forms)
{
  using MacroFE::Expression;
  const auto parameters = parameters_of("set Functions/Source = 1");
  for (const char *original : {"(1 + u^2)*(u_x*test(u_x) + dy(u)*test(v_y)) - load*exp(v)*test(u)",
                               "if(u > 0, sqrt(u_xx^2 + v_xy^2), x)*test(u*v_yy) + u_tt*test(v)",
                               "sqrt(1 + u_x^2 + max(u_y, v)^2)/2 - nx*abs(u - v) + dx(dx(u*v))"})
    try_mutations(original, [&](const std::string &words) {
      parameters[0].within("Functions/Source", [&] {
        MacroFE::Equation equation;
        const Expression  e = Expression::parse(words,
                                               {{"u", equation.add_field("u")},
                                                 {"v", equation.add_field("v")},
                                                 {"x", Expression::position(0)},
                                                 {"nx", Expression::normal(0)},
                                                 {"load", Expression::load()}});
        words.find("test") != std::string::npos ? equation.add_weak_form(e) :
                                                   equation.add_energy(0, e);
        equation.add_energy(pow(dx(Expression::field(0)) - Expression::field(1), 2));
        EXPECT_THAT(equation.get_order(0), testing::AnyOf(2, 4));
      });
    });
}

// With their checksums made right again, or no damage would get past those.
TEST_F(Fuzz, SavedSolutions)
{
  const std::string original    = sample_file("tests/released/solution-format-1.macrofe");
  const std::size_t record_size = 104 + 8 * (12 + 18) + 4;
  std::uint64_t     head_size   = 0;
  std::memcpy(&head_size, &original[16], sizeof(head_size));
  const auto load = [&](std::string bytes) {
    seal(bytes, 0, 24 + head_size, 0);
    for (std::size_t begin = 28 + head_size, k = 1; begin < bytes.size(); begin += record_size, ++k)
      seal(bytes, begin, begin + record_size - 4, k);
    const std::string file = folder.write("a.macrofe", bytes);

    MacroFE::inspect_saved(file, MPI_COMM_WORLD);
    dealii::Triangulation<2>          serial;
    MacroFE::DistributedTriangulation distributed(MPI_COMM_WORLD);
    for (dealii::Triangulation<2> *mesh :
         std::array<dealii::Triangulation<2> *, 2>{{&serial, &distributed}})
      {
        MacroFE::load_mesh(file, *mesh);
        dealii::DoFHandler<2> dof_handler(*mesh);
        dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(*mesh));
        MacroFE::SolutionVector u;
        MacroFE::load(file, dof_handler, u);
        MacroFE::load_mapping(file, dof_handler);
      }
  };
  try_mutations(original, [&](std::string bytes) {
    bytes.resize(bytes.size() % 5 == 0 ? bytes.size() : original.size());
    load(bytes);
  });

  // The first cell gives two of its corners one vertex number.
  const std::size_t numbers = 28 + head_size + 48;
  EXPECT_ERROR(load(std::string(original).replace(numbers, 8, original, numbers + 8, 8)),
               "a.macrofe is damaged: its cells disagree");
}
