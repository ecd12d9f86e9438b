// A user's problem for the program of macrofe 1.1, with the calls of its page on extending:
// rate u - laplace u = source.
#include "problem.h"

namespace MacroFE::Program
{
  class Reaction : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters = {{"Reaction/Rate", "1", Patterns::Double(0), "The factor on u."}};
      about.borrowed   = {
          "Functions/Source", "Boundary conditions/Dirichlet", "Boundary conditions/Free"};
      about.methods      = {"auto", "direct"};
      about.has_estimate = about.rates_its_mesh = false;
    }

    explicit Reaction(Inputs &inputs)
      : rate(inputs.parameters.number("Reaction/Rate"))
      , source(inputs.parameters.function("Functions/Source"))
      , sides(inputs.sides({"Dirichlet"}, conditions))
    {
      inputs.parameters.require(source != nullptr, "Functions/Source", "Give one.");
      for (const auto &[id, side] : sides)
        conditions.set_value(id, *side.data);
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      CondensedSystem system(mapping, dof_handler, conditions);
      system.add_mass(rate);
      system.add_laplace();
      system.add_source(*source);
      Solution result;
      static_cast<SolverReport &>(result) =
        system.solve(CondensedSystem::Kind::second_order, result.solution, options);
      result.figures = {{"rate", rate, Figure::plain}};
      result.fields = {{"rate_times_u", [this](const SolutionPoint &u) { return rate * u.value; }}};
      return result;
    }

  private:
    double             rate;
    FunctionPointer    source;
    BoundaryConditions conditions;
    Sides              sides;
  };

  MACROFE_REGISTER_PROBLEM(Reaction, "reaction");
} // namespace MacroFE::Program
