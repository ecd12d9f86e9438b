#pragma once

#include <macrofe/base/block_matrix.h>

namespace MacroFE::internal
{
  /// A node of a nested dissection: a separator, or a small piece that is not cut further.
  struct Front
  {
    /// Its own vertices, and then the later ones that eliminating those couples; all in the
    /// order of elimination.
    std::vector<unsigned int> vertices;
    unsigned int              n_own = 0;

    /// 0 or 2. Each front directly follows the subtrees of its children.
    unsigned int n_children = 0;
  };

  /// The vertices that a matrix couples with each, and the positions of their blocks.
  using Couplings = std::vector<std::vector<std::pair<unsigned int, std::size_t>>>;

  Couplings
  couplings_of(const BlockPattern &pattern);

  /// The fronts in the order of elimination, with METIS's separators. Empty without METIS.
  std::vector<Front>
  dissect(const Couplings &couplings);
} // namespace MacroFE::internal
