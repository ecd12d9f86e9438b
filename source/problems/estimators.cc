#include "problems/estimators.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Calls visit(cell, weight, position, jet) at the points of a rule on the whole cells, and on
    /// the cut ones too if @p with_cuts. Collective.
    template <typename Visit>
    void
    sample_jets(const BoundaryConstraints &boundary,
                const SolutionVector      &solution,
                const unsigned int         degree,
                const bool                 with_cuts,
                const Visit               &visit)
    {
      const Discretization       &d = boundary.discretization;
      const LocalFunction         function(d, {solution.begin(), solution.end()});
      const dealii::Quadrature<2> rule = d.fe.quadrature(degree);
      collectively(d.communicator, [&] {
        for (const unsigned int c : d.geometry->owned_cells)
          {
            const CellSpline<double> spline = function.on(c);
            const auto               add    = [&](const Point &unit, const double weight) {
              const Chart at(d, c, unit, 2);
              visit(c, weight * std::abs(at.determinant), at.position, at.jet(spline));
            };
            if (boundary.domain == nullptr || !boundary.domain->is_cut(c))
              for (unsigned int q = 0; q < rule.size(); ++q)
                add(rule.point(q), rule.weight(q));
            else if (with_cuts)
              for (const Domain::VolumePoint &point : boundary.domain->volume_rule(c, degree))
                add(point.unit, point.weight);
          }
      });
    }
  } // namespace

  std::vector<double>
  cell_residuals(const BoundaryConstraints &boundary,
                 const SolutionVector      &solution,
                 const double               power,
                 const Forcing             &residual)
  {
    std::vector<double> squares(boundary.discretization.geometry->cells.size());
    std::vector<double> areas(squares.size());
    sample_jets(boundary,
                solution,
                5,
                false,
                [&](const unsigned int c, const double weight, const Point &p, const Jet &jet) {
                  areas[c] += weight;
                  squares[c] += weight * std::pow(residual(p, jet), 2);
                });
    for (std::size_t c = 0; c < squares.size(); ++c)
      squares[c] *= std::pow(areas[c], power);
    return squares;
  }

  double
  relative_error(const BoundaryConstraints &boundary,
                 const unsigned int         order,
                 const std::vector<double> &squares,
                 const SolutionVector      &solution)
  {
    // The squares of the estimate and of the norm that it is for; and of the values, so that a
    // plane is not judged by its rounding.
    const double        length = boundary.discretization.extent().size().norm();
    std::vector<double> sums   = {std::accumulate(squares.begin(), squares.end(), 0.), 0, 0};
    sample_jets(boundary,
                solution,
                1,
                true,
                [&](unsigned int, const double weight, const Point &, const Jet &jet) {
                  sums[1] +=
                    weight * (order == 1 ? jet.gradient.norm_square() : jet.hessian.norm_square());
                  sums[2] += weight * jet.value * jet.value / std::pow(length, 2 * order);
                });
    sum_over_ranks(sums, boundary.layout.communicator);

    // Values and eigenvalues err like the square of the energy's error.
    const double excess = estimate_excess(order);
    return sums[0] > 0 ? sums[0] / (excess * excess * (sums[1] + 1e-6 * sums[2])) : 0;
  }
} // namespace MacroFE::internal
