// The linear equation K x = lambda B x that the modes and the buckling of any equation solve.
#include "schemes/modes.h"

#include <macrofe/schemes/solve_equation.h>

namespace MacroFE::internal
{
  namespace
  {
    /// An entry of the new matrix, from one of Newton's and the derivatives in time of its column.
    using NewEntry = std::function<Expression(const Expression &, unsigned int)>;

    PlaceTerms
    linearized(const PlaceTerms &terms, const NewEntry &entry_of)
    {
      PlaceTerms result;
      for (const auto &[key, entry] : Integrand(terms).matrix)
        {
          Variable column = key.second;
          column.n_t      = 0;
          result.weak_form =
            plus(result.weak_form,
                 times(entry_of(at_rest(entry), key.second.n_t), leaf(key.first) * leaf(column)));
        }
      for (const Expression &misfit : terms.misfits)
        {
          Expression &sum = result.misfits.emplace_back();
          for (const auto &[v, slope] : gradient_of(misfit, Variable::field))
            sum +=
              with_parameter(with_fields_as(Variable::start, slope), Parameter::load, 1) * leaf(v);
        }
      for (const auto &clamp : terms.clamps)
        result.clamps[clamp.first] = 0.;
      return result;
    }

    template <typename Terms, typename Visit>
    void
    for_each_place(Terms &terms, const Visit &visit)
    {
      visit(terms.volume);
      for (auto &side : terms.sides)
        visit(side.second);
      for (auto &point : terms.points)
        visit(point.second);
    }

    /// Solves the equation first if the new one depends on its solution.
    EigenResult
    solve_pencil(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const Equation              &equation,
                 const NewEntry              &entry_of,
                 const ModeRequest           &request,
                 const Options               &options)
    {
      Equation pencil   = equation;
      pencil.conditions = equation.conditions.with_zero_data();
      pencil.load_steps = 1;
      terms_of(pencil).initial_values.clear();
      bool needs_solution = false;
      for_each_place(terms_of(pencil), [&](PlaceTerms &terms) {
        terms          = linearized(terms, entry_of);
        needs_solution = needs_solution || terms.weak_form->has(Variable::start);
        for (const Expression &misfit : terms.misfits)
          needs_solution = needs_solution || misfit->has(Variable::start);
      });

      const MPI_Comm communicator = compat::communicator(dof_handler);
      collectively(communicator, [&] {
        needs_solution = needs_solution && (WeakForm(equation).has_loads ||
                                            !terms_of(equation).initial_values.empty());
      });
      Result loaded;
      if (MPI::max(needs_solution ? 1U : 0U, communicator) == 1)
        {
          loaded = solve_equation(mapping,
                                  dof_handler,
                                  equation,
                                  {{options.method, options.tolerance, options.max_iterations}});
          AssertThrow(loaded.load == 1,
                      Exception("There is no static solution for the eigenvalues to start from. " +
                                loaded.warnings.back()));
        }
      else
        for_each_place(terms_of(pencil), [](PlaceTerms &terms) {
          terms.weak_form = without(terms.weak_form, Variable::start);
        });

      EigenResult result = find_modes(mapping,
                                      dof_handler,
                                      pencil,
                                      loaded.solution.size() > 0 ? &loaded.solution : nullptr,
                                      request,
                                      options);
      result.warnings.insert(
        result.warnings.begin(), loaded.warnings.begin(), loaded.warnings.end());
      drop_repeats(result.warnings);
      result.newton_steps = loaded.newton_steps;
      result.setup_seconds += loaded.setup_seconds;
      result.assemble_seconds += loaded.assemble_seconds;
      result.solve_seconds += loaded.solve_seconds;
      return result;
    }

    Expression
    at_solution(const Expression &e)
    {
      return with_parameter(with_fields_as(Variable::start, e), Parameter::load, 1);
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  EigenResult
  solve_equation_modes(const dealii::Mapping<2>    &mapping,
                       const dealii::DoFHandler<2> &dof_handler,
                       const Equation              &equation,
                       const unsigned int           count,
                       const Options               &options)
  {
    using namespace internal;
    std::set<unsigned int> orders;
    for_each_place(terms_of(equation), [&](const PlaceTerms &terms) {
      for (const Variable &v : variables_of(terms.weak_form, Variable::field))
        if (v.n_t > 0)
          orders.insert(v.n_t);
    });
    AssertThrow(
      orders.empty() || *orders.rbegin() <= 2,
      ExcBadInput("The equation has a third derivative in time. Take second ones at most."));

    Equation with_mass = equation;
    for (unsigned int f = 0; f < terms_of(equation).names.size() && orders.empty(); ++f)
      with_mass.add_weak_form(time_derivative(Expression::field(f)) * test(Expression::field(f)));
    const unsigned int highest = orders.empty() ? 1 : *orders.rbegin();
    const auto         entry   = [highest](const Expression &e, const unsigned int n_t) {
      return n_t == 0       ? at_solution(e) :
                       n_t == highest ? times(-parameter(Parameter::eigenvalue), at_solution(e)) :
                                        0.;
    };
    EigenResult result =
      solve_pencil(mapping, dof_handler, with_mass, entry, {count, false}, options);
    result.are_squared_frequencies = highest == 2;
    if (highest == 2 && result.eigenvalues[0] < 0)
      result.warnings.emplace_back("An eigenvalue is negative, so the static solution is unstable: "
                                   "that mode grows, and does not vibrate. Lower the load.");
    if (orders.empty())
      result.warnings.emplace_back(
        "The equation has no derivative in time, so each field was given the mass 1. Add the mass "
        "to the weak form, as in rho*u_tt*test(u).");
    if (orders.size() > 1)
      result.warnings.emplace_back(
        "The modes are those without damping: the terms with one derivative in time are left out. "
        "Remove them to be rid of this warning.");
    return result;
  }

  EigenResult
  solve_equation_buckling(const dealii::Mapping<2>    &mapping,
                          const dealii::DoFHandler<2> &dof_handler,
                          const Equation              &equation,
                          const unsigned int           count,
                          const Options               &options)
  {
    using namespace internal;
    const auto entry = [](const Expression &e, const unsigned int n_t) {
      const Expression unloaded = without(e, Variable::field | Variable::parameter);
      return n_t > 0 ?
               0. :
               plus(unloaded, times(parameter(Parameter::eigenvalue), at_solution(e) - unloaded));
    };
    return solve_pencil(mapping, dof_handler, equation, entry, {count, true}, options);
  }
} // namespace MacroFE
