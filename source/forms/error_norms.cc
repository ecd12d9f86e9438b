#include "base/functions.h"
#include "base/stage.h"
#include "boundary/chords.h"
#include "dofs/cell_samples.h"
#include "dofs/chart.h"
#include "dofs/locator.h"
#include "fe/quadrature.h"
#include "forms/estimates.h"
#include "forms/polynomial_fit.h"

#include <macrofe/dofs/evaluator.h>
#include <macrofe/problems/chord_norms.h>

namespace MacroFE::internal
{
  namespace
  {
    using VolumeRule = std::vector<Domain::VolumePoint>;

    /// The squared errors of a function and of its gradient, cell by cell.
    class CellErrors
    {
    public:
      CellErrors(const Discretization &d,
                 const Sampler        &exact,
                 VolumeRule            rule,
                 const bool            is_whole,
                 const bool            with_h1)
        : d(d)
        , exact(exact)
        , rule(std::move(rule))
        , is_whole(is_whole)
        , with_h1(with_h1)
        , samples(d, units_of(this->rule), is_whole)
      {
        if (is_whole && with_h1 && d.curved == nullptr && exact.needs_differences())
          polynomial.emplace(samples.units);
      }

      std::array<double, 2>
      on(const unsigned int cell, const Ordinates<double> &ordinates)
      {
        samples.move_to(cell);
        samples.take(ordinates);
        const auto fitted = polynomial ? by_polynomial(cell) : std::nullopt;
        return fitted ? *fitted : by_points();
      }

    private:
      static std::vector<Point>
      units_of(const VolumeRule &rule)
      {
        std::vector<Point> units(rule.size());
        std::transform(
          rule.begin(), rule.end(), units.begin(), [](const auto &p) { return p.unit; });
        return units;
      }

      /// Nothing unless the polynomial's own error is far below the one to be measured.
      std::optional<std::array<double, 2>>
      by_polynomial(const unsigned int cell)
      {
        const Triangle corners = d.geometry->corners(cell);
        polynomial->fit(exact, corners);
        const auto gradients = barycentric_gradients(corners);
        double     l2        = 0;
        double     h1        = 0;
        for (std::size_t q = 0; q < rule.size(); ++q)
          {
            const auto error = [&](const unsigned int k) {
              return samples.derivative(k, q) - polynomial->derivative(k, q);
            };
            l2 += rule[q].weight * error(0) * error(0);
            h1 +=
              rule[q].weight * (error(1) * gradients[1] + error(2) * gradients[2]).norm_square();
          }
        const double area = std::abs(determinant(corners));
        return polynomial->misfit <= 1e-8 * std::sqrt(l2) ?
                 std::optional(std::array{area * l2, area * h1}) :
                 std::nullopt;
      }

      std::array<double, 2>
      by_points()
      {
        kept.clear();
        points.clear();
        steps.clear();
        for (std::size_t q = 0; q < rule.size(); ++q)
          {
            const auto  &room = rule[q].room;
            const auto   axes = samples.axes(q);
            const Point  p    = samples.position(q);
            const Offset a    = 3e-3 * (room[0][0] * axes[0] + room[0][1] * axes[1]);
            const Offset b    = 3e-3 * (room[1][0] * axes[0] + room[1][1] * axes[1]);
            // A sliver adds nothing, and has no room for differences.
            if (!is_whole && std::abs(cross(a, b)) <=
                               (a.norm() + b.norm()) * (1e-9 * axes[0].norm() + 1e-14 * p.norm()))
              continue;
            kept.emplace_back(q, rule[q].weight * std::abs(cross(axes[0], axes[1])));
            points.push_back(p);
            steps.push_back({{a, b}});
          }
        exact.values(points, values);
        if (with_h1)
          exact.gradients(points, steps, Sampler::Difference::short_central, slopes);
        std::array<double, 2> squares{};
        for (std::size_t k = 0; k < kept.size(); ++k)
          {
            const auto [q, weight] = kept[k];
            squares[0] += weight * std::pow(samples.value(q) - values[k], 2);
            squares[1] += with_h1 ? weight * (samples.gradient(q) - slopes[k]).norm_square() : 0;
          }
        return squares;
      }

      const Discretization        &d;
      const Sampler               &exact;
      VolumeRule                   rule;
      bool                         is_whole, with_h1;
      CellSamples                  samples;
      std::optional<PolynomialFit> polynomial;

      /// The points in use, with their real weights.
      std::vector<std::pair<std::size_t, double>> kept;
      std::vector<Point>                          points;
      std::vector<std::array<Offset, 2>>          steps;
      std::vector<double>                         values;
      std::vector<Offset>                         slopes;
    };

    std::vector<double>
    integrate_errors(const Discretization      &d,
                     const SolutionVector      &solution,
                     const dealii::Function<2> &exact,
                     const Outline             *outline,
                     const bool                 by_chords,
                     double                    *h1)
    {
      const Domain        domain = domain_of(d, outline, false);
      const LocalFunction function(d, owned_entries(d.dof_handler, solution));
      function.warn_of_unset_ties();
      // The rule keeps 0.008 of the way from the sides, so the samples of a gradient stay in the
      // piece.
      const dealii::Quadrature<2> triangle_rule = triangle_quadrature(8);
      const auto                  rule_on =
        [&](const std::function<std::vector<Triangle>(const Triangle &)> &parts_of) {
          VolumeRule rule;
          for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
            for (const Triangle &t : parts_of(piece_corners(d.space, piece)))
              for (unsigned int q = 0; q < triangle_rule.size(); ++q)
                rule.push_back({point_in(t, triangle_rule.point(q)),
                                triangle_rule.weight(q) * std::abs(determinant(t)),
                                {{t[1] - t[0], t[2] - t[0]}}});
          return rule;
        };
      const auto cut_rule = [&](const unsigned int c) {
        return !by_chords ? domain.volume_rule(c, 8) : rule_on([&](const Triangle &piece) {
          return clip_by_chords(geometry_of(*outline), d.geometry->corners(c), piece);
        });
      };

      const Sampler       u(exact, "exact solution", d.component);
      CellErrors          whole(d,
                       u,
                       rule_on([](const Triangle &piece) { return std::vector{piece}; }),
                       true,
                       h1 != nullptr);
      std::vector<double> squares(d.geometry->cells.size());
      const Stage         stage("error norms");
      collectively(d.communicator, [&] {
        for (const unsigned int c : d.geometry->owned_cells)
          {
            stage.reach(c, squares.size());
            const Ordinates<double> ordinates = function.ordinates(c);
            const auto [of_value, of_gradient] =
              domain.is_cut(c) ?
                CellErrors(d, u, cut_rule(c), false, h1 != nullptr).on(c, ordinates) :
                whole.on(c, ordinates);
            squares[c] = of_value;
            if (h1 != nullptr)
              *h1 += of_gradient;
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

    /// Negative if no point is in the mesh, and infinite for a NaN.
    double
    largest_error(const Discretization      &d,
                  const SolutionVector      &solution,
                  const dealii::Function<2> &exact,
                  const std::vector<Point>  &points)
    {
      const LocalFunction function(d, owned_entries(d.dof_handler, solution));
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
        const Sampler u(exact, "exact solution", d.component);
        for (std::size_t k = 0; k < points.size(); ++k)
          if (samples[k])
            {
              const double error = std::abs(
                samples[k]->second - u.value(d.curved != nullptr ? samples[k]->first : points[k]));
              // A maximum would drop a NaN.
              largest = std::max(largest, std::isnan(error) ? HUGE_VAL : error);
            }
      });
      return MPI::max(largest, d.communicator);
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
              const Outline               *domain,
              const dealii::ComponentMask &mask)
  {
    ErrorNorms all;
    for (const unsigned int component : internal::selected_components(dof_handler, mask))
      {
        const ErrorNorms own =
          internal::total_errors({mapping, dof_handler, component}, solution, exact, domain, false);
        all = {std::hypot(all.l2, own.l2), std::hypot(all.h1, own.h1)};
      }
    return all;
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
            const std::vector<dealii::Point<2>> &points,
            const dealii::ComponentMask         &mask)
  {
    double largest = -1;
    for (const unsigned int component : internal::selected_components(dof_handler, mask))
      largest = std::max(
        largest,
        internal::largest_error({mapping, dof_handler, component}, solution, exact, points));
    return largest < 0 ? std::nullopt : std::optional(std::isinf(largest) ? NAN : largest);
  }
} // namespace MacroFE
