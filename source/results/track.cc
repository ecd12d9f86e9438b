#include "results/track.h"

#include <algorithm>
#include <cmath>

namespace MacroFE::internal
{
  namespace
  {
    // These were set on the corpus of tests/program/corpus.py.

    /// The factor on the error that the ratio foretells.
    constexpr double bar_safety = 2.5;

    /// A bar is at least this share of the last change, since a part of the error that falls slowly
    /// may still hide behind one that falls fast. With only one change to go by, it is all of it.
    constexpr double least_share_of_change = 0.25;

    /// No error is taken to fall more slowly than this.
    constexpr double slowest_ratio = 0.85;

    /// So many earlier meshes count, with this share of what they foretell.
    constexpr std::size_t n_witness_meshes = 3;
    constexpr double      witness_share    = 0.5;

    /// Two levels tell something if they differ by this share of the larger.
    constexpr double telling_difference = 0.3;

    /// The steps over so many meshes are compared with those over as many before.
    constexpr std::size_t trend_length = 4;
  } // namespace

  double
  Track::bar_after_refinement(double ratio, const double nearby) const
  {
    const std::size_t n      = entries.size();
    const Entry      &before = entries[n - 2];
    double            step   = std::max(std::abs(change(1)), witness_share * nearby);
    for (std::size_t back = 2; back < n && back <= n_witness_meshes; ++back)
      if (const double level = entries[n - 1 - back].level; level > before.level)
        step = std::max(step, witness_share * std::abs(change(back)) * before.level / level);
    ratio = std::min(ratio, slowest_ratio);
    return step * std::max(bar_safety * ratio / (1 - ratio), n > 2 ? least_share_of_change : 1);
  }

  std::optional<double>
  Track::likely_error() const
  {
    const double          level = entries.back().level;
    std::optional<double> error;
    for (std::size_t back = 1, n_used = 0; back < entries.size() && n_used < n_witness_meshes;
         ++back)
      if (const double other = entries[entries.size() - 1 - back].level;
          std::abs(other - level) > telling_difference * std::max(other, level))
        {
          error = std::max(error.value_or(0), std::abs(change(back) * level / (other - level)));
          ++n_used;
        }
    return error;
  }

  bool
  Track::diverges(const double tolerance) const
  {
    if (entries.size() <= 2 * trend_length)
      return false;
    const double late  = change(trend_length);
    const double early = change(2 * trend_length) - late;
    double       way   = 0;
    for (std::size_t back = 0; back < 2 * trend_length; ++back)
      way += std::abs(change(back + 1) - change(back));
    return std::abs(early) > trend_length * tolerance && late / early > 0.9 && late / early < 30 &&
           way < 1.2 * std::abs(early + late);
  }
} // namespace MacroFE::internal
