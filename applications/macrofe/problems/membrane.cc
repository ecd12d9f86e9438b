#include "input/outline_input.h"
#include "problems/diffusion.h"
#include "problems/plate_base.h"

namespace MacroFE::Program
{
  /// The eigenvalues of -div(k grad u), on the mesh or within an outline.
  class Membrane : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      Diffusion::describe(about, false);
      about.borrowed.insert(about.borrowed.end(),
                            {"Boundary conditions/Periodic",
                             "Boundary conditions/Corner angle",
                             "Immersed/Boundary file",
                             "Immersed/Boundary curves"});
      describe_eigenvalues(about);
    }

    explicit Membrane(Inputs &inputs)
      : count(inputs.parameters.count("Eigenvalues/Count"))
      , outline(read_outline(inputs))
      , problem(inputs)
    {
      problem.domain = outline ? &*outline : nullptr;
      inputs.open_walls(problem.sides, "Dirichlet");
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
      const EigenResult result = solve_membrane(mapping, dof_handler, problem, count, options);
      Solution          solution{result, {}, {}, outline};
      add_modes(result, solution);
      return solution;
    }

  private:
    unsigned int           count;
    std::optional<Outline> outline;
    Diffusion              problem;
  };

  MACROFE_REGISTER_PROBLEM(Membrane, "membrane");
} // namespace MacroFE::Program
