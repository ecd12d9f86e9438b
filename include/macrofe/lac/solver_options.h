#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace MacroFE
{
  /// How a linear system is solved.
  /// @code
  /// system.solve(kind, solution, {SolverOptions::Method::direct});
  /// @endcode
  struct SolverOptions
  {
    /// The kind of solver.
    enum class Method
    {
      /// The fastest for the problem. If multigrid fails, the direct solver takes over, with a
      /// warning.
      automatic,
      /// Conjugate gradients with multigrid on the 3 x 3 blocks.
      multigrid,
      /// A sparse factorization, with iterative refinement: by MUMPS on several ranks.
      direct,
      /// For solve_poisson() only: plain deal.II, with FEValues, AffineConstraints, a Trilinos
      /// matrix, and conjugate gradients with ML. It is refused where Trilinos has no ML.
      amg
    };

    /// See Method.
    Method method = Method::automatic;

    /// Conjugate gradients stop when their recursive residual is this fraction of the right-hand
    /// side. The true residual stops at rounding.
    double tolerance = 1e-12;

    /// More iterations are an error.
    unsigned int max_iterations = 1000;

    /// Whether to find the condition number, which costs a few dozen solves.
    bool condition_number = false;
  };

  /// What a solve has to report; the same on all ranks, except for the times.
  /// @code
  /// for (const std::string &warning : system.solve(kind, solution).warnings)
  ///   pcout << warning << std::endl;
  /// @endcode
  struct SolverReport
  {
    /// The number of free vertex unknowns.
    std::uint64_t matrix_size = 0;

    /// Of conjugate gradients, or of the direct solver's refinement.
    unsigned int iterations = 0;

    /// In the 2-norm, of the matrix of the free vertex unknowns.
    std::optional<double> condition_number;

    /// Wall time of the solve, with the solver's set-up and without the condition number.
    double solve_seconds = 0;

    /// Reasons to doubt the result, as sentences for the user.
    std::vector<std::string> warnings;
  };
} // namespace MacroFE
