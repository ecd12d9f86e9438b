#pragma once

#include "base/plane.h"

#include <vector>

namespace MacroFE::internal
{
  /// Carathéodory's theorem: among the points of any rule, as many as there are moments can be
  /// given weights of the same signs for which all those moments stay.
  ///
  /// @param moments For each point in turn, its weight times each function; these are of size one.
  /// @return The points that stay, each with a positive factor on its weight. That is all of them
  /// if rounding would spoil a moment.
  std::vector<std::pair<std::size_t, double>>
  compressed(const std::vector<double> &moments, std::size_t n_functions);

  /// The monomials up to a degree, in coordinates in which some points spread evenly from -1 to 1.
  class Monomials
  {
  public:
    Monomials(const std::vector<Point> &points, unsigned int degree);

    /// By degree.
    const std::vector<double> &
    at(const Point &p);

  private:
    Point                 centre;
    std::array<Offset, 2> axes;
    unsigned int          degree;
    std::vector<double>   values;
  };
} // namespace MacroFE::internal
