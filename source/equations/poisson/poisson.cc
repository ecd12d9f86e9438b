#include "equations/poisson/floating.h"
#include "equations/signed_function.h"
#include "schemes/modes.h"

#include <macrofe/problems/poisson.h>
#include <macrofe/schemes/solve_equation.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Throws unless each side has one condition that suits it.
    void
    check_conditions(const PoissonProblem &problem)
    {
      for (const auto &entry : problem.neumann)
        AssertThrow(entry.second != nullptr,
                    ExcBadInput("A Neumann condition lacks its function."));
      for (const Condition &condition : conditions_of(problem.dirichlet))
        AssertThrow(!condition.clamped &&
                      problem.neumann.count(condition.id) + problem.robin.count(condition.id) == 0,
                    ExcBadInput(text("Boundary {} has both {} and a normal derivative. "
                                     "In Poisson's problem give it one of the two.",
                                     condition.id,
                                     condition.data ? "a value" : "a symmetry")));
    }

    Equation
    poisson_equation(const dealii::DoFHandler<2> &dof_handler, const PoissonProblem &problem)
    {
      Equation equation;
      collectively(compat::communicator(dof_handler), [&] {
        check_conditions(problem);
        const Expression u = equation.add_field("u");
        equation.add_energy(SignedFunction::checked(problem.conductivity, "conductivity", false) *
                              (dx(u) * dx(u) + dy(u) * dy(u)) / 2 -
                            given(problem.source, "source") * u);
        for (const auto &[id, flux] : problem.neumann)
          equation.add_energy(id, -given(flux, "Neumann data") * u);
        for (const auto &[id, side] : problem.robin)
          equation.add_energy(
            id,
            (side.transfer != nullptr ?
               SignedFunction::checked(side.transfer, "transfer coefficient", true) :
               0.) *
              pow(u - given(side.outside, "outside value"), 2) / 2);
        for (const auto &[p, strength] : problem.point_sources)
          equation.add_energy(p, -strength * u);
      });
      equation.conditions              = problem.dirichlet;
      equation.domain                  = problem.domain;
      terms_of(equation).reaches_walls = false;
      terms_of(equation).takes_systems = false;
      return equation;
    }

    /// Method::amg: the domain's terms come from FEValues, and the matrix is Trilinos's.
    Unknowns
    solve_plainly(DiscreteEquation &equation, const PoissonProblem &problem, const Load &load)
    {
      const Expression k = equation.form->stiffness(0, 1);
      AssertThrow(
        problem.domain == nullptr && k->op == Op::number,
        ExcBadInput(text("The solver method amg does not take {}. Take auto.",
                         problem.domain != nullptr ? "an outline" : "a conductivity that varies")));
      AssertThrow(equation.fields.system.is_plain(),
                  ExcBadInput("The solver method amg does not take interfaces. Take auto."));
      const Assembler sides    = equation.assembler({}, at_zero);
      const auto      assemble = [&](const CellCallback &add) {
        integrate_with_fe_values(equation.d, &equation.domain, k->number, load, add);
        sides.integrate_here(
          equation.setting.arguments(), true, [&](const unsigned int cell, const CellTerms &terms) {
            terms.pass_to(equation.d, cell, add);
          });
      };
      Unknowns x = first_guess(equation.fields.boundaries[0], equation.options);
      equation.result.setup_seconds += equation.stopwatch.lap();
      solve_with_plain_amg(
        equation.fields.boundaries[0], assemble, equation.options, x, equation.result);
      return x;
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  Result
  solve_poisson(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const PoissonProblem        &problem,
                const Options               &options)
  {
    using namespace internal;
    Result           result;
    const Equation   equation = poisson_equation(dof_handler, problem);
    DiscreteEquation poisson(mapping, dof_handler, equation, options, result);
    check_options(options, poisson.d.communicator, true);
    const FloatingComponents floating(poisson);
    const bool               is_plain = options.method == SolverOptions::Method::amg;

    std::optional<LinearSystem> system;
    System                     &field = *poisson.fields.system.fields[0];
    Load                        load{problem.source};
    if (!is_plain || floating.exist() || options.condition_number)
      system.emplace(poisson);
    if (floating.exist())
      {
        load.shifts = floating.source_shifts(field.rhs, result.warnings);
        field.add({0, 0}, {nullptr, "", 0, load.shifts});
      }

    Unknowns x = is_plain ? solve_plainly(poisson, problem, load) : system->solve();
    if (SolverReport other; is_plain && options.condition_number)
      {
        Unknowns ignored;
        solve(field, 1, {{}, options.tolerance, options.max_iterations, true}, ignored, other);
        result.condition_number = other.condition_number;
      }
    floating.subtract_means(x);
    poisson.finish(x);
    return result;
  }

  dealii::Vector<double>
  estimate_error(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PoissonProblem        &problem,
                 const SolutionVector        &solution)
  {
    return internal::indicators_of(
      mapping, dof_handler, internal::poisson_equation(dof_handler, problem), solution);
  }

  EigenResult
  solve_membrane(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PoissonProblem        &problem,
                 const unsigned int           count,
                 const Options               &options)
  {
    Equation equation = internal::poisson_equation(dof_handler, problem);
    if (problem.domain == nullptr)
      internal::check_has_no_data({mapping, dof_handler}, problem.dirichlet);
    const Expression u = Expression::field(0);
    equation.add_weak_form(time_derivative(u) * test(u));
    return solve_equation_modes(mapping, dof_handler, equation, count, options);
  }
} // namespace MacroFE
