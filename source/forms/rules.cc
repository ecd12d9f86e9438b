#include "forms/rules.h"

#include "base/stage.h"
#include "expression/function.h"
#include "fe/quadrature.h"
#include "lac/jump_rule.h"
#include "lac/subcells.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A straight edge has no room for the doubt about a cut, but its constraints at a shallow
    /// corner pull against the penalty. This is its penalty over that on a curve.
    constexpr double straight_penalty = 4. / 3;
  } // namespace

  VolumeRules::VolumeRules(const Discretization          &d,
                           const Domain                  &domain,
                           const unsigned int             degree,
                           const std::vector<Expression> &integrands,
                           const RuleSize                 size)
    : d(d)
    , whole(piecewise_quadrature(d.space, degree))
  {
    struct Jumps : dealii::Function<2>, HasJumps
    {
    } jumps;
    jumps.level_sets = level_sets_of(integrands);
    for (const unsigned int c :
         jumps.level_sets.empty() ? domain.cut_cells : d.geometry->owned_cells)
      if (const auto across = rule_across_jumps(d, &domain, c, &jumps); !across.empty())
        special.emplace(c, across);
      else if (domain.is_cut(c))
        special.emplace(c, domain.volume_rule(c, degree, size));
  }

  void
  VolumeRules::for_each_cell(CellPoints                               &points,
                             const std::function<void()>              &visit,
                             const std::function<void(BatchPoints &)> &visit_batch) const
  {
    const Stage               stage("assembly");
    std::vector<unsigned int> cells;
    for (const unsigned int c : d.geometry->owned_cells)
      if (special.count(c) == 0)
        cells.push_back(c);
    if (visit_batch && d.curved == nullptr)
      {
        BatchPoints batch(d, whole, points.order);
        for (std::size_t k = 0; k < cells.size(); k += batch.width)
          {
            stage.reach(k, cells.size());
            batch.move_to({&cells[k], std::min<std::size_t>(batch.width, cells.size() - k)});
            visit_batch(batch);
          }
      }
    else
      {
        points.use(whole);
        for (std::size_t k = 0; k < cells.size(); ++k)
          {
            stage.reach(k, cells.size());
            points.move_to(cells[k]);
            visit();
          }
      }
    for (const auto &[c, rule] : special)
      if (!rule.units.empty())
        {
          points.use(rule);
          points.move_to(c);
          visit();
        }
  }

  std::vector<SideRule>
  cut_side_rules(const Domain      &domain,
                 const unsigned int cell,
                 const unsigned int degree,
                 const RuleSize     size)
  {
    std::map<std::pair<dealii::types::boundary_id, unsigned int>, SideRule> by_id;
    Offset                                                                  chord;
    double                                                                  length = 0;
    for (const auto &[unit, tangent, id, bank] : domain.surface_rule(cell, degree, size))
      {
        SideRule &rule =
          by_id.try_emplace({id, bank}, SideRule{{}, cell, id, none, bank != none, bank})
            .first->second;
        rule.units.push_back(unit);
        rule.tangents.push_back(tangent);
        chord += tangent;
        length += tangent.norm();
      }
    std::vector<SideRule> rules;
    for (auto &entry : by_id)
      rules.emplace_back(std::move(entry.second)).roughness = 1 - chord.norm() / length;
    return rules;
  }

  std::vector<SideRule>
  side_rules(const Domain                                          &domain,
             const std::function<bool(dealii::types::boundary_id)> &wanted,
             const unsigned int                                     degree,
             const RuleSize                                         size)
  {
    std::vector<SideRule> rules;
    for (const unsigned int c : domain.cut_cells)
      for (SideRule &rule : cut_side_rules(domain, c, degree, size))
        if (wanted(rule.id) && !domain.geometry.is_second_bank({c, rule.bank}))
          rules.push_back(std::move(rule));
    for_each_tagged_edge(domain.geometry, [&](const Geometry::Edge &edge) {
      const bool is_bank = domain.geometry.is_bank(edge);
      if (!domain.replaces(edge) && wanted(domain.geometry.id_of(edge)) &&
          !domain.geometry.is_second_bank(edge))
        // An edge's data may be rough, and its points are few.
        rules.push_back(
          {{unit_triangle()[edge.side], unit_triangle()[next(edge.side)], degree / 2 + 2},
           edge.cell,
           domain.geometry.id_of(edge),
           edge.side,
           is_bank || domain.geometry.wall_ids.count({edge.cell, edge.side}) != 0,
           is_bank ? edge.side : none});
    });
    return rules;
  }

  void
  move_to_side(CellPoints &points, const Domain &domain, const SideRule &rule, const double depth)
  {
    points.use(rule);
    points.move_to(rule.cell);
    const CutPenalty penalty(domain, rule.cell);
    const double     factor = rule.edge != none ? straight_penalty : 1;
    points.locals.clear();
    for (const BoundaryChart &at : points.charts)
      points.locals.push_back(
        {{factor * penalty(at, 1), penalty(at, 2), rule.roughness, at.width}});
    if (rule.bank == none)
      return;
    for (std::size_t q = 0; q < points.size(); ++q)
      points.positions[q] -= depth * points.charts[q].width * points.charts[q].normal;
    if (rule.edge == none)
      points.find_gaps(rule.bank, domain.curve({rule.cell, rule.bank}));
  }

  CellRule
  sample_rule(const Domain &domain, const unsigned int cell)
  {
    CellRule rule;
    if (!domain.is_cut(cell))
      rule.units = {{1. / 3, 1. / 3}};
    else if (const auto inner = domain.volume_rule(cell, 0); !inner.empty())
      rule.units = {inner[0].unit};
    return rule;
  }
} // namespace MacroFE::internal
