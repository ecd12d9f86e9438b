#include "forms/interfaces.h"

#include "expression/function.h"
#include "grid/jumps.h"

#include <macrofe/grid/interfaces.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A smaller jump leaves an error that any usual mesh outweighs.
    constexpr double doubtful_jump = 1e-2;

    /// Its centroid, and points a fiftieth of the way from its corners and edges to that.
    std::vector<Point>
    probes_of_cell()
    {
      const Point        centroid(1. / 3, 1. / 3);
      const Triangle     unit   = unit_triangle();
      std::vector<Point> points = {centroid};
      for (unsigned int i = 0; i < 3; ++i)
        for (const Point &rim : {unit[i], (unit[i] + unit[next(i)]) / 2})
          points.push_back(0.98 * rim + 0.02 * centroid);
      return points;
    }

    /// Whether two fields act like the components of a vector: something has the slope of the first
    /// along x and that of the second along y, or the other way round.
    bool
    act_like_vector(const WeakForm &form, const unsigned int f)
    {
      if (f + 1 >= form.fields.size() || form.fields[f].order != 1 || form.fields[f + 1].order != 1)
        return false;
      const auto has = [&](const Variable &test, const Variable &field) {
        return !form.volume.entry(test, field)->is(0);
      };
      const Variable u_x{Variable::field, f, 1, 0};
      const Variable v_y{Variable::field, f + 1, 0, 1};
      bool           found = has({Variable::test, f, 1, 0}, v_y) ||
                   has({Variable::test, f, 0, 1}, {Variable::field, f + 1, 1, 0});
      for (unsigned int g = 0; g < form.fields.size(); ++g)
        found = found || (g != f && g != f + 1 && has({Variable::test, g}, u_x) &&
                          has({Variable::test, g}, v_y));
      return found;
    }
  } // namespace

  std::vector<Expression>
  material_factors(const WeakForm &form)
  {
    constexpr unsigned int  places = Variable::position | Variable::function;
    std::vector<Expression> roots;
    for (const auto &[a, factor] : form.volume.residual)
      if (a.order() > 0 && a.order() == form.fields[a.index].order)
        roots.push_back(factor);

    std::vector<Expression> factors;
    std::set<const Node *>  seen;
    const auto              add = [&](const Expression &e) {
      if (e->has(places) && !e->has(~places) && seen.insert(e.operator->()).second &&
          (e->has(Variable::function) || !level_sets_of({e}).empty()))
        factors.push_back(e);
    };
    std::for_each(roots.begin(), roots.end(), add);
    for (const Expression &e : nodes_below(roots, places))
      if (e->has(~places))
        std::for_each(e->operands.begin(), e->operands.end(), add);
    return factors;
  }

  void
  choose_joins(WeakForm &form, const Geometry &geometry)
  {
    // A periodic side may lie between two materials.
    const std::vector<Expression> factors = material_factors(form);
    const bool may_jump                   = geometry.has_banks || !level_sets_of(factors).empty() ||
                          std::any_of(factors.begin(), factors.end(), needs_cell);
    for (unsigned int f = 0; f < form.fields.size(); ++f)
      {
        if (!vector_of(form.conditions, f) && act_like_vector(form, f) &&
            !vector_of(form.conditions, f + 1))
          form.conditions.set_vector(f);
        if (may_jump && form.fields[f].order < 2)
          set_join(form.conditions, f, form.fields[f].order == 1 ? Join::value : Join::nothing);
      }
  }

  void
  warn_of_jumps(const Setting &setting, std::vector<std::string> &warnings)
  {
    const std::vector<Expression> factors = material_factors(setting.form);
    if (factors.empty())
      return;
    const Discretization &d      = setting.d;
    const Domain         &domain = setting.domain;
    struct Found
    {
      double jump = 0;
      Point  place;
    };
    // Across a cell, and along an edge.
    std::array<Found, 2> worst;
    const auto           note = [](Found &found, const double jump, const Point &place) {
      if (jump > doubtful_jump && (found.jump == 0 || precedes(place, found.place)))
        found = {jump, place};
    };
    collectively(d.communicator, [&] {
      const JumpFinder finder(*d.geometry, factors, [&](const unsigned int c, const Point &unit) {
        return d.position(c, unit);
      });
      const std::vector<Point> whole = probes_of_cell();
      for (const unsigned int c : d.geometry->owned_cells)
        {
          if (finder.has_level_sets())
            {
              const auto [jump, place] = finder.within(
                c,
                domain.is_cut(c) ? CellRule(domain.volume_rule(c, 1, RuleSize::small)).units :
                                   whole);
              note(worst[0], jump, place);
            }
          for (unsigned int e = 0; e < 3 && (domain.polygon == nullptr || !domain.is_cut(c)); ++e)
            if (d.geometry->cells[c].vertices[3 + e] != none)
              if (const double jump = finder.along({c, e}); jump > 0)
                note(worst[1], jump, (d.corner(c, e) + d.corner(c, next(e))) / 2);
        }
    });
    for (Found &own : worst)
      for (const Found &other : gather_all(std::vector{own}, d.communicator))
        note(own, other.jump, other.place);

    const Found &found = worst[worst[0].jump > 0 ? 0 : 1];
    if (found.jump == 0)
      return;
    using dealii::Utilities::truncate_to_n_digits;
    warnings.push_back(text(
      "A coefficient jumps at ({}, {}), {}. The element cannot follow that, so the error falls "
      "like h only, and {} beside the jump may be far off. {}",
      truncate_to_n_digits(found.place[0], 4),
      truncate_to_n_digits(found.place[1], 4),
      domain.polygon != nullptr ? "within an outline" :
      worst[0].jump > 0         ? "across cells" :
                                  "along edges that are not opened",
      setting.form.highest_order() == 2 ? "moments" : "fluxes and stresses",
      domain.polygon != nullptr ?
        "Mesh the domain, with edges along the jump." :
      worst[0].jump > 0 ?
        "Give the mesh edges along the jump; for a curve, a region on each side." :
        "Set Mesh/Interfaces to auto, or in a program call open_interfaces()."));
  }
} // namespace MacroFE::internal

MacroFE::Interfaces
MacroFE::interfaces_of(const Equation &equation)
{
  using namespace internal;
  const WeakForm form(equation, true);
  Interfaces     result{material_factors(form)};
  for (const auto &[id, side] : form.sides)
    for (unsigned int f = 0; f < form.fields.size(); ++f)
      if (const Condition *own = last_condition(form.conditions, id, f);
          form.fields[f].order == 1 &&
          ((own != nullptr && !own->partner) ||
           side.terms.residual.count({Variable::test, f}) != 0 ||
           std::count(side.mirrored.begin(), side.mirrored.end(), f) > 0))
        result.walls.insert(id);
  return result;
}
