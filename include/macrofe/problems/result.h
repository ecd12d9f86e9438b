#pragma once

#include <macrofe/dofs/vector.h>
#include <macrofe/lac/solver_options.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>

namespace MacroFE
{
  namespace internal
  {
    class StaticSolve;
  }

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

  /// What a support takes of the load on one field, or what flows out through a side.
  /// @code
  /// for (const Reaction &reaction : result.reactions)
  ///   if (reaction.kind == Reaction::Kind::side && reaction.id == 2)
  ///     pcout << reaction.value << std::endl;
  /// @endcode
  struct Reaction
  {
    /// The domain takes some by a foundation, by absorption, or by storing it.
    enum class Kind
    {
      side,
      point,
      domain
    };

    Kind         kind;
    unsigned int field = 0;

    /// Of a side or a wall; and the place of a point.
    dealii::types::boundary_id id = 0;
    dealii::Point<2>           at = {};

    double value = 0;

    /// The sum of its parts without their signs.
    double size = 0;
  };

  /// A corner or a point load, at which the derivatives from this #order on have no bound.
  struct SingularPoint
  {
    dealii::Point<2> at;
    unsigned int     order;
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

    /// With Options::reactions, and the same on all ranks. Each field's reactions sum to its load.
    std::vector<Reaction>      reactions       = {};
    std::vector<SingularPoint> singular_points = {};

    /// The owned cells at gaps and sources that a warning calls too narrow for them.
    std::vector<unsigned int> unresolved_cells = {};

    /// See Options::keeps_matrix.
    std::shared_ptr<internal::StaticSolve> kept = {};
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

    /// Whether a static equation, or a plate, finds Result::reactions.
    bool reactions = false;

    /// Whether their Result keeps the matrix and its solver, for solve_again().
    bool keeps_matrix = false;

    /// If not zero, an eigenvalue problem finds all values below this one, whatever its count.
    double eigenvalues_below = 0;
  };

  /// A factor on a load that may change between solves; see solve_again().
  struct LoadFactor : dealii::Function<2>
  {
    double
    value(const dealii::Point<2> & /*p*/, unsigned int /*component*/ = 0) const override
    {
      return factor;
    }

    dealii::Tensor<1, 2>
    gradient(const dealii::Point<2> & /*p*/, unsigned int /*component*/ = 0) const override
    {
      return {};
    }

    double factor = 1;
  };

  /// Solves a linear problem once more, with the matrix and the solver that @p first has kept, for
  /// the loads, lists of loads and boundary data as they now are. So those and the mesh must still
  /// live, and no coefficient may have changed. A combination of earlier loads takes no iteration,
  /// and gets no estimate. Collective.
  /// @code
  /// options.keeps_matrix = true;
  /// const Result dead    = solve_plate(mapping, dof_handler, plate, options);
  /// plate.point_loads    = {{{3, 4}, 2e4}};
  /// const Result live    = solve_again(dead);
  /// @endcode
  Result
  solve_again(const Result &first);
} // namespace MacroFE
