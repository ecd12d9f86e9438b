#pragma once

#include "spline/reference_basis.h"

#include <deal.II/base/quadrature.h>
#include <deal.II/grid/tria.h>
#include <deal.II/hp/q_collection.h>

namespace MacroFE::internal
{
  /// A rule on the unit triangle with positive weights and interior points, exact to @p degree.
  dealii::Quadrature<2>
  triangle_quadrature(unsigned int degree);

  /// That rule on each piece of the space.
  dealii::Quadrature<2>
  piecewise_quadrature(Space space, unsigned int degree);

  /// Tabulations at the face points of the unit triangle: each face in both directions.
  std::vector<Tabulation>
  tabulate_faces(Space space, const dealii::hp::QCollection<1> &quadrature, unsigned int order);

  /// Which of those a face uses. Points follow the face's own direction, as deal.II's do, so
  /// they agree between the two cells.
  unsigned int
  face_table(const dealii::Triangulation<2>::cell_iterator &cell, unsigned int face);
} // namespace MacroFE::internal
