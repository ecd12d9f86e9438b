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
      const Patterns::Anything words;
      about.parameters.insert(
        about.parameters.end(),
        {{"Plate/Mass", "1", words, "The mass for each area, an expression."},
         {"Plate/Density", "", words, "An expression. With Thickness, in place of Mass."},
         {"Plate/Point masses",
          "",
          words,
          "Entries 'x, y, mass', or 'name: mass' on physical points; separated by ';'."},
         {"Eigenvalues/Maximum frequency",
          "0",
          Patterns::Double(0, 1e100),
          "Find all modes below it, in place of a Count. 0: do not."}});
    }

    explicit Vibration(Inputs &inputs)
      : PlateBase(inputs)
    {
      read_frequency_bound(inputs);
      problem.point_masses  = numbers_at_points("Plate/Point masses", "mass");
      const bool has_others = !problem.point_masses.empty() || !problem.beams.empty();
      if (const std::string path = "Plate/Density"; parameters.is_changed(path))
        {
          parameters.require(!parameters.is_changed("Plate/Mass") &&
                               parameters.is_changed("Plate/Thickness"),
                             path,
                             "Give it with a Thickness, and without a Mass.");
          read_material(
            path, parameters.formula(path), problem.mass, problem.mass_factor, has_others);
          read_material(
            path,
            text("({})*({})", parameters.formula(path), parameters.formula("Plate/Thickness")),
            problem.mass,
            problem.mass_factor,
            has_others);
          return;
        }
      read_material("Plate/Mass",
                    parameters.formula("Plate/Mass"),
                    problem.mass,
                    problem.mass_factor,
                    has_others);
      // Only a file that lists all defaults has a Stiffness beside a modulus.
      if (parameters.is_changed("Plate/Thickness") && !parameters.is_changed("Plate/Mass") &&
          (!parameters.is_set("Plate/Mass") || parameters.is_set("Plate/Stiffness")))
        parameters.notes.emplace_back(
          "Plate/Mass is still 1, beside a Young modulus and a Thickness, and decides the "
          "frequencies. Set Plate/Density; or the Mass to 1.0, if that is meant.");
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      const EigenResult result = solve_vibration(
        mapping, dof_handler, problem, parameters.count("Eigenvalues/Count"), options);
      Solution solution = solution_of(result, dof_handler);
      add_modes(result, solution);
      add_frequencies(result, solution);
      return solution;
    }
  };

  MACROFE_REGISTER_PROBLEM(Vibration, "vibration");
} // namespace MacroFE::Program
