#include "forms/cell_points.h"

#include "expression/function.h"

#include <macrofe/dofs/evaluator.h>

#include <deal.II/base/quadrature_lib.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A tensor, given by its distinct entries, applied to one vector in each of its slots.
    template <std::size_t n>
    BasisRow
    applied(const BasisRow *entries, const std::array<Offset, n> &vectors)
    {
      const auto weights = expanded<n>(vectors);
      BasisRow   sum     = weights[0] * entries[0];
      for (std::size_t j = 1; j <= n; ++j)
        sum += weights[j] * entries[j];
      return sum;
    }

    /// The sum of each, in its lane.
    Lanes<4>
    sums_of(const Lanes<4> &a, const Lanes<4> &b, const Lanes<4> &c, const Lanes<4> &d)
    {
      const auto pairs = [](const Lanes<4> &p, const Lanes<4> &r) {
        return Lanes<4>::from([&](const unsigned int l) { return l % 2 == 0 ? p[l] : r[l - 1]; }) +
               Lanes<4>::from([&](const unsigned int l) { return l % 2 == 0 ? p[l + 1] : r[l]; });
      };
      const Lanes<4> first  = pairs(a, b);
      const Lanes<4> second = pairs(c, d);
      return Lanes<4>::from(
               [&](const unsigned int l) { return l < 2 ? first[l] : second[l - 2]; }) +
             Lanes<4>::from([&](const unsigned int l) { return l < 2 ? first[l + 2] : second[l]; });
    }

    void
    tabulate(const Space            space,
             const CellRule        &rule,
             const unsigned int     order,
             std::vector<BasisRow> &table)
    {
      table.clear();
      for (const Point &unit : rule.units)
        {
          const auto derivatives =
            reference_derivatives(space, unit, rule.inside.value_or(unit), order);
          for (unsigned int k = 0; k < derivative_index(order + 1, 0); ++k)
            table.push_back(as_row(derivatives[k]));
        }
    }
  } // namespace

  CellValues
  cell_values(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const SolutionVector        &solution)
  {
    const std::vector<double> owned = owned_entries(dof_handler, solution);
    const unsigned int        n     = dof_handler.get_fe().n_components();
    CellValues                values(n * dof_handler.get_triangulation().n_active_cells());
    for (const unsigned int f : macro_components(dof_handler.get_fe()))
      {
        const Discretization d(mapping, dof_handler, f);
        const LocalFunction  function(d, owned);
        function.warn_of_unset_ties();
        for (unsigned int c = 0; c < d.geometry->cells.size(); ++c)
          if (d.geometry->is_relevant(c))
            values[n * c + f] = function.ordinates(c);
      }
    return values;
  }

  const CellValues *
  Arguments::values_of(const Variable &v) const
  {
    if ((v.kind & any_field) == 0 || v.n_t > 2 || v.order() > 3)
      return nullptr;
    return v.n_t > 0                  ? rates[v.n_t - 1] :
           v.kind == Variable::field  ? fields :
           v.kind == Variable::lagged ? lagged :
                                        start;
  }

  bool
  are_finite(const std::vector<double> &values)
  {
    // Without an early end, this takes a vector register at a time.
    std::size_t n_finite = 0;
    vectorized([&] {
      n_finite = std::count_if(
        values.begin(), values.end(), [](const double v) { return std::abs(v) < HUGE_VAL; });
    });
    return n_finite == values.size();
  }

  CellRule::CellRule(const std::vector<Domain::VolumePoint> &points)
  {
    for (const Domain::VolumePoint &point : points)
      {
        units.push_back(point.unit);
        weights.push_back(point.weight);
      }
  }

  CellRule::CellRule(const Point &from, const Point &to, const unsigned int n_points)
    : inside((from + to) / 2 - 0.05 * right_of(to - from))
  {
    const dealii::Quadrature<1> &line = line_rule(2 * n_points - 1);
    for (unsigned int q = 0; q < line.size(); ++q)
      {
        units.push_back(from + line.point(q)[0] * (to - from));
        tangents.push_back(line.weight(q) * (to - from));
      }
  }

  CellPoints::CellPoints(const Discretization &d, const unsigned int highest)
    : order(std::clamp(highest, 1U, 3U))
    , d(d)
    , n_derivatives(derivative_index(order + 1, 0))
  {
  }

  void
  CellPoints::use(const CellRule &given)
  {
    rule = &given;
    tabulate(d.space, given, order, table);
    if (d.curved != nullptr)
      tabulate(d.curved->space, given, order, map_table);
    rows = table;
    positions.resize(given.units.size());
    weights.resize(size());
  }

  template <bool is_bent>
  void
  CellPoints::push_forward_basis(const std::size_t             first,
                                 const std::size_t             end,
                                 const std::array<Offset, 10> &map)
  {
    // The real axes, in unit coordinates.
    const double inverse = 1 / cross(map[1], map[2]);
    const Offset x({inverse * map[2][1], -inverse * map[1][1]});
    const Offset y({-inverse * map[2][0], inverse * map[1][0]});
    const auto   for_each_point = [&, stride = n_derivatives](const auto &work) {
      const BasisRow *unit = table.data() + first * stride;
      BasisRow       *real = rows.data() + first * stride;
      for (std::size_t q = first; q < end; ++q, unit += stride, real += stride)
        work(unit, real);
    };
    for_each_point([&](const BasisRow *unit, BasisRow *real) {
      real[1] = x[0] * unit[1] + x[1] * unit[2];
      real[2] = y[0] * unit[1] + y[1] * unit[2];
    });
    if (order < 2)
      return;

    // A higher derivative on the unit triangle has the lower real ones times those of the map in
    // it.
    const auto less_gradient = [&](const BasisRow *unit, const BasisRow *real, const unsigned k) {
      return is_bent ? unit[k] - applied<1>(real + 1, {{map[k]}}) : unit[k];
    };
    const std::array pairs = {expanded<2>({{x, x}}), expanded<2>({{x, y}}), expanded<2>({{y, y}})};
    for_each_point([&](const BasisRow *unit, BasisRow *real) {
      const BasisRow a = less_gradient(unit, real, 3);
      const BasisRow b = less_gradient(unit, real, 4);
      const BasisRow c = less_gradient(unit, real, 5);
      for (unsigned int n_y = 0; n_y < 3; ++n_y)
        real[3 + n_y] = pairs[n_y][0] * a + pairs[n_y][1] * b + pairs[n_y][2] * c;
    });
    if (order < 3)
      return;

    for_each_point([&](const BasisRow *unit, BasisRow *real) {
      std::array<BasisRow, 4> third;
      for (unsigned int n_t = 0; n_t < 4; ++n_t)
        {
          third[n_t] = less_gradient(unit, real, 6 + n_t);
          for (unsigned int k = 0; k < 3 && is_bent; ++k)
            {
              const unsigned int is_t = k < n_t ? 1 : 0;
              third[n_t] -= applied<2>(real + 3, {{map[1 + is_t], map[3 + n_t - is_t]}});
            }
        }
      for (unsigned int n_y = 0; n_y < 4; ++n_y)
        real[6 + n_y] =
          applied<3>(third.data(), {{n_y > 2 ? y : x, n_y > 1 ? y : x, n_y > 0 ? y : x}});
    });
  }

  void
  CellPoints::place_in_straight(const unsigned int given)
  {
    cell                   = given;
    const Triangle corners = d.geometry->corners(cell);
    vectorized([&] {
      std::transform(rule->units.begin(),
                     rule->units.end(),
                     positions.begin(),
                     [=](const Point &unit) { return point_in(corners, unit); });
    });
  }

  void
  CellPoints::move_to(const unsigned int given)
  {
    cell                           = given;
    const Triangle         corners = d.geometry->corners(cell);
    std::array<Offset, 10> map     = {{{}, corners[1] - corners[0], corners[2] - corners[0]}};
    const auto             weight  = [&](const std::size_t q) {
      return rule->weights.empty() ? 1 : rule->weights[q] * std::abs(cross(map[1], map[2]));
    };
    if (d.curved == nullptr)
      vectorized([&] {
        place_in_straight(cell);
        for (std::size_t q = 0; q < size(); ++q)
          weights[q] = weight(q);
        push_forward_basis<false>(0, size(), map);
      });
    else
      vectorized([&] {
        const auto                      &ordinates = d.curved->ordinates[cell];
        std::array<Ordinates<double>, 2> shape;
        for (unsigned int k = 0; k < 24; ++k)
          shape[k % 2][k / 2] = ordinates[k / 2][k % 2] - ordinates[0][k % 2];
        for (std::size_t q = 0; q < size(); ++q)
          {
            for (unsigned int k = 0; k < 2 * n_derivatives; ++k)
              map[k / 2][k % 2] =
                dot(map_table[q * n_derivatives + k / 2], as_row(shape[k % 2])).sum();
            positions[q] = Point(ordinates[0] + map[0]);
            weights[q]   = weight(q);
            push_forward_basis<true>(q, q + 1, map);
          }
      });

    charts.clear();
    for (std::size_t q = 0; q < rule->tangents.size(); ++q)
      weights[q] = charts.emplace_back(d, cell, rule->units[q], rule->tangents[q], 0).weight;
  }

  void
  CellPoints::find_gaps(const unsigned int side, const EdgeCurve &curve)
  {
    // The trace is made of what both banks share. Along the curve it is the cubic with the values
    // and slopes at the ends. Its slope across the edge is the parabola through those at the ends
    // and at the middle, which is the edge's own with Seams::Edge::lift.
    const Triangle unit    = unit_triangle();
    const Triangle corners = d.geometry->corners(cell);
    const Offset   across(
      unit_coordinates(corners, corners[0] + right_of(corners[next(side)] - corners[side])));
    const Point middle = (unit[side] + unit[next(side)]) / 2;
    const auto  jet_at = [&](const Point &p) {
      const auto all = reference_derivatives(d.space, p, 0.9 * p + Point(0.1, 0.1) / 3, 1);
      return std::array{as_row(all[0]), as_row(all[1]), as_row(all[2])};
    };
    const auto slope = [](const BasisRow *jet, const Offset &v) {
      return applied<1>(jet + 1, {{v}});
    };
    const std::array jets     = {jet_at(unit[0]), jet_at(unit[1]), jet_at(unit[2])};
    const BasisRow  *start    = jets[side].data();
    const BasisRow  *end      = jets[next(side)].data();
    const BasisRow   leaving  = slope(start, curve.at(0).second);
    const BasisRow   arriving = slope(end, curve.at(1).second);
    BasisRow         midway   = slope(jet_at(middle).data(), across);
    for (unsigned int i = 0; i < 3; ++i)
      midway += barycentric_gradients(unit)[i] * (curve.at(0.5).first - middle) *
                slope(jets[i].data(), across);

    gaps.assign(rows.size(), BasisRow());
    for (std::size_t q = 0; q < size(); ++q)
      {
        const double    t       = curve.project(rule->units[q]);
        const double    s       = 1 - t;
        const Offset    tangent = curve.at(t).second;
        const BasisRow *own     = &table[q * n_derivatives];
        BasisRow       *gap     = &gaps[q * n_derivatives];
        gap[0] = own[0] - (s * s * (1 + 2 * t) * start[0] + t * t * (1 + 2 * s) * end[0] +
                           s * s * t * leaving - t * t * s * arriving);
        const BasisRow along =
          slope(own, tangent) - (6 * s * t * (end[0] - start[0]) + s * (1 - 3 * t) * leaving +
                                 t * (1 - 3 * s) * arriving);
        const BasisRow other =
          slope(own, across) - (s * (s - t) * slope(start, across) +
                                t * (t - s) * slope(end, across) + 4 * s * t * midway);

        const auto [x_axis, y_axis] = d.axes(cell, rule->units[q]);
        const Offset a              = tangent[0] * x_axis + tangent[1] * y_axis;
        const Offset b              = across[0] * x_axis + across[1] * y_axis;
        gap[1]                      = (b[1] / cross(a, b)) * along - (a[1] / cross(a, b)) * other;
        gap[2]                      = (a[0] / cross(a, b)) * other - (b[0] / cross(a, b)) * along;
      }
  }

  void
  CellPoints::fill(const Node &leaf, const Arguments &arguments, double *values) const
  {
    const Variable &v   = leaf.variable;
    const auto      set = [&](const auto &entry) {
      for (std::size_t q = 0; q < size(); ++q)
        values[q] = entry(q);
    };
    const CellValues *source = arguments.values_of(v);
    if (v.kind == Variable::position)
      set([&](const std::size_t q) { return positions[q][v.index]; });
    else if (v.kind == Variable::normal)
      set([&](const std::size_t q) { return charts[q].normal[v.index]; });
    else if (v.kind == Variable::local)
      set([&](const std::size_t q) { return locals[q][v.index]; });
    else if (v.kind == Variable::parameter)
      set([&](std::size_t) { return arguments.parameters[v.index]; });
    else if (v.kind == Variable::function && is_material(leaf))
      std::fill_n(values, size(), d.geometry->iterator(cell)->material_id());
    else if (v.kind == Variable::function)
      sample_function(
        leaf,
        positions,
        [&](const std::size_t q) {
          if (!charts.empty())
            return charts[q].inward_steps();
          // Short steps towards the two farthest corners stay within the cell, or very near.
          const Point       &unit    = rule->units[q];
          const unsigned int nearest = 1 - unit[0] - unit[1] > std::max(unit[0], unit[1]) ? 0 :
                                       unit[0] > unit[1]                                  ? 1 :
                                                                                            2;
          return std::array{Offset(d.corner(cell, next(nearest)) - positions[q]) / 1000,
                            Offset(d.corner(cell, previous(nearest)) - positions[q]) / 1000};
        },
        values);
    else if (source == nullptr)
      std::fill_n(values, size(), 0.);
    else
      vectorized([&] {
        // The reference functions sum to one, so the derivatives need not feel a large constant.
        const Ordinates<double> &own    = (*source)[arguments.n_fields * cell + v.index];
        const BasisRow           rest   = as_row(own) - BasisRow(own[0], own[0], own[0]);
        const double             base   = v.order() == 0 && !v.is_gap ? own[0] : 0;
        const std::size_t        stride = n_derivatives;
        const BasisRow *row = (v.is_gap ? gaps : rows).data() + derivative_index(v.order(), v.n_y);
        std::size_t     q   = 0;
        for (const std::size_t n = size(); q + 4 <= n; q += 4, row += 4 * stride)
          (base + sums_of(dot(row[0], rest),
                          dot(row[stride], rest),
                          dot(row[2 * stride], rest),
                          dot(row[3 * stride], rest)))
            .store(values + q);
        for (; q < size(); ++q, row += stride)
          values[q] = base + dot(*row, rest).sum();
      });
  }

  void
  CellPoints::evaluate(const Tape          &tape,
                       const Arguments     &arguments,
                       std::vector<double> &results,
                       const char          *subject) const
  {
    const auto leaves = [&](const Node &leaf, double *values) { fill(leaf, arguments, values); };
    results.resize(tape.outputs.size() * size());
    tape.run(size(), std::cref(leaves), results.data());
    if (are_finite(results))
      return;
    const std::size_t bad = std::find_if(results.begin(),
                                         results.end(),
                                         [](const double r) { return !std::isfinite(r); }) -
                            results.begin();
    AssertThrow(bad == results.size(),
                ExcBadInput(text("The {} is not finite at {}, where it{} meets {}. Correct it{}.",
                                 subject,
                                 positions[bad % size()],
                                 std::string(subject) == "equation" ? " or a derivative of it" : "",
                                 tape.explain(bad / size(), size(), leaves, bad % size()),
                                 std::string(subject) == "equation" &&
                                     tape.outputs[bad / size()]->has(any_field) ?
                                   ", or give initial values for which it is finite" :
                                   "")));
  }

  unsigned int
  highest_derivative(const std::vector<Expression> &expressions)
  {
    unsigned int order = 0;
    for (const Expression &e : nodes_below(expressions, any_field))
      order = std::max(order, e->op == Op::variable ? e->variable.order() : 0);
    return order;
  }
} // namespace MacroFE::internal
