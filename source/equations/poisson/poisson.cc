#include "equations/poisson/floating.h"
#include "equations/signed_function.h"
#include "schemes/modes.h"
#include "schemes/static_solve.h"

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

    /// Any @p strengths stand for those of the point sources.
    Equation
    poisson_equation(const dealii::DoFHandler<2>   &dof_handler,
                     const PoissonProblem          &problem,
                     const std::vector<LoadFactor> &strengths = {})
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
        for (std::size_t k = 0; k < problem.point_sources.size(); ++k)
          equation.add_energy(problem.point_sources[k].first,
                              -(strengths.empty() ? problem.point_sources[k].second :
                                                    given(&strengths[k], "point source")) *
                                u);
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

    class PoissonSolve : public StaticSolve
    {
    public:
      PoissonSolve(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler,
                   const PoissonProblem        &problem,
                   const Options               &options,
                   std::vector<LoadFactor>      factors)
        : StaticSolve(
            mapping, dof_handler, poisson_equation(dof_handler, problem, factors), options, true)
        , problem(problem)
        , first(problem)
        , strengths(std::move(factors))
        , floating(equation)
      {
      }

    private:
      void
      take_loads() override
      {
        const auto is_alike = [](const auto &a, const auto &b) { return a.first == b.first; };
        AssertThrow(problem.source == first.source && problem.neumann == first.neumann &&
                      std::equal(first.point_sources.begin(),
                                 first.point_sources.end(),
                                 problem.point_sources.begin(),
                                 problem.point_sources.end(),
                                 is_alike),
                    ExcBadInput("The problem has another function, or a point source in another "
                                "place. Change only values and strengths, or solve it anew."));
        for (std::size_t k = 0; k < strengths.size(); ++k)
          strengths[k].factor = problem.point_sources[k].second;
      }

      Unknowns
      solve_linear() override
      {
        const bool is_plain = options.method == SolverOptions::Method::amg;
        System    &field    = *equation.fields.system.fields[0];
        Load       load{problem.source};
        if (!is_plain || floating.exist() || options.condition_number)
          assemble();
        if (floating.exist())
          {
            floating.pin();
            load.shifts = floating.source_shifts(field.rhs, result.warnings);
            field.add({0, 0}, {nullptr, "", 0, load.shifts});
          }

        Unknowns x = is_plain ? solve_plainly(equation, problem, load) : system->solve();
        if (SolverReport other; is_plain && options.condition_number)
          {
            Unknowns ignored;
            solve(field, 1, {{}, options.tolerance, options.max_iterations, true}, ignored, other);
            result.condition_number = other.condition_number;
          }
        else if (is_plain && !floating.exist() && (options.reactions || options.keeps_matrix))
          {
            // The times are to be those of the plain way alone.
            const auto seconds = std::pair(result.setup_seconds, result.assemble_seconds);
            assemble();
            std::tie(result.setup_seconds, result.assemble_seconds) = seconds;
          }
        floating.subtract_means(x);
        return x;
      }

      const PoissonProblem    &problem;
      const PoissonProblem     first;
      std::vector<LoadFactor>  strengths;
      const FloatingComponents floating;
    };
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
    std::vector<LoadFactor> strengths(options.keeps_matrix ? problem.point_sources.size() : 0);
    for (std::size_t k = 0; k < strengths.size(); ++k)
      strengths[k].factor = problem.point_sources[k].second;
    return std::make_shared<internal::PoissonSolve>(
             mapping, dof_handler, problem, options, std::move(strengths))
      ->run();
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
