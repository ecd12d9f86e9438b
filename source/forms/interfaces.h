#pragma once

#include "forms/assembler.h"

// What an equation makes of materials: where its fields may kink, and how they are joined there.
namespace MacroFE::internal
{
  /// The parts of the fluxes that depend on the position and the region alone, and may jump.
  std::vector<Expression>
  material_factors(const WeakForm &form);

  /// Adds to WeakForm::conditions how each field is joined across the seams of this mesh.
  void
  choose_joins(WeakForm &form, const Geometry &geometry);

  /// Of a jump of those factors that is no opened interface. Collective.
  void
  warn_of_jumps(const Setting &setting, std::vector<std::string> &warnings);
} // namespace MacroFE::internal
