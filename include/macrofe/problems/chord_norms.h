#pragma once

#include <macrofe/problems/error_norms.h>

namespace MacroFE
{
  /// Like error_norms(), with the outline replaced by a few chords in each cell, which can change
  /// the fourth digit. The program reports these for the paper's immersed method. Collective.
  ErrorNorms
  error_norms_by_chords(const dealii::DoFHandler<2> &dof_handler,
                        const SolutionVector        &solution,
                        const dealii::Function<2>   &exact,
                        const Outline               &domain);
} // namespace MacroFE
