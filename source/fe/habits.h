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
  /// It may have been meant for other elements, so the warning waits until there are none.
  void
  notice_face_index(const FE_Macro &fe, unsigned int index, unsigned int face);

  void
  notice_only_macro_elements(const FE_Macro &fe);

  /// Forgets the earlier calls.
  void
  notice_copy(const FE_Macro &copy);

  void
  warn_of_equated_faces();
} // namespace MacroFE::internal
