#include "forms/assembler.h"

#include "boundary/outline_geometry.h"
#include "dofs/fixed_sides.h"
#include "dofs/locator.h"
#include "expression/function.h"
#include "forms/interfaces.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A curve through a mesh's nodes misses that of a formula by less than this share of a cell.
    constexpr double depth_beside_level_set = 5e-3;

    /// The penalty of a point takes no cell as smaller than this share of the mesh. A stiffer one
    /// would hold no better, and its rounding would spoil the point's reaction.
    constexpr double least_point_width = 0.01;

    Integrand
    widened(const Integrand &terms, const double least)
    {
      return terms.transformed([least](const Expression &e) {
        return substituted(e, Variable::local, [least](const Variable &v) {
          return v.index == Local::width ? max(leaf(v), least) : leaf(v);
        });
      });
    }

    RuleSize
    rule_size(const WeakForm &form)
    {
      return form.is_linear && form.fields.size() == 1 && !form.is_in_time ? RuleSize::any :
                                                                             RuleSize::small;
    }

    bool
    has_shallow_end(const Setting &setting, const SideRule &rule)
    {
      const Geometry &geometry = *setting.d.geometry;
      for (unsigned int f = 0; f < setting.form.fields.size(); ++f)
        if (const FixedSides sides(geometry, setting.form.conditions, f, &setting.domain);
            !rule.is_wall && setting.form.conditions.get_corner_angle() > 0 &&
            sides.condition({rule.cell, rule.edge}) != nullptr)
          for (const unsigned int end : {rule.edge, next(rule.edge)})
            if (sides.corner(geometry.cells[rule.cell].vertices[end]).shallow)
              return true;
      return false;
    }
  } // namespace

  std::vector<std::optional<CellPoint>>
  locate_points(const Setting &setting)
  {
    const auto &[form, d, domain, start, rates] = setting;
    std::vector<std::optional<CellPoint>> own;
    if (form.points.empty())
      return own;
    const Locator       locator(*d.geometry, d.curved);
    std::vector<double> n_takers;
    for (const auto &point : form.points)
      {
        const Locator::Location at = locator.locate(point.first);
        const bool              is_here =
          at.cell != none && (form.outline != nullptr ? form.outline->contains(point.first) :
                                                        locator.is_in_domain(at));
        own.push_back(is_here ? std::optional(CellPoint{at.cell, at.unit}) : std::nullopt);
        n_takers.push_back(is_here ? 1 : 0);
      }
    sum_over_ranks(n_takers, d.communicator);
    for (std::size_t k = 0; k < own.size(); ++k)
      AssertThrow(n_takers[k] > 0,
                  ExcBadInput(text("The point {} at {} lies outside the {}. Move it inside, or "
                                   "give it more digits.",
                                   form.points[k].second.is_weak ? "support" : "source or term",
                                   form.points[k].first,
                                   form.body)));
    return own;
  }

  Assembler::Assembler(const Setting   &setting,
                       const Integrand &terms,
                       const Select    &select,
                       const bool       keeps_symmetry)
    : stiff_cells(setting.form.fields.size())
    , setting(setting)
    , has_symmetric_volume(keeps_symmetry && setting.form.volume.is_symmetric())
    , volume(terms, terms.is_symmetric())
  {
    const auto   places = locate_points(setting);
    const double least_width =
      places.empty() ? 0 : least_point_width * setting.d.extent().size().norm();
    collectively(setting.d.communicator, [&] {
      if (!volume.empty())
        rules.emplace(setting.d,
                      setting.domain,
                      form_degree(setting.d),
                      terms.entries(),
                      rule_size(setting.form));
      add_sides(select);
      add_banks(select);
      add_joints(select);
      for (std::size_t k = 0; k < places.size(); ++k)
        if (const WeakForm::Place &place = setting.form.points[k].second; places[k])
          {
            add_point(
              *places[k], select(widened(point_terms(setting.form, place), least_width)), k);
            mark_stiff(places[k]->cell, place);
          }
    });
  }

  bool
  Assembler::is_symmetric(const WeakForm::Place &place) const
  {
    bool is_linear = true;
    for (const auto *misfits : {&place.values, &place.slopes})
      for (const Expression &misfit : *misfits)
        is_linear = is_linear && !test(misfit)->has(Variable::field);
    return has_symmetric_volume && is_linear && place.terms.is_symmetric();
  }

  void
  Assembler::mark_stiff(const unsigned int cell, const WeakForm::Place &place)
  {
    for (const auto *misfits : {&place.values, &place.slopes})
      for (std::size_t k = 0; k < misfits->size() && place.is_weak; ++k)
        for (const Variable &v : variables_of((*misfits)[k], Variable::field))
          stiff_cells[v.index].push_back(cell);
  }

  void
  Assembler::add_sides(const Select &select)
  {
    const WeakForm &form = setting.form;
    std::map<std::pair<SideKind, WeakForm::Place::Content>, std::shared_ptr<const Kernel>> kernels;
    for (SideRule &rule : side_rules(
           setting.domain,
           [&](const auto id) { return form.sides.count(id) != 0; },
           surface_degree,
           rule_size(form)))
      {
        if (rule.bank != none && rule.edge == none)
          continue;
        const WeakForm::Place &side   = form.side(rule.id);
        const SideKind         kind   = rule.edge == none              ? SideKind::cut :
                                        has_shallow_end(setting, rule) ? SideKind::shallow :
                                                                         SideKind::straight;
        auto                  &kernel = kernels[{kind, side.content()}];
        if (!kernel)
          kernel =
            std::make_shared<Kernel>(select(side_terms(form, rule.id, kind)), is_symmetric(side));
        if (kernel->empty() || (rule.is_wall && !form.reaches_walls))
          continue;
        if (kind != SideKind::cut)
          mark_stiff(rule.cell, side);
        parts.push_back({std::move(rule), kernel});
      }
  }

  void
  Assembler::add_banks(const Select &select)
  {
    const WeakForm &form     = setting.form;
    const Geometry &geometry = *setting.d.geometry;
    if (geometry.banks.empty())
      return;
    const bool has_level_sets = !level_sets_of(material_factors(form)).empty();
    std::map<std::pair<dealii::types::boundary_id, bool>, std::shared_ptr<const Kernel>> kernels;
    for (const unsigned int c : setting.domain.cut_cells)
      for (SideRule &rule : cut_side_rules(setting.domain, c))
        if (rule.bank != none)
          {
            const bool has_own = form.reaches_walls && !geometry.is_second_bank({c, rule.bank});
            auto      &kernel  = kernels[{rule.id, has_own}];
            if (!kernel)
              kernel = std::make_shared<Kernel>(select(bank_terms(form, rule.id, has_own)),
                                                is_symmetric(form.side(rule.id)));
            if (kernel->empty())
              continue;
            const bool has_data = form.sides.count(rule.id) != 0;
            parts.push_back({std::move(rule), kernel});
            if (has_level_sets && !has_data)
              parts.back().depth = depth_beside_level_set;
          }
  }

  void
  Assembler::add_joints(const Select &select)
  {
    const WeakForm &form = setting.form;
    std::map<std::array<WeakForm::Place::Content, 2>, std::shared_ptr<const Kernel>> kernels;
    for (std::size_t k = 0; k < setting.domain.cut_cells.size() && form.highest_order() == 2; ++k)
      for (const Domain::Joint &joint : setting.domain.joints(setting.domain.cut_cells[k]))
        {
          auto &kernel =
            kernels[{{form.side(joint.id).content(), form.side(joint.other_id).content()}}];
          if (!kernel)
            kernel = std::make_shared<Kernel>(select(joint_terms(form, joint.id, joint.other_id)),
                                              is_symmetric(form.side(joint.id)) &&
                                                is_symmetric(form.side(joint.other_id)));
          SideRule rule{{}, setting.domain.cut_cells[k], joint.id};
          rule.units    = {joint.unit};
          rule.tangents = {joint.tangent};
          if (!kernel->empty())
            parts.push_back({rule, kernel, joint.starts ? -1. : 1.});
        }
  }

  void
  Assembler::add_point(const CellPoint &at, const Integrand &terms, const unsigned int point)
  {
    SideRule rule{{}, at.cell, 0};
    rule.units = {at.unit};
    if (terms.empty())
      return;
    parts.push_back({rule, std::make_shared<Kernel>(terms, terms.is_symmetric())});
    parts.back().point = point;
  }

  void
  Assembler::integrate(const Arguments &arguments, const bool with_matrix, const Sink &sink) const
  {
    collectively(setting.d.communicator, [&] { integrate_here(arguments, with_matrix, sink); });
  }

  void
  Assembler::integrate_here(const Arguments &arguments,
                            const bool       with_matrix,
                            const Sink      &sink) const
  {
    CellTerms terms(setting.form.fields.size());
    // A matrix fills the vector registers with one cell's products.
    std::function<void(BatchPoints &)> add_batch;
    if (!with_matrix)
      add_batch = [&, each = std::vector(vector_width(), terms)](BatchPoints &batch) mutable {
        for (CellTerms &own : each)
          own.clear();
        volume.add_to(each, batch, arguments);
        for (std::size_t lane = 0; lane < batch.cells.size(); ++lane)
          sink(batch.cells[lane], each[lane]);
      };
    if (CellPoints points(setting.d, volume.order); rules)
      rules->for_each_cell(
        points,
        [&] {
          terms.clear();
          volume.add_to(terms, points, arguments, with_matrix);
          sink(points.cell, terms);
        },
        add_batch);
    for (const Part &part : parts)
      {
        add_part(terms, part, arguments, with_matrix);
        sink(part.rule.cell, terms);
      }
  }

  void
  Assembler::integrate_sites(
    const Arguments                                                    &arguments,
    const bool                                                          with_matrix,
    const std::function<void(const Site &, unsigned int, CellTerms &)> &sink) const
  {
    collectively(setting.d.communicator, [&] {
      CellTerms terms(setting.form.fields.size());
      for (const Part &part : parts)
        if (!part.rule.tangents.empty() || part.point != none)
          {
            add_part(terms, part, arguments, with_matrix);
            sink({part.rule.id, part.point}, part.rule.cell, terms);
          }
    });
  }

  void
  Assembler::add_part(CellTerms       &terms,
                      const Part      &part,
                      const Arguments &arguments,
                      const bool       with_matrix) const
  {
    CellPoints points(setting.d, part.kernel->order);
    move_to_side(points, setting.domain, part.rule, part.depth);
    if (part.sense != 0)
      {
        const BoundaryChart &at        = points.charts[0];
        points.weights[0]              = 1;
        points.locals[0][Local::sense] = part.sense * cross(at.normal, at.tangent);
      }
    else if (part.rule.tangents.empty())
      {
        const auto [a, b] = setting.d.axes(part.rule.cell, part.rule.units[0]);
        points.locals.emplace_back()[Local::width] =
          std::abs(cross(a, b)) / std::max(a.norm(), b.norm());
      }
    terms.clear();
    part.kernel->add_to(terms, points, arguments, with_matrix);
  }

  std::vector<unsigned int>
  Assembler::boundary_cells() const
  {
    std::vector<unsigned int> cells;
    cells.reserve(parts.size());
    for (const Part &part : parts)
      cells.push_back(part.rule.cell);
    return cells;
  }

  std::vector<double>
  ghost_factors(const Setting     &setting,
                const Arguments   &arguments,
                const unsigned int f,
                const unsigned int order)
  {
    const Domain &domain = setting.domain;
    // A term without derivatives has none unless it is all that there is, as it is in a short step.
    if (domain.polygon == nullptr ||
        (order == 0 && setting.form.fields[f].order > 0 && !setting.form.is_in_time))
      return {};
    const Expression stiffness = lagged_stiffness(setting.form, f, order);
    if (stiffness->op == Op::number)
      return std::vector(stiffness->is(0) ? 0 : domain.stabilized_cells.size(), stiffness->number);

    // A coefficient may be undefined outside the domain, so a cell without a part in it takes the
    // mean of the others.
    const Tape          tape({stiffness});
    std::vector<double> factors;
    std::vector<double> sums(2);
    collectively(setting.d.communicator, [&] {
      CellPoints          points(setting.d, highest_derivative(tape.outputs));
      std::vector<double> value;
      for (const unsigned int c : domain.stabilized_cells)
        {
          const CellRule rule = sample_rule(domain, c);
          points.use(rule);
          points.move_to(c);
          points.evaluate(tape, arguments, value);
          factors.push_back(value.empty() ? NAN : value[0]);
          sums[0] += static_cast<double>(value.size());
          sums[1] += value.empty() ? 0 : value[0];
        }
    });
    sum_over_ranks(sums, setting.d.communicator);
    std::replace_if(
      factors.begin(),
      factors.end(),
      [](const double v) { return std::isnan(v); },
      sums[1] / sums[0]);
    return factors;
  }
} // namespace MacroFE::internal
