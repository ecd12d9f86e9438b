#include "results/case_bars.h"

#include "dofs/locator.h"
#include "forms/domain_state.h"

#include <macrofe/results/accuracy.h>

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    using Kind = Number::Kind;

    /// A result under this share of its field's size is near zero. One that its bar does not tell
    /// from zero is so too, once that bar is as small.
    constexpr double zero_share = 1e-4;

    /// Before it has any bar, a result under this share may be zero.
    constexpr double maybe_zero_share = 1e-2;

    /// What the solvers leave of a result, relative to its size.
    constexpr double solver_share = 1e-11;

    /// Reactions under this share of the terms that they are the sum of are rounding.
    constexpr double rounded_force = 1e-11;

    /// Of CoupledSystem::coupled_sizes(): a smaller field may be zero but for errors.
    constexpr double driven_share = 1e-2;

    /// Order 4 leaves a sixteenth at each refinement.
    constexpr double smooth_ratio = 0.1;

    /// The derivatives in a derived field lose orders, and no mesh is refined for them.
    constexpr double derived_ratio = 0.45;

    /// With a singular point, about so much of the error is left whatever the level tells.
    constexpr double corner_ratio = 0.33;

    /// Weights stay until a tolerance is off by this factor, since new ones cost further adjoints.
    constexpr double stale_weight = 8;

    /// In one sum, the singular parts of two adjoints may cancel by chance.
    constexpr unsigned int n_sums = 2;

    /// Elsewhere the cells' errors have either sign, and cancel. At a singular point they do not,
    /// and count about this much more.
    constexpr double singular_stress = 16;

    void
    stress_singular_cells(const Discretization &d,
                          const Result         &result,
                          std::vector<double>  &errors)
    {
      std::vector<Box> points;
      for (const SingularPoint &point : result.singular_points)
        if (point.order <= 2)
          points.push_back({point.at, point.at});
      if (points.empty())
        return;
      const BoxGrid grid(std::move(points));
      for (const unsigned int c : d.geometry->owned_cells)
        if (const Box box = Box::round(std::array{d.corner(c, 0), d.corner(c, 1), d.corner(c, 2)});
            !grid.meeting({box.lower - box.size() / 100, box.upper + box.size() / 100}).empty())
          errors[c] *= singular_stress;
    }

    bool
    is_at_support(const DiscreteEquation  &equation,
                  const Locator::Location &at,
                  const unsigned int       f,
                  const bool               may_be_near)
    {
      if (may_be_near && equation.domain.is_cut(at.cell))
        for (const SideRule &rule : cut_side_rules(equation.domain, at.cell, 1))
          if (const Condition *own = last_condition(equation.form->conditions, rule.id, f);
              own != nullptr && own->data)
            return true;
      const BoundaryConstraints &boundary = equation.fields.boundaries[f];
      const Triple               shares(1 - at.unit[0] - at.unit[1], at.unit[0], at.unit[1]);
      double                     held = 0;
      for (unsigned int i = 0; i < 3; ++i)
        if (const auto own = boundary.vertices.find(boundary.slots(at.cell)[i]);
            own != boundary.vertices.end() && own->second.fixes_value())
          held += shares[i];
      return held > 1 - 1e-6;
    }

    /// For each field, the sum of its reactions' sizes; zero if that is rounding.
    std::vector<double>
    force_sizes(const Result &result, const Unknowns &x)
    {
      const CoupledSystem     &system   = result.kept->equation.fields.system;
      const std::vector<Block> diagonal = system.diagonal();
      Unknowns                 terms(system.layout.size());
      for_owned(system.layout,
                [&](const unsigned int i) { terms[i] = combine_rows(diagonal[i], x[i]); });
      const std::vector<double> rounding = system.sizes_of(terms);
      std::vector<double>       sizes(rounding.size());
      for (const Reaction &reaction : result.reactions)
        sizes[reaction.field] += reaction.size;

      // The components of a force are judged together.
      const auto &fields  = result.kept->equation.form->fields;
      double      coupled = 0;
      for (std::size_t f = 0; f < sizes.size(); ++f)
        coupled = std::max(coupled, fields[f].is_coupled ? sizes[f] : 0);
      for (std::size_t f = 0; f < sizes.size(); ++f)
        sizes[f] = sizes[f] < rounded_force * rounding[f] * std::sqrt(system.layout.n_global) ? 0 :
                   fields[f].is_coupled ? std::max(sizes[f], driven_share * coupled) :
                                          sizes[f];
      return sizes;
    }
  } // namespace

  bool
  CaseBars::is_wanted(const Number &number) const
  {
    return number.kind != Kind::derived && !number.is_unbounded && std::isfinite(number.value) &&
           goals.at(number.name).size > 0 && !goals.at(number.name).is_given;
  }

  void
  CaseBars::find_sizes(const TrueDomain          &domain,
                       const Result              &result,
                       const Goals               &given,
                       const std::vector<Number> &numbers)
  {
    std::vector<double> fields;
    std::vector<double> forces;
    if (result.kept)
      {
        const DiscreteEquation &equation = result.kept->equation;
        const Unknowns          x        = equation.unknowns_of(result.solution);
        fields                           = equation.fields.system.coupled_sizes(x);
        forces                           = force_sizes(result, x);
        for (double &size : fields)
          size *= driven_share;
      }
    double largest_eigenvalue = 0;
    for (const Number &number : numbers)
      if (number.kind == Kind::extreme)
        fields[number.index] = std::max(fields[number.index], std::abs(number.value));
      else if (number.kind == Kind::eigenvalue)
        largest_eigenvalue = std::max(largest_eigenvalue, std::abs(number.value));

    for (const Number &number : numbers)
      if (Goal &goal = goals[number.name]; number.kind != Kind::integral)
        goal.size = number.kind == Kind::reaction   ? forces[number.index] :
                    number.kind == Kind::derived    ? std::abs(number.value) :
                    number.kind == Kind::eigenvalue ? (number.value != 0 ? std::abs(number.value) :
                                                                           largest_eigenvalue) :
                                                      fields[number.index];
      else if (goal.track.size() < 2)
        goal.size =
          integral_size(domain, result, given.integrals[number.index], fields, maybe_zero_share);
  }

  double
  CaseBars::tolerance_of(const Number &number, const double bar) const
  {
    const double size  = goals.at(number.name).size;
    const double value = std::abs(number.value);
    if (number.kind == Kind::extreme)
      return accuracy * size;
    const bool is_zero =
      value < zero_share * size || value < std::min(bar, maybe_zero_share * size);
    return is_zero ? std::min(accuracy, zero_share) * size : accuracy * value;
  }

  void
  CaseBars::compare_witnesses(const TrueDomain          &domain,
                              const Result              &result,
                              const std::vector<Number> &numbers)
  {
    const DomainState    &state = state_of(domain);
    const Discretization &d     = state.discretization;
    const Locator         locator(*d.geometry, d.curved);
    const CellValues      values = cell_values(d.mapping, d.dof_handler, result.solution);
    const std::size_t     n      = d.dof_handler.get_fe().n_components();
    const auto value_at = [&](const unsigned int cell, const Point &unit, const unsigned int f) {
      return CellSpline<double>(d.space, values[n * cell + f]).value(unit);
    };

    struct Witness
    {
      std::size_t number;
      Point       at;
      double      value;
    };
    std::vector<Witness> fresh;
    std::vector<double>  changes(numbers.size());
    std::vector<double>  are_given(numbers.size());
    for (std::size_t k = 0; k < numbers.size(); ++k)
      if (const Number &own = numbers[k]; own.kind == Kind::probe || own.kind == Kind::extreme)
        {
          for (const auto &[p, before] : std::exchange(goals[own.name].witnesses, {}))
            if (const Locator::Location at = locator.locate(p); at.cell != none)
              changes[k] =
                std::max(changes[k], std::abs(value_at(at.cell, at.unit, own.index) - before));
          const Locator::Location at = locator.locate(*own.at);
          if (at.cell != none &&
              is_at_support(result.kept->equation, at, own.index, own.kind == Kind::extreme))
            {
              are_given[k] = 1;
              continue;
            }
          for (unsigned int i = 0; i < 3 && at.cell != none; ++i)
            {
              const Point unit = (at.unit + unit_triangle()[i]) / 2;
              const Point p    = d.position(at.cell, unit);
              if (!state.outline || state.outline->contains(p))
                fresh.push_back({k, p, value_at(at.cell, unit, own.index)});
            }
        }
    MPI::max(changes, communicator, changes);
    sum_over_ranks(are_given, communicator);
    for (std::size_t k = 0; k < numbers.size(); ++k)
      {
        goals[numbers[k].name].nearby_change = changes[k];
        goals[numbers[k].name].is_given      = are_given[k] > 0;
      }
    for (const auto &[k, p, value] : gather_all(fresh, communicator))
      goals[numbers[k].name].witnesses.emplace_back(p, value);
  }

  std::optional<double>
  CaseBars::observed_ratio(const std::vector<Number> &numbers) const
  {
    double now    = 0;
    double before = 0;
    for (const Number &number : numbers)
      if (const Goal &goal = goals.at(number.name); is_wanted(number) && goal.track.size() >= 2)
        {
          now += std::abs(number.value - goal.track.last()) / goal.tolerance;
          before += std::abs(goal.track.change(1)) / goal.tolerance;
        }
    return n_even_steps >= 2 && before > 0 ? std::optional(now / before) : std::nullopt;
  }

  std::vector<Functional>
  CaseBars::functionals_of(const Result              &result,
                           const Goals               &given,
                           const std::vector<Number> &numbers) const
  {
    std::vector<Functional> sums(n_sums);
    for (const Number &number : numbers)
      for (unsigned int s = 0;
           s < n_sums && goals.at(number.name).weight > 0 && std::isfinite(number.value);
           ++s)
        {
          // The same on each mesh.
          const double draw =
            noise(s,
                  std::accumulate(number.name.begin(),
                                  number.name.end(),
                                  std::uint64_t{0},
                                  [](const std::uint64_t key, const char c) {
                                    return mix(key, static_cast<unsigned char>(c));
                                  }));
          const double weight = goals.at(number.name).weight * (draw + std::copysign(0.5, draw));
          if (number.kind == Kind::integral)
            sums[s].integrals.emplace_back(given.integrals[number.index]).integrand *= weight;
          else if (number.kind != Kind::reaction)
            sums[s].values.push_back({*number.at, number.index, weight});
          for (const unsigned int part : number.parts)
            sums[s].reactions.emplace_back(result.reactions[part]).value = weight;
        }
    return sums;
  }

  double
  CaseBars::weigh_cells(const Discretization      &d,
                        const Result              &result,
                        const Goals               &given,
                        const std::vector<Number> &numbers)
  {
    const auto sum_of = [&](const std::vector<double> &errors) {
      return MPI::sum(std::accumulate(errors.begin(), errors.end(), 0.), communicator);
    };
    // An eigenvalue's adjoint is its own mode.
    if (!result.kept)
      {
        cell_errors = result.indicators;
        for (double &error : cell_errors)
          error *= error / accuracy;
        stress_singular_cells(d, result, cell_errors);
        return sum_of(cell_errors);
      }

    const auto weight_of = [&](const Number &number) {
      return is_wanted(number) ? 1 / goals.at(number.name).tolerance : 0;
    };
    const bool are_stale = std::any_of(numbers.begin(), numbers.end(), [&](const Number &number) {
      const auto [low, high] = std::minmax({weight_of(number), goals.at(number.name).weight});
      return high > stale_weight * low;
    });
    std::vector<std::vector<Functional>> groups;
    if (errors_per_level > 0 || !are_stale)
      groups.push_back(functionals_of(result, given, numbers));
    if (are_stale)
      {
        for (const Number &number : numbers)
          goals.at(number.name).weight = weight_of(number);
        groups.push_back(functionals_of(result, given, numbers));
      }
    auto errors = weighted_residuals(result, groups);
    for (std::vector<double> &own : errors)
      stress_singular_cells(d, result, own);
    cell_errors = errors.back();
    return sum_of(errors.front());
  }

  void
  CaseBars::judge(const MeshStep       step,
                  const TrueDomain    &domain,
                  const Result        &result,
                  const Goals         &given,
                  std::vector<Number> &numbers)
  {
    communicator = state_of(domain).discretization.communicator;
    if (step == MeshStep::fresh)
      {
        goals.clear();
        errors_per_level = 0;
      }
    n_even_steps = step == MeshStep::everywhere ? n_even_steps + 1 : 0;
    find_sizes(domain, result, given, numbers);
    if (result.kept)
      compare_witnesses(domain, result, numbers);
    for (Number &number : numbers)
      {
        Goal &goal          = goals.at(number.name);
        number.is_unbounded = number.is_unbounded || goal.diverges;
        goal.tolerance      = tolerance_of(
          number, goal.track.size() > 0 ? std::abs(number.value - goal.track.last()) : HUGE_VAL);
      }

    const std::optional<double> observed = observed_ratio(numbers);
    const double                before   = level;
    is_smooth                            = is_smooth && observed && *observed < smooth_ratio;
    if (is_smooth)
      level *= std::max(*observed, 1. / 64);
    else
      {
        const double errors = weigh_cells(state_of(domain).discretization, result, given, numbers);
        if (errors_per_level > 0 && errors > 0)
          level = errors / errors_per_level;
        else
          level *= step == MeshStep::everywhere ? 0.25 : 1;
        errors_per_level =
          MPI::sum(std::accumulate(cell_errors.begin(), cell_errors.end(), 0.), communicator) /
          level;
        is_smooth = step == MeshStep::everywhere && level < smooth_ratio * before;
      }
    ratio = std::max(level / before, observed.value_or(0));
    has_corners =
      std::any_of(result.singular_points.begin(),
                  result.singular_points.end(),
                  [](const SingularPoint &point) { return point.order == 1 || point.order == 2; });
    ratio = has_corners ? std::max(ratio, corner_ratio) : ratio;

    std::multimap<double, Number, std::greater<>> by_excess;
    for (Number &number : numbers)
      {
        Goal &goal = goals.at(number.name);
        goal.track.add(level, number.value);
        goal.diverges = goal.diverges || (is_wanted(number) && goal.track.diverges(goal.tolerance));
        number.is_unbounded = number.is_unbounded || goal.diverges;
        number.error        = goal.track.likely_error();
        if (step == MeshStep::everywhere && goal.track.size() > 1)
          number.error = goal.track.bar_after_refinement(
            number.kind == Kind::derived ? std::max(ratio, derived_ratio) : ratio,
            goal.nearby_change);
        if (number.error)
          *number.error += solver_share * goal.size;
        if (is_wanted(number))
          by_excess.emplace(
            number.error ? *number.error / tolerance_of(number, *number.error) : HUGE_VAL, number);
        if (number.is_unbounded || !std::isfinite(number.value))
          number.error.reset();
      }
    excess = by_excess.empty() ? 0 : by_excess.begin()->first;
    short_numbers.clear();
    for (const auto &[own, number] : by_excess)
      if (own > 1)
        short_numbers.push_back(number);
  }
} // namespace MacroFE::internal
