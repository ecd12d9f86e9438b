#include "lac/subcells.h"

#include "lac/cut_forms.h"
#include "lac/jump_rule.h"

#include <macrofe/base/jumps.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Whether a cell has a curved bank, and no jump well inside. Chords of that curve would cut
    /// false slivers off a jump along it.
    bool
    runs_along_bank(const Discretization                           &d,
                    const Domain                                   &domain,
                    const unsigned int                              cell,
                    const std::vector<const dealii::Function<2> *> &level_sets)
    {
      if (!domain.is_cut(cell) ||
          !(d.geometry->is_bank({cell, 0}) || d.geometry->is_bank({cell, 1}) ||
            d.geometry->is_bank({cell, 2})))
        return false;
      const std::vector<Domain::VolumePoint> rule = domain.volume_rule(cell, 6);
      return std::all_of(
        level_sets.begin(), level_sets.end(), [&](const dealii::Function<2> *level_set) {
          const auto is_positive = [&](const Domain::VolumePoint &point) {
            return level_set->value(d.position(cell, point.unit)) > 0;
          };
          return std::all_of(rule.begin(), rule.end(), is_positive) ||
                 std::none_of(rule.begin(), rule.end(), is_positive);
        });
    }
  } // namespace

  std::vector<Domain::VolumePoint>
  rule_across_jumps(const Discretization      &d,
                    const Domain              *domain,
                    const unsigned int         cell,
                    const dealii::Function<2> *function)
  {
    const auto *jumps = dynamic_cast<const HasJumps *>(function);
    if (jumps == nullptr || jumps->level_sets.empty())
      return {};
    std::vector<const dealii::Function<2> *> level_sets;
    for (const auto &level_set : jumps->level_sets)
      {
        AssertThrow(level_set != nullptr,
                    ExcBadInput("A level set of a function with jumps is null. Give a function."));
        level_sets.push_back(level_set.get());
      }
    if (domain != nullptr && runs_along_bank(d, *domain, cell, level_sets))
      return {};
    return rule_between_zeros(d, cell, subcells(d, domain, cell, 256), level_sets);
  }

  std::vector<Triangle>
  subcells(const Discretization &d,
           const Domain         *domain,
           const unsigned int    cell,
           const unsigned int    n_chords)
  {
    std::vector<Triangle> triangles;
    if (domain == nullptr || !domain->is_cut(cell))
      for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
        triangles.push_back(piece_corners(d.space, piece));
    else
      for (const Domain::Region &region : domain->regions(cell))
        for (unsigned int k = 0, n = region.curve ? n_chords : 1; k < n; ++k)
          {
            const auto corner = [&](const double s, const double step) {
              return region.at(s, (k + step) / n).first;
            };
            for (const Triangle &t : {Triangle{{corner(0, 0), corner(1, 0), corner(1, 1)}},
                                      Triangle{{corner(0, 0), corner(1, 1), corner(0, 1)}}})
              if (determinant(t) > 0)
                triangles.push_back(t);
          }
    return triangles;
  }

  bool
  has_jumps(const Load &load)
  {
    const auto *jumps = dynamic_cast<const HasJumps *>(load.source);
    return jumps != nullptr && !jumps->level_sets.empty();
  }

  void
  add_load_across_jumps(const Discretization &d,
                        const Domain         *domain,
                        const unsigned int    cell,
                        const Load           &load,
                        const CellCallback   &callback)
  {
    std::optional<CutTerms> terms;
    std::vector<Point>      points;
    std::vector<double>     samples;
    std::vector<double>     others;
    // Of a function less some others.
    const auto integrate = [&](const std::vector<Domain::VolumePoint>         &rule,
                               const dealii::Function<2>                      &function,
                               const std::vector<const dealii::Function<2> *> &less) {
      points.resize(rule.size());
      for (std::size_t q = 0; q < rule.size(); ++q)
        points[q] = d.position(cell, rule[q].unit);
      Sampler(function, load.role).values(points, samples);
      for (const dealii::Function<2> *other : less)
        {
          Sampler(*other, load.role).values(points, others);
          std::transform(
            samples.begin(), samples.end(), others.begin(), samples.begin(), std::minus<>());
        }
      for (std::size_t q = 0; q < rule.size(); ++q)
        if (samples[q] != 0)
          {
            const Chart chart(d, cell, rule[q].unit, 0);
            (terms ? *terms : terms.emplace(d, cell))
              .add_load(samples[q] * rule[q].weight * std::abs(chart.determinant), chart.basis());
          }
    };

    const auto                              *jumps = dynamic_cast<const HasJumps *>(load.source);
    std::vector<const dealii::Function<2> *> done;
    std::vector<Domain::VolumePoint>         rule;
    if (jumps == nullptr || jumps->summands.empty())
      rule = rule_across_jumps(d, domain, cell, load.source);
    else
      for (const auto &summand : jumps->summands)
        if (const auto own = rule_across_jumps(d, domain, cell, summand.get()); !own.empty())
          integrate(own, *done.emplace_back(summand.get()), {});
    if (rule.empty() && domain != nullptr && domain->is_cut(cell))
      rule = domain->volume_rule(cell, 7);
    else if (rule.empty())
      for (const Triangle &piece : subcells(d, nullptr, cell, 1))
        add_triangle_rule(piece, rule);
    integrate(rule, *load.source, done);
    if (terms)
      terms->pass_to(callback);
  }

  void
  integrate_across_jumps(const Discretization &d,
                         const Domain         *domain,
                         const Load           &load,
                         const CellCallback   &callback)
  {
    for (const unsigned int c : d.geometry->owned_cells)
      add_load_across_jumps(d, domain, c, load, callback);
  }
} // namespace MacroFE::internal
