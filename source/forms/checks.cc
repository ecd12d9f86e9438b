// The checks of the element, the mesh and the sides.
#include "forms/checks.h"

#include "dofs/fixed_sides.h"

#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The largest jump of the map's derivative at the midpoint of an edge, relative to its size.
    double
    largest_kink(const Discretization &d)
    {
      const auto derivative = [&d, unit = unit_triangle()](const auto &cell, const unsigned int e) {
        return d.map_derivative(cell->active_cell_index(), (unit[e] + unit[next(e)]) / 2);
      };
      double largest = 0;
      for (const unsigned int c : d.geometry->owned_cells)
        for (unsigned int e = 0; e < 3; ++e)
          if (const auto cell = d.geometry->iterator(c); !cell->at_boundary(e))
            largest = std::max(
              largest,
              (derivative(cell, e) - derivative(cell->neighbor(e), cell->neighbor_of_neighbor(e)))
                  .norm() /
                derivative(cell, e).norm());
      return MPI::max(largest, d.communicator);
    }

    /// A quantity that is positive where a side's conditions are wrong, and what to say then.
    using Guards = std::vector<std::pair<Expression, std::string>>;

    /// What is left of a direction that rounding or a curve's nodes have turned.
    constexpr double direction_noise = 1e-3;

    void
    add_slope_guards(const WeakForm::Place &side, Guards &guards)
    {
      for (const Expression &misfit : side.slopes)
        {
          std::map<unsigned int, std::array<Expression, 2>> directions;
          for (const auto &[v, slope] : gradient_of(misfit, Variable::field))
            directions[v.index][v.n_y] = slope;
          for (const auto &[f, along] : directions)
            guards.emplace_back(
              abs(along[0] * Expression::normal(1) - along[1] * Expression::normal(0)) -
                direction_noise * (abs(along[0]) + abs(along[1])),
              "fixes a slope that is not normal to it. Write nx*w_x + ny*w_y; the slope along a "
              "side follows from the values there.");
        }
    }

    /// A mirror makes a field even. Its flux then vanishes, unless that has the derivative along
    /// the side of another even field, as a vector's components have.
    void
    add_mirror_guards(const WeakForm &form, const WeakForm::Place &side, Guards &guards)
    {
      const std::array<Expression, 2> n = {{Expression::normal(0), Expression::normal(1)}};
      const std::array<Expression, 2> t = {{-n[1], n[0]}};
      for (const unsigned int f : side.mirrored)
        for (const unsigned int g : side.mirrored)
          {
            Expression flux;
            Expression size;
            for (unsigned int k = 0; k < 4 && form.fields[f].order == 1; ++k)
              {
                const Expression entry = form.volume.entry({Variable::test, f, 1 - k / 2, k / 2},
                                                           {Variable::field, g, 1 - k % 2, k % 2});
                flux += n[k / 2] * entry * t[k % 2];
                size += abs(entry);
              }
            guards.emplace_back(abs(flux) - direction_noise * size,
                                f == g ?
                                  text("is a mirror line for {}, whose material is not symmetric "
                                       "about it. Leave the side free, if no flux is meant.",
                                       in_quotes(form.fields[f].name)) :
                                  text("is a mirror line for both {} and {}, which act like a "
                                       "vector's components. Its normal one is odd: in place of "
                                       "the mirror, give the condition nx*{} + ny*{} = 0.",
                                       in_quotes(form.fields[f].name),
                                       in_quotes(form.fields[g].name),
                                       form.fields[f].name,
                                       form.fields[g].name));
          }
    }

    /// Throws for what Nitsche's terms cannot hold on this part of a side.
    void
    check_weak_conditions(const Setting &setting, const SideRule &rule)
    {
      const WeakForm::Place &side = setting.form.side(rule.id);
      AssertThrow(
        !side.is_weak || !rule.is_wall,
        ExcBadInput(text("Boundary {} runs inside the mesh, where a condition can only give one "
                         "field its value. Give the fields values of their own there.",
                         rule.id)));
      for (const Expression &misfit : side.values)
        {
          const Gradient slopes = gradient_of(misfit, Variable::field);
          for (const auto &[v, slope] : slopes)
            AssertThrow(slopes.size() == 1 || setting.form.fields[v.index].order < 2 ||
                          (!slope->has(Variable::position | Variable::function | Variable::field) &&
                           (!slope->has(Variable::normal) ||
                            (rule.edge != none && setting.d.curved == nullptr))),
                        ExcBadInput(text("The condition on boundary {} combines the fourth-order "
                                         "field {} with others, by factors that vary along the "
                                         "side. Give it constant factors, or a value of its own.",
                                         rule.id,
                                         in_quotes(setting.form.fields[v.index].name))));
        }
    }
  } // namespace

  void
  check_fields(const WeakForm &form, const Discretization &d, const std::size_t n_components)
  {
    AssertThrow(
      n_components == form.fields.size(),
      ExcBadInput(text("The equation has {} field{}, and the DoFHandler {} component{}. Give it a "
                       "macro-element for each field, in an FESystem if they are several.",
                       form.fields.size(),
                       form.fields.size() == 1 ? "" : "s",
                       n_components,
                       n_components == 1 ? "" : "s")));
    AssertThrow(
      !form.has_second_derivatives || d.space == Space::clough_tocher,
      ExcBadInput("An equation with second derivatives needs the element clough-tocher (S3). S1 "
                  "and S2 are only C0: their kinks at the edges would not count."));
    for (unsigned int f = 0; f < form.fields.size() && form.outline != nullptr; ++f)
      AssertThrow(
        form.fields[f].principal == f,
        ExcBadInput(text("In an outline each field needs a ghost penalty, and so its highest "
                         "derivatives beside those of its own test(); {} has none. Exchange the "
                         "test functions of the equations, or mesh the domain.",
                         in_quotes(form.fields[f].name))));
  }

  void
  check_plate(const Discretization &d, const double stiffness, const double nu)
  {
    AssertThrow(d.space == Space::clough_tocher,
                ExcBadInput("A plate needs the element clough-tocher (S3). S1 and S2 are only C0: "
                            "their kinks at the edges would cost no bending energy."));
    collectively(d.communicator, [&] {
      AssertThrow(
        stiffness > 0 && std::isfinite(stiffness) && std::abs(nu) < 1,
        ExcBadInput("A plate needs a positive stiffness and a Poisson ratio between -1 and 1."));
    });
  }

  void
  warn_of_kinks(const Discretization &d, std::vector<std::string> &warnings)
  {
    if (d.curved != nullptr && d.curved->space != Space::clough_tocher && largest_kink(d) > 1e-7)
      warnings.emplace_back(
        "The mapping is not C1, so the plate has kinks that cost no bending energy. Make the "
        "MappingMacro from a DoFHandler with FE_CloughTocher.");
  }

  void
  check_flat_cells(const Geometry &geometry, const unsigned int order)
  {
    // The matrix's condition grows like the flatness to twice the order.
    const double least = order == 2 ? 1e-3 : 1e-7;
    collectively(geometry.communicator, [&] {
      for (const unsigned int c : geometry.owned_cells)
        {
          const Triangle t = geometry.corners(c);
          const Offset   longest =
            std::max({t[1] - t[0], t[2] - t[1], t[0] - t[2]},
                     [](const Offset &a, const Offset &b) { return a * a < b * b; });
          if (std::abs(determinant(t)) > 10 * least * (longest * longest))
            continue;
          const Offset normal = right_of(longest) / longest.norm();
          for (unsigned int i = 0; i < 3; ++i)
            for (const unsigned int other : geometry.patches[geometry.cells[c].vertices[i]])
              AssertThrow(
                width_along(t, normal) >= least * width_along(geometry.corners(other), normal),
                ExcBadInput(
                  text("The cell at {} is too flat to compute with: it is {} long and {} high, "
                       "beside ordinary cells. Merge its nearest vertices, or mesh again.",
                       point_in(t, {1. / 3, 1. / 3}),
                       longest.norm(),
                       width_along(t, normal))));
        }
    });
  }

  void
  check_sides(const Setting &setting, const Arguments &arguments)
  {
    const WeakForm                         &form = setting.form;
    std::vector<dealii::types::boundary_id> ids;
    for (const auto &side : form.sides)
      ids.push_back(side.first);
    check_boundary_ids(*setting.d.geometry, &setting.domain, ids);

    collectively(setting.d.communicator, [&] {
      std::map<dealii::types::boundary_id, std::pair<Guards, Tape>> doubtful;
      for (const auto &[id, side] : form.sides)
        {
          Guards guards;
          if (side.is_weak)
            add_slope_guards(side, guards);
          add_mirror_guards(form, side, guards);
          std::vector<Expression> quantities;
          for (const auto &guard : guards)
            quantities.push_back(guard.first);
          if (side.is_weak || std::any_of(quantities.begin(),
                                          quantities.end(),
                                          [](const Expression &e) { return !e->is(0); }))
            doubtful.try_emplace(id, guards, Tape(quantities));
        }

      if (doubtful.empty())
        return;
      CellPoints          points(setting.d, 2);
      std::vector<double> values;
      for (const SideRule &rule :
           side_rules(setting.domain, [&](const auto id) { return doubtful.count(id) != 0; }))
        {
          check_weak_conditions(setting, rule);
          const auto &[guards, tape] = doubtful.at(rule.id);
          move_to_side(points, setting.domain, rule);
          points.evaluate(tape, arguments, values);
          for (std::size_t k = 0; k < values.size(); ++k)
            AssertThrow(values[k] <= 0,
                        ExcBadInput(text("At {}, boundary {} {}",
                                         points.positions[k % points.size()],
                                         rule.id,
                                         guards[k / points.size()].second)));
        }
    });
  }

  void
  warn_of_closed_walls(const Setting &setting, std::vector<std::string> &warnings)
  {
    const WeakForm     &form = setting.form;
    std::vector<double> counts(2);
    for (const auto &[side, id] : setting.d.geometry->wall_ids)
      for (unsigned int f = 0; f < form.fields.size() && form.outline == nullptr; ++f)
        if (const Condition *own = last_condition(form.conditions, id, f);
            form.fields[f].order == 1)
          {
            const std::vector<unsigned int> &mirrored = form.side(id).mirrored;
            counts[0] +=
              (own != nullptr && own->data) || std::count(mirrored.begin(), mirrored.end(), f) > 0 ?
                1 :
                0;
            counts[1] += form.side(id).terms.residual.count({Variable::test, f});
          }
    for (const auto &bank : setting.d.geometry->banks)
      if (!form.reaches_walls)
        counts[1] += form.side(setting.d.geometry->id_of({bank.first.first, bank.first.second}))
                       .terms.residual.size();
    sum_over_ranks(counts, setting.d.communicator);
    if (counts[0] > 0)
      warnings.emplace_back(
        "The gradient jumps at a wall with a value or a mirror, which the element cannot "
        "follow, so the error falls like h only. Cut the mesh there with "
        "open_walls() or open_interfaces(); a wall needs two edges for that.");
    if (counts[1] > 0)
      warnings.emplace_back(
        form.reaches_walls ?
          "The gradient of a second-order field jumps at a wall with a term on it, which the "
          "element cannot follow, so the error beside it falls like h only. Open the wall with "
          "open_interfaces(); it needs two edges for that." :
          "A Neumann condition names a curve inside the mesh, where it is left "
          "out. Give that part no condition, or mesh a slit there.");
  }
} // namespace MacroFE::internal
