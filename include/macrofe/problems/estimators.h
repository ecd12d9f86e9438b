#pragma once

#include <macrofe/dofs/discretization.h>
#include <macrofe/problems/plate.h>
#include <macrofe/problems/poisson.h>

// Squared error indicators by active cell index. All calls are collective.
namespace MacroFE::internal
{
  /// The residual in the cells, the jumps of the flux, and the misfit of the boundary data.
  std::vector<double>
  poisson_indicators(const Discretization &d,
                     const PoissonProblem &problem,
                     const SolutionVector &u);

  /// The load in the cells, and the jumps of the bending moment and the Kirchhoff shear force
  /// across all edges, those of the split included.
  std::vector<double>
  plate_indicators(const Discretization &d, const PlateProblem &problem, const SolutionVector &w);

  /// Stores the indicators and their total.
  void
  set_estimate(Result &result, std::vector<double> squares, MPI_Comm communicator);
} // namespace MacroFE::internal
