#pragma once

#include "grid/geometry.h"

namespace MacroFE::internal
{
  /// The connected components of a mesh, numbered alike on all ranks.
  struct Components
  {
    /// Collective.
    explicit Components(const Geometry &geometry)
      : Components(geometry, geometry.layout, {})
    {
    }

    /// With @p links between the vertices of an extension of the geometry's layout.
    Components(const Geometry                                 &geometry,
               const VertexLayout                             &layout,
               const std::vector<std::array<unsigned int, 2>> &links);

    unsigned int count;

    /// By the vertex's number in the layout.
    std::vector<unsigned int> of_vertex;
  };

  /// The moments of a set of points, to tell whether they span the plane.
  struct Spread
  {
    /// Give points relative to something near them, and at a scale of about one.
    void
    add(const Offset &p)
    {
      add_to(moments, outer({1, p[0], p[1]}, {1, p[0], p[1]}));
    }

    /// A direction counts like the difference of two points.
    void
    add_direction(const Offset &v)
    {
      const Triple unit(0, v[0] / v.norm(), v[1] / v.norm());
      add_to(moments, outer(unit, unit));
    }

    /// False without any point, and for points and directions on one line.
    bool
    spans_plane() const;

    Block moments;
  };

  /// Adds up each entry over the ranks. Collective.
  void
  sum_over_ranks(std::vector<Spread> &spreads, MPI_Comm communicator);
} // namespace MacroFE::internal
