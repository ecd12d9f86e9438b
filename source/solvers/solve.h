#pragma once

#include "lac/system.h"

#include <macrofe/problems/result.h>

// From an assembled system to its solution. All calls are collective.
namespace MacroFE::internal
{
  /// Imposes the boundary conditions and solves, once unless that fails. @p order is that of a Form
  /// that resembles the matrix. @p x is a first guess, or empty. Keeps the earlier warnings of @p
  /// report.
  void
  solve(System              &system,
        unsigned int         order,
        const SolverOptions &options,
        Unknowns            &x,
        SolverReport        &report);

  /// Method::amg, the way of deal.II's step-40, for the terms that @p assemble calls back with.
  void
  solve_with_plain_amg(const BoundaryConstraints                       &boundary,
                       const std::function<void(const CellCallback &)> &assemble,
                       const SolverOptions                             &options,
                       Unknowns                                        &x,
                       Result                                          &result);

  /// Throws unless MPI runs and the options make sense, and are the same on all ranks.
  void
  check_options(const SolverOptions &options, MPI_Comm communicator, bool has_amg = false);

  /// Throws the message for conjugate gradients that did not converge.
  void
  check_convergence(bool reached, unsigned int iterations, double relative_residual);
} // namespace MacroFE::internal
