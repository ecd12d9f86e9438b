#include "problems/plate_base.h"

namespace MacroFE::Program
{
  /// The natural frequencies of a plate.
  class Vibration : public PlateBase
  {
  public:
    static void
    describe(Description &about)
    {
      PlateBase::describe(about, false);
      describe_eigenvalues(about, true);
      about.parameters.emplace_back(
        "Plate/Mass", "1", Patterns::Anything(), "The mass for each area, an expression.");
    }

    explicit Vibration(Inputs &inputs)
      : PlateBase(inputs)
    {
      read_material(
        "Plate/Mass", parameters.formula("Plate/Mass"), problem.mass, problem.mass_factor);
      // Only a file that lists all defaults has a Stiffness beside a modulus.
      if (parameters.is_changed("Plate/Thickness") && !parameters.is_changed("Plate/Mass") &&
          (!parameters.is_set("Plate/Mass") || parameters.is_set("Plate/Stiffness")))
        parameters.notes.emplace_back(
          "Plate/Mass is still 1, beside a Young modulus and a Thickness, and decides the "
          "frequencies. Set it to the density times the thickness; or to 1.0, if that is meant.");
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      const EigenResult result = solve_vibration(
        mapping, dof_handler, problem, parameters.count("Eigenvalues/Count"), options);
      Solution solution = solution_of(result);
      add_modes(result, solution);
      add_frequencies(solution);
      return solution;
    }
  };

  MACROFE_REGISTER_PROBLEM(Vibration, "vibration");
} // namespace MacroFE::Program
