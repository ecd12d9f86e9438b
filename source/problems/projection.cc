#include <macrofe/problems/common.h>
#include <macrofe/problems/error_norms.h>
#include <macrofe/problems/estimators.h>
#include <macrofe/problems/projection.h>

namespace MacroFE
{
  Result
  solve_projection(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler,
                   const dealii::Function<2>   &function,
                   const Options               &options)
  {
    internal::Stopwatch                 stopwatch;
    Result                              result;
    const internal::Discretization      d(mapping, dof_handler);
    const internal::BoundaryConstraints boundary(d, {});
    internal::System                    system(boundary);
    result.setup_seconds = stopwatch.lap();

    // A small mesh does not resolve the function, and can afford a rule that does.
    internal::Load load(&function, "function to project");
    load.degree = d.layout.n_global < 1000 ? 20 : 8;
    system.add({0}, load);
    result.assemble_seconds = stopwatch.lap();

    internal::Unknowns x = solve_for(result, system, 0, options);
    store_solution(result, boundary, x);
    if (options.estimate)
      internal::set_estimate(result,
                             error_norms(d, result.solution, function, nullptr, false).l2_squares,
                             d.communicator);
    return result;
  }
} // namespace MacroFE
