#pragma once

#include <macrofe/base/stopwatch.h>
#include <macrofe/lac/system.h>
#include <macrofe/problems/result.h>

namespace MacroFE::internal
{
  /// Solves an assembled system from the options' first guess, and fills in the solver's report.
  inline Unknowns
  solve_for(Result &result, System &system, const unsigned int order, const Options &options)
  {
    Unknowns x;
    if (options.first_guess != nullptr)
      x = vertex_unknowns(system.discretization, *options.first_guess);
    const std::vector<std::string> earlier = result.warnings;
    static_cast<SolverReport &>(result)    = system.solve(order, options, x);
    result.warnings.insert(result.warnings.begin(), earlier.begin(), earlier.end());
    return x;
  }

  /// Stores the solution, which counts as part of the solve.
  inline void
  store_solution(Result &result, const BoundaryConstraints &boundary, Unknowns &x)
  {
    Stopwatch      stopwatch;
    SolutionVector solution = boundary.to_solution(x);
    result.solution.swap(solution);
    result.solve_seconds += stopwatch.lap();
  }
} // namespace MacroFE::internal
