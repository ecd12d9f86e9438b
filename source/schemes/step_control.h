#pragma once

#include "forms/gauge.h"
#include "forms/weak_form.h"

#include <deque>

// Nothing here communicates.
namespace MacroFE::internal
{
  /// What the errors of a run in time are relative to. No constant that is added to a field, as in
  /// a temperature in kelvin, changes that.
  class Yardsticks
  {
  public:
    using Extents = std::vector<Gauge::Extent>;

    Yardsticks(const WeakForm &form, const Extents &first, double tolerance);

    /// A state that the run has reached.
    void
    reach(double time, const Extents &state);

    /// One of a step that was too long, and so tells only roughly what is to come by then.
    void
    foresee(double time, const Extents &state);

    /// For the root mean square of an error in each field of a state, and for its largest value.
    std::vector<double>
    in_the_mean(const Extents &state) const;

    std::vector<double>
    at_a_point(const Extents &state) const;

  private:
    struct Field
    {
      bool   oscillates;
      double first_mean;

      /// The largest variation and range so far, and those that are foreseen.
      std::array<double, 2> reached = {}, foreseen = {};
    };

    std::array<double, 2>
    measures_of(std::size_t f, const Gauge::Extent &extent) const;

    std::vector<Field> fields;
    double             tolerance;
    double             foreseen_until = 0;
  };

  /// Chooses the steps by their errors over the tolerance. A length stays unless much is gained,
  /// since its matrix then stays too.
  class StepChooser
  {
  public:
    /// If the solution @p oscillates, so does the error, and one small value tells little.
    StepChooser(double longest, bool oscillates);

    void
    accept(double length, double error);

    /// The @p error is infinite if the step has no solution.
    void
    reject(double length, double error);

    /// After a jump, what came before tells nothing.
    void
    restart()
    {
      wanted = longest;
      fitting.clear();
    }

    /// The length to try.
    double wanted;

    /// Since the last step that was accepted.
    unsigned int n_rejections = 0;

  private:
    const double      longest;
    const std::size_t memory;

    /// The lengths that the last steps could have had.
    std::deque<double> fitting;
  };
} // namespace MacroFE::internal
