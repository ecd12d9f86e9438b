#pragma once

#include "dofs/discretization.h"

namespace MacroFE::internal
{
  /// What the shapes of the real cells ask of multigrid for a second-order operator. A cell's
  /// *stretch* is its longest side over its height on that side: 2 for half a square.
  struct StretchedCells
  {
    /// Collective.
    explicit StretchedCells(const Discretization &discretization);

    /// Sweeps damp only what oscillates across a stretched cell. Sweeps along lines do no better,
    /// since the ties make the matrix as stiff along such cells as one of high order.
    enum class Remedy
    {
      none,
      exact_strip, ///< for few cells, such as a boundary layer
      incomplete_factors,
      jet_levels
    } remedy = Remedy::none;

    /// The owned cells of the strip.
    std::vector<unsigned int> cells;
  };
} // namespace MacroFE::internal
