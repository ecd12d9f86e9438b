#include "dofs/locator.h"
#include "equations/plate/plate.h"
#include "lac/cut_forms.h"
#include "lac/subcells.h"

#include <macrofe/base/jumps.h>
#include <macrofe/io/words.h>

#include <deal.II/base/quadrature_lib.h>

namespace MacroFE::internal
{
  namespace
  {
    /// One patch load, for the integration across its edges.
    class Patch : public dealii::Function<2>, public HasJumps
    {
    public:
      explicit Patch(const SpreadLoad &load)
        : box(Box::round(std::array{load.from, load.to}))
        , intensity(load.intensity)
      {
        for (unsigned int axis = 0; axis < 2; ++axis)
          for (const double edge : {load.from[axis], load.to[axis]})
            level_sets.push_back(std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>(
              [axis, edge](const Point &p) { return p[axis] - edge; }));
      }

      double
      value(const Point &p, unsigned int = 0) const override
      {
        return box.contains(p) ? intensity : 0;
      }

      const Box    box;
      const double intensity;
    };

    /// A box round each owned cell's part of the plate, in the order of those cells.
    BoxGrid
    boxes_of_cells(const BoundaryConstraints &boundary)
    {
      const Discretization &d = boundary.discretization;
      std::vector<Box>      boxes;
      for (const unsigned int c : d.geometry->owned_cells)
        {
          Box &box = boxes.emplace_back(d.curved != nullptr ? d.curved->box(c) :
                                                              Box::round(d.geometry->corners(c)));
          // A curved edge reaches beyond its cell.
          if (const Domain *domain = boundary.domain;
              domain != nullptr && domain->polygon == nullptr && domain->is_cut(c))
            box = {box.lower - box.size() / 2, box.upper + box.size() / 2};
        }
      return BoxGrid(std::move(boxes));
    }

    /// Each patch is integrated by itself, on the cells that its edges may cross.
    void
    add_patch_loads(System &system, const BoxGrid &cells, const std::vector<SpreadLoad> &loads)
    {
      const Discretization &d   = system.discretization;
      const auto            add = [&](const unsigned int k, const dealii::Function<2> &load) {
        add_load_across_jumps(
          d, system.boundary.domain, d.geometry->owned_cells[k], {&load, "load"}, system.adder());
      };
      std::vector<double> covering(cells.boxes.size());
      std::vector<double> n_met;
      collectively(d.communicator, [&] {
        for (const SpreadLoad &load : loads)
          {
            AssertThrow(load.from[0] != load.to[0] && load.from[1] != load.to[1],
                        ExcBadInput(text("The patch load from {} to {} has no area. Give opposite "
                                         "corners, or a line load.",
                                         load.from,
                                         load.to)));
            const Patch                     patch(load);
            const std::vector<unsigned int> met = cells.meeting(patch.box);
            n_met.push_back(static_cast<double>(met.size()));
            for (const unsigned int k : met)
              if (patch.box.contains(cells.boxes[k].lower) &&
                  patch.box.contains(cells.boxes[k].upper))
                covering[k] += patch.intensity;
              else
                add(k, patch);
          }
        for (unsigned int k = 0; k < covering.size(); ++k)
          if (covering[k] != 0)
            add(k, dealii::Functions::ConstantFunction<2>(covering[k]));
      });
      sum_over_ranks(n_met, d.communicator);
      for (std::size_t k = 0; k < loads.size(); ++k)
        AssertThrow(
          n_met[k] > 0,
          ExcBadInput(text("The patch load from {} to {} lies outside the plate. Move it inside.",
                           loads[k].from,
                           loads[k].to)));
    }

    /// The fractions of a line, from 0 to 1, at which it meets the sides of any rank's subcells.
    std::vector<double>
    crossings_of(const BoundaryConstraints &boundary, const BoxGrid &cells, const SpreadLoad &line)
    {
      const Discretization &d          = boundary.discretization;
      const Offset          along      = line.to - line.from;
      std::vector<double>   fractions  = {0, 1};
      const auto            cross_side = [&](const Point &a, const Point &b) {
        const double from = cross(along, a - line.from);
        const double to   = cross(along, b - line.from);
        // A side along the line, or a hair beside it, ends a stretch too.
        const bool touches = from * from <= 1e-12 * along.norm_square() * (b - a).norm_square();
        if (touches || from * to < 0)
          fractions.push_back(
            std::clamp(((touches ? a : a + from / (from - to) * (b - a)) - line.from) * along /
                         (along * along),
                       0.,
                       1.));
      };
      // Under a map, a side is a cubic curve. Newton's forward differences give points on it.
      const auto cross_curve = [&](const unsigned int c, const Point &a, const Point &b) {
        constexpr unsigned int n_chords = 64;
        std::array<Offset, 4>  differences;
        for (unsigned int k = 0; k < 4; ++k)
          differences[k] = d.position(c, a + k / 3. * (b - a));
        for (unsigned int order = 1; order < 4; ++order)
          for (unsigned int k = 3; k >= order; --k)
            differences[k] -= differences[k - 1];
        Point from(differences[0]);
        for (unsigned int k = 1; k <= n_chords; ++k)
          {
            const double s = 3. * k / n_chords;
            const Point  to(
              differences[0] +
              s * (differences[1] + (s - 1) / 2 * (differences[2] + (s - 2) / 3 * differences[3])));
            cross_side(std::exchange(from, to), to);
          }
      };

      const Box    box = Box::round(std::array{line.from, line.to});
      const Offset rim = 1e-9 * along.norm() * Offset({1, 1});
      for (const unsigned int k : cells.meeting({box.lower - rim, box.upper + rim}))
        {
          const Offset half = 0.501 * cells.boxes[k].size();
          if (std::abs(
                cross(along, (cells.boxes[k].lower + cells.boxes[k].upper) / 2 - line.from)) >
              std::abs(along[0]) * half[1] + std::abs(along[1]) * half[0])
            continue;
          const unsigned int c = d.geometry->owned_cells[k];
          for (const Triangle &t : subcells(d, boundary.domain, c, 256))
            for (unsigned int i = 0; i < 3; ++i)
              if (d.curved != nullptr)
                cross_curve(c, t[i], t[next(i)]);
              else
                cross_side(d.position(c, t[i]), d.position(c, t[next(i)]));
        }
      fractions = gather_all(fractions, d.communicator);
      std::sort(fractions.begin(), fractions.end());
      fractions.erase(std::unique(fractions.begin(),
                                  fractions.end(),
                                  [](const double a, const double b) { return b - a < 1e-14; }),
                      fractions.end());
      return fractions;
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
      add(const SpreadLoad &line, const BoxGrid &cells) const
      {
        const dealii::QGauss<1>   rule(system.discretization.curved != nullptr ? 4 : 2);
        const std::vector<double> fractions = crossings_of(system.boundary, cells, line);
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
    const Discretization &d     = system.discretization;
    const BoxGrid         cells = problem.patch_loads.empty() && problem.line_loads.empty() ?
                                    BoxGrid() :
                                    boxes_of_cells(system.boundary);
    add_patch_loads(system, cells, problem.patch_loads);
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
    std::vector<std::string> shortened;
    for (const SpreadLoad &line : problem.line_loads)
      {
        AssertThrow(
          line.from != line.to,
          ExcBadInput(
            text("The line load at {} has no length. Give two ends, or a point load.", line.from)));
        const double share = forces.add(line, cells);
        AssertThrow(share > 0,
                    ExcBadInput(text("The line load from {} to {} lies outside the plate. Move it "
                                     "inside, or give it more digits.",
                                     line.from,
                                     line.to)));
        if (share < 1 - 1e-4)
          shortened.push_back(text("{} % of {} from {} to {}",
                                   std::floor(1e4 * share) / 100,
                                   shortened.empty() ? "the line load" : "that",
                                   line.from,
                                   line.to));
      }
    if (shortened.size() == 1)
      warnings.push_back(
        "Only " + shortened[0] +
        " lies on the plate, and the rest is left out. End it at the plate's edge.");
    else if (!shortened.empty())
      warnings.push_back(text("{} line loads lie on the plate only in part, and the rest is left "
                              "out: it has {}. End them at the plate's edge.",
                              shortened.size(),
                              first_few(shortened)));
  }
} // namespace MacroFE::internal
