#include "schemes/newton.h"

#include "solvers/direct_solver.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Beyond so many steps, a smaller load is the quicker way.
    constexpr unsigned int most_steps = 25;

    /// A first step may overshoot by many orders of magnitude, as the bending of a thin plate does
    /// before it stretches. A later one that must be damped more than the last, and this far, is
    /// near a fold.
    constexpr double least_first_damping = 1e-9, least_damping = 0.02;

    /// Once a step is this small, the penalties stay and the matrix is exact. Before, it leaves
    /// out the terms that vanish with the misfit on the boundary, which may still be large.
    constexpr double near_step = 0.03;

    /// Steps that no longer shrink are rounding if they are this small.
    constexpr double rounded_step = 1e-6;

    /// Of the linear solves: the least for a step, and that which only judges one. A step need be
    /// no more exact than the square of its length, which is what Newton's method leaves.
    constexpr double least_tolerance = 1e-9, test_tolerance = 1e-4;

    /// While a matrix shortens the corrections by this factor, a new one does not pay.
    constexpr double kept_contraction = 0.02;
  } // namespace

  Newton::Newton(DiscreteEquation &equation)
    : equation(equation)
    , system(equation.fields.system)
    , assembler(
        equation.assembler(equation.form->volume, [](const Integrand &terms) { return terms; }))
    , corrector(equation, assembler)
    , arguments(equation.setting.arguments())
    , start(iterate_from(equation.initial ? &*equation.initial : nullptr))
  {
    equation.result.setup_seconds += equation.stopwatch.lap();
  }

  Newton::Iterate
  Newton::iterate_from(const SolutionVector *function) const
  {
    if (function == nullptr)
      return {corrector.zero(), corrector.zero()};
    const State whole = corrector.state_of(*function);
    Iterate     u{whole, whole};
    Unknowns    free = whole.x;
    system.project(free);
    u.fixed.add(-1, corrector.state_of(free, false));
    return u;
  }

  Unknowns
  Newton::assemble(const State &u, const State *shift)
  {
    const std::size_t n = system.fields.size();
    arguments.fields    = &u.cells;
    arguments.lagged    = &lagged;

    // No constraint holds anything in an outline, so no shift is felt by these.
    std::vector<Corrector::Penalty> penalties;
    for (unsigned int f = 0; f < n; ++f)
      for (unsigned int order = 0; order <= 2 && equation.domain.polygon != nullptr; ++order)
        penalties.push_back({f, order, ghost_factors(equation.setting, arguments, f, order), &u});

    const auto integrate = [&](const Assembler::Sink &sink) {
      assembler.integrate(
        arguments, shift != nullptr, [&](const unsigned int cell, CellTerms &terms) {
          for (unsigned int k = 0; k < n * n && shift != nullptr; ++k)
            if (const Ordinates<double> &own = shift->cells[n * cell + k % n];
                own != Ordinates<double>{})
              for (unsigned int a = 0; a < 12; ++a)
                terms.rhs[k / n][a] -= weighted_sum(terms.block_or_zero(k / n, k % n)[a], own);
          sink(cell, terms);
        });
    };
    return corrector.assemble(shift != nullptr, integrate, penalties);
  }

  Balance
  Newton::balance_of(const Iterate &u) const
  {
    Arguments last = arguments;
    last.fields    = &u.whole.cells;
    last.lagged    = &lagged;
    return balance_by_quadrature(equation, assembler, last);
  }

  double
  Newton::relative_size(const Unknowns &x) const
  {
    // A field that nothing has moved yet follows the others, and does not judge them.
    const std::vector<double> sizes   = system.sizes_of(x);
    double                    largest = 0;
    for (std::size_t f = 0; f < sizes.size(); ++f)
      largest = std::max(largest,
                         !std::isfinite(sizes[f]) ? HUGE_VAL :
                         scales[f] > 0            ? sizes[f] / scales[f] :
                                                    0);
    return largest;
  }

  double
  Newton::keep_matrix(State &u, Unknowns &correction, const double tolerance)
  {
    double length = relative_size(correction);
    for (bool is_fast = true; is_fast && length > tolerance;)
      {
        State trial = u;
        trial.add(1, corrector.state_of(correction, false));
        SolverReport ignored;
        Unknowns     next = corrector.correction(assemble(trial, nullptr), test_tolerance, ignored);
        const double left = relative_size(next);
        if (!(left < length / 2))
          break;
        is_fast    = left < kept_contraction * length;
        u          = std::move(trial);
        correction = std::move(next);
        length     = left;
      }
    return length;
  }

  bool
  Newton::converge(Iterate &u, const State &target, const double tolerance)
  {
    bool   is_near  = false;
    double damping  = 1;
    double expected = equation.form->is_linear ? 0 : 1;
    for (unsigned int step = 0; step < most_steps; ++step)
      {
        if (!is_near)
          lagged = u.whole.cells;
        arguments.parameters[Parameter::exactness] = is_near ? 1 : 0;
        State shift                                = target;
        shift.add(-1, u.fixed);
        ++n_steps;
        const Unknowns rhs       = assemble(u.whole, &shift);
        const double   exactness = std::clamp(0.1 * expected, least_tolerance, test_tolerance);
        State change = corrector.state_of(corrector.correction(rhs, exactness, report), false);
        change.add(1, shift);
        has_failed_at_once = false;

        Unknowns ahead = u.whole.x;
        for_owned(system.layout, [&](const unsigned int i) { ahead[i] += change.x[i]; });
        scales = system.coupled_sizes(ahead);
        for (const Unknowns *x : {&u.whole.x, &ahead})
          for (auto [f, sizes] = std::pair(0U, system.sizes_of(*x)); f < scales.size(); ++f)
            scales[f] = std::max(scales[f], sizes[f]);
        const double length = relative_size(change.x);

        // The next correction is (1 - damping) times this one, plus what is not linear.
        const double least = step == 0 ? least_first_damping : std::min(least_damping, damping);
        std::optional<Unknowns> at_start;
        for (damping = std::min(1., 8 * damping);;)
          {
            State trial = u.whole;
            trial.add(damping, change);
            if (damping < 1 && !at_start)
              at_start = assemble(u.whole, nullptr);
            Unknowns rest;
            double   excess = HUGE_VAL;
            double   left   = HUGE_VAL;
            try
              {
                Unknowns residual = assemble(trial, nullptr);
                for (unsigned int i = 0; i < system.layout.n_owned && damping < 1; ++i)
                  residual[i] -= (1 - damping) * (*at_start)[i];
                SolverReport ignored;
                rest   = corrector.correction(residual, test_tolerance, ignored);
                excess = relative_size(rest);
                for_owned(system.layout,
                          [&](const unsigned int i) { rest[i] += (1 - damping) * change.x[i]; });
                left = relative_size(rest);
              }
            catch (const ExcBadInput &error)
              {
                cause = error.message();
              }

            const bool is_rounding =
              damping == 1 && length < rounded_step && left < rounded_step && left > length / 2;
            if (left <= (1 - damping / 4) * length || is_rounding)
              {
                u.whole = std::move(trial);
                u.fixed.add(damping, shift);
                if (damping == 1 && length < near_step && left < kept_contraction * length)
                  left = keep_matrix(u.whole, rest, tolerance);
                expected = left;

                // A field without a scale may be far off still.
                const std::vector<double> sizes = system.sizes_of(rest);
                bool is_done = damping == 1 && (left <= tolerance || is_rounding);
                for (std::size_t f = 0; f < sizes.size(); ++f)
                  is_done = is_done && (scales[f] > 0 || sizes[f] == 0);
                if (!is_done)
                  break;
                u.whole.add(is_rounding ? 0 : 1, corrector.state_of(rest, false));
                return true;
              }
            damping =
              std::clamp(damping * damping * length / (2 * excess), damping / 8, damping / 2);
            if (!(damping >= least))
              return false;
          }
        is_near = damping == 1 && length < near_step;
      }
    return false;
  }

  bool
  Newton::solve(Iterate &u, const double load, const double relief, const double tolerance)
  {
    equation.set_parameter(Parameter::load, load);
    arguments.parameters[Parameter::load]   = load;
    arguments.parameters[Parameter::relief] = relief;
    State target                            = corrector.constrained({});
    if (relief > 0)
      {
        State gap = start.fixed;
        gap.add(-1, target);
        target.add(relief, gap);
      }

    cause.clear();
    has_failed_at_once = true;
    try
      {
        if (Iterate trial = u; converge(trial, target, tolerance))
          {
            u = std::move(trial);
            return true;
          }
      }
    catch (const ExcOutOfMemory &)
      {
        throw;
      }
    catch (const Exception &error)
      {
        cause = error.message();
      }
    return false;
  }
} // namespace MacroFE::internal
