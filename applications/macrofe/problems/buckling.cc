#include "problems/plate_base.h"

namespace MacroFE::Program
{
  /// The factors on given membrane forces at which a plate buckles.
  class Buckling : public PlateBase
  {
  public:
    static void
    describe(Description &about)
    {
      PlateBase::describe(about, false);
      describe_eigenvalues(about);
      about.parameters.emplace_back("Plate/Membrane forces",
                                    "",
                                    Patterns::Anything(),
                                    "Nxx; Nyy; Nxy, expressions with tension positive.");
    }

    explicit Buckling(Inputs &inputs)
      : PlateBase(inputs)
    {
      const std::string              path  = "Plate/Membrane forces";
      const std::vector<std::string> parts = parts_of(parameters.text_of(path), ';');
      parameters.require(parts.size() == 3, path, "Give Nxx; Nyy; Nxy, as in '-1; 0; 0'.");
      for (unsigned int k = 0; k < 3; ++k)
        {
          forces[k] = parameters.parse(path, parts[k]);
          // The library has closed forms for these.
          if (is_constant(parts[k]))
            forces[k] =
              std::make_shared<dealii::Functions::ConstantFunction<2>>(forces[k]->value({}));
          problem.membrane_forces[k] = forces[k].get();
        }
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      const EigenResult result = solve_buckling(
        mapping, dof_handler, problem, parameters.count("Eigenvalues/Count"), options);
      Solution solution = solution_of(result, dof_handler);
      add_modes(result, solution);
      return solution;
    }

  private:
    std::array<FunctionPointer, 3> forces;
  };

  MACROFE_REGISTER_PROBLEM(Buckling, "buckling");
} // namespace MacroFE::Program
