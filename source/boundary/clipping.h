#pragma once

#include "base/plane.h"

#include <functional>
#include <optional>
#include <vector>

namespace MacroFE::internal
{
  using Chord = std::array<Point, 2>;

  /// The fractions of a chord between which it lies in a triangle. Triangles with a common edge
  /// agree to the last bit on where it crosses, and only one of them gets a chord along that edge.
  std::optional<std::array<double, 2>>
  clip(const Chord &chord, const Triangle &triangle);

  /// The region between two chords that run from left to right over the same range of x.
  struct Trapezoid
  {
    Chord lower, upper;
  };

  /// The part of the unit triangle that lies left of a polygon, given the polygon's @p chords in
  /// it. @p is_inside is asked where no chord lies above or below a point.
  std::vector<Trapezoid>
  trapezoids(const std::vector<Chord> &chords, const std::function<bool(const Point &)> &is_inside);

  /// Fewer chords that stay within @p tolerance of the chains that the given ones form.
  std::vector<Chord>
  simplified(const std::vector<Chord> &chords, double tolerance);
} // namespace MacroFE::internal
