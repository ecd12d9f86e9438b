#include "base/stage.h"
#include "boundary/chords.h"
#include "dofs/chart.h"
#include "dofs/locator.h"
#include "fe/quadrature.h"
#include "problems/common.h"

#include <macrofe/dofs/evaluator.h>
#include <macrofe/problems/chord_norms.h>

namespace MacroFE::internal
{
  namespace
  {
    std::vector<double>
    integrate_errors(const Discretization      &d,
                     const SolutionVector      &solution,
                     const dealii::Function<2> &exact,
                     const Outline             *outline,
                     const bool                 by_chords,
                     double                    *h1)
    {
      const Domain        domain = checked_domain(d, outline, false);
      const LocalFunction function(d, owned_entries(d.dof_handler, solution));
      function.warn_of_unset_ties();
      // The rule keeps 0.008 of the way from the sides, so the samples of a gradient stay in the
      // piece.
      const dealii::Quadrature<2> triangle_rule = triangle_quadrature(8);
      const auto                  rule_on =
        [&](const std::function<std::vector<Triangle>(const Triangle &)> &parts_of) {
          std::vector<Domain::VolumePoint> rule;
          for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
            for (const Triangle &t : parts_of(piece_corners(d.space, piece)))
              for (unsigned int q = 0; q < triangle_rule.size(); ++q)
                rule.push_back({point_in(t, triangle_rule.point(q)),
                                triangle_rule.weight(q) * std::abs(determinant(t)),
                                {{t[1] - t[0], t[2] - t[0]}}});
          return rule;
        };
      const auto whole = rule_on([](const Triangle &piece) { return std::vector{piece}; });

      const Sampler       u(exact, "exact solution");
      std::vector<double> squares(d.geometry->cells.size());

      std::vector<Point>                 units;
      std::vector<Point>                 points;
      std::vector<std::array<Offset, 2>> steps;
      std::vector<double>                weights;
      std::vector<double>                values;
      std::vector<Offset>                gradients;
      const auto                         integrate = [&](const unsigned int                      c,
                                 const std::vector<Domain::VolumePoint> &rule) {
        units.clear();
        points.clear();
        steps.clear();
        weights.clear();
        for (const auto &[unit, weight, room] : rule)
          {
            const auto   axes = d.axes(c, unit);
            const Point  p    = d.position(c, unit);
            const Offset a = 3e-3 * (room[0][0] * axes[0] + room[0][1] * axes[1]);
            const Offset b = 3e-3 * (room[1][0] * axes[0] + room[1][1] * axes[1]);
            // A sliver adds nothing, and has no room for differences.
            if (domain.is_cut(c) &&
                std::abs(cross(a, b)) <=
                  (a.norm() + b.norm()) * (1e-9 * axes[0].norm() + 1e-14 * p.norm()))
              continue;
            units.push_back(unit);
            points.push_back(p);
            steps.push_back({{a, b}});
            weights.push_back(weight * std::abs(cross(axes[0], axes[1])));
          }
        u.values(points, values);
        if (h1 != nullptr)
          u.gradients(points, steps, Sampler::Difference::short_central, gradients);
        const CellSpline<double> spline = function.on(c);
        for (std::size_t q = 0; q < units.size(); ++q)
          {
            squares[c] += weights[q] * std::pow(spline.value(units[q]) - values[q], 2);
            if (h1 != nullptr)
              *h1 +=
                weights[q] * (d.real_gradient(c, units[q], spline.slopes(units[q])) - gradients[q])
                               .norm_square();
          }
      };
      const Stage stage("error norms");
      collectively(d.communicator, [&] {
        for (const unsigned int c : d.geometry->owned_cells)
          {
            stage.reach(c, squares.size());
            if (domain.is_cut(c) && by_chords)
              integrate(c, rule_on([&](const Triangle &piece) {
                          return clip_by_chords(
                            geometry_of(*outline), d.geometry->corners(c), piece);
                        }));
            else if (domain.is_cut(c))
              integrate(c, domain.volume_rule(c, 8));
            else
              integrate(c, whole);
          }
      });
      return squares;
    }

    ErrorNorms
    total_errors(const Discretization      &d,
                 const SolutionVector      &solution,
                 const dealii::Function<2> &exact,
                 const Outline             *outline,
                 const bool                 by_chords)
    {
      double                    h1 = 0;
      const std::vector<double> squares =
        integrate_errors(d, solution, exact, outline, by_chords, &h1);
      return {
        std::sqrt(MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), d.communicator)),
        std::sqrt(MPI::sum(h1, d.communicator))};
    }
  } // namespace

  std::vector<double>
  squared_errors(const Discretization      &d,
                 const SolutionVector      &solution,
                 const dealii::Function<2> &exact,
                 const Outline             *domain,
                 double                    *h1)
  {
    return integrate_errors(d, solution, exact, domain, false, h1);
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
    return internal::total_errors(
      internal::Discretization(mapping, dof_handler), solution, exact, domain, false);
  }

  ErrorNorms
  error_norms_by_chords(const dealii::DoFHandler<2> &dof_handler,
                        const SolutionVector        &solution,
                        const dealii::Function<2>   &exact,
                        const Outline               &domain)
  {
    return internal::total_errors(internal::Discretization(internal::linear_mapping(), dof_handler),
                                  solution,
                                  exact,
                                  &domain,
                                  true);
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
    function.warn_of_unset_ties();

    using Sample = std::optional<std::pair<Point, double>>;
    std::pair<unsigned int, std::optional<CellSpline<double>>> last(none, std::nullopt);
    const Locator                                              locator(*d.geometry, nullptr);
    const auto samples = locator.ask(points, Sample(), [&](const auto &at) {
      if (!locator.is_in_domain(at))
        return Sample();
      if (last.first != at.cell)
        last = {at.cell, function.on(at.cell)};
      return Sample({d.position(at.cell, at.unit), last.second->value(at.unit)});
    });

    double largest = -1;
    collectively(d.communicator, [&] {
      const Sampler u(exact, "exact solution");
      for (std::size_t k = 0; k < points.size(); ++k)
        if (samples[k])
          {
            const double error = std::abs(
              samples[k]->second - u.value(d.curved != nullptr ? samples[k]->first : points[k]));
            // A maximum would drop a NaN.
            largest = std::max(largest, std::isnan(error) ? HUGE_VAL : error);
          }
    });
    largest = MPI::max(largest, d.communicator);
    return largest < 0 ? std::nullopt : std::optional(std::isinf(largest) ? NAN : largest);
  }
} // namespace MacroFE
