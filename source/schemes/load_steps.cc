#include "schemes/newton.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A load on the way is only the start for the next.
    constexpr double passing_tolerance = 1e-3;

    /// A step that fails is cut to this share, and after one that works it is doubled.
    constexpr double cut = 0.25;

    /// Steps end at this share of the load that was reached, so a fold is found to three digits;
    /// or at this much of the full one, if none was.
    constexpr double least_step = 5e-4, least_first_step = 1e-6;

    /// Moves a parameter from @p reached towards @p aim, for as long as solve(parameter) works.
    double
    advance(double reached, const double aim, double step, const std::function<bool(double)> &solve)
    {
      for (bool has_failed = false;
           reached < aim && step >= std::max(least_step * reached, least_first_step);)
        {
          const double next = reached + 1.2 * step >= aim ? aim : reached + step;
          step              = next - reached;
          const bool works  = solve(next);
          reached           = works ? next : reached;
          step *= !works ? cut : has_failed ? 1 : 2;
          has_failed = !works;
        }
      return reached;
    }
  } // namespace

  void
  solve_by_load_steps(Newton &newton, DiscreteEquation &equation, const Equation &given)
  {
    Result         &result    = equation.result;
    const bool      uses_load = equation.form->uses_load;
    const double    tolerance = 100 * std::max(equation.options.tolerance, 1e-14);
    Newton::Iterate u         = newton.iterate_from(equation.options.first_guess);

    const auto store = [&](Result &own, const double load) {
      own.load = load;
      newton.solution_of(u).swap(own.solution);
      if (equation.options.reactions)
        own.reactions = newton.balance_of(u).reactions;
    };

    double reached = 0;
    if (equation.options.first_guess != nullptr && given.load_steps == 1 &&
        newton.solve(u, 1, 0, tolerance))
      reached = 1;
    else
      u = newton.start;

    // Without Expression::load(), the homotopy is the load. With it, a homotopy may have to find
    // the solution at zero first.
    bool       is_on_path = reached > 0;
    const auto solve = [&](const double load, const double relief, const double own_tolerance) {
      const bool works = newton.solve(u, load, relief, own_tolerance);
      AssertThrow(works || is_on_path || !newton.has_failed_at_once,
                  ExcBadInput(newton.cause.find("not finite at") != std::string::npos ||
                                  equation.form->is_linear ?
                                newton.cause :
                                "Newton's method cannot start from the initial values. Give "
                                "others, at which the equation's derivatives are not zero. " +
                                  newton.cause));
      is_on_path = is_on_path || works;
      return works;
    };
    for (unsigned int k = 1; k <= given.load_steps; ++k)
      {
        const double aim      = 1. * k / given.load_steps;
        const auto   solve_at = [&](const double load) {
          return solve(uses_load ? load : 1,
                       uses_load ? 0 : 1 - load,
                       load == aim ? tolerance : passing_tolerance);
        };
        if (reached < aim && solve_at(aim))
          reached = aim;
        if (uses_load && !is_on_path)
          {
            const double share =
              advance(0, 1, 1, [&](const double s) { return solve(0, 1 - s, passing_tolerance); });
            AssertThrow(
              share == 1,
              Exception("Newton's method finds no solution even at the load 0. Give initial values "
                        "that are nearer to one, or multiply more terms by the load. " +
                        newton.cause));
          }
        reached = advance(reached, aim, cut * (aim - reached), solve_at);
        if (reached < aim)
          break;
        if (Result step; given.after_load_step)
          {
            store(step, aim);
            given.after_load_step(step);
          }
      }

    const std::string cause = newton.cause;
    if (reached < 1)
      {
        // That load was only passed through so far.
        if (reached > 0)
          newton.solve(u, uses_load ? reached : 1, uses_load ? 0 : 1 - reached, tolerance);
        equation.set_parameter(Parameter::load, uses_load ? reached : 1);
        result.warnings.push_back(
          text("Newton's method stopped at the load {}{}, and the result is for that load. Beyond "
               "it there may be a fold, as where a structure snaps through, or no solution at all. "
               "Lower the load, refine the mesh, or give initial values on another branch.{}",
               dealii::Utilities::truncate_to_n_digits(reached, 4),
               uses_load ? "" : ", a factor on all sources and boundary data",
               cause.empty() ? "" : " The last try ended so: " + cause));
      }
    else
      result.warnings.insert(
        result.warnings.end(), newton.report.warnings.begin(), newton.report.warnings.end());
    if (equation.options.condition_number)
      result.warnings.emplace_back("Newton's method finds no condition number. Do not ask for it.");
    result.matrix_size  = equation.fields.system.n_free();
    result.iterations   = newton.report.iterations;
    result.newton_steps = newton.n_steps;
    store(result, reached);
    equation.judge(u.whole.x);
  }
} // namespace MacroFE::internal
