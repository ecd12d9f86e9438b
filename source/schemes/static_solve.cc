#include "schemes/static_solve.h"

#include "expression/function.h"

#include <macrofe/schemes/solve_equation.h>

namespace MacroFE::internal
{
  namespace
  {
    /// An adjoint only weighs the residual, but with its fourth differences.
    constexpr double adjoint_tolerance = 1e-9;

    bool
    matrix_has_load_factor(const WeakForm &form)
    {
      std::vector<Expression> entries;
      const auto              add = [&entries](const Integrand &terms) {
        for (const auto &entry : terms.matrix)
          entries.push_back(entry.second);
      };
      const auto add_place = [&](const WeakForm::Place &place) {
        add(place.terms);
        for (const auto *misfits : {&place.values, &place.slopes})
          for (const Expression &misfit : *misfits)
            entries.push_back(test(misfit));
      };
      add(form.volume);
      for (const auto &side : form.sides)
        add_place(side.second);
      for (const auto &point : form.points)
        add_place(point.second);
      return has_load_factor(entries);
    }
  } // namespace

  StaticSolve::StaticSolve(const dealii::Mapping<2>    &mapping,
                           const dealii::DoFHandler<2> &dof_handler,
                           const Equation              &given,
                           const Options               &options,
                           const bool                   is_poisson)
    : given(given)
    , options(options)
    , equation(mapping, dof_handler, this->given, this->options, result)
  {
    check_options(options, equation.d.communicator, is_poisson);
    if (!is_poisson)
      check_is_held(equation.setting, equation.loose());
  }

  void
  StaticSolve::assemble()
  {
    const auto with_loads = [this](System &own) { add_loads(own); };
    if (system)
      system->reload(with_loads);
    else
      system.emplace(equation, with_loads);
  }

  Unknowns
  StaticSolve::solve_linear()
  {
    assemble();
    return system->solve();
  }

  void
  StaticSolve::prepare_again()
  {
    AssertThrow(equation.d.is_current(),
                ExcBadInput("The mesh has changed since the first solve. Solve the problem anew."));
    AssertThrow(!newton,
                ExcBadInput("Load cases need a linear equation with one load step. Solve each by "
                            "itself."));
    collectively(equation.d.communicator, [&] {
      AssertThrow(n_runs > 1 || !matrix_has_load_factor(*equation.form),
                  ExcBadInput("A factor that changes from one load case to the next multiplies a "
                              "field, so the cases share no matrix. Keep it to loads and boundary "
                              "data, or solve each case by itself."));
      take_loads();
    });
    options.first_guess      = nullptr;
    options.condition_number = false;
    equation.stopwatch.lap();
    equation.check_sources(false);
  }

  Result
  StaticSolve::run()
  {
    if (n_runs > 0)
      prepare_again();
    ++n_runs;
    if (!equation.form->is_linear || given.load_steps > 1)
      solve_by_load_steps(newton.emplace(equation), equation, given);
    else
      {
        Unknowns x = solve_linear();

        // A combination of earlier loads has taken no iteration, and their estimates speak for it.
        const bool estimates = options.estimate;
        options.estimate     = estimates && (n_runs == 1 || result.iterations > 0);
        equation.finish(x);
        options.estimate = estimates;
        if (options.reactions)
          {
            const CellValues values =
              cell_values(equation.d.mapping, equation.d.dof_handler, result.solution);
            const Balance balance =
              balance_of_system(equation, assembler(), x, equation.setting.arguments(&values));
            result.reactions = balance.reactions;
            add_balance(balance);
          }
        if (given.after_load_step)
          given.after_load_step(result);
      }
    if (options.reactions)
      for (const SingularPoint &point : singular_points_of(equation.setting))
        result.singular_points.push_back(point);

    // A vector that is moved loses the state of its ghost entries.
    SolutionVector solution;
    solution.swap(result.solution);
    Result finished = std::exchange(result, {});
    finished.solution.swap(solution);
    if (options.keeps_matrix)
      finished.kept = shared_from_this();
    return finished;
  }

  std::vector<Unknowns>
  StaticSolve::solve_adjoints(const std::vector<Unknowns> &rhs)
  {
    CoupledSystem &whole = equation.fields.system;
    if (!newton && !system->solver)
      system->solver.emplace(whole);
    Solver &solver = newton ? newton->solver() : *system->solver;
    using Method   = SolverOptions::Method;
    const SolverOptions rough{options.method == Method::direct ? Method::direct : Method::automatic,
                              adjoint_tolerance};

    std::vector<Unknowns> adjoints;
    whole.transpose();
    solver.follow_matrix();
    for (Unknowns b : rhs)
      {
        SolverReport ignored;
        whole.project(b);
        adjoints.push_back(solver.solve_for(
          b, equation.orders, rough, [] { return Unknowns(); }, ignored));
      }
    whole.transpose();
    return adjoints;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  Result
  solve_equation(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const Equation              &equation,
                 const Options               &options)
  {
    return std::make_shared<internal::StaticSolve>(mapping, dof_handler, equation, options)->run();
  }

  Result
  solve_again(const Result &first)
  {
    AssertThrow(first.kept != nullptr,
                ExcBadInput("That result has kept no matrix. Solve a static equation with "
                            "Options::keeps_matrix."));
    return first.kept->run();
  }
} // namespace MacroFE
