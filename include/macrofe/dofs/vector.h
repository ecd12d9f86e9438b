#pragma once

#include <deal.II/lac/la_parallel_vector.h>

namespace MacroFE
{
  /// What the solvers return: all unknowns of a DoFHandler, tied ones included, with current
  /// ghost entries. FEValues, DataOut and Evaluator take it as it is. A copy has no
  /// ghost entries until its update_ghost_values() is called.
  using SolutionVector = dealii::LinearAlgebra::distributed::Vector<double>;
} // namespace MacroFE
