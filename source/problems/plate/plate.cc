#include "problems/estimators.h"
#include "problems/plate/system.h"

namespace MacroFE
{
  std::vector<DerivedField>
  plate_moments(const double stiffness, const double nu)
  {
    const auto moment = [=](const unsigned int i, const unsigned int j) {
      return [=](const SolutionPoint &w) {
        return -stiffness * ((1 - nu) * w.hessian[i][j] + (i == j ? nu * trace(w.hessian) : 0));
      };
    };
    return {{"moment_xx", moment(0, 0)}, {"moment_yy", moment(1, 1)}, {"moment_xy", moment(0, 1)}};
  }

  std::vector<DerivedField>
  plate_moments(const PlateProblem &problem)
  {
    std::vector<DerivedField> fields = plate_moments(problem.stiffness, problem.poisson_ratio);
    for (DerivedField &field : fields)
      if (const dealii::Function<2> *factor = problem.stiffness_factor)
        field.value = [factor, moment = field.value](const SolutionPoint &w) {
          return factor->value(w.position) * moment(w);
        };
    return fields;
  }

  Result
  solve_plate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const PlateProblem          &problem,
              const Options               &options)
  {
    using namespace internal;
    Stopwatch                  stopwatch;
    Result                     result;
    PlateSystem                plate(mapping, dof_handler, problem, true, result);
    const BoundaryConstraints &boundary = plate.boundary;
    result.setup_seconds                = stopwatch.lap() - result.assemble_seconds;

    // The right-hand side has the data of Nitsche's terms already.
    Unknowns data(boundary.layout.size());
    plate.whole->rhs.swap(data);
    add_loads(*plate.whole, problem, result.warnings);
    Unknowns load = plate.whole->rhs;
    for (std::size_t n = 0; n < data.size(); ++n)
      plate.whole->rhs[n] += data[n];
    boundary.layout.collect_sum(load);
    result.total_load = sum_over_owned(boundary.layout, [&](const unsigned int n) {
      return boundary.original_of(n) == n ? load[n] : Triple();
    });
    result.assemble_seconds += stopwatch.lap();

    Unknowns guess = first_guess(boundary, options);
    Unknowns x     = Solver(*plate.whole, plate.exact_product())
                   .solve(
                     {2}, options, [&guess] { return std::move(guess); }, result);
    result.total_reaction                   = plate.total_reaction(x, load);
    const Forcing                   forcing = forcing_of(problem);
    const std::vector<unsigned int> narrows = warn_of_narrows(
      boundary,
      2,
      [&](const unsigned int c, const auto &w) {
        return cut_indicator(boundary, problem, forcing, c, w);
      },
      x,
      result.warnings);
    store_solution(result, boundary, x);
    if (options.estimate)
      {
        std::vector<double> squares = plate_indicators(boundary, problem, forcing, result.solution);
        result.relative_error       = relative_error(boundary, 2, squares, result.solution);
        set_estimate(result, std::move(squares), plate.d.communicator, narrows);
      }
    return result;
  }

  dealii::Vector<double>
  estimate_error(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 const SolutionVector        &solution)
  {
    using namespace internal;
    const Discretization     d(mapping, dof_handler);
    std::vector<std::string> ignored;
    bending_form(d, problem.stiffness, problem.poisson_ratio, ignored);
    const Domain domain = checked_domain(d, problem.domain, problem.supports);
    return roots_of(plate_indicators(
      {d, problem.supports, &domain}, problem, forcing_of(problem), ghosted_copy(d, solution)));
  }
} // namespace MacroFE
