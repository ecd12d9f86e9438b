#pragma once

#include <macrofe/dofs/vector.h>
#include <macrofe/lac/solver_options.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>

namespace MacroFE
{
  /// A straight stretch of a plate's support, in real coordinates.
  /// @code
  /// for (const Support &support : result.supports)
  ///   out << support.from << ' ' << support.to << '\n';
  /// @endcode
  struct Support
  {
    /// A point has equal ends.
    enum class Kind
    {
      point,
      simple,
      clamped,
      mirror
    };

    Kind             kind;
    dealii::Point<2> from, to;
  };

  /// What each of the solve_*() functions returns.
  /// @code
  /// write_vtu(mapping, dof_handler, result.solution, "u", {&exact, &result.indicators});
  /// @endcode
  struct Result : SolverReport
  {
    /// The solution, in the DoFHandler's numbering.
    SolutionVector solution;

    /// If an estimate was asked for: each owned cell's share of it, by active cell index. Their
    /// squares sum to the square of #estimate.
    std::vector<double> indicators;

    /// The error estimate over the whole mesh, if it was asked for.
    std::optional<double> estimate;

    /// Wall time for the vertex triangles, the boundary values and the matrix's pattern.
    double setup_seconds = 0;

    /// Wall time for the matrix and the right-hand side.
    double assemble_seconds = 0;

    /// With an estimate of an equation or its eigenvalues: roughly the relative error of
    /// the largest value, or of the worst eigenvalue. It tells a mesh that is clearly too coarse.
    std::optional<double> relative_error = {};

    /// Of a plate: the sum of all loads, and that of the forces of its supports and its foundation.
    std::optional<double> total_load = {}, total_reaction = {};

    /// This rank's share of a plate's supports, for a picture.
    std::vector<Support> supports = {};

    /// How many matrices Newton's method has assembled, if it was needed.
    std::optional<unsigned int> newton_steps = {};

    /// The load that the solution is for. It is under 1 if Newton's method has found none beyond.
    double load = 1;
  };

  /// What all problems but the immersed one can be told, beyond how to solve their system.
  /// @code
  /// Options options;
  /// options.estimate    = true;
  /// const Result result = solve_poisson(mapping, dof_handler, problem, options);
  /// @endcode
  struct Options : SolverOptions
  {
    /// A start for an iterative solver, on the same DoFHandler; see transfer().
    const SolutionVector *first_guess = nullptr;

    /// Whether to estimate the error of each cell.
    bool estimate = false;
  };
} // namespace MacroFE
