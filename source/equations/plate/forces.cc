#include "equations/plate/forces.h"

#include "forms/domain_state.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The walls that bring a force or a moment.
    std::set<dealii::types::boundary_id>
    bearing_ids(const PlateProblem &problem)
    {
      std::set<dealii::types::boundary_id> ids;
      for (const Condition &condition : conditions_of(problem.supports))
        ids.insert(condition.id);
      for (const auto &entry : problem.beams)
        ids.insert(entry.first);
      for (const auto &entry : problem.side_springs)
        ids.insert(entry.first);
      for (const auto &entry : problem.side_loads)
        ids.insert(entry.first);
      return ids;
    }

    /// What the bottom reinforcement along x must resist (Wood, 1968; Armer, 1968). Where one
    /// direction needs none, the other needs less.
    double
    design_moment(const double along, const double across, const double twist)
    {
      const double share = std::abs(twist);
      return std::max(across + share >= 0 ? along + share : along - twist * twist / across, 0.);
    }

    double
    principal_moment(const Moments &m, const double sign)
    {
      return (m[0] + m[2]) / 2 + sign * std::sqrt((m[0] - m[2]) * (m[0] - m[2]) / 4 + m[1] * m[1]);
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  PlateForces::State::State(const TrueDomain     &domain,
                            const PlateProblem   &problem,
                            const SolutionVector &solution)
    : domain(domain)
    , beams(problem.beams)
    , sampler(internal::state_of(domain).discretization, solution, nullptr)
    , rigidity(problem)
    , recovery(sampler, problem.domain, internal::bearing_ids(problem))
  {
    AssertThrow(sampler.n_fields == 1 && sampler.d.space == internal::Space::clough_tocher,
                ExcBadInput("A plate's forces need a single field of clough-tocher (S3)."));
  }

  const std::optional<internal::Rigidity::Matrix> &
  PlateForces::State::uniform_rigidity(const unsigned int cell)
  {
    if (std::exchange(last_cell.first, cell) == cell)
      return last_cell.second;
    if (rigidity.is_constant)
      return last_cell.second = rigidity.at({});
    if (internal::state_of(domain).domain.is_cut(cell))
      return last_cell.second = {};
    last_cell.second = rigidity.at(sampler.d.position(cell, {0.3, 0.36}));
    for (const internal::Point &unit : {internal::Point(0.01, 0.01), {0.98, 0.01}, {0.01, 0.98}})
      if (last_cell.second &&
          rigidity.at(sampler.d.position(cell, unit)).entries != last_cell.second->entries)
        last_cell.second.reset();
    return last_cell.second;
  }

  const PlateForces::State::Forces &
  PlateForces::State::at(const SolutionPoint &w)
  {
    using namespace internal;
    AssertThrow(
      w.cell < sampler.values.size(),
      ExcBadInput("A plate's forces need the cell of a point. Take write_vtu() or probe()."));
    if (std::tie(w.cell, w.unit, w.hessian) == last_point)
      return last;
    last_point                  = {w.cell, w.unit, w.hessian};
    const auto &[second, third] = last.derivatives = recovery.at(w);
    const auto            &whole                   = uniform_rigidity(w.cell);
    const Rigidity::Matrix own    = whole ? *whole : rigidity.at(w.inside.value_or(w.position));
    last.moments                  = own.times(second.data());
    std::array<Moments, 2> slopes = {{own.times(third.data()), own.times(&third[1])}};

    // Differences a little within the cell do not meet a jump at its edge.
    const Offset inward = sampler.d.position(w.cell, {1. / 3, 1. / 3}) - w.position;
    const double step   = whole ? 0 : 1e-5 * std::sqrt(sampler.d.area_element(w.cell, w.unit));
    for (unsigned int axis = 0; axis < 2 && !whole; ++axis)
      {
        Point         p      = w.position + (w.inside ? 2e-2 : 1e-3) * inward;
        const Moments before = rigidity.at(p).times(second.data());
        p[axis] += step;
        const Moments after = rigidity.at(p).times(second.data());
        for (unsigned int k = 0; k < 3; ++k)
          if (const double change = after[k] - before[k];
              std::abs(change) < 1e-3 * std::abs(before[k]))
            slopes[axis][k] += change / step;
      }
    last.shear = Offset({slopes[0][0] + slopes[1][1], slopes[0][1] + slopes[1][2]});
    return last;
  }

  PlateForces::PlateForces(const TrueDomain     &domain,
                           const PlateProblem   &problem,
                           const SolutionVector &solution)
    : state(std::make_shared<State>(domain, problem, solution))
  {
  }

  std::vector<DerivedField>
  PlateForces::fields() const
  {
    using namespace internal;
    const auto of_moments = [this](const char *name, const auto &formula) {
      return DerivedField{
        name,
        [own = state, formula](const SolutionPoint &w) { return formula(own->at(w).moments); },
        2};
    };
    const auto shear = [this](const char *name, const unsigned int axis) {
      return DerivedField{
        name, [own = state, axis](const SolutionPoint &w) { return own->at(w).shear[axis]; }, 3};
    };
    using M = const Moments &;
    return {of_moments("moment_xx", [](M m) { return m[0]; }),
            of_moments("moment_yy", [](M m) { return m[2]; }),
            of_moments("moment_xy", [](M m) { return m[1]; }),
            shear("shear_x", 0),
            shear("shear_y", 1),
            of_moments("moment_1", [](M m) { return principal_moment(m, 1); }),
            of_moments("moment_2", [](M m) { return principal_moment(m, -1); }),
            of_moments("design_bottom_x", [](M m) { return design_moment(m[0], m[2], m[1]); }),
            of_moments("design_bottom_y", [](M m) { return design_moment(m[2], m[0], m[1]); }),
            of_moments("design_top_x", [](M m) { return 0 - design_moment(-m[0], -m[2], m[1]); }),
            of_moments("design_top_y", [](M m) { return 0 - design_moment(-m[2], -m[0], m[1]); })};
  }
} // namespace MacroFE
