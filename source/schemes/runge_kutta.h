#pragma once

#include "schemes/stages.h"

// One step in time: Kennedy and Carpenter's ESDIRK4(3)6L[2]SA (Appl. Numer. Math. 44, 2003). It is
// L-stable and stiffly accurate, of order 4 with an estimate of order 3, and its five implicit
// stages have order 2 and share one matrix. All calls are collective.
namespace MacroFE::internal
{
  /// A Motion at one time.
  struct Instant
  {
    double time = 0;

    /// That of the data which it meets: at a jump, the time just before.
    double data_time = 0;

    Motion motion;

    /// The unknowns a little earlier, by their distance in time; for a first guess.
    std::vector<std::pair<double, Unknowns>> trail = {};
  };

  struct Step
  {
    Instant end;

    /// For each field, the root mean square of the error that this step has made.
    std::vector<double> errors;
  };

  /// Empty if a stage has no solution. None of them is later than @p latest, so a step that ends at
  /// a jump takes the data from before it.
  std::optional<Step>
  take_step(Stages               &stages,
            const Instant        &start,
            double                length,
            double                latest,
            const Stages::Effort &effort);

  /// Makes given values fit to start a step of about this @p length: they come to meet the
  /// constraints, the fields without a derivative in time follow the others, and the highest
  /// derivatives are found. Empty if that fails.
  std::optional<Instant>
  settle(Stages &stages, const Instant &given, double length, double tolerance);
} // namespace MacroFE::internal
