#pragma once

#include "expression/tape.h"
#include "grid/geometry.h"

namespace MacroFE::internal
{
  /// Finds where some functions of the position and of the region jump. Does not communicate.
  class JumpFinder
  {
  public:
    /// The real position of a point of the unit triangle in a cell.
    using Place = std::function<Point(unsigned int, const Point &)>;

    JumpFinder(const Geometry &geometry, const std::vector<Expression> &coefficients, Place place);

    /// The largest relative jump along an inner edge. Both of its cells get the same number.
    double
    along(const Geometry::Edge &edge) const;

    /// The largest relative jump between some points of one cell, and where it is.
    std::pair<double, Point>
    within(unsigned int cell, const std::vector<Point> &units) const;

    /// If not, they can jump only between regions.
    bool
    has_level_sets() const
    {
      return !level_sets.empty();
    }

  private:
    /// By coefficient, and then by point.
    std::vector<double>
    values_at(unsigned int cell, const std::vector<Point> &points) const;

    /// A hash of the signs of the level sets, for each point.
    std::vector<std::uint64_t>
    signs_at(const std::vector<Point> &points) const;

    const Geometry                                               &geometry;
    const Place                                                   place;
    const Tape                                                    tape;
    const std::vector<std::shared_ptr<const dealii::Function<2>>> level_sets;

    /// The signs at each cell's centroid, and its material id.
    std::vector<std::uint64_t> classes;
  };

  /// A smaller jump may be what is left of a smooth change.
  constexpr double least_jump = 1e-4;
} // namespace MacroFE::internal
