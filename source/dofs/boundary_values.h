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

  /// That at whose points the data on an edge are taken.
  const dealii::Quadrature<1> &
  edge_rule();

  /// The real point so far along an edge.
  Point
  point_on_edge(const Discretization &d, const Geometry::Edge &edge, double t);

  /// For the corners, if any rank has one, at which a clamped side's slope has yielded. Collective.
  void
  add_corner_warning(std::vector<Point>        conflicts,
                     MPI_Comm                  communicator,
                     std::vector<std::string> &warnings);
} // namespace MacroFE::internal
