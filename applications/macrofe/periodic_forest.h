#pragma once

#include "input/inputs.h"

namespace MacroFE::Program
{
  /// Refines until the periodic sides, which matched before the last refinement, match again.
  /// Collective.
  void
  match_periodic_sides(const Inputs &inputs, Forest &forest);
} // namespace MacroFE::Program
