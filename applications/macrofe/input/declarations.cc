#include "input/declarations.h"

#include <boost/algorithm/string/join.hpp>

namespace MacroFE::Program
{
  Declarations
  with_common_parameters(const std::vector<std::string> &problems, const Declarations &others)
  {
    namespace P = Patterns;
    Declarations             all;
    std::vector<std::string> used_by = {"all"};
    const auto               add     = [&](const char           *path,
                         const char           *value,
                         const P::PatternBase &pattern,
                         const std::string    &description) {
      all.emplace_back(path, value, pattern, description).problems = used_by;
    };
    const P::Anything words;
    const P::FileName file;
    const P::Bool     flag;

    add("Problem",
        "poisson",
        P::Selection(boost::join(problems, "|")),
        "One of " + boost::join(problems, ", ") + ".");
    add("Elements",
        "clough-tocher",
        P::List(P::Selection("zienkiewicz|foley-opitz|clough-tocher|S1|S2|S3"), 1),
        "A list of zienkiewicz, foley-opitz and clough-tocher, or of S1, S2 and S3.");

    add("Mesh/File",
        "",
        file,
        "A mesh file; for Triangle the .node or the .ele file. Empty: a rectangle.");
    add("Mesh/Rectangle",
        "",
        P::List(P::Double(), 0, 4),
        "x0, y0, x1, y1. Empty: the unit square, or a box round the data file, boundary file "
        "or curves. Its sides are 0 or left, 1 or right, 2 or bottom, and 3 or top.");
    add("Mesh/Subdivisions",
        "4, 4",
        P::List(P::Integer(1), 1, 2),
        "Of the rectangle, along x and y. Each part is cut along its falling diagonal. If it "
        "is not set, a fit sizes it to its data file, and an outline gets squares that resolve its "
        "thickness.");
    add("Mesh/Refinements", "0", P::Integer(0), "Uniform refinements before the first solve.");
    add("Mesh/Cycles",
        "1",
        P::Integer(1, 1000),
        "Solves, with a refinement between two. With an Accuracy the most, unless it is 1.");
    add("Mesh/Strategy",
        "uniform",
        P::Selection("uniform|adaptive"),
        "uniform, or adaptive by the error estimate.");
    add("Mesh/Interfaces",
        "auto",
        P::Selection("auto|none"),
        "auto lets the solution kink along the edges where a leading coefficient jumps.");
    add("Mesh/Follow outline",
        "auto",
        P::Selection("auto|true|false"),
        "Refine at an outline's gaps, holes and islets before the first solve, by up to 14 levels "
        "and to 30,000 cells. auto: unless Subdivisions is set without an Accuracy, or a File.");
    add("Mesh/Chords",
        "corners",
        P::Selection("corners|curve"),
        "What a run of equal shallow corners stands for in an outline, or in a mesh with several "
        "edges to a chord.");
    add("Mesh/Refine fraction",
        "0.6",
        P::Double(1e-3, 1),
        "An adaptive cycle refines the cells that hold this share of the squared estimate.");
    add(
      "Mesh/Maximum unknowns",
      "0",
      P::Double(0),
      "No further cycle once a solve had this many unknowns; 0: no limit. In time, the most for an "
      "adaptive mesh; 0: 100,000 a field. With an Accuracy, the most too; 0: a million.");
    add("Mesh/Vertex triangle scale", "1", P::Double(1e-6, 1e6), "The paper's omega.");
    add("Mesh/Nonnegative basis",
        "false",
        flag,
        "Take the larger vertex triangles that make the basis of S1 nonnegative.");
    add("Functions/Constants", "", words, "For all expressions, as in a=1, b=2*pi.");
    add("Functions/Exact solution",
        "",
        words,
        "Errors are measured against it; projection approximates it. For several fields, entries "
        "'u = expression'.");

    // These are there for the problems to borrow.
    used_by = {};
    add("Mesh/Map",
        "",
        words,
        "X(x,y); Y(x,y): the isoparametric map. For immersed, the mesh stays straight and the map "
        "only describes the domain.");
    add("Functions/Source", "0", words, "F in -div(k grad u) = F, or the plate's load.");

    add("Functions/Cases",
        "",
        words,
        "Load cases of a linear problem, as in 'dead: g = 1, q = 0; ultimate: g = 1.35, q = 1.5': "
        "values of constants that only loads and boundary data use.");

    add("Boundary conditions/Dirichlet",
        "",
        words,
        "Entries 'where: expression', separated by ';'. where is an id, a name, a list of "
        "those, or all for the sides that no other entry names. The loops of an immersed "
        "boundary count from 0. With no condition at all: the exact solution, else 0, "
        "everywhere. For equation, entries such as 'left: u = 0, v = 0', and no default.");
    add("Boundary conditions/Symmetry",
        "",
        words,
        "A list of sides with a free value and no normal derivative: mirror lines or guided edges. "
        "For equation, also entries such as 'left: w'.");
    add("Boundary conditions/Periodic",
        "",
        words,
        "Pairs of sides, as in 'left, right; bottom, top'. Their edges must match under a "
        "translation or a rotation, or meet under Map.");
    add("Boundary conditions/Free",
        "",
        words,
        "A list of sides without any condition, or all. With this or one of the two above, a side "
        "that nothing names is free too.");
    add("Boundary conditions/Corner angle",
        "30",
        P::Double(0, 179),
        "Degrees. Where a mesh file's boundary turns by less at several vertices in a row, it "
        "stands for a curve. 0 takes the mesh literally.");

    all.insert(all.end(), others.begin(), others.end());

    used_by = {"all"};
    add("Solver/Method",
        "auto",
        P::Selection("auto|multigrid|direct|amg"),
        "auto, multigrid or direct. For poisson also amg: plain FEValues, AffineConstraints "
        "and ML.");
    add("Solver/Tolerance",
        "1e-12",
        P::Double(0),
        "Of the recursive residual of conjugate gradients, relative to the right-hand side.");
    add("Solver/Maximum iterations", "1000", P::Integer(1), "Of conjugate gradients.");

    add("Results/Fields",
        "",
        words,
        "Entries 'name = expression' in the solution and its derivatives, separated by ';'. They "
        "go to the VTU file and the probes.");
    add("Results/Integrals",
        "",
        words,
        "Entries 'name = expression' over the domain, or 'name = where: expression' along sides or "
        "walls.");

    add("Results/Accuracy",
        "0",
        P::Double(0, 0.5),
        "Refine until each probe, integral, extreme of an unknown, reaction and eigenvalue has "
        "this relative error, and give each its error bar. 0: do not.");

    add("Output/Directory", "output", words, "Relative to the working directory.");
    add("Output/Fields", "true", flag, "Write VTU files.");
    add("Output/Save",
        "false",
        flag,
        "Write the last cycle's solution-ELEMENT.macrofe, for the problem evaluate.");
    add("Output/Raster",
        "0",
        P::Double(0),
        "A cell size: write the last cycle's raster-ELEMENT.asc, an ESRI ASCII grid. 0: none.");
    add("Output/Probe file", "", file, "x, y rows, in physical coordinates.");
    add("Output/Error grid",
        "401",
        P::Integer(2, 20001),
        "Points a side for the maximum error, over the mesh's bounding box. They are mapped by "
        "Map, and those outside the domain are left out.");
    add("Output/Condition number", "false", flag, "Find the matrix's 2-norm condition number.");
    add("Output/Coefficients",
        "false",
        flag,
        "Write each vertex's triangle and three coefficients as CSV.");
    add("Output/Basis functions",
        "",
        words,
        "Points 'x, y; x, y': write the three basis functions of the nearest vertex as VTU.");

    Declarations          sorted;
    std::set<std::string> sections;
    for (const Declaration &first : all)
      if (sections.insert(first.section()).second)
        std::copy_if(all.begin(),
                     all.end(),
                     std::back_inserter(sorted),
                     [&](const Declaration &entry) { return entry.section() == first.section(); });
    return sorted;
  }

  void
  declare_parameters(const Declarations &declared, dealii::ParameterHandler &handler)
  {
    for (const Declaration &entry : declared)
      {
        if (!entry.section().empty())
          handler.enter_subsection(entry.section());
        handler.declare_entry(entry.name(), entry.default_value, *entry.pattern, entry.description);
        if (!entry.section().empty())
          handler.leave_subsection();
      }
  }

  void
  print_reference(const Declarations &declared, std::ostream &out)
  {
    out
      << "# Parameters\n\nThis page is the output of `macrofe --print-reference`. Expressions are "
         "in `x` and `y`, and\n[written](equations.md#expressions) as for deal.II's "
         "`FunctionParser`. Paths are relative to the parameter file.\n";
    std::string current = "none";
    for (const Declaration &entry : declared)
      {
        if (const std::string section = entry.section(); std::exchange(current, section) != section)
          out << (section.empty() ? "" : "\n## " + section + "\n")
              << "\n| parameter | default | problems | meaning |\n|---|---|---|---|\n";
        out << "| `" << entry.name() << "` | "
            << (entry.default_value.empty() ? "" : "`" + entry.default_value + "`") << " | "
            << boost::join(entry.problems, ", ") << " | " << entry.description << " |\n";
      }
  }
} // namespace MacroFE::Program
