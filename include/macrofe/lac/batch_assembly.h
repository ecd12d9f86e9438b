#pragma once

#include <macrofe/lac/cell_forms.h>

namespace MacroFE::internal
{
  /// Adds a symmetric form and a load on straight cells with three neighbours each, a vector
  /// register of cells at a time. @p samples has the source at the rule's points, cell by cell.
  void
  add_inner_cells(const Discretization            &discretization,
                  const std::vector<unsigned int> &cells,
                  const ClosedForm                &form,
                  const LoadRule                  &rule,
                  const std::vector<double>       &samples,
                  BlockMatrix                     &matrix,
                  Unknowns                        &rhs);
} // namespace MacroFE::internal
