#include "schemes/stages.h"

#include "solvers/direct_solver.h"

#include <macrofe/dofs/interpolate.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Of a linear solve that only estimates an error.
    constexpr double rough_tolerance = 1e-2;

    /// A matrix that lessens the error less, or would need more iterations, no longer serves.
    constexpr double       worst_contraction = 0.6;
    constexpr unsigned int most_iterations   = 7;

    /// A contraction that is not measured grows by this factor with each stage.
    constexpr double distrust = 1.3;

    /// A new matrix with its solver costs about as much as so many iterations.
    constexpr unsigned int matrix_cost = 12;

    /// Changes that no longer shrink are rounding if they are this small beside the scales. So are
    /// any that are this small beside a field's size.
    constexpr double rounded_change = 1e-6, rounded_size = 1e-13;

    /// Of CoupledSystem::coupled_sizes(): a field that is smaller may be zero but for errors.
    constexpr double coupled_share = 1e-3;

    bool
    has_moving_data(const WeakForm &form)
    {
      for (const auto &side : form.sides)
        for (const Expression &misfit : side.second.values)
          if (has_parameter(misfit, Parameter::time))
            return true;
      return false;
    }

    Integrand
    staged(const Integrand &terms)
    {
      return terms.staged();
    }
  } // namespace

  Stages::Stages(DiscreteEquation &equation, const TimeOptions &options)
    : scales(equation.form->fields.size())
    , floors(scales)
    , equation(equation)
    , gauge(equation.d, equation.domain)
    , is_stored(StoredTerms::suit(*equation.form, options.set_time != nullptr))
    , options(options)
    , assembler(equation.assembler(equation.form->volume, staged))
    , corrector(equation, assembler)
    , have_moving_data(options.set_time || has_moving_data(*equation.form))
  {
    const CoupledSystem  &system = corrector.system;
    const Discretization &d      = equation.d;
    system.fields[0]->remember_cells();
    SolutionVector one = equation.fields.zeros();
    interpolate(
      d.mapping, d.dof_handler, dealii::Functions::ConstantFunction<2>(1, scales.size()), one);
    const Unknowns ones = equation.unknowns_of(one);
    for (unsigned int f = 0; f < scales.size(); ++f)
      {
        time_order = std::max(time_order, equation.form->fields[f].time_order);
        Unknowns constant(system.layout.size());
        system.add_to_field(constant, f, 1, system.field_of(ones, f));
        Unknowns held = constant;
        system.project(held);
        for_owned(system.layout, [&](const unsigned int i) { held[i] -= constant[i]; });
        if (equation.form->fields[f].time_order > 0 && norm(system.layout, held) < 1e-6)
          constants.push_back(constant);
      }
    equation.result.setup_seconds += equation.stopwatch.lap();
  }

  void
  Stages::find_penalties(const Motion &motion)
  {
    // What a step adds to a stiffness is a mass, or a viscosity. Its penalty acts on the highest
    // derivative in time, and so takes no energy.
    Arguments  arguments = equation.setting.arguments(&motion[0].cells);
    Arguments  at_rest   = arguments;
    const auto rate      = std::exchange(at_rest.parameters[Parameter::rate], 0);
    penalties.clear();
    for (unsigned int f = 0; f < scales.size(); ++f)
      for (unsigned int order = 0; order <= 2 && equation.domain.polygon != nullptr; ++order)
        {
          std::vector<double> steady = ghost_factors(equation.setting, at_rest, f, order);
          std::vector<double> added  = ghost_factors(equation.setting, arguments, f, order);
          for (std::size_t k = 0; k < added.size(); ++k)
            added[k] = std::abs(added[k]) > std::abs(steady[k]) ? added[k] - steady[k] : 0;
          const unsigned int highest = equation.form->fields[f].time_order;
          penalties.push_back({0, {f, order, std::move(steady), nullptr}});
          if (MPI::max(
                std::any_of(added.begin(), added.end(), [](const double a) { return a != 0; }) ?
                  1U :
                  0U,
                equation.d.communicator) == 1)
            penalties.push_back(
              {highest, {f, order, std::move(added), nullptr, 1 / std::pow(rate, highest)}});
        }
  }

  Balance
  Stages::balance_of(const Motion &motion) const
  {
    Arguments arguments = equation.setting.arguments(&motion[0].cells);
    arguments.rates     = {{&motion[1].cells, &motion[2].cells}};
    return balance_by_quadrature(equation, assembler, arguments);
  }

  void
  Stages::prepare_balance()
  {
    const CoupledSystem &system = corrector.system;
    const std::size_t    n      = constants.size();
    constant_rows.resize(n);
    constant_inverse.reinit(n, n);
    bool is_regular = n > 0;
    for (std::size_t f = 0; f < n; ++f)
      {
        system.multiply(constant_rows[f], constants[f], true);
        for (std::size_t g = 0; g < n; ++g)
          constant_inverse(f, g) = inner_product(system.layout, constant_rows[f], constants[g]);
        is_regular = is_regular && std::isnormal(constant_inverse(f, f));
      }
    if (is_regular)
      constant_inverse.gauss_jordan();
    else
      constant_inverse.reinit(0, 0);
  }

  Unknowns
  Stages::assemble(const Motion &motion, const bool with_matrix)
  {
    Setting &setting = equation.setting;
    setting.rates    = {{&motion[1].cells, &motion[2].cells}};
    if (with_matrix)
      {
        matrix_rate = 0;
        if (!is_stored || !stored || stored->have_rate)
          ++n_assemblies;
        if (Stopwatch stopwatch; is_stored && (!stored || stored->have_rate))
          {
            stored.emplace(equation, options.set_time != nullptr);
            equation.result.assemble_seconds += stopwatch.lap();
          }
        lagged = motion[0].cells;
        find_penalties(motion);
      }

    std::vector<Corrector::Penalty> acting;
    for (const auto &[order, penalty] : penalties)
      acting.emplace_back(penalty).state = &motion[order];
    Arguments arguments = setting.arguments(&motion[0].cells);
    arguments.lagged    = &lagged;
    Unknowns rhs        = corrector.assemble(
      with_matrix,
      [&](const Assembler::Sink &sink) {
        stored ? stored->pass_on(motion, with_matrix, sink) :
                 assembler.integrate(arguments, with_matrix, sink);
      },
      acting);

    if (with_matrix)
      {
        prepare_balance();
        floors = corrector.system.coupled_sizes(motion[0].x);
        for (double &floor : floors)
          floor *= coupled_share;
        matrix_rate        = equation.form->parameters[Parameter::rate];
        contraction        = 1;
        n_spare_iterations = 0;
      }
    return rhs;
  }

  State
  Stages::correction(const Unknowns &rhs, const double tolerance)
  {
    const VertexLayout &layout = corrector.system.layout;
    SolverReport        report;
    Unknowns            x = corrector.correction(rhs, tolerance, report);
    iterations            = tolerance < rough_tolerance ? report.iterations : iterations;
    if (!report.warnings.empty())
      warnings = report.warnings;

    // However rough the solve, the equations whose test function is 1 hold to rounding. They are
    // what conserves an integral.
    std::vector<double> defects;
    for (std::size_t f = 0; f < constant_inverse.m(); ++f)
      defects.push_back(inner_product(layout, constants[f], rhs) -
                        inner_product(layout, constant_rows[f], x));
    for (std::size_t k = 0, n = defects.size(); k < n * n; ++k)
      for_owned(layout, [&](const unsigned int i) {
        x[i] += constant_inverse(k / n, k % n) * defects[k % n] * constants[k / n][i];
      });
    return corrector.state_of(std::move(x), false);
  }

  double
  Stages::length_of(const State &change, const std::vector<Gauge::Extent> &extents) const
  {
    const std::vector<Gauge::Extent> own     = gauge.extents(change.cells);
    double                           largest = 0;
    for (std::size_t f = 0; f < own.size(); ++f)
      if (const double size = own[f].size(); !std::isfinite(size))
        return HUGE_VAL;
      else if (size > rounded_size * extents[f].size())
        largest =
          std::max(largest, size / std::max({scales[f], floors[f], extents[f].deviation, size}));
    return largest;
  }

  void
  Stages::add(Motion &motion, const State &change) const
  {
    for (unsigned int order = 0; order <= time_order; ++order)
      motion[order].add(std::pow(matrix_rate, order), change);
  }

  bool
  Stages::converge(Motion &motion, const Effort &effort)
  {
    bool is_stale =
      matrix_rate != equation.form->parameters[Parameter::rate] || n_spare_iterations > matrix_cost;
    if (is_stored)
      {
        const Unknowns rhs = assemble(motion, is_stale);
        add(motion, correction(rhs, effort.linear_tolerance));
        return true;
      }

    unsigned int n_matrices = 0;
    unsigned int n_with_it  = 0;
    for (double last = 0;;)
      {
        if (is_stale && n_matrices++ == effort.most_matrices)
          return false;
        n_with_it             = is_stale ? 1 : n_with_it + 1;
        const Unknowns rhs    = assemble(motion, is_stale);
        State          change = correction(rhs, effort.linear_tolerance);
        add(motion, change);
        const double length = length_of(change, gauge.extents(motion[0].cells));
        if (!std::isfinite(length))
          return false;

        const double ratio = n_with_it > 1 ? length / last : 0;
        contraction        = n_with_it > 1 ? std::max(ratio, effort.linear_tolerance) :
                                             std::min(distrust * contraction, 1.);
        n_spare_iterations += n_with_it > 2 ? 1 : 0;
        const double left = length * contraction / (1 - std::min(contraction, 0.9));
        if (left <= effort.tolerance || (ratio > worst_contraction && length < rounded_change))
          return true;
        is_stale = ratio > worst_contraction ||
                   (n_with_it > 1 && left * std::pow(ratio, most_iterations) > effort.tolerance);
        if (ratio > 1)
          {
            change.scale(-1);
            add(motion, change);
          }
        last = length;
      }
  }

  bool
  Stages::survives(const std::function<bool()> &work)
  {
    cause.clear();
    try
      {
        if (work())
          return true;
      }
    catch (const ExcOutOfMemory &)
      {
        throw;
      }
    catch (const Exception &error)
      {
        cause = error.message();
      }
    matrix_rate = 0;
    return false;
  }

  void
  Stages::move_to(const double time)
  {
    if (options.set_time)
      collectively(equation.d.communicator, [&] { options.set_time(time); });
    if (have_moving_data)
      equation.set_parameter(Parameter::time, time);
    equation.form->parameters[Parameter::time] = time;
  }

  std::optional<Motion>
  Stages::solve(const double    time,
                const double    rate,
                const Past     &past,
                const Unknowns &guess,
                const Effort   &effort)
  {
    Motion     motion;
    const bool works       = survives([&] {
      equation.form->parameters[Parameter::rate] = rate;
      move_to(time);

      motion[0] = corrector.constrained(guess);
      for (unsigned int order = 1; order <= time_order; ++order)
        {
          motion[order] = motion[order - 1];
          motion[order].add(-1, past[order - 1]);
          motion[order].scale(rate);
        }
      return converge(motion, effort);
    });
    equation.setting.rates = {};
    return works ? std::optional(std::move(motion)) : std::nullopt;
  }

  std::optional<State>
  Stages::response(const Motion &motion, const Past &change)
  {
    Motion moved = motion;
    for (unsigned int order = 1; order <= time_order; ++order)
      for (unsigned int k = 0; k < order; ++k)
        moved[order].add(-std::pow(matrix_rate, order - k), change[k]);
    std::optional<State> result;
    survives([&] {
      result = correction(assemble(moved, false), rough_tolerance);
      return true;
    });
    equation.setting.rates = {};
    return result;
  }
} // namespace MacroFE::internal
