#pragma once

#include "base/plane.h"

#include <deal.II/grid/manifold.h>
#include <deal.II/grid/tria.h>

#include <optional>

namespace MacroFE::internal
{
  /// The curve that an edge stands for: a polynomial of t in [0, 1].
  class EdgeCurve
  {
  public:
    /// So many nodes between the ends hold a quarter of a circle to eight digits.
    static constexpr unsigned int n_inner_nodes = 7;

    /// Through the ends, and through @p inner at equal steps of t between them.
    EdgeCurve(const Point &from, const std::vector<Point> &inner, const Point &to);

    /// A point, and the derivative by t.
    std::pair<Point, Offset>
    at(double t) const;

    /// The t of the nearest point, for a point that is close.
    double
    project(const Point &p) const;

    /// The largest distance from the chord, roughly; zero if rounding explains it.
    double
    bulge() const;

    /// The nodes of the same curve, n_inner_nodes of them.
    std::vector<Point>
    inner_nodes() const;

  private:
    Point origin;

    /// Newton's divided differences.
    std::vector<Offset> differences;
  };

  /// The curve of a boundary edge, from the cell's vertex @p side to the next; if its manifold
  /// bends it.
  std::optional<EdgeCurve>
  curve_of(const dealii::Triangulation<2>::cell_iterator &cell, unsigned int side);

  /// The same for an edge between two cells, if it is a wall or they are of different materials.
  std::optional<EdgeCurve>
  inner_curve_of(const dealii::Triangulation<2>::cell_iterator &cell, unsigned int side);

  constexpr dealii::types::boundary_id no_wall = dealii::numbers::internal_face_boundary_id;

  /// Lets deal.II refine an edge along its curve. A face has a single manifold id, so the manifold
  /// of a curved wall keeps the wall's id.
  std::shared_ptr<const dealii::Manifold<2>>
  manifold_of(const EdgeCurve &curve, dealii::types::boundary_id wall = no_wall);

  /// The id of the wall along an edge between two cells, or #no_wall.
  dealii::types::boundary_id
  wall_of(const dealii::Triangulation<2>::cell_iterator &cell, unsigned int side);

  /// The manifold id of such an edge; flat unless it is a wall, or lies between materials.
  dealii::types::manifold_id
  inner_manifold_id(const dealii::Triangulation<2>::cell_iterator &cell, unsigned int side);

  /// The point at a fraction of the way from @p a to @p b.
  Point
  between(const dealii::Manifold<2> &manifold, const Point &a, const Point &b, double t);
} // namespace MacroFE::internal
