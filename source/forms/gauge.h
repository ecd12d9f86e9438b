#pragma once

#include "forms/cell_points.h"

namespace MacroFE::internal
{
  /// Quick measures of the fields of a function, from the ordinates on the owned cells. All calls
  /// are collective.
  class Gauge
  {
  public:
    Gauge(const Discretization &d, const Domain &domain);

    /// Of one field over the domain.
    struct Extent
    {
      /// The root mean square.
      double
      size() const
      {
        return std::hypot(mean, deviation);
      }

      double mean, deviation, range;
    };

    std::vector<Extent>
    extents(const CellValues &function) const;

    /// By active cell index: about the largest error with which the mesh holds any field, over
    /// that field's entry of @p scales. It comes from the jumps of the third derivatives.
    std::vector<double>
    errors(const CellValues &function, const std::vector<double> &scales) const;

    /// The same as if what is at a cell's vertices moved into it.
    std::vector<double>
    spread(const std::vector<double> &errors) const;

    /// The root mean square of such numbers over the domain.
    double
    mean_of(const std::vector<double> &errors) const;

  private:
    const Discretization &d;

    /// Each cell's share of the domain's area.
    std::vector<double> shares;
  };
} // namespace MacroFE::internal
