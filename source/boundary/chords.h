#pragma once

#include "boundary/outline_geometry.h"

namespace MacroFE::internal
{
  /// Whether a sharp corner lies within the triangle's own size of it.
  bool
  has_corner_near(const OutlineGeometry &outline, const Triangle &triangle);

  /// Triangles that cover the part of @p region in the domain, with the outline replaced by about
  /// four chords. All are in the unit coordinates of @p cell.
  std::vector<Triangle>
  clip_by_chords(const OutlineGeometry &outline, const Triangle &cell, const Triangle &region);
} // namespace MacroFE::internal
