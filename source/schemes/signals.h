#pragma once

#include "expression/node.h"

namespace MacroFE::internal
{
  /// What the parts of some formulas that depend on time alone tell of the steps: a step sees its
  /// data at six times only, and would miss a short pulse.
  class Signals
  {
  public:
    Signals(const std::vector<Expression> &formulas, double from, double to);

    /// The last time before the first jump after @p time; infinite if there is none.
    double
    next_jump(double time) const;

    /// The longest step from @p time that cannot pass a peak unseen.
    double
    longest_step(double time) const;

    /// Times that are closer count as one.
    const double resolution;

  private:
    void
    add_peaks(const std::vector<double> &times, const std::vector<double> &values);

    /// It is at over half of its height from the first time to the second.
    std::vector<std::array<double, 2>> peaks;
    std::vector<double>                jumps;
  };
} // namespace MacroFE::internal
