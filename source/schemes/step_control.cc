#include "schemes/step_control.h"

#include "schemes/remesher.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A field that dies away keeps its digits until it has fallen to this share.
    constexpr double decayed_share = 1e-2;

    /// An error of this share of a field's size is rounding.
    constexpr double rounded_error = 1e-12;

    /// A new length aims at this share of the tolerance.
    constexpr double aimed_error = 0.4;

    /// The least gain that is worth a new matrix, and the most that an error can foretell.
    constexpr double least_growth = 1.3, most_growth = 5;

    /// After a step that has no solution; at most, after a second one that is rejected; at least.
    constexpr double cut_at_failure = 0.3, cut_at_repeat = 0.2, deepest_cut = 0.05;

    /// So many steps span half a period at usual tolerances.
    constexpr std::size_t oscillating_memory = 8;

    double
    fitting_length(const double length, const double error)
    {
      return length * std::pow(aimed_error / error, 0.25);
    }
  } // namespace

  Yardsticks::Yardsticks(const WeakForm &form, const Extents &first, const double tolerance)
    : tolerance(tolerance)
  {
    for (std::size_t f = 0; f < first.size(); ++f)
      fields.push_back({form.fields[f].time_order == 2, first[f].mean});
    reach(0, first);
  }

  std::array<double, 2>
  Yardsticks::measures_of(const std::size_t f, const Gauge::Extent &extent) const
  {
    const double moved = std::hypot(extent.deviation, extent.mean - fields[f].first_mean);
    return {{std::min(moved, extent.size()), ranges_of({extent}, tolerance)[0]}};
  }

  void
  Yardsticks::reach(const double time, const Extents &state)
  {
    for (std::size_t f = 0; f < fields.size(); ++f)
      for (std::size_t k = 0; k < 2; ++k)
        {
          fields[f].reached[k]  = std::max(fields[f].reached[k], measures_of(f, state[f])[k]);
          fields[f].foreseen[k] = time < foreseen_until ? fields[f].foreseen[k] : 0;
        }
  }

  void
  Yardsticks::foresee(const double time, const Extents &state)
  {
    if (time < foreseen_until)
      return;
    foreseen_until = time;
    for (std::size_t f = 0; f < fields.size(); ++f)
      fields[f].foreseen = measures_of(f, state[f]);
  }

  std::vector<double>
  Yardsticks::in_the_mean(const Extents &state) const
  {
    std::vector<double> scales;
    for (std::size_t f = 0; f < fields.size(); ++f)
      scales.push_back(std::max({measures_of(f, state[f])[0],
                                 fields[f].reached[0] * (fields[f].oscillates ? 1 : decayed_share),
                                 fields[f].foreseen[0],
                                 rounded_error / tolerance * state[f].size()}));
    return scales;
  }

  std::vector<double>
  Yardsticks::at_a_point(const Extents &state) const
  {
    std::vector<double> scales;
    for (std::size_t f = 0; f < fields.size(); ++f)
      scales.push_back(
        std::max({measures_of(f, state[f])[1], fields[f].reached[1], fields[f].foreseen[1]}));
    return scales;
  }

  StepChooser::StepChooser(const double longest, const bool oscillates)
    : wanted(longest)
    , longest(longest)
    , memory(oscillates ? oscillating_memory : 2)
  {
  }

  void
  StepChooser::accept(const double length, const double error)
  {
    // A step that an output has cut short tells little of a longer one.
    const double own = fitting_length(length, error);
    n_rejections     = 0;
    if (length < wanted / 2 && own > length)
      return;
    fitting.push_back(own);
    if (fitting.size() > (own > most_growth * length ? 1 : memory))
      fitting.erase(fitting.begin(), fitting.end() - (own > most_growth * length ? 1 : memory));

    const double safe = *std::min_element(fitting.begin(), fitting.end());
    if (own < length / std::pow(2, 0.25))
      wanted = own;
    else if (safe > least_growth * length)
      wanted = std::max(wanted, std::min({safe, most_growth * length, longest}));
  }

  void
  StepChooser::reject(const double length, const double error)
  {
    wanted  = !std::isfinite(error) ? cut_at_failure * length :
                                      std::clamp(fitting_length(length, error),
                                                deepest_cut * length,
                                                (n_rejections > 0 ? cut_at_repeat : 1) * length);
    fitting = {wanted};
    ++n_rejections;
  }
} // namespace MacroFE::internal
