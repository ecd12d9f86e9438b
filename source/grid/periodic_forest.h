#pragma once

#include <macrofe/grid/adaptive_forest.h>

namespace MacroFE::internal
{
  /// Refines until the periodic sides, which matched before the last change, match again: under
  /// @p map if that is not null, or else in the mesh. Collective.
  void
  match_periodic_sides(const SidePairs &periodic, const dealii::Function<2> *map, Forest &forest);
} // namespace MacroFE::internal
