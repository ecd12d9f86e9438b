#pragma once

#include "grid/geometry.h"

namespace MacroFE::internal
{
  /// The connected components of a mesh, numbered alike on all ranks.
  struct Components
  {
    /// Collective.
    explicit Components(const Geometry &geometry);

    unsigned int count;

    /// By the vertex's number in the geometry's layout.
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

    /// False for fewer than three points, and for points on a line.
    bool
    spans_plane() const;

    Block moments;
  };

  /// Adds up each entry over the ranks. Collective.
  void
  sum_over_ranks(std::vector<Spread> &spreads, MPI_Comm communicator);
} // namespace MacroFE::internal
