#include "dofs/chart.h"

#include "fe/push_forward.h"
#include "grid/side_manifolds.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The partial derivatives of the reference basis.
    using Derivatives = std::array<Ordinates<double>, 10>;

    const Point unit_centroid(1. / 3, 1. / 3);

    /// At the centroid, by space and piece.
    std::array<std::array<Derivatives, 3>, 3>
    taylor_coefficients()
    {
      std::array<std::array<Derivatives, 3>, 3> all{};
      for (const Space space : {Space::zienkiewicz, Space::foley_opitz, Space::clough_tocher})
        for (unsigned int piece = 0; piece < n_pieces(space); ++piece)
          for (unsigned int n = 0; n <= 3; ++n)
            for (unsigned int n_y = 0; n_y <= n; ++n_y)
              {
                const Cubic<double> weights = bernstein_derivative(
                  space, {piece, find_piece(space, unit_centroid).coordinates}, n, n_y);
                for (unsigned int a = 0; a < 12; ++a)
                  all[static_cast<int>(space)][piece][derivative_index(n, n_y)][a] =
                    weighted_sum(weights, reference_basis(space)[a][piece]);
              }
      return all;
    }
  } // namespace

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
        bending.push_back(map.derivative(in_piece_of(map.space, unit, this->inside), n, n_y));
  }

  template <typename Derivative>
  void
  Chart::push_forward_to(Jet &jet, const Derivative &derivative) const
  {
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
  }

  Jet
  Chart::jet(const CellSpline<double> &spline) const
  {
    const PiecePoint       at = in_piece_of(space, unit, inside);
    std::array<double, 10> derivatives{};
    for (unsigned int n = 0; n <= order; ++n)
      for (unsigned int n_y = 0; n_y <= n; ++n_y)
        derivatives[derivative_index(n, n_y)] = spline.derivative(at, n, n_y);
    Jet result;
    push_forward_to(result, [&](const unsigned int k) { return derivatives[k]; });
    return result;
  }

  std::array<Ordinates<double>, 10>
  reference_derivatives(const Space        space,
                        const Point       &unit,
                        const Point       &inside,
                        const unsigned int order)
  {
    static const auto  coefficients = taylor_coefficients();
    const Derivatives &taylor =
      coefficients[static_cast<int>(space)][find_piece(space, inside).piece];
    const auto  powers = [](const double x) { return std::array{1., x, x * x / 2, x * x * x / 6}; };
    const auto  x      = powers(unit[0] - unit_centroid[0]);
    const auto  y      = powers(unit[1] - unit_centroid[1]);
    Derivatives derivatives;
    vectorized([&] {
      for (unsigned int n = 0; n <= order; ++n)
        for (unsigned int n_y = 0; n_y <= n; ++n_y)
          {
            std::array<Lanes<4>, 3> sums{};
            for (unsigned int m = 0; n + m <= 3; ++m)
              for (unsigned int m_y = 0; m_y <= m; ++m_y)
                for (std::size_t k = 0; k < 3; ++k)
                  sums[k] += x[m - m_y] * y[m_y] *
                             Lanes<4>::load(&taylor[derivative_index(n + m, n_y + m_y)][4 * k]);
            for (std::size_t k = 0; k < 3; ++k)
              sums[k].store(&derivatives[derivative_index(n, n_y)][4 * k]);
          }
    });
    return derivatives;
  }

  Ordinates<Jet>
  Chart::basis() const
  {
    const Derivatives derivatives = reference_derivatives(space, unit, inside, order);
    Ordinates<Jet>    jets;
    for (unsigned int a = 0; a < 12; ++a)
      push_forward_to(jets[a], [&](const unsigned int k) { return derivatives[k][a]; });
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

  Point
  inside_of(const Discretization &d, const unsigned int cell, const Point &p)
  {
    double hair = 1e-6;
    for (unsigned int e = 0; e < 3; ++e)
      if (d.geometry->is_bank({cell, e}) &&
          real_manifold_id(d.geometry->iterator(cell), e) != dealii::numbers::flat_manifold_id)
        hair = 5e-3;
    return p + hair * (d.position(cell, {1. / 3, 1. / 3}) - p);
  }

  void
  check_same_outline(const Outline *outline, const MPI_Comm communicator)
  {
    const auto box = outline != nullptr ? outline->bounding_box() : dealii::BoundingBox<2>();
    check_same({box.lower_bound(0), box.lower_bound(1), box.upper_bound(0), box.upper_bound(1)},
               "the outline of the domain",
               communicator);
  }

  Domain
  domain_of(const Discretization                       &d,
            const Outline                              *outline,
            const bool                                  must_fit,
            const std::set<dealii::types::boundary_id> &straight)
  {
    check_same_outline(outline, d.communicator);
    AssertThrow(
      d.curved == nullptr || outline == nullptr,
      ExcBadInput("An outline cannot cut a mesh under a MappingMacro. Give one of the two."));
    return {*d.geometry, d.space, outline, must_fit, straight};
  }
} // namespace MacroFE::internal
