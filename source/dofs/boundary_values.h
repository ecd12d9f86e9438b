#pragma once

#include "dofs/discretization.h"
#include "dofs/fixed_sides.h"
#include "dofs/vertex_constraint.h"

// What the data of the conditions fix.
namespace MacroFE::internal
{
  /// The constraints that the sides with a value put on the owned vertices, by the geometry's
  /// layout. Collective.
  std::vector<VertexConstraint>
  fix_values(const Discretization &d, const FixedSides &sides, std::vector<std::string> &warnings);

  /// S3's unknown on a clamped edge.
  double
  clamped_edge_unknown(const Discretization &d, const Geometry::Edge &edge, const Condition &data);
} // namespace MacroFE::internal
