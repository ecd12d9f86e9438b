#pragma once

#include <macrofe/base/krylov.h>
#include <macrofe/dofs/boundary_constraints.h>

namespace MacroFE::internal
{
  /// A preconditioner for fourth-order operators that needs no hierarchy of meshes. Each coarser
  /// level keeps about every fourth vertex, with a value and a gradient. The others get theirs from
  /// the quadratic that best fits their coarse neighbours, so smooth bending costs the same energy
  /// on all levels. Coarse matrices are Galerkin products. Collective.
  Operator
  plate_multigrid(const BlockMatrix &matrix, const BoundaryConstraints &boundary);
} // namespace MacroFE::internal
