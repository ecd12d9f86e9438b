#pragma once

#include "dofs/chart.h"

namespace MacroFE::internal
{
  /// Appends a rule on a triangle in unit coordinates, which is exact to degree 7.
  void
  add_triangle_rule(const Triangle &triangle, std::vector<Domain::VolumePoint> &rule);

  /// A rule on some triangles in a cell's unit coordinates whose points keep to one side of the
  /// zeros of each level set. Empty if none of those runs through them.
  std::vector<Domain::VolumePoint>
  rule_between_zeros(const Discretization                           &d,
                     unsigned int                                    cell,
                     const std::vector<Triangle>                    &triangles,
                     const std::vector<const dealii::Function<2> *> &level_sets);
} // namespace MacroFE::internal
