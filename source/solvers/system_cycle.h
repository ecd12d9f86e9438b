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

  /// Whether an outline, a point or a shallow corner holds a field weakly on any rank.
  bool
  has_penalties(const System &field);
} // namespace MacroFE::internal
