#include "dofs/cell_samples.h"

#include "fe/push_forward.h"

namespace MacroFE::internal
{
  CellSamples::CellSamples(const Discretization &d,
                           std::vector<Point>    units,
                           const bool            serves_many,
                           const unsigned int    order,
                           std::vector<Point>    insides)
    : units(std::move(units))
    , d(d)
    , order(order)
    , insides(std::move(insides))
  {
    if (serves_many)
      table = tabulate(d.space);
    if (serves_many && d.curved != nullptr)
      map_table = tabulate(d.curved->space);
  }

  PiecePoint
  CellSamples::in_piece(const Space space, const std::size_t q) const
  {
    return order < 2 ? find_piece(space, units[q]) : in_piece_of(space, units[q], insides[q]);
  }

  LinearMap
  CellSamples::tabulate(const Space space) const
  {
    LinearMap result(derivative_index(order + 1, 0) * units.size(), 12);
    for (std::size_t q = 0; q < units.size(); ++q)
      for (unsigned int n = 0; n <= order; ++n)
        for (unsigned int n_y = 0; n_y <= n; ++n_y)
          {
            const Ordinates<double> basis = reference_derivative(space, in_piece(space, q), n, n_y);
            for (unsigned int a = 0; a < 12; ++a)
              result(derivative_index(n, n_y) * units.size() + q, a) = basis[a];
          }
    return result;
  }

  void
  CellSamples::evaluate(const Space                     space,
                        const std::optional<LinearMap> &basis,
                        Ordinates<double>               ordinates,
                        std::vector<double>            &result) const
  {
    // The reference functions sum to one, so the derivatives need not feel a large constant.
    const double constant = ordinates[0];
    for (double &ordinate : ordinates)
      ordinate -= constant;

    const std::size_t n = units.size();
    if (basis)
      basis->apply(ordinates.data(), result);
    else
      {
        const CellSpline<double> spline(space, ordinates);
        result.resize(derivative_index(order + 1, 0) * n);
        for (std::size_t q = 0; q < n; ++q)
          {
            const auto slopes = spline.slopes(units[q]);
            result[q]         = spline.value(units[q]);
            result[n + q]     = slopes[0];
            result[2 * n + q] = slopes[1];
            for (unsigned int n_y = 0; n_y <= 2 && order == 2; ++n_y)
              result[derivative_index(2, n_y) * n + q] =
                spline.derivative(in_piece(space, q), 2, n_y);
          }
      }
    for (std::size_t q = 0; q < n; ++q)
      result[q] += constant;
  }

  void
  CellSamples::move_to(const unsigned int cell)
  {
    corners = d.geometry->corners(cell);
    for (unsigned int axis = 0; axis < 2 && d.curved != nullptr; ++axis)
      {
        Ordinates<double> ordinates;
        for (unsigned int a = 0; a < 12; ++a)
          ordinates[a] = d.curved->ordinates[cell][a][axis];
        evaluate(d.curved->space, map_table, ordinates, map[axis]);
      }
  }

  dealii::Tensor<2, 2>
  CellSamples::hessian(const std::size_t q) const
  {
    const Offset         slope = d.curved != nullptr ? gradient(q) : Offset();
    dealii::Tensor<2, 2> inverse;
    inverse[0] = real_gradient(axes(q), {{1, 0}});
    inverse[1] = real_gradient(axes(q), {{0, 1}});
    return push_forward(derivative_tensor<2>([&](const unsigned int k) {
                          return derivative(k, q) -
                                 (d.curved != nullptr ? slope * of_map(k, q) : 0);
                        }),
                        inverse,
                        inverse);
  }
} // namespace MacroFE::internal
