#pragma once

#include "lac/coupled_system.h"

namespace MacroFE::internal
{
  /// For each field, the order of a Form that resembles its block of the matrix.
  using Orders = std::vector<unsigned int>;

  /// The multigrid that suits the symmetric part of a constrained system. Several fields take
  /// turns, forwards and back, each with its own cycle on the residual that the others have left.
  /// That needs half the iterations of cycles side by side. Collective.
  Cycle
  system_cycle(const CoupledSystem &system, const Orders &orders, bool must_be_linear);
} // namespace MacroFE::internal
