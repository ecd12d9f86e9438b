#pragma once

#include "base/krylov.h"
#include "dofs/boundary_constraints.h"

namespace MacroFE::internal
{
  /// A preconditioner for second-order operators, with Gauss-Seidel sweeps, or with incomplete
  /// factors if the mesh @p is_stretched. The second level has one function for each vertex: the
  /// sum of its three, unless a boundary condition fixes its value. That level is a ScalarLevel.
  /// The vertices @p held count as fixed too. Collective.
  Cycle
  vertex_multigrid(const BlockMatrix               &matrix,
                   const BoundaryConstraints       &boundary,
                   bool                             is_stretched,
                   const std::vector<unsigned int> &held = {});

  /// How a level solves on the next: by one cycle; or, each time that the levels have shrunk to a
  /// third, by two cycles or by two steps of conjugate gradients. The last is the fastest for
  /// fourth-order operators, but is not linear.
  enum class Visits
  {
    v_cycle,
    w_cycle,
    k_cycle
  };

  /// A preconditioner for fourth-order operators and for very stretched cells, which needs no
  /// hierarchy of meshes. Each coarser level keeps about every fourth vertex, or every second
  /// across stretched cells, with a value and a gradient. The others get theirs from the quadratic
  /// that best fits their coarse neighbours, so smooth functions have the same energy on all
  /// levels. Coarse matrices are Galerkin products.
  ///
  /// If @p stiff is not null, it marks the vertices with penalties, which the caller solves for.
  /// Each coarser level then has an exact strip of its own. Collective.
  Cycle
  jet_multigrid(const BlockMatrix         &matrix,
                const BoundaryConstraints &boundary,
                Visits                     visits,
                const std::vector<int>    *stiff = nullptr);
} // namespace MacroFE::internal
