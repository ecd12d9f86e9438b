#pragma once

#include "grid/geometry.h"
#include <macrofe/dofs/boundary_conditions.h>

namespace MacroFE::internal
{
  /// Tells which boundary edges of a geometry carry a condition on one component, and what kind
  /// of corner they form. Does not communicate.
  class FixedSides
  {
  public:
    /// The edges with a condition at one vertex, in an order on which all ranks agree.
    struct Corner
    {
      std::vector<Geometry::Edge> edges;

      /// Unit tangents, pointing away from the vertex: one if all edges lie on a line, else the
      /// two that are most independent.
      std::vector<Offset> tangents;

      /// Two edges meet at an angle that is not zero but under the corner angle.
      bool shallow = false;

      /// The condition of a clamped edge, if there is one.
      const Condition *clamped = nullptr;
    };

    FixedSides(const Geometry           &geometry,
               const BoundaryConditions &conditions,
               unsigned int              component);

    /// Null if the edge has none.
    const Condition *
    condition(const Geometry::Edge &edge) const;

    Corner
    corner(unsigned int vertex) const;

  private:
    const Geometry           &geometry;
    const BoundaryConditions &conditions;
    unsigned int              component;
  };

  /// Throws unless each function and mask fits an element with so many components.
  void
  check_components(const BoundaryConditions &conditions, unsigned int n_components);

  /// Throws unless each id is on the boundary of the mesh. Collective.
  void
  check_boundary_ids(const Geometry &geometry, const std::vector<dealii::types::boundary_id> &ids);

} // namespace MacroFE::internal
