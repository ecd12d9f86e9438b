#include "base/stage.h"
#include "dofs/locator.h"
#include "fe/quadrature.h"
#include "grid/outline_geometry.h"
#include "problems/common.h"

#include <macrofe/dofs/evaluator.h>

namespace MacroFE::internal
{
  std::vector<double>
  squared_errors(const Discretization      &d,
                 const SolutionVector      &solution,
                 const dealii::Function<2> &exact,
                 const Outline             *domain,
                 double                    *h1)
  {
    check_domain(d.curved, domain);
    const LocalFunction         function(d, owned_entries(d.dof_handler, solution));
    const dealii::Quadrature<2> rule = triangle_quadrature(8);
    const Sampler               u(exact, "exact solution");
    std::vector<double>         squares(d.geometry->cells.size());

    std::vector<Point>                 points(rule.size());
    std::vector<std::array<Offset, 2>> steps(rule.size());
    std::vector<double>                weights(rule.size());
    std::vector<double>                values;
    std::vector<Offset>                gradients;
    const auto integrate = [&](const unsigned int c, const auto &spline, const Triangle &part) {
      const Offset a = part[1] - part[0];
      const Offset b = part[2] - part[0];
      for (unsigned int q = 0; q < rule.size(); ++q)
        {
          const Point unit = point_in(part, rule.point(q));
          const auto  axes = d.axes(c, unit);
          points[q]        = d.position(c, unit);
          weights[q]       = rule.weight(q) * std::abs(cross(a, b) * cross(axes[0], axes[1]));
          // The rule keeps 0.008 of the way from the sides, so the samples stay in the part.
          steps[q] = {
            {3e-3 * (a[0] * axes[0] + a[1] * axes[1]), 3e-3 * (b[0] * axes[0] + b[1] * axes[1])}};
        }
      u.values(points, values);
      if (h1 != nullptr)
        u.gradients(points, steps, Sampler::Difference::short_central, gradients);
      for (unsigned int q = 0; q < rule.size(); ++q)
        {
          const Point unit = point_in(part, rule.point(q));
          squares[c] += weights[q] * std::pow(spline.value(unit) - values[q], 2);
          if (h1 != nullptr)
            *h1 += weights[q] *
                   (d.real_gradient(c, unit, spline.slopes(unit)) - gradients[q]).norm_square();
        }
    };
    const Stage stage("error norms");
    collectively(d.communicator, [&] {
      for (const unsigned int c : d.geometry->owned_cells)
        {
          stage.reach(c, squares.size());
          const auto spline = function.on(c);
          for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
            for (const Triangle &part :
                 visible_parts(domain, d.geometry->corners(c), piece_corners(d.space, piece)))
              integrate(c, spline, part);
        }
    });
    return squares;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  ErrorNorms
  error_norms(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const SolutionVector        &solution,
              const dealii::Function<2>   &exact,
              const Outline               *domain)
  {
    const internal::Discretization d(mapping, dof_handler);
    double                         h1      = 0;
    const std::vector<double>      squares = squared_errors(d, solution, exact, domain, &h1);
    return {std::sqrt(internal::MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.),
                                         d.communicator)),
            std::sqrt(internal::MPI::sum(h1, d.communicator))};
  }

  std::optional<double>
  max_error(const dealii::Mapping<2>            &mapping,
            const dealii::DoFHandler<2>         &dof_handler,
            const SolutionVector                &solution,
            const dealii::Function<2>           &exact,
            const std::vector<dealii::Point<2>> &points)
  {
    using namespace internal;
    const Discretization d(mapping, dof_handler);
    const LocalFunction  function(d, owned_entries(dof_handler, solution));

    using Sample = std::optional<std::pair<Point, double>>;
    std::pair<unsigned int, std::optional<CellSpline<double>>> last(none, std::nullopt);
    const auto samples = Locator(*d.geometry, nullptr).ask(points, Sample(), [&](const auto &at) {
      if (last.first != at.cell)
        last = {at.cell, function.on(at.cell)};
      return Sample({d.position(at.cell, at.unit), last.second->value(at.unit)});
    });

    double largest = -1;
    collectively(d.communicator, [&] {
      const Sampler u(exact, "exact solution");
      for (std::size_t k = 0; k < points.size(); ++k)
        if (samples[k])
          largest =
            std::max(largest,
                     std::abs(samples[k]->second -
                              u.value(d.curved != nullptr ? samples[k]->first : points[k])));
    });
    largest = MPI::max(largest, d.communicator);
    return largest < 0 ? std::nullopt : std::optional(largest);
  }
} // namespace MacroFE
