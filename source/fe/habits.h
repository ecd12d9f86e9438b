#pragma once

#include <macrofe/fe/fe_macro.h>

// Calls of deal.II that give wrong results with macro-elements, told by what they ask of the
// element. Each has right uses too, so these warn and do not throw.
namespace MacroFE::internal
{
  /// For S3: a rule over the whole cell that ignores the pieces.
  void
  notice_cell_rule(const dealii::Quadrature<2> &rule, dealii::UpdateFlags flags);

  /// For S3: KellyErrorEstimator, which wants normals and gradients from a neighbour and no more.
  void
  notice_face_flags(dealii::UpdateFlags flags);

  /// DoFTools::make_periodicity_constraints(), which runs twice through the unknowns of face 0.
  /// A null element forgets the earlier calls.
  void
  notice_face_index(const FE_Macro *fe, unsigned int index, unsigned int face);
} // namespace MacroFE::internal
