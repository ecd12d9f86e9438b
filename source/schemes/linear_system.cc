#include "schemes/linear_system.h"

#include "forms/closed_terms.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The penalties of an outline inflate the right-hand side, which the tolerance is relative
    /// to, by about this factor.
    constexpr double penalty_inflation = 10;

    /// A stiff material does the same beside a soft one, whose residual it hides.
    constexpr double contrast_inflation = 100;

    /// A form that @p is_alone shares its samples with the load. Beside other terms, the load needs
    /// the higher degree that a form without derivatives has on cut cells.
    void
    add_closed(System                  &system,
               const std::vector<Form> &forms,
               Load                     load     = {},
               const bool               is_alone = false)
    {
      for (const Form &form : forms)
        system.add(form,
                   is_alone && load.source != nullptr ?
                     std::exchange(load, {}) :
                     Load{nullptr, "", form.coefficient != nullptr ? 6U : 0U});
      if (load.source != nullptr)
        system.add({0, 0}, load);
    }

    void
    add_by_quadrature(const Assembler &assembler, const Arguments &arguments, CoupledSystem &system)
    {
      assembler.integrate(arguments, true, [&](const unsigned int cell, const CellTerms &terms) {
        system.add(cell, terms, true);
      });
    }

    std::shared_ptr<const BlockPattern>
    pattern_of(const BoundaryConstraints &boundary, const std::vector<unsigned int> &cells)
    {
      std::vector<Slots> slots(cells.size());
      std::transform(cells.begin(), cells.end(), slots.begin(), [&](const unsigned int c) {
        return boundary.slots(c);
      });
      return std::make_shared<BlockPattern>(boundary.layout, slots);
    }
  } // namespace

  Integrand
  at_zero(const Integrand &terms)
  {
    return terms.transformed([](const Expression &e) {
      return without(with_parameter(e, Parameter::load, 1), Variable::field | Variable::parameter);
    });
  }

  Integrand
  eigenvalue_part(const Integrand &terms)
  {
    Integrand part;
    for (const auto &[key, entry] : terms.matrix)
      add_entry(part.matrix,
                key,
                times(-1,
                      gradient_of(
                        entry, Variable::parameter)[{Variable::parameter, Parameter::eigenvalue}]));
    return at_zero(part);
  }

  LinearSystem::LinearSystem(DiscreteEquation                    &equation,
                             const std::function<void(System &)> &with_loads)
    : equation(equation)
  {
    const Setting    &setting   = equation.setting;
    const Arguments   arguments = setting.arguments();
    const ClosedTerms closed(setting, at_zero(setting.form.volume));
    const Assembler   assembler = equation.assembler(closed.rest, at_zero);
    CoupledSystem    &whole     = equation.fields.system;
    equation.result.setup_seconds += equation.stopwatch.lap();

    const auto add_ghost_penalty =
      [&](System &system, const unsigned int f, const unsigned int order) {
        if (const std::vector<double> factors = ghost_factors(setting, arguments, f, order);
            !factors.empty())
          system.add_ghost_penalty(order, factors);
      };
    const std::vector<Form> &forms = closed.forms[0];
    if (whole.fields.size() == 1 && !forms.empty() && forms[0].order == 2)
      {
        System    &field       = *whole.fields[0];
        const bool is_all_bent = forms.back().order == 2 && closed.rest.matrix.empty();
        bending.emplace(field.boundary, field.matrix.pattern);
        rest.emplace(field.boundary,
                     is_all_bent ? pattern_of(field.boundary, assembler.boundary_cells()) :
                                   field.matrix.pattern);
        plane_free.emplace(field.boundary, bending->matrix);
        for (const Form &form : forms)
          add_closed(form.order == 2 ? *bending : *rest, {form});
        add_ghost_penalty(*bending, 0, 2);
        add_ghost_penalty(*rest, 0, 1);
        CoupledSystem others({&*rest});
        add_by_quadrature(assembler, arguments, others);
        rest->stiff_cells = assembler.stiff_cells[0];

        add_closed(field, {}, closed.loads[0]);
        if (with_loads)
          with_loads(field);
        field.add_system(*bending);
        field.add_system(*rest);
        if (MPI::max(rest->skew ? 1U : 0U, setting.d.communicator) == 1)
          plane_free.reset();
      }
    else
      {
        for (unsigned int f = 0; f < whole.fields.size(); ++f)
          {
            add_closed(*whole.fields[f],
                       closed.forms[f],
                       closed.loads[f],
                       closed.forms[f].size() == 1 && closed.rest.matrix.empty());
            for (unsigned int order = 0; order <= 2; ++order)
              add_ghost_penalty(*whole.fields[f], f, order);
            whole.fields[f]->stiff_cells = assembler.stiff_cells[f];
          }
        add_by_quadrature(assembler, arguments, whole);
      }
    equation.result.assemble_seconds += equation.stopwatch.lap();
  }

  Operator
  LinearSystem::exact_product() const
  {
    if (!plane_free)
      return {};
    return [this](Unknowns &result, Unknowns &x) {
      Unknowns other;
      (*plane_free)(result, x);
      multiply(rest->matrix, other, x);
      for (unsigned int n = 0; n < rest->layout.n_owned; ++n)
        result[n] += other[n];
    };
  }

  Unknowns
  LinearSystem::solve()
  {
    const Options &options = equation.options;
    SolverOptions  chosen  = options;
    if (const bool is_immersed = equation.domain.polygon != nullptr;
        is_immersed || (equation.d.geometry->has_banks && !plane_free))
      chosen.tolerance =
        std::max(options.tolerance / (is_immersed ? penalty_inflation : contrast_inflation),
                 std::min(options.tolerance, 1e-20));
    Unknowns guess =
      options.first_guess != nullptr ? equation.unknowns_of(*options.first_guess) : Unknowns();
    Solver   solver(equation.fields.system, exact_product());
    Unknowns x = solver.solve(
      equation.orders, chosen, [&guess] { return std::move(guess); }, equation.result);
    if (!plane_free && equation.form->highest_order() == 2)
      solver.warn_of_rounding(x, equation.result);
    return x;
  }

  void
  add_eigenvalue_part(const DiscreteEquation &equation, CoupledSystem &system)
  {
    const ClosedTerms closed(equation.setting, eigenvalue_part(equation.form->volume));
    for (unsigned int f = 0; f < system.fields.size(); ++f)
      add_closed(*system.fields[f], closed.forms[f]);
    add_by_quadrature(
      equation.assembler(closed.rest, eigenvalue_part), equation.setting.arguments(), system);
    system.share_parts();
  }
} // namespace MacroFE::internal
