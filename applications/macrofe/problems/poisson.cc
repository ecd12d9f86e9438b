#include "problems/diffusion.h"

namespace MacroFE::Program
{
  /// -div(k grad u) = source, under a map by the isoparametric method.
  class Poisson : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      Diffusion::describe(about, true, true);
      about.borrowed.insert(about.borrowed.end(),
                            {"Boundary conditions/Periodic", "Boundary conditions/Corner angle"});
      about.methods.emplace_back("amg");
    }

    explicit Poisson(Inputs &inputs)
      : parameters(inputs.parameters)
      , problem(inputs)
    {
      inputs.open_walls(problem.sides, "Dirichlet");
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      return {solve_poisson(mapping, dof_handler, problem, options)};
    }

    void
    read_loads() override
    {
      problem.read_point_sources(parameters);
    }

  private:
    const Parameters &parameters;
    Diffusion         problem;
  };

  MACROFE_REGISTER_PROBLEM(Poisson, "poisson");
} // namespace MacroFE::Program
