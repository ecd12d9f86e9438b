#pragma once

#include "forms/cell_points.h"

#include <macrofe/dofs/derived_field.h>

namespace MacroFE::internal
{
  /// A solution at any point of the owned and the ghost cells, as a DerivedField wants it.
  class PointSampler
  {
  public:
    /// The @p rate may be null. Collective.
    PointSampler(const Discretization &d,
                 const SolutionVector &solution,
                 const SolutionVector *rate);

    PointSampler(const PointSampler &) = delete;

    /// With the derivatives up to @p order of the piece that has the point @p inside. The result
    /// lasts until the next call.
    SolutionPoint &
    at(const unsigned int          cell,
       const Point                &unit,
       const unsigned int          order,
       const std::optional<Point> &inside = {})
    {
      return at(cell, unit, Chart(d, cell, unit, std::max(order, 1U), inside));
    }

    SolutionPoint &
    at(unsigned int cell, const Point &unit, const Chart &chart);

    const Discretization &d;
    const std::size_t     n_fields;
    const CellValues      values;

  private:
    const CellValues rates;
    SolutionPoint    point, rate_point;
  };

  /// For a place, with its value.
  struct Extreme
  {
    double value = -HUGE_VAL;
    Point  at;

    /// Of its cell.
    double diameter = 0;
  };

  /// The greatest and the least value of each unknown field, and then of each of the @p derived
  /// ones. Collective.
  std::vector<std::array<Extreme, 2>>
  find_extremes(PointSampler                    &sampler,
                const Domain                    &domain,
                const std::vector<DerivedField> &derived);
} // namespace MacroFE::internal
