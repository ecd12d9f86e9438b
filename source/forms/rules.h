#pragma once

#include "forms/batch_points.h"
#include "lac/cut_forms.h"

// Where forms are integrated. Nothing here communicates.
namespace MacroFE::internal
{
  /// The rules over the owned cells' parts of the domain.
  class VolumeRules
  {
  public:
    /// They are exact to @p degree, and keep to one side of each fixed jump in the @p integrands.
    VolumeRules(const Discretization          &d,
                const Domain                  &domain,
                unsigned int                   degree,
                const std::vector<Expression> &integrands = {},
                RuleSize                       size       = RuleSize::any);

    /// Moves @p points to each cell that has some, and calls back. Whole, straight cells go to
    /// @p visit_batch instead, if there is one.
    void
    for_each_cell(CellPoints                               &points,
                  const std::function<void()>              &visit,
                  const std::function<void(BatchPoints &)> &visit_batch = {}) const;

  private:
    const Discretization &d;
    CellRule              whole;

    /// Of the cells that the boundary or a jump cuts.
    std::map<unsigned int, CellRule> special;
  };

  /// Products of two cubics take 6. A map's own degree is felt, but not in full.
  inline unsigned int
  form_degree(const Discretization &d)
  {
    return d.curved != nullptr ? 7 : 6;
  }

  /// A part of a side or of a wall within an owned cell.
  struct SideRule : CellRule
  {
    unsigned int               cell;
    dealii::types::boundary_id id;

    /// The cell's edge; #none on a curve or an outline.
    unsigned int edge = none;

    bool is_wall = false;

    /// The cell's edge, if that is the bank of an interface. It then counts as a wall.
    unsigned int bank = none;

    /// See Local.
    double roughness = 0;
  };

  /// One for each id and each bank on a cut cell's true boundary.
  std::vector<SideRule>
  cut_side_rules(const Domain &domain,
                 unsigned int  cell,
                 unsigned int  degree = surface_degree,
                 RuleSize      size   = RuleSize::any);

  /// Those of all sides, and of each wall and interface once, whose id is @p wanted.
  std::vector<SideRule>
  side_rules(const Domain                                          &domain,
             const std::function<bool(dealii::types::boundary_id)> &wanted,
             unsigned int                                           degree = surface_degree,
             RuleSize                                               size   = RuleSize::any);

  /// Moves @p points there, and sets their CellPoints::locals. On a bank, coefficients are taken
  /// this share of the cell's width inside it, where they have the bank's own values.
  void
  move_to_side(CellPoints &points, const Domain &domain, const SideRule &rule, double depth = 1e-7);

  /// One point of an owned cell's part of the domain; none if that is empty.
  CellRule
  sample_rule(const Domain &domain, unsigned int cell);
} // namespace MacroFE::internal
