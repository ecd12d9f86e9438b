#include "dofs/chart.h"
#include "fe/push_forward.h"

namespace MacroFE::internal
{
  Chart::Chart(const Discretization       &d,
               const unsigned int          cell,
               const Point                &unit,
               const unsigned int          order,
               const std::optional<Point> &inside)
    : position(d.position(cell, unit))
    , axes(d.axes(cell, unit))
    , determinant(cross(axes[0], axes[1]))
    , space(d.space)
    , unit(unit)
    , inside(inside.value_or(unit))
    , order(order)
  {
    inverse[0] = right_of(axes[1]) / determinant;
    inverse[1] = -right_of(axes[0]) / determinant;
    if (d.curved == nullptr || order < 2)
      return;
    const CellSpline<Offset> map = d.curved->on(cell);
    for (unsigned int n = 0; n <= order; ++n)
      for (unsigned int n_y = 0; n_y <= n; ++n_y)
        bending.push_back(map.derivative(in_piece(map.space), n, n_y));
  }

  PiecePoint
  Chart::in_piece(const Space of) const
  {
    const unsigned int piece = find_piece(of, inside).piece;
    const Point        local = unit_coordinates(piece_corners(of, piece), unit);
    return {piece, {{1 - local[0] - local[1], local[0], local[1]}}};
  }

  template <typename Derivative>
  Jet
  Chart::pushed_forward(const Derivative &derivative) const
  {
    Jet jet;
    jet.value = derivative(0);
    if (order >= 1)
      jet.gradient = derivative(1) * inverse[0] + derivative(2) * inverse[1];
    const auto corrected = [&](const unsigned int k) {
      return derivative(k) - (bending.empty() ? 0 : jet.gradient * bending[k]);
    };
    if (order >= 2)
      jet.hessian = push_forward(derivative_tensor<2>(corrected), inverse, inverse);
    if (order >= 3)
      jet.third = push_forward(derivative_tensor<3>(corrected), inverse, inverse);
    for (unsigned int l = 0; l < 2 && order >= 3 && !bending.empty(); ++l)
      {
        const auto curving =
          push_forward(derivative_tensor<2>([&](const unsigned int k) { return bending[k][l]; }),
                       inverse,
                       inverse);
        const Offset &h = jet.hessian[l];
        for (unsigned int i = 0; i < 2; ++i)
          jet.third[i] -=
            h[i] * curving + outer_product(h, curving[i]) + outer_product(curving[i], h);
      }
    return jet;
  }

  Jet
  Chart::jet(const CellSpline<double> &spline) const
  {
    const PiecePoint       at = in_piece(space);
    std::array<double, 10> derivatives{};
    for (unsigned int n = 0; n <= order; ++n)
      for (unsigned int n_y = 0; n_y <= n; ++n_y)
        derivatives[derivative_index(n, n_y)] = spline.derivative(at, n, n_y);
    return pushed_forward([&](const unsigned int k) { return derivatives[k]; });
  }

  Ordinates<Jet>
  Chart::basis() const
  {
    std::array<Ordinates<double>, 10> derivatives;
    for (unsigned int n = 0; n <= order; ++n)
      for (unsigned int n_y = 0; n_y <= n; ++n_y)
        derivatives[derivative_index(n, n_y)] = reference_derivative(space, unit, n, n_y);
    Ordinates<Jet> jets;
    for (unsigned int a = 0; a < n_ordinates(space); ++a)
      jets[a] = pushed_forward([&](const unsigned int k) { return derivatives[k][a]; });
    return jets;
  }

  BoundaryChart::BoundaryChart(const Discretization &d,
                               const unsigned int    cell,
                               const Point          &unit,
                               const Offset         &unit_tangent,
                               const unsigned int    order)
    : Chart(d, cell, unit, order)
    , weight(real(unit_tangent).norm())
    , tangent(real(unit_tangent) / weight)
    , normal(std::copysign(1., determinant) * right_of(tangent))
    , width(width_along({{{}, Point(axes[0]), Point(axes[1])}}, normal))
    , size(2 * std::abs(determinant) /
           std::sqrt(axes[0].norm_square() + axes[1].norm_square() +
                     (axes[1] - axes[0]).norm_square()))
  {
  }

  Domain
  domain_of(const Discretization &d, const Outline *outline, const bool must_fit)
  {
    AssertThrow(
      d.curved == nullptr || outline == nullptr,
      ExcBadInput("An outline cannot cut a mesh under a MappingMacro. Give one of the two."));
    return {*d.geometry, d.space, outline, must_fit};
  }
} // namespace MacroFE::internal
