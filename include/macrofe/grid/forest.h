#pragma once

#include <macrofe/grid/distribute.h>
#include <macrofe/grid/outline.h>

#include <deal.II/distributed/tria.h>

namespace MacroFE
{
  /// A p4est forest of quadrilaterals, which can be refined locally and rebalanced.
  using Forest = dealii::parallel::distributed::Triangulation<2>;

  /// Fills an empty forest with rank 0's @p coarse. A mesh of convex quadrilaterals enters as it
  /// is. Otherwise each triangle is cut into three quadrilaterals and each quadrilateral into
  /// four. Boundary ids are kept, and curved edges become manifolds. Collective.
  void
  make_forest(const CoarseMesh &coarse, Forest &forest);

  /// Refines the cells whose boxes hold over three times the mean number of points, and a dozen
  /// distinct ones, until none does or the forest has grown about fourfold. Each rank gives its
  /// share of the points. Collective.
  void
  refine_to_points(const std::vector<dealii::Point<2>> &points, Forest &forest);

  /// Refines the cells at the gaps, holes and islets of an outline until they are resolved, the
  /// largest first. It stops after so many levels, or before the domain would have more triangles.
  /// Returns the number of levels. Collective.
  unsigned int
  follow_outline(const Outline &outline,
                 Forest        &forest,
                 unsigned int   max_levels    = 14,
                 double         max_triangles = 30000);

  /// Fills @p triangulation with conforming triangles that cover the forest, on the same ranks.
  /// A quadrilateral without hanging nodes gives two triangles, any other a fan round its centre.
  /// Boundary and material ids and the boundary's manifolds are kept. If @p keep is given, only the
  /// triangles that it accepts are made, as by trim_mesh(), but they stay on their ranks.
  /// Collective.
  ///
  /// @return The quadrilateral of each owned triangle, by the triangle's active cell index.
  std::vector<Forest::active_cell_iterator>
  triangulate_forest(const Forest             &forest,
                     DistributedTriangulation &triangulation,
                     const std::function<bool(const std::array<dealii::Point<2>, 3> &)> &keep = {});
} // namespace MacroFE
