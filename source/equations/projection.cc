#include "forms/estimates.h"
#include "schemes/results.h"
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
    const internal::Domain              domain = domain_of(d, nullptr);
    const internal::BoundaryConstraints boundary(d, {}, &domain);
    internal::System                    system(boundary);
    result.setup_seconds = stopwatch.lap();

    // A small mesh does not resolve the function, and can afford a rule that does.
    system.add({0}, {&function, "function to project", d.layout.n_global < 1000 ? 20U : 8U});
    result.assemble_seconds = stopwatch.lap();

    internal::Unknowns x = first_guess(boundary, options);
    solve(system, 0, options, x, result);
    store_solution(result, boundary, x);
    if (options.estimate)
      internal::set_estimate(
        result, squared_errors(d, result.solution, function, nullptr, nullptr), d.communicator);
    return result;
  }
} // namespace MacroFE
