#pragma once

#include "dofs/chart.h"

namespace MacroFE::internal
{
  /// Triangles in unit coordinates that cover an owned cell's part of the domain, each within one
  /// piece. A curved edge counts as @p n_chords chords.
  std::vector<Triangle>
  subcells(const Discretization &d, const Domain *domain, unsigned int cell, unsigned int n_chords);
} // namespace MacroFE::internal
