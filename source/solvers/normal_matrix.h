#pragma once

#include "base/block_matrix.h"

class Epetra_CrsMatrix;

// The normal equations of a matrix R whose columns are the vertex unknowns.
namespace MacroFE::internal
{
  /// The owned vertices of @p layout, with the other vertices in this rank's rows as ghosts.
  /// Collective.
  VertexLayout
  column_layout(const Epetra_CrsMatrix &r, const VertexLayout &layout);

  /// R^T R, on R's column_layout(), which must outlive it. Each rank sums over its own rows, so
  /// nothing is sent.
  BlockMatrix
  normal_matrix(const Epetra_CrsMatrix &r, const VertexLayout &columns);
} // namespace MacroFE::internal
