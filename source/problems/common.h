#pragma once

#include "solvers/solve.h"

#include <macrofe/problems/error_norms.h>

// Steps that the problems share. All are collective.
namespace MacroFE::internal
{
  /// Empty if there is none.
  inline Unknowns
  first_guess(const Discretization &d, const Options &options)
  {
    return options.first_guess != nullptr ? vertex_unknowns(d, *options.first_guess) : Unknowns();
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

  /// Stores the error indicators, given their squares by active cell index, and their total.
  inline void
  set_estimate(Result &result, std::vector<double> squares, const MPI_Comm communicator)
  {
    result.estimate =
      std::sqrt(MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), communicator));
    for (double &entry : squares)
      entry = std::sqrt(entry);
    result.indicators = std::move(squares);
  }

  /// The plate's form, after checking that the space and the material allow it. Adds a warning
  /// if the mapping has kinks. Collective.
  Form
  bending_form(const Discretization     &d,
               double                    stiffness,
               double                    poisson_ratio,
               std::vector<std::string> &warnings);

  /// The squared L2 error of each owned cell. Adds the gradient's to @p h1, if given. Collective.
  std::vector<double>
  squared_errors(const Discretization      &d,
                 const SolutionVector      &solution,
                 const dealii::Function<2> &exact,
                 const Outline             *domain,
                 double                    *h1);
} // namespace MacroFE::internal
