#include "schemes/linear_system.h"

#include "expression/function.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The penalties of an outline inflate the right-hand side, which the tolerance is relative
    /// to, by about this factor.
    constexpr double penalty_inflation = 10;

    /// A stiff material does the same beside a soft one, whose residual it hides.
    constexpr double contrast_inflation = 100;

    /// What rounding leaves of a right-hand side that earlier ones span.
    constexpr double spanned_share = 1e-13;

    /// So many take about as much memory as the matrix.
    constexpr std::size_t most_kept_solutions = 16;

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
    , closed(equation.setting, at_zero(equation.form->volume))
  {
    const Setting  &setting   = equation.setting;
    const Arguments arguments = setting.arguments();
    assembler.emplace(equation.assembler(closed.rest, at_zero));
    CoupledSystem &whole = equation.fields.system;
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
                     is_all_bent ? pattern_of(field.boundary, assembler->boundary_cells()) :
                                   field.matrix.pattern);
        plane_free.emplace(field.boundary, bending->matrix);
        for (const Form &form : forms)
          add_closed(form.order == 2 ? *bending : *rest, {form});
        add_ghost_penalty(*bending, 0, 2);
        add_ghost_penalty(*rest, 0, 1);
        CoupledSystem others({&*rest});
        add_by_quadrature(*assembler, arguments, others);
        rest->stiff_cells = assembler->stiff_cells[0];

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
            whole.fields[f]->stiff_cells = assembler->stiff_cells[f];
          }
        if (with_loads)
          with_loads(*whole.fields[0]);
        add_by_quadrature(*assembler, arguments, whole);
      }
    equation.result.assemble_seconds += equation.stopwatch.lap();
  }

  void
  LinearSystem::reload(const std::function<void(System &)> &with_loads)
  {
    CoupledSystem &whole = equation.fields.system;
    equation.update_data();
    for (unsigned int f = 0; f < whole.fields.size(); ++f)
      {
        std::fill(whole.fields[f]->rhs.begin(), whole.fields[f]->rhs.end(), Triple());
        add_closed(*whole.fields[f], {}, closed.loads[f]);
      }
    with_loads(*whole.fields[0]);

    // The jumps of a load may have moved.
    if (!level_sets_of(closed.rest.entries()).empty())
      assembler.emplace(equation.assembler(closed.rest, at_zero));
    assembler->integrate(
      equation.setting.arguments(), false, [&](const unsigned int cell, const CellTerms &terms) {
        whole.add(cell, terms, false);
      });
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
    const auto take_guess = [&guess] { return std::move(guess); };
    if (!solver)
      solver.emplace(equation.fields.system, exact_product());
    Unknowns x = options.keeps_matrix ?
                   solve_by_superposition(chosen, take_guess) :
                   solver->solve(equation.orders, chosen, take_guess, equation.result);
    if (!plane_free && equation.form->highest_order() == 2)
      solver->warn_of_rounding(x, equation.result);
    return x;
  }

  Unknowns
  LinearSystem::solve_by_superposition(const SolverOptions             &options,
                                       const std::function<Unknowns()> &guess)
  {
    const CoupledSystem &system = equation.fields.system;
    const VertexLayout  &layout = system.layout;
    const auto           add    = [&](Unknowns &sum, const double factor, const Unknowns &term) {
      for_owned(layout, [&](const unsigned int i) { sum[i] += factor * term[i]; });
    };
    // Fields of different units have no common norm, so each must be spanned by itself.
    const auto sizes_of = [&](const Unknowns &v) { return system.sizes_of(v); };

    solver->follow_matrix();
    Unknowns                  b     = solver->lifted_rhs();
    const std::vector<double> whole = sizes_of(b);
    Unknowns                  x(layout.size());
    for (unsigned int pass = 0; pass < 2; ++pass)
      for (const auto &[earlier, solution] : solved)
        {
          const double share = inner_product(layout, earlier, b);
          add(b, -share, earlier);
          add(x, share, solution);
        }
    const std::vector<double> left = sizes_of(b);
    equation.result.matrix_size    = system.n_free();
    if (solved.empty() ||
        !std::equal(left.begin(), left.end(), whole.begin(), [](const double l, const double w) {
          return l <= spanned_share * w;
        }))
      {
        const Unknowns y = solver->solve_for(b, equation.orders, options, guess, equation.result);
        const double   size = norm(layout, b);
        add(x, 1, y);
        if (size > 0 && solved.size() < most_kept_solutions)
          {
            auto &[rhs, solution] = solved.emplace_back(layout.size(), layout.size());
            add(rhs, 1 / size, b);
            add(solution, 1 / size, y);
          }
      }
    system.add_particular(x);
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
