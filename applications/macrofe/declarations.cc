#include "declarations.h"

#include <deal.II/base/utilities.h>

namespace MacroFE::internal
{
  namespace
  {
    std::pair<std::string, std::string>
    section_and_name(const std::string &path)
    {
      const std::size_t slash = path.find('/');
      if (slash == std::string::npos)
        return {"", path};
      return {path.substr(0, slash), path.substr(slash + 1)};
    }

    std::vector<Declaration>
    make_declarations()
    {
      namespace P = dealii::Patterns;
      std::vector<Declaration> all;
      std::vector<std::string> used_by;
      const auto               add = [&](const char           *path,
                           const char           *value,
                           const P::PatternBase &pattern,
                           const char           *description) {
        all.push_back({path, value, pattern.clone(), used_by, description});
      };
      const P::Anything words;
      const P::Bool     flag;

      add("Problem",
          "poisson",
          P::Selection("projection|fit|poisson|immersed|plate"),
          "One of projection, fit, poisson, immersed and plate.");
      add("Elements",
          "clough-tocher",
          P::List(P::Selection("zienkiewicz|foley-opitz|clough-tocher|S1|S2|S3"), 1),
          "A list of zienkiewicz, foley-opitz and clough-tocher, or of S1, S2 and S3.");

      add("Mesh/File",
          "",
          words,
          "A mesh file; for Triangle the .node or the .ele file. Empty: a rectangle.");
      add("Mesh/Rectangle",
          "",
          P::List(P::Double(), 0, 4),
          "x0, y0, x1, y1. Empty: the unit square, or a box round the data file, boundary file "
          "or curves. Its sides are 0 or left, 1 or right, 2 or bottom, and 3 or top.");
      add("Mesh/Subdivisions",
          "4, 4",
          P::List(P::Integer(1), 1, 2),
          "Of the rectangle, along x and y. Each piece is cut along its falling diagonal. If it "
          "is not set, a fit sizes it to its data file, and a box round a boundary gets square "
          "pieces.");
      add("Mesh/Refinements", "0", P::Integer(0), "Uniform refinements before the first solve.");
      add("Mesh/Cycles", "1", P::Integer(1, 1000), "Solves, with a refinement between two.");
      add("Mesh/Strategy",
          "uniform",
          P::Selection("uniform|adaptive"),
          "uniform, or adaptive by the error estimate; the immersed method has no estimate.");
      add("Mesh/Refine fraction",
          "0.6",
          P::Double(1e-3, 1),
          "An adaptive cycle refines the cells that hold this share of the squared estimate.");
      add("Mesh/Maximum unknowns",
          "0",
          P::Double(0),
          "No further cycle once a solve had this many unknowns. 0: no limit.");
      add("Mesh/Vertex triangle scale", "1", P::Double(1e-6, 1e6), "The paper's omega.");
      add("Mesh/Nonnegative basis",
          "false",
          flag,
          "Take the larger vertex triangles that make the basis of S1 nonnegative.");
      used_by = {"projection", "poisson", "immersed", "plate"};
      add("Mesh/Map",
          "",
          words,
          "X(x,y); Y(x,y): the isoparametric map. For immersed, the mesh stays straight and the "
          "map only describes the domain.");

      used_by = {};
      add("Functions/Constants", "", words, "For all expressions, as in a=1, b=2*pi.");
      add("Functions/Exact solution",
          "",
          words,
          "Errors are measured against it; projection approximates it.");
      used_by = {"poisson", "immersed", "plate"};
      add("Functions/Source", "0", words, "F in -laplace u = F, or the plate's load.");

      used_by = {"poisson", "immersed"};
      add("Boundary conditions/Dirichlet",
          "",
          words,
          "Entries 'where: expression', separated by ';'. where is an id, a name, a list of "
          "those, or all for the sides that no other entry names. The loops of an immersed "
          "boundary count from 0. With no condition at all: the exact solution, else 0, "
          "everywhere.");
      used_by = {"poisson"};
      add("Boundary conditions/Neumann",
          "",
          words,
          "Entries with the outward normal derivative. A side that no entry names has 0.");
      used_by = {"plate"};
      add("Boundary conditions/Clamped",
          "",
          words,
          "Entries with a function that gives the deflection and the slope. With no condition "
          "at all: the exact solution, else 0, everywhere.");
      add("Boundary conditions/Simply supported",
          "",
          words,
          "Entries with the deflection. A side that no entry names is free.");
      used_by = {"poisson", "plate"};
      add("Boundary conditions/Corner angle",
          "30",
          P::Double(0, 179),
          "Degrees. A boundary that turns by less is taken as smooth.");

      used_by = {"plate"};
      add("Plate/Stiffness", "1", P::Double(0), "The bending stiffness D.");
      add("Plate/Poisson ratio", "0.3", P::Double(-1, 1), "nu.");

      used_by = {"fit"};
      add("Fit/Data file", "", words, "A table of points. Empty: sample the exact solution.");
      add("Fit/Columns",
          "1, 2, 3",
          P::List(words, 3, 3),
          "x, y and the value, by number or by header name.");
      add("Fit/Smoothing",
          "auto",
          words,
          "The paper's lambda, with the penalty in the data's own units; or auto for generalized "
          "cross-validation.");
      add("Fit/Rescale axes", "false", flag, "Smooth as if the data's box were the unit square.");
      add("Fit/Sample grid",
          "201",
          P::Integer(2, 20001),
          "Without a data file: points a side, over the mesh's bounding box.");
      add("Fit/Noise",
          "0",
          P::Double(0),
          "The paper's nu: uniform noise in (-nu, nu) is added to the samples.");
      add("Fit/Seed", "1", P::Integer(0), "For the noise and for cross-validation.");
      add("Fit/Compare with projection",
          "false",
          flag,
          "Report the 2-norm distance of the coefficients from those of the exact solution's L2 "
          "projection.");

      used_by = {"immersed"};
      add("Immersed/Boundary file",
          "",
          words,
          "x, y rows of closed polylines; an empty line starts the next one.");
      add("Immersed/Boundary curves",
          "",
          words,
          "X(t); Y(t) for t in [0, 1]; '@' separates curves. With neither a file nor curves: the "
          "mesh's boundary, under Map if there is one.");
      add("Immersed/Boundary points",
          "auto",
          words,
          "The paper's M, evenly by length, on the mesh's boundary from its lowest leftmost "
          "vertex; or auto for four to a cell.");
      add("Immersed/Boundary penalty", "1", P::Double(0), "The paper's lambda.");
      add("Immersed/Smoothness penalty", "1", P::Double(0), "The paper's mu.");
      add("Immersed/Trim",
          "true",
          flag,
          "Drop the cells that miss the domain. false is the paper's method.");

      used_by = {};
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

      add("Output/Directory", "output", words, "Relative to the working directory.");
      add("Output/Fields", "true", flag, "Write VTU files.");
      add("Output/Probe file", "", words, "x, y rows, in physical coordinates.");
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
      return all;
    }
  } // namespace

  const std::vector<Declaration> &
  declarations()
  {
    static const std::vector<Declaration> all = make_declarations();
    return all;
  }

  void
  declare_parameters(dealii::ParameterHandler &parameters)
  {
    for (const Declaration &entry : declarations())
      {
        const auto [section, name] = section_and_name(entry.path);
        if (!section.empty())
          parameters.enter_subsection(section);
        parameters.declare_entry(name, entry.default_value, *entry.pattern, entry.description);
        if (!section.empty())
          parameters.leave_subsection();
      }
  }

  void
  print_reference(std::ostream &out)
  {
    out
      << "# Parameters\n\nThis page is the output of `macrofe --print-reference`. Expressions are "
         "those of deal.II's\n`FunctionParser`, in `x` and `y`, with `pi`. Paths are relative to "
         "the parameter file.\n";
    std::string current = "none";
    for (const Declaration &entry : declarations())
      {
        const auto [section, name] = section_and_name(entry.path);
        if (std::exchange(current, section) != section)
          out << (section.empty() ? "" : "\n## " + section + "\n")
              << "\n| parameter | default | problems | meaning |\n|---|---|---|---|\n";
        std::string problems;
        for (const std::string &problem : entry.problems)
          problems += (problems.empty() ? "" : ", ") + problem;
        out << "| `" << name << "` | "
            << (entry.default_value.empty() ? "" : "`" + entry.default_value + "`") << " | "
            << (problems.empty() ? "all" : problems) << " | " << entry.description << " |\n";
      }
  }
} // namespace MacroFE::internal
