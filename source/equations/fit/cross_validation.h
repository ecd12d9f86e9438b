#pragma once

#include "equations/fit/scattered_data.h"

#include <deque>

namespace MacroFE::internal
{
  /// The normal equations of each part of the data. One assembly serves all folds and all lambdas.
  /// All calls are collective.
  class NormalEquations
  {
  public:
    /// With the data's present weights. Both arguments must outlive this object.
    NormalEquations(const ScatteredData &data, const System &penalty);

    /// Those of all the data.
    System
    whole(double lambda) const;

    /// Of the errors at each fold, of the fit to the others.
    struct HeldOut
    {
      double rms;

      /// The mean logarithm of the rms in each class of cell sizes. So a dense patch, whose errors
      /// are small, counts by its points.
      double score;

      /// The share of the squared errors that the points which were fitted do not show.
      double hidden = 0;
    };

    HeldOut
    held_out(double lambda) const;

    /// Sets the smoothing, its error and the curve in @p result. The search starts at @p balanced,
    /// where data and penalty weigh the same on a cell.
    void
    choose_smoothing(double balanced, FitResult &result) const;

  private:
    const ScatteredData &data;
    const System        &penalty;
    System               all;
    std::deque<System>   folds;
  };
} // namespace MacroFE::internal
