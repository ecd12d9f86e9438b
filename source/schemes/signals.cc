#include "schemes/signals.h"

#include "expression/function.h"

#include <set>

namespace MacroFE::internal
{
  namespace
  {
    /// A smooth pulse is found if it lasts for more than one of so many parts of the run.
    constexpr std::size_t n_intervals = 1U << 16U;

    /// A peak that is a smaller share of a signal's range may be rounding.
    constexpr double least_peak = 1e-6;

    bool
    is_signal(const Expression &e)
    {
      return e->kinds == Variable::parameter && has_parameter(e, Parameter::time);
    }

    /// A tape takes a parameter to be the same at all points, so the time becomes a position.
    Tape
    tape_of(const Expression &signal)
    {
      return Tape({substituted(signal, Variable::parameter, [](const Variable &v) {
        return v.index == Parameter::time ? Expression::position(0) : 1.;
      })});
    }

    std::vector<double>
    sample(const Tape &tape, const std::vector<double> &times)
    {
      std::vector<double> values(times.size());
      const auto          fill = [&](const Node &, double *results) {
        std::copy(times.begin(), times.end(), results);
      };
      tape.run(times.size(), std::cref(fill), values.data());
      return values;
    }

    int
    sign_of(const double value)
    {
      return (value > 0 ? 1 : 0) - (value < 0 ? 1 : 0);
    }

    /// The last time with each sign.
    void
    add_zeros(const Expression          &level_set,
              const std::vector<double> &times,
              std::vector<double>       &zeros)
    {
      const Tape                tape   = tape_of(level_set);
      const std::vector<double> values = sample(tape, times);
      for (std::size_t k = 0; k + 1 < times.size(); ++k)
        if (const int sign = sign_of(values[k]); sign != 0 && sign != sign_of(values[k + 1]))
          {
            double low  = times[k];
            double high = times[k + 1];
            for (unsigned int step = 0; step < 60; ++step)
              {
                const double middle                                       = (low + high) / 2;
                (sign_of(sample(tape, {middle})[0]) == sign ? low : high) = middle;
              }
            zeros.push_back(low);
          }
    }
  } // namespace

  Signals::Signals(const std::vector<Expression> &formulas, const double from, const double to)
    : resolution(1e-13 * to)
  {
    std::vector<Expression> signals;
    std::vector<Expression> level_sets;
    std::set<const Node *>  seen;
    const auto              add = [&](const Expression &e) {
      if (is_signal(e) && seen.insert(e.operator->()).second)
        signals.push_back(e);
    };
    std::for_each(formulas.begin(), formulas.end(), add);
    for (const Expression &e : nodes_below(formulas, Variable::parameter))
      {
        // In 1 + t + pulse, the pulse need not make a peak of the sum.
        if (!is_signal(e) || e->op == Op::add || e->op == Op::subtract)
          std::for_each(e->operands.begin(), e->operands.end(), add);
        for (const Expression &level_set : own_level_sets(e))
          if (is_signal(level_set))
            level_sets.push_back(level_set);
      }

    std::vector<double> times;
    for (std::size_t k = 0; k <= n_intervals && !signals.empty(); ++k)
      times.push_back(from + (to - from) * static_cast<double>(k) / n_intervals);
    for (const Expression &signal : signals)
      add_peaks(times, sample(tape_of(signal), times));
    for (const Expression &level_set : level_sets)
      add_zeros(level_set, times, jumps);
    std::sort(jumps.begin(), jumps.end());

    // Steps end at the jumps anyway.
    const double spacing    = (to - from) / n_intervals;
    const auto   is_at_jump = [&](const std::array<double, 2> &peak) {
      return next_jump(peak[0] - spacing) <= peak[1] + spacing;
    };
    peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_at_jump), peaks.end());
  }

  void
  Signals::add_peaks(const std::vector<double> &times, const std::vector<double> &values)
  {
    // The samples at which it turns, and both ends.
    std::vector<std::size_t> turns = {0};
    int                      trend = 0;
    for (std::size_t k = 1; k < values.size(); ++k)
      if (const int sign = sign_of(values[k] - values[k - 1]); sign != 0)
        if (std::exchange(trend, sign) == -sign)
          turns.push_back(k - 1);
    turns.push_back(values.size() - 1);

    const auto [low, high] = std::minmax_element(values.begin(), values.end());
    for (std::size_t j = 1; j + 1 < turns.size(); ++j)
      {
        const double top = values[turns[j]];
        const double height =
          std::min(std::abs(top - values[turns[j - 1]]), std::abs(top - values[turns[j + 1]]));
        if (!(height > least_peak * (*high - *low) + 1e-12 * std::abs(top)))
          continue;
        std::size_t first = turns[j];
        std::size_t last  = turns[j];
        while (std::abs(values[first - 1] - top) < height / 2)
          --first;
        while (std::abs(values[last + 1] - top) < height / 2)
          ++last;
        peaks.push_back({{times[first], times[last + 1]}});
      }
  }

  double
  Signals::next_jump(const double time) const
  {
    const auto next = std::upper_bound(jumps.begin(), jumps.end(), time + resolution);
    return next != jumps.end() ? *next : HUGE_VAL;
  }

  double
  Signals::longest_step(const double time) const
  {
    double longest = HUGE_VAL;
    for (const auto &[from, to] : peaks)
      if (to > time)
        longest = std::min(longest, std::max(from - time, to - from));
    return longest;
  }
} // namespace MacroFE::internal
