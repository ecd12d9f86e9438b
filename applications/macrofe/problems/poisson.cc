#include "problem.h"

namespace MacroFE::Program
{
  /// -laplace u = source, under a map by the isoparametric method.
  class Poisson : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters = {
        {"Boundary conditions/Neumann",
         "",
         Patterns::Anything(),
         "Entries with the outward normal derivative. A side that no entry names has 0."}};
      about.borrowed = {"Mesh/Map",
                        "Functions/Source",
                        "Boundary conditions/Dirichlet",
                        "Boundary conditions/Symmetry",
                        "Boundary conditions/Periodic",
                        "Boundary conditions/Free",
                        "Boundary conditions/Corner angle"};
      about.methods.emplace_back("amg");
      about.has_estimate   = true;
      about.rates_its_mesh = true;
    }

    explicit Poisson(Inputs &inputs)
      : source(inputs.parameters.function("Functions/Source"))
      , sides(inputs.sides({"Dirichlet", "Neumann"}, problem.dirichlet))
    {
      problem.source = source.get();
      inputs.open_walls(sides, "Dirichlet");

      for (const auto &[id, side] : sides)
        if (side.kind == "Dirichlet")
          problem.dirichlet.set_value(id, *side.data);
        else if (side.expression != "0" ||
                 !std::binary_search(inputs.inner_ids.begin(), inputs.inner_ids.end(), id))
          problem.neumann[id] = side.data.get();
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      return {solve_poisson(mapping, dof_handler, problem, options)};
    }

  private:
    FunctionPointer source;
    PoissonProblem  problem;
    Sides           sides;
  };

  MACROFE_REGISTER_PROBLEM(Poisson, "poisson");
} // namespace MacroFE::Program
