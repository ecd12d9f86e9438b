#include "dofs/locator.h"
#include "lac/cut_forms.h"
#include "lac/subcells.h"
#include "problems/plate/system.h"

#include <macrofe/base/jumps.h>

#include <deal.II/base/quadrature_lib.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The patch loads as one function, for the integration across jumps.
    class Patches : public dealii::Function<2>, public HasJumps
    {
    public:
      explicit Patches(const std::vector<SpreadLoad> &loads)
      {
        std::set<std::pair<unsigned int, double>> lines;
        for (const SpreadLoad &load : loads)
          {
            patches.emplace_back(Box::round(std::array{load.from, load.to}), load.intensity);
            for (unsigned int axis = 0; axis < 2; ++axis)
              lines.insert({{axis, load.from[axis]}, {axis, load.to[axis]}});
          }
        for (const auto &line : lines)
          level_sets.push_back(std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>(
            [line](const Point &p) { return p[line.first] - line.second; }));
      }

      double
      value(const Point &p, unsigned int = 0) const override
      {
        double sum = 0;
        for (const auto &[box, intensity] : patches)
          sum += box.contains(p) ? intensity : 0;
        return sum;
      }

    private:
      std::vector<std::pair<Box, double>> patches;
    };

    /// The fractions of a line, from 0 to 1, at which it meets the sides of any rank's subcells.
    std::vector<double>
    crossings_of(const BoundaryConstraints &boundary, const SpreadLoad &line)
    {
      const Discretization &d          = boundary.discretization;
      const Offset          along      = line.to - line.from;
      const Box             box        = Box::round(std::array{line.from, line.to});
      std::vector<double>   fractions  = {0, 1};
      const auto            cross_side = [&](const Point &a, const Point &b) {
        const double from = cross(along, a - line.from);
        const double to   = cross(along, b - line.from);
        // A side along the line, or a hair beside it, ends a stretch too.
        const double hair = 1e-6 * along.norm() * a.distance(b);
        if (std::abs(from) <= hair || from * to < 0)
          fractions.push_back(std::clamp(
            ((std::abs(from) <= hair ? a : a + from / (from - to) * (b - a)) - line.from) * along /
              (along * along),
            0.,
            1.));
      };
      for (const unsigned int c : d.geometry->owned_cells)
        {
          const Box own =
            d.curved != nullptr ? d.curved->box(c) : Box::round(d.geometry->corners(c));
          if (!box.meets({own.lower - own.size(), own.upper + own.size()}))
            continue;
          // Under a map, a side is a curve.
          const unsigned int n = d.curved != nullptr ? 64 : 1;
          for (const Triangle &t : subcells(d, boundary.domain, c, 256))
            for (unsigned int k = 0; k < 3 * n; ++k)
              {
                const Offset step = (t[next(k / n)] - t[k / n]) / n;
                cross_side(d.position(c, t[k / n] + (k % n) * step),
                           d.position(c, t[k / n] + (k % n + 1) * step));
              }
        }
      fractions = gather_all(fractions, d.communicator);
      std::sort(fractions.begin(), fractions.end());
      fractions.erase(std::unique(fractions.begin(),
                                  fractions.end(),
                                  [](const double a, const double b) { return b - a < 1e-14; }),
                      fractions.end());
      return fractions;
    }

    /// Warns if a finer rule gives another total for a load that names no jumps. On a large mesh
    /// that would cost more than it tells.
    void
    warn_of_narrow_load(const BoundaryConstraints &boundary,
                        const Load                &load,
                        std::vector<std::string>  &warnings)
    {
      const Discretization &d = boundary.discretization;
      if (load.source == nullptr || has_jumps(load) || d.layout.n_global > 20000)
        return;
      const std::array<LoadRule, 2> rules = {{LoadRule(d.space), LoadRule(d.space, 8)}};
      std::vector<double>           sums(3);
      collectively(d.communicator, [&] {
        std::vector<Point>  points;
        std::vector<double> samples;
        for (const unsigned int c : d.geometry->owned_cells)
          for (unsigned int k = 0;
               k < 2 && (boundary.domain == nullptr || !boundary.domain->is_cut(c));
               ++k)
            {
              points.clear();
              for (const Point &unit : rules[k].points)
                points.push_back(d.position(c, unit));
              Sampler(*load.source, load.role).values(points, samples);
              const Ordinates<double> parts = rules[k].integrate(
                d.geometry->corners(c), [&](const std::size_t q) { return samples[q]; });
              const double total = std::accumulate(parts.begin(), parts.end(), 0.);
              sums[k] += total;
              sums[2] += std::abs(total) / 2;
            }
      });
      sum_over_ranks(sums, d.communicator);
      if (const double doubt = std::abs(sums[0] - sums[1]) / sums[2]; doubt > 1e-3)
        warnings.push_back(
          text("The load changes too sharply within the cells, so its total may be off by {} % or "
               "more. Refine the mesh, or take Patch loads, Line loads or Point loads.",
               std::ceil(1000 * doubt) / 10));
    }

    class Forces
    {
    public:
      Forces(System &system, const Outline *outline)
        : system(system)
        , outline(outline)
        , locator(*system.discretization.geometry, system.discretization.curved)
      {
      }

      /// Adds a force if this rank's part of the plate has its point, and tells whether it has.
      bool
      add(const Point &p, const double force) const
      {
        const Locator::Location at = locator.locate(p);
        if (at.cell == none ||
            !(outline != nullptr ? outline->contains(p) : locator.is_in_domain(at)))
          return false;
        CutTerms terms(system.discretization, at.cell);
        terms.add_load(force, Chart(system.discretization, at.cell, at.unit, 0).basis());
        terms.pass_to(system.adder());
        return true;
      }

      /// Returns the share of the line that lies on the plate. Collective.
      double
      add(const SpreadLoad &line) const
      {
        const dealii::QGauss<1>   rule(system.discretization.curved != nullptr ? 4 : 2);
        const std::vector<double> fractions = crossings_of(system.boundary, line);
        double                    share     = 0;
        for (std::size_t k = 1; k < fractions.size(); ++k)
          for (unsigned int q = 0; q < rule.size(); ++q)
            {
              const double width = fractions[k] - fractions[k - 1];
              const Point  p =
                line.from + (fractions[k - 1] + rule.point(q)[0] * width) * (line.to - line.from);
              share +=
                add(p, line.intensity * line.from.distance(line.to) * width * rule.weight(q)) ?
                  width * rule.weight(q) :
                  0;
            }
        return MPI::sum(share, system.layout.communicator);
      }

    private:
      System        &system;
      const Outline *outline;
      Locator        locator;
    };
  } // namespace

  void
  add_loads(System &system, const PlateProblem &problem, std::vector<std::string> &warnings)
  {
    const Discretization &d = system.discretization;
    system.add({0, 0}, {problem.load, "load"});
    warn_of_narrow_load(system.boundary, {problem.load, "load"}, warnings);
    if (!problem.patch_loads.empty())
      {
        const Patches patches(problem.patch_loads);
        system.add({0, 0}, {&patches, "load"});
      }
    for (const SpreadLoad &patch : problem.patch_loads)
      {
        AssertThrow(
          patch.from[0] != patch.to[0] && patch.from[1] != patch.to[1],
          ExcBadInput(
            text("The patch load from {} to {} has no area. Give opposite corners, or a line load.",
                 patch.from,
                 patch.to)));
        const Box  box = Box::round(std::array{patch.from, patch.to});
        const bool is_near =
          std::any_of(d.geometry->owned_cells.begin(),
                      d.geometry->owned_cells.end(),
                      [&](const unsigned int c) {
                        return box.meets(d.curved != nullptr ? d.curved->box(c) :
                                                               Box::round(d.geometry->corners(c)));
                      });
        AssertThrow(
          MPI::max(is_near ? 1U : 0U, d.communicator) == 1,
          ExcBadInput(text("The patch load from {} to {} lies outside the plate. Move it inside.",
                           patch.from,
                           patch.to)));
      }
    if (problem.point_loads.empty() && problem.line_loads.empty())
      return;

    const Forces forces(system, problem.domain);
    for (const auto &[p, force] : problem.point_loads)
      {
        const unsigned int n_takers = MPI::sum(forces.add(p, force) ? 1U : 0U, d.communicator);
        AssertThrow(
          n_takers > 0,
          ExcBadInput(text(
            "The point load at {} lies outside the plate. Move it inside, or give it more digits.",
            p)));
      }
    for (const SpreadLoad &line : problem.line_loads)
      {
        AssertThrow(
          line.from != line.to,
          ExcBadInput(
            text("The line load at {} has no length. Give two ends, or a point load.", line.from)));
        const double share = forces.add(line);
        AssertThrow(share > 0,
                    ExcBadInput(text("The line load from {} to {} lies outside the plate. Move it "
                                     "inside, or give it more digits.",
                                     line.from,
                                     line.to)));
        if (share < 1 - 1e-4)
          warnings.push_back(text("Only {} % of the line load from {} to {} lies on the plate, and "
                                  "the rest is left out. End it at the plate's edge.",
                                  std::floor(1e4 * share) / 100,
                                  line.from,
                                  line.to));
      }
  }
} // namespace MacroFE::internal
