#include <macrofe/dofs/locator.h>
#include <macrofe/fe/quadrature.h>
#include <macrofe/grid/outline_geometry.h>
#include <macrofe/problems/error_norms.h>

namespace MacroFE::internal
{
  ErrorNorms
  error_norms(const Discretization      &d,
              const SolutionVector      &solution,
              const dealii::Function<2> &exact,
              const Outline             *domain,
              const bool                 with_h1)
  {
    const dealii::Quadrature<2> rule = triangle_quadrature(8);
    const Sampler               u(exact, "exact solution");
    ErrorNorms                  norms;
    norms.l2_squares.resize(d.geometry->cells.size());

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
      if (with_h1)
        u.gradients(points, steps, Sampler::Difference::short_central, gradients);
      for (unsigned int q = 0; q < rule.size(); ++q)
        {
          const Point unit = point_in(part, rule.point(q));
          norms.l2_squares[c] += weights[q] * std::pow(spline.value(unit) - values[q], 2);
          if (with_h1)
            norms.h1 +=
              weights[q] *
              (d.real_gradient(c, unit, spline.slopes(unit)) - gradients[q]).norm_square();
        }
    };
    collectively(d.communicator, [&] {
      for (const unsigned int c : d.geometry->owned_cells)
        {
          const auto spline = d.spline(c, solution);
          for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
            for (const Triangle &part :
                 visible_parts(domain, d.geometry->corners(c), piece_corners(d.space, piece)))
              integrate(c, spline, part);
          norms.l2 += norms.l2_squares[c];
        }
    });
    norms.l2 = std::sqrt(MPI::sum(norms.l2, d.communicator));
    norms.h1 = std::sqrt(MPI::sum(norms.h1, d.communicator));
    return norms;
  }

  Point
  grid_point(const Box &box, const unsigned int n, const std::uint64_t index)
  {
    const std::array<std::uint64_t, 2> steps = {{index % n, index / n}};
    Point                              p     = box.upper;
    for (unsigned int d = 0; d < 2; ++d)
      if (steps[d] + 1 < n)
        p[d] = box.lower[d] + box.size()[d] * static_cast<double>(steps[d]) / (n - 1);
    return p;
  }

  std::pair<std::uint64_t, std::uint64_t>
  own_share(const std::uint64_t count, const MPI_Comm communicator)
  {
    const std::uint64_t rank    = MPI::this_mpi_process(communicator);
    const std::uint64_t n_ranks = MPI::n_mpi_processes(communicator);
    return {count * rank / n_ranks, count * (rank + 1) / n_ranks};
  }

  std::optional<double>
  max_error(const Discretization                                     &d,
            const SolutionVector                                     &solution,
            const dealii::Function<2>                                &exact,
            const Box                                                &box,
            const unsigned int                                        n,
            const std::function<std::optional<Point>(const Point &)> &place)
  {
    std::vector<Point> points;
    collectively(d.communicator, [&] {
      for (auto [k, end] = own_share(std::uint64_t{n} * n, d.communicator); k < end; ++k)
        if (const auto p = place ? place(grid_point(box, n, k)) : grid_point(box, n, k))
          points.push_back(*p);
    });

    using Sample = std::optional<std::pair<Point, double>>;
    std::pair<unsigned int, std::optional<CellSpline<double>>> last(none, std::nullopt);
    const auto samples = Locator(*d.geometry, nullptr).ask(points, Sample(), [&](const auto &at) {
      if (last.first != at.cell)
        last = {at.cell, d.spline(at.cell, solution)};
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
} // namespace MacroFE::internal
