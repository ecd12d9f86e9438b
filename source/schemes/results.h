#pragma once

#include "solvers/solve.h"

#include <macrofe/problems/result.h>

// From the options to a solver, and from its unknowns to a result. The calls are collective.
namespace MacroFE::internal
{
  /// Throws unless all ranks ask for the same.
  inline void
  check_requests(const Options &options, const MPI_Comm communicator)
  {
    check_same({options.first_guess != nullptr ? 1. : 0.,
                options.estimate ? 1. : 0.,
                options.reactions ? 1. : 0.,
                options.keeps_matrix ? 1. : 0.},
               "whether they ask for a first guess, an estimate or reactions",
               communicator);
  }

  /// Empty if there is none.
  inline Unknowns
  first_guess(const BoundaryConstraints &boundary, const Options &options)
  {
    check_requests(options, boundary.layout.communicator);
    return options.first_guess != nullptr ? boundary.from_solution(*options.first_guess) :
                                            Unknowns();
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
