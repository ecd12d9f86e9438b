#pragma once

#include "cycle.h"

namespace MacroFE::Program
{
  /// This rank's part of an ESRI ASCII grid of the solution, with cells of the size Output/Raster
  /// from the lower left corner of the domain's box. Collective.
  std::string
  raster_of(const Cycle &cycle);
} // namespace MacroFE::Program
