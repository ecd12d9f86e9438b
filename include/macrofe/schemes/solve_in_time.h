#pragma once

#include <macrofe/forms/equation.h>
#include <macrofe/grid/adaptive_mesh.h>
#include <macrofe/problems/result.h>

namespace MacroFE
{
  /// A solution at one time. Result::newton_steps counts the matrices that were integrated.
  struct TimeResult : Result
  {
    /// It falls short of TimeOptions::end, with a warning, if the solution has blown up.
    double time = 0;

    unsigned int time_steps = 0;

    /// The derivative in time of #solution.
    SolutionVector rate;
  };

  /// How to run an equation in time.
  /// @code
  /// TimeOptions options;
  /// options.end       = 10;
  /// options.at_output = [&](const TimeResult &now) { std::cout << now.time << '\n'; };
  /// @endcode
  struct TimeOptions
  {
    /// The run starts at 0.
    double end = 1;

    /// Of the relative error that a step makes, and on an AdaptiveMesh of that in space.
    double tolerance = 1e-4;

    /// A fixed step, shortened so that it divides the run; 0 chooses them by the #tolerance.
    double step = 0;

    /// All ranks call #at_output at the start, at so many evenly spaced times, and at a blow-up.
    unsigned int                            outputs   = 10;
    std::function<void(const TimeResult &)> at_output = {};

    /// If not empty, it gets the time after each step.
    std::function<void(double)> after_step = {};

    /// For Functions that depend on time: it must pass the time to their set_time().
    std::function<void(double)> set_time = {};

    /// A file from save(), to go on from in place of the initial values. It should have the
    /// attribute `time`, and SaveOptions::rate if the equation is of second order in time. Its mesh
    /// may be another one of the same domain.
    std::string restart = {};

    /// Of these, the method and the most iterations count.
    SolverOptions solver = {};

    /// Whether each output has Result::reactions. At the start they are NaN.
    bool reactions = false;
  };

  /// Solves an Equation with first or second derivatives in time, from its initial values. A field
  /// without any is a constraint. The steps are implicit, of order 4, and damp what they do not
  /// resolve. Collective.
  /// @code
  /// equation.add_weak_form(time_derivative(u) * test(u) + dx(u) * dx(test(u)));
  /// equation.add_condition(0, u, sin(Expression::time()));
  /// const TimeResult result = solve_in_time(mapping, dof_handler, equation, options);
  /// @endcode
  TimeResult
  solve_in_time(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const Equation              &equation,
                const TimeOptions           &options = {});

  /// The same on a mesh that follows the solution. Each result is on the mesh as it then is.
  TimeResult
  solve_in_time(AdaptiveMesh &mesh, const Equation &equation, const TimeOptions &options = {});
} // namespace MacroFE
