#pragma once

#include <deal.II/base/point.h>

#include <array>
#include <functional>
#include <memory>
#include <vector>

namespace MacroFE
{
  class Outline;

  namespace internal
  {
    class OutlineGeometry;

    const OutlineGeometry &
    geometry_of(const Outline &outline);
  } // namespace internal

  /// The boundary of a domain, as closed loops of either direction. A point is inside if an odd
  /// number of loops surround it, so a loop within another is a hole. Loops that cross or touch
  /// are refused. The boundary id of a loop is its position in the list, from 0.
  /// Every rank holds the whole outline.
  class Outline
  {
  public:
    /// Polygons; the last point may repeat the first.
    explicit Outline(const std::vector<std::vector<dealii::Point<2>>> &polygons);

    /// Closed curves of a parameter in [0, 1]. The outline keeps copies of the functions.
    explicit Outline(const std::vector<std::function<dealii::Point<2>(double)>> &curves);

    /// @cond
    explicit Outline(std::shared_ptr<const internal::OutlineGeometry> geometry);
    /// @endcond

    /// Whether a point lies in the domain or on its boundary.
    bool
    contains(const dealii::Point<2> &point) const;

    /// Whether a triangle has a part in the domain.
    bool
    meets(const std::array<dealii::Point<2>, 3> &triangle) const;

  private:
    std::shared_ptr<const internal::OutlineGeometry> geometry;

    friend const internal::OutlineGeometry &
    internal::geometry_of(const Outline &);
  };
} // namespace MacroFE
