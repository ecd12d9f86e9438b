#pragma once

#include "base/krylov.h"
#include "dofs/boundary_constraints.h"

namespace MacroFE::internal
{
  /// A preconditioner for second-order operators, in single precision, with Gauss-Seidel sweeps.
  /// The second level has one function for each vertex: the sum of its three, unless a boundary
  /// condition fixes its value. That level is a ScalarLevel. Collective.
  Operator
  vertex_multigrid(const BlockMatrix &matrix, const BoundaryConstraints &boundary);

  /// A preconditioner for fourth-order operators that needs no hierarchy of meshes. Each coarser
  /// level keeps about every fourth vertex, with a value and a gradient. The others get theirs from
  /// the quadratic that best fits their coarse neighbours, so smooth functions have the same energy
  /// on all levels. Coarse matrices are Galerkin products. Its K-cycle is faster than the
  /// W-cycle that it takes if it @p must_be_linear. Collective.
  Operator
  jet_multigrid(const BlockMatrix         &matrix,
                const BoundaryConstraints &boundary,
                bool                       must_be_linear);

  /// Solves exactly for the vertices round some owned cells, before and after @p inner. No smoother
  /// copes with the penalties there, and that strip has few unknowns. Collective.
  Operator
  with_exact_strip(const BlockMatrix               &matrix,
                   const BoundaryConstraints       &boundary,
                   const std::vector<unsigned int> &cells,
                   Operator                         inner);
} // namespace MacroFE::internal
