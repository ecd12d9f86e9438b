#pragma once

#include "input/inputs.h"

namespace MacroFE::Program
{
  /// The outline of Immersed/Boundary file or Boundary curves, if there is one. Its ids and names
  /// then replace the mesh's, and it decides what the user has left open of the mesh: with cells
  /// that resolve its thickness, if it @p needs_fine_cells. Collective.
  std::optional<Outline>
  read_outline(Inputs &inputs, bool needs_fine_cells = true);

  /// Throws unless the mesh's box meets the outline, or even @p must_cover it.
  void
  check_box(const Inputs &inputs, const Outline &outline, bool must_cover);
} // namespace MacroFE::Program
