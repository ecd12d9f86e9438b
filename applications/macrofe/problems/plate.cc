#include "input/outline_input.h"
#include "problem.h"

namespace MacroFE::Program
{
  /// The Kirchhoff plate, on the mesh or within an outline.
  class Plate : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters   = {{"Boundary conditions/Clamped",
                             "",
                             Patterns::Anything(),
                             "Entries with a function that gives the deflection and the slope. With "
                               "no condition at all: the exact solution, else 0, everywhere."},
                            {"Boundary conditions/Simply supported",
                             "",
                             Patterns::Anything(),
                             "Entries with the deflection. A side that no entry names is free."},
                            {"Plate/Stiffness", "1", Patterns::Double(0), "The bending stiffness D."},
                            {"Plate/Poisson ratio", "0.3", Patterns::Double(-1, 1), "nu."}};
      about.borrowed     = {"Mesh/Map",
                            "Functions/Source",
                            "Boundary conditions/Symmetry",
                            "Boundary conditions/Periodic",
                            "Boundary conditions/Free",
                            "Boundary conditions/Corner angle",
                            "Immersed/Boundary file",
                            "Immersed/Boundary curves"};
      about.has_estimate = true;
    }

    explicit Plate(Inputs &inputs)
      : load(inputs.parameters.function("Functions/Source"))
      , outline(read_outline(inputs))
      , sides(inputs.sides({"Clamped", "Simply supported"}, problem.supports))
    {
      const Parameters &parameters = inputs.parameters;
      parameters.require(inputs.elements == std::vector<std::string>{"clough-tocher"},
                         "Elements",
                         "A plate needs clough-tocher (S3). S1 and S2 are only C0: their kinks at "
                         "the edges would cost no bending energy.");
      problem.load          = load.get();
      problem.domain        = outline ? &*outline : nullptr;
      problem.stiffness     = parameters.number("Plate/Stiffness");
      problem.poisson_ratio = parameters.number("Plate/Poisson ratio");
      parameters.require(problem.stiffness > 0, "Plate/Stiffness", "Give a positive number.");
      parameters.require(std::abs(problem.poisson_ratio) < 1,
                         "Plate/Poisson ratio",
                         "Give a number between -1 and 1.");

      for (const auto &[id, side] : sides)
        if (side.kind == "Clamped")
          problem.supports.set_clamped(id, *side.data);
        else
          problem.supports.set_value(id, *side.data);
    }

    const Outline *
    trimming(const DistributedTriangulation &) override
    {
      return problem.domain;
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      return {solve_plate(mapping, dof_handler, problem, options),
              {},
              plate_moments(problem.stiffness, problem.poisson_ratio),
              outline};
    }

  private:
    FunctionPointer        load;
    std::optional<Outline> outline;
    PlateProblem           problem;
    Sides                  sides;
  };

  MACROFE_REGISTER_PROBLEM(Plate, "plate");
} // namespace MacroFE::Program
