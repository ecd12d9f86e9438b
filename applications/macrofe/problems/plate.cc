#include "problems/plate_base.h"

namespace MacroFE::Program
{
  /// The Kirchhoff plate under its loads, on the mesh or within an outline.
  class Plate : public PlateBase
  {
  public:
    static void
    describe(Description &about)
    {
      PlateBase::describe(about, true);
      const Patterns::Anything words;
      about.parameters.insert(
        about.parameters.end(),
        {{"Plate/Point loads", "", words, "Entries 'x, y, force', separated by ';'."},
         {"Plate/Line loads",
          "",
          words,
          "Entries 'x0, y0, x1, y1, force a length', from one point to the other."},
         {"Plate/Patch loads",
          "",
          words,
          "Entries 'x0, y0, x1, y1, force an area', on the plate's part of that rectangle."}});
      about.borrowed.emplace_back("Functions/Source");
    }

    explicit Plate(Inputs &inputs)
      : PlateBase(inputs)
      , load(parameters.function("Functions/Source"))
    {
      problem.load = load.get();
      for (const auto &row : parameters.rows("Plate/Point loads", "x, y, force"))
        problem.point_loads.emplace_back(Point(row[0], row[1]), row[2]);
      for (const auto &row : parameters.rows("Plate/Line loads", "x0, y0, x1, y1, force a length"))
        problem.line_loads.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
      for (const auto &row : parameters.rows("Plate/Patch loads", "x0, y0, x1, y1, force an area"))
        problem.patch_loads.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      return solution_of(solve_plate(mapping, dof_handler, problem, options));
    }

  private:
    FunctionPointer load;
  };

  MACROFE_REGISTER_PROBLEM(Plate, "plate");
} // namespace MacroFE::Program
