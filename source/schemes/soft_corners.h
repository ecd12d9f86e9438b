#pragma once

#include "dofs/boundary_constraints.h"
#include "forms/assembler.h"

#include <macrofe/grid/coarse_mesh.h>

namespace MacroFE::internal
{
  /// The obtuse corners between simply supported sides of a fourth-order field that this rank
  /// owns. There the gradient is free in one direction, and meets a spring.
  struct SoftCorners
  {
    /// Collective.
    SoftCorners(const Setting             &setting,
                const Arguments           &arguments,
                const BoundaryConstraints &boundary,
                std::vector<std::string>  &warnings);

    /// For BoundaryConstraints::release().
    std::map<unsigned int, Triple> released;

    std::vector<std::pair<CellPoint, Integrand>> springs;
  };

  /// The spring for the cells @p fan round a corner at the origin, of this whole angle, relative
  /// to the stiffness. Its bisector has the given direction. Does not communicate.
  double
  corner_spring(const CoarseMesh &fan, double angle, double bisector, double nu);

  /// That of an isotropic plate.
  Form
  bending_form(double stiffness, double poisson_ratio);
} // namespace MacroFE::internal
