#pragma once

#include "base/krylov.h"

// Extra steps on a few vertices, before and after a cycle. All calls are collective.
namespace MacroFE::internal
{
  /// Makes all ranks agree on which vertices any of them has marked.
  void
  share_marks(const VertexLayout &layout, std::vector<int> &marks);

  /// Marks the vertices that are coupled with marked ones, too.
  std::vector<int>
  with_neighbors(const BlockPattern &pattern, const std::vector<int> &marks);

  /// Solves for the marked vertices before and after @p inner, with what @p invert makes of their
  /// part of the matrix.
  Cycle
  with_strip(const BlockMatrix                                  &matrix,
             const std::vector<int>                             &marks,
             const std::function<Operator(const BlockMatrix &)> &invert,
             Cycle                                               inner);
} // namespace MacroFE::internal
