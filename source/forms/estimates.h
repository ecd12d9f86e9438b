#pragma once

#include "dofs/discretization.h"

#include <macrofe/grid/outline.h>
#include <macrofe/problems/result.h>

#include <numeric>

// What all error estimates share. The calls are collective.
namespace MacroFE::internal
{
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

  /// The squared L2 error of each owned cell. Adds the gradient's to @p h1, if given.
  std::vector<double>
  squared_errors(const Discretization      &d,
                 const SolutionVector      &solution,
                 const dealii::Function<2> &exact,
                 const Outline             *domain,
                 double                    *h1);
} // namespace MacroFE::internal
