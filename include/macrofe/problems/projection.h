#pragma once

#include <macrofe/problems/result.h>

namespace MacroFE
{
  /// The best approximation of @p function in the L2 norm. The estimate is its own error.
  /// Collective.
  Result
  solve_projection(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler,
                   const dealii::Function<2>   &function,
                   const Options               &options = {});
} // namespace MacroFE
