#include "problem.h"

namespace MacroFE::Program
{
  /// The best approximation of the exact solution in the L2 norm.
  class Projection : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.borrowed     = {"Mesh/Map"};
      about.has_estimate = true;
    }

    explicit Projection(const Inputs &inputs)
      : function(inputs.exact)
    {
      inputs.parameters.require(function != nullptr,
                                "Functions/Exact solution",
                                "A projection needs the function to approximate.");
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      return {solve_projection(mapping, dof_handler, *function, options)};
    }

  private:
    FunctionPointer function;
  };

  MACROFE_REGISTER_PROBLEM(Projection, "projection");
} // namespace MacroFE::Program
