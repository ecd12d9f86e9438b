#include "fe/quadrature.h"
#include <macrofe/base/tools.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE::internal
{
  dealii::Quadrature<2>
  triangle_quadrature(const unsigned int degree)
  {
    AssertThrow(degree <= 100,
                ExcBadInput(text("A quadrature of degree {}? The limit is 100.", degree)));
    if (degree <= 14)
      {
        // Degree 3 has no rule of its own.
        const unsigned int exact = degree == 3 ? 4 : std::max(degree, 1U);
        return dealii::QWitherdenVincentSimplex<2>((exact + 1) / 2, exact % 2 == 1);
      }

    // Gauss's rule on a square with one side collapsed.
    const dealii::QGauss<2> square((degree + 3) / 2);
    std::vector<Point>      points;
    std::vector<double>     weights;
    for (unsigned int q = 0; q < square.size(); ++q)
      {
        const Point &p = square.point(q);
        points.emplace_back(p[0] * (1 - p[1]), p[1]);
        weights.push_back(square.weight(q) * (1 - p[1]));
      }
    return {points, weights};
  }

  dealii::Quadrature<2>
  piecewise_quadrature(const Space space, const unsigned int degree)
  {
    const dealii::Quadrature<2> rule = triangle_quadrature(degree);
    std::vector<Point>          points;
    std::vector<double>         weights;
    for (unsigned int piece = 0; piece < n_pieces(space); ++piece)
      for (unsigned int q = 0; q < rule.size(); ++q)
        {
          points.push_back(point_in(piece_corners(space, piece), rule.point(q)));
          weights.push_back(rule.weight(q) / n_pieces(space));
        }
    return {points, weights};
  }

  std::vector<Tabulation>
  tabulate_faces(const Space                       space,
                 const dealii::hp::QCollection<1> &quadrature,
                 const unsigned int                order)
  {
    const Triangle          unit = unit_triangle();
    std::vector<Tabulation> tables;
    for (unsigned int face = 0; face < 3; ++face)
      for (const bool reversed : {false, true})
        {
          std::vector<Point> points;
          for (const auto &p : quadrature[quadrature.size() == 1 ? 0 : face].get_points())
            points.push_back(unit[face] +
                             (reversed ? 1 - p[0] : p[0]) * (unit[next(face)] - unit[face]));
          tables.emplace_back(space, points, order);
        }
    return tables;
  }

  unsigned int
  face_table(const dealii::Triangulation<2>::cell_iterator &cell, const unsigned int face)
  {
    AssertThrow(
      face < 3,
      ExcBadInput("A triangle has the faces 0, 1 and 2. Loop over cell->face_indices()."));
    return 2 * face + (cell->face(face)->vertex_index(0) == cell->vertex_index(face) ? 0 : 1);
  }
} // namespace MacroFE::internal
