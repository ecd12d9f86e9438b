#pragma once

#include "base/block_matrix.h"

namespace MacroFE::internal
{
  /// A node of a nested dissection: a separator, or a small region that is not cut further.
  struct Front
  {
    /// Its own vertices, and then the later ones that eliminating those couples; all in the
    /// order of elimination.
    std::vector<unsigned int> vertices;
    unsigned int              n_own = 0;

    /// 0 or 2. Each front directly follows the subtrees of its children.
    unsigned int n_children = 0;
  };

  using Couplings = Groups<BlockPattern::Coupling>;

  /// The fronts in the order of elimination, with METIS's separators. Empty without METIS.
  std::vector<Front>
  dissect(const Couplings &couplings);
} // namespace MacroFE::internal
