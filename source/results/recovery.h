#pragma once

#include "results/point_sampler.h"

namespace MacroFE::internal
{
  /// The second and third derivatives of a scalar C1 solution, from a quintic at each vertex that
  /// fits the values and gradients of the vertices round it (after Zhang and Naga, 2005).
  class Recovery
  {
  public:
    /// By the number of derivatives along y.
    struct Derivatives
    {
      std::array<double, 3> second{};
      std::array<double, 4> third{};
    };

    /// No fit reaches across an interface, or across a wall with one of these ids. Collective.
    Recovery(PointSampler                               &sampler,
             const Outline                              *outline,
             const std::set<dealii::types::boundary_id> &walls);

    /// At a point of an owned cell. Near a singularity, where no quintic fits, the second
    /// derivatives are the point's own.
    Derivatives
    at(const SolutionPoint &u) const;

    struct Fit
    {
      Point centre;

      /// The derivatives there of the orders 2 to 5, one order after the other.
      std::array<double, 18> derivatives{};

      bool exists = false, is_smooth = false;
    };

  private:
    const PointSampler &sampler;

    /// In the geometry's layout.
    std::vector<Fit> fits;
  };
} // namespace MacroFE::internal
