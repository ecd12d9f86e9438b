#include "input/outline_input.h"
#include "problems/plate_base.h"

namespace MacroFE::Program
{
  /// The eigenvalues of minus the Laplacian, on the mesh or within an outline.
  class Membrane : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.borrowed = {"Mesh/Map",
                        "Boundary conditions/Dirichlet",
                        "Boundary conditions/Neumann",
                        "Boundary conditions/Symmetry",
                        "Boundary conditions/Periodic",
                        "Boundary conditions/Free",
                        "Boundary conditions/Corner angle",
                        "Immersed/Boundary file",
                        "Immersed/Boundary curves"};
      describe_eigenvalues(about);
      about.has_estimate   = true;
      about.rates_its_mesh = true;
    }

    explicit Membrane(Inputs &inputs)
      : count(inputs.parameters.count("Eigenvalues/Count"))
      , outline(read_outline(inputs))
      , sides(inputs.sides({"Dirichlet", "Neumann"}, problem.dirichlet))
    {
      problem.domain = outline ? &*outline : nullptr;
      inputs.open_walls(sides, "Dirichlet");
      for (const auto &[id, side] : sides)
        if (side.kind == "Dirichlet")
          problem.dirichlet.set_value(id, *side.data);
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
    PoissonProblem         problem;
    std::optional<Outline> outline;
    Sides                  sides;
  };

  MACROFE_REGISTER_PROBLEM(Membrane, "membrane");
} // namespace MacroFE::Program
