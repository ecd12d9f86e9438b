#pragma once

#include "spline/constructions.h"

// Splines on the unit triangle. The reference basis has one function for each ordinate and is
// the same for all cells; a Condensation combines it into the shape functions of a cell.
namespace MacroFE::internal
{
  /// A point of the unit triangle within one polynomial piece.
  struct PiecePoint
  {
    unsigned int piece;
    Barycentric  coordinates;
  };

  inline PiecePoint
  find_piece(const Space space, const Point &unit)
  {
    const Barycentric l = {{1 - unit[0] - unit[1], unit[0], unit[1]}};
    if (space != Space::clough_tocher)
      return {0, l};
    const unsigned int k = l[0] <= l[1] ? (l[0] <= l[2] ? 0 : 2) : (l[1] <= l[2] ? 1 : 2);
    return {next(k), {{l[next(k)] - l[k], l[previous(k)] - l[k], 3 * l[k]}}};
  }

  /// The corners of a piece in the unit triangle.
  inline Triangle
  piece_corners(const Space space, const unsigned int piece)
  {
    const Triangle unit = unit_triangle();
    if (space != Space::clough_tocher)
      return unit;
    return {{unit[piece], unit[next(piece)], Point(1. / 3, 1. / 3)}};
  }

  /// A unit point in the coordinates of the piece that has the point @p inside.
  inline PiecePoint
  in_piece_of(const Space space, const Point &unit, const Point &inside)
  {
    const unsigned int piece = find_piece(space, inside).piece;
    const Point        local = unit_coordinates(piece_corners(space, piece), unit);
    return {piece, {{1 - local[0] - local[1], local[0], local[1]}}};
  }

  /// Partial derivatives are numbered by order, and within an order by the number of y's:
  /// value, x, y, xx, xy, yy, xxx, xxy, xyy, yyy.
  constexpr unsigned int
  derivative_index(const unsigned int order, const unsigned int n_y)
  {
    return order * (order + 1) / 2 + n_y;
  }

  /// A partial derivative of a piece's Bernstein cubics, in the unit triangle's coordinates.
  Cubic<double>
  bernstein_derivative(Space space, const PiecePoint &point, unsigned int order, unsigned int n_y);

  /// Entry [a][piece] holds the Bézier ordinates of reference function a.
  const Ordinates<std::array<Cubic<double>, 3>> &
  reference_basis(Space space);

  /// A partial derivative of all reference functions.
  Ordinates<double>
  reference_derivative(Space space, const PiecePoint &point, unsigned int order, unsigned int n_y);

  inline Ordinates<double>
  reference_derivative(const Space        space,
                       const Point       &unit,
                       const unsigned int order,
                       const unsigned int n_y)
  {
    return reference_derivative(space, find_piece(space, unit), order, n_y);
  }

  /// A spline on one cell, with numbers or offsets as values.
  template <typename Value>
  class CellSpline
  {
  public:
    CellSpline(const Space space, const Ordinates<Value> &ordinates)
      : space(space)
      , pieces(bezier_ordinates(space, ordinates))
    {
    }

    Value
    value(const Point &unit) const
    {
      const PiecePoint point = find_piece(space, unit);
      return weighted_sum(bernstein(point.coordinates), pieces[point.piece]);
    }

    Value
    derivative(const PiecePoint &point, const unsigned int order, const unsigned int n_y) const
    {
      return weighted_sum(bernstein_derivative(space, point, order, n_y), pieces[point.piece]);
    }

    /// The derivatives along the unit triangle's two axes.
    std::array<Value, 2>
    slopes(const Point &unit) const
    {
      const PiecePoint point = find_piece(space, unit);
      const auto       d     = barycentric_derivatives(pieces[point.piece], point.coordinates);
      const auto       g     = barycentric_gradients(piece_corners(space, point.piece));
      return {{g[0][0] * d[0] + g[1][0] * d[1] + g[2][0] * d[2],
               g[0][1] * d[0] + g[1][1] * d[1] + g[2][1] * d[2]}};
    }

    Space                       space;
    std::array<Cubic<Value>, 3> pieces;
  };

  /// The reference functions and their derivatives up to some order at a set of points.
  struct Tabulation
  {
    Tabulation(Space space, const std::vector<Point> &points, unsigned int order);

    /// A derivative of function @p a at all points; the further derivatives follow it.
    const double *
    row(const unsigned int a, const unsigned int derivative = 0) const
    {
      return table.data() + std::size_t{a * n_derivatives + derivative} * n_points;
    }

    unsigned int        n_points;
    unsigned int        n_derivatives;
    std::vector<double> table;
  };
} // namespace MacroFE::internal
