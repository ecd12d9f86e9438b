#include "spline/reference_basis.h"

namespace MacroFE::internal
{
  Cubic<double>
  bernstein_derivative(const Space        space,
                       const PiecePoint  &point,
                       const unsigned int order,
                       const unsigned int n_y)
  {
    const auto gradients = barycentric_gradients(piece_corners(space, point.piece));

    std::array<Barycentric, 3> arguments;
    arguments.fill(point.coordinates);
    for (unsigned int d = 0; d < order; ++d)
      for (unsigned int i = 0; i < 3; ++i)
        arguments[d][i] = (3 - d) * gradients[i][d < n_y ? 1 : 0];
    return blossom(arguments[0], arguments[1], arguments[2]);
  }

  const Ordinates<std::array<Cubic<double>, 3>> &
  reference_basis(const Space space)
  {
    static const auto bases = [] {
      std::array<Ordinates<std::array<Cubic<double>, 3>>, 3> all{};
      for (unsigned int s = 0; s < 3; ++s)
        for (unsigned int a = 0; a < n_ordinates(Space(s)); ++a)
          {
            Ordinates<double> ordinates{};
            ordinates[a] = 1;
            all[s][a]    = bezier_ordinates(Space(s), ordinates);
          }
      return all;
    }();
    return bases[static_cast<unsigned int>(space)];
  }

  Ordinates<double>
  reference_derivative(const Space        space,
                       const PiecePoint  &point,
                       const unsigned int order,
                       const unsigned int n_y)
  {
    const Cubic<double> weights = bernstein_derivative(space, point, order, n_y);
    const auto         &basis   = reference_basis(space);
    Ordinates<double>   result{};
    for (unsigned int a = 0; a < n_ordinates(space); ++a)
      result[a] = weighted_sum(weights, basis[a][point.piece]);
    return result;
  }

  Tabulation::Tabulation(const Space               space,
                         const std::vector<Point> &points,
                         const unsigned int        order)
    : n_points(points.size())
    , n_derivatives(derivative_index(order + 1, 0))
    , table(std::size_t{12} * n_derivatives * n_points)
  {
    for (unsigned int q = 0; q < n_points; ++q)
      for (unsigned int d = 0; d <= order; ++d)
        for (unsigned int n_y = 0; n_y <= d; ++n_y)
          {
            const Ordinates<double> values = reference_derivative(space, points[q], d, n_y);
            for (unsigned int a = 0; a < 12; ++a)
              table[(a * n_derivatives + derivative_index(d, n_y)) * n_points + q] = values[a];
          }
  }
} // namespace MacroFE::internal
