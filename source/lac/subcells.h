#pragma once

#include "lac/cell_forms.h"

namespace MacroFE::internal
{
  /// Triangles in unit coordinates that cover an owned cell's part of the domain, each within one
  /// piece. A curved edge counts as @p n_chords chords.
  std::vector<Triangle>
  subcells(const Discretization &d, const Domain *domain, unsigned int cell, unsigned int n_chords);

  /// A rule on that part whose points keep to one side of each jump, if the function is HasJumps.
  /// Empty if no jump runs through the cell.
  std::vector<Domain::VolumePoint>
  rule_across_jumps(const Discretization      &d,
                    const Domain              *domain,
                    unsigned int               cell,
                    const dealii::Function<2> *function);

  /// integrate_across_jumps() for one owned cell.
  void
  add_load_across_jumps(const Discretization &d,
                        const Domain         *domain,
                        unsigned int          cell,
                        const Load           &load,
                        const CellCallback   &callback);
} // namespace MacroFE::internal
