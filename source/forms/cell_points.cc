#include "forms/cell_points.h"

#include "expression/function.h"

#include <macrofe/dofs/evaluator.h>

#include <deal.II/base/quadrature_lib.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The coefficients of the product of some linear forms in two variables.
    template <std::size_t n>
    std::array<double, n + 1>
    expanded(const std::array<Offset, n> &forms)
    {
      std::array<double, n + 1> result = {{1}};
      for (std::size_t k = 0; k < n; ++k)
        for (std::size_t j = k + 2; j-- > 0;)
          result[j] = result[j] * forms[k][0] + (j > 0 ? result[j - 1] * forms[k][1] : 0);
      return result;
    }

    /// A tensor, given by its distinct entries, applied to one vector in each of its slots.
    template <std::size_t n>
    BasisRow
    applied(const BasisRow *entries, const std::array<Offset, n> &vectors)
    {
      const auto weights = expanded(vectors);
      BasisRow   sum     = weights[0] * entries[0];
      for (std::size_t j = 1; j <= n; ++j)
        sum += weights[j] * entries[j];
      return sum;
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
    : d(d)
    , order(std::clamp(highest, 1U, 3U))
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
    rows.resize(table.size());
    positions.resize(given.units.size());
    weights.resize(size());
  }

  void
  CellPoints::push_forward_basis(const std::size_t q, const std::array<Offset, 10> &map)
  {
    // The real axes, in unit coordinates.
    const double inverse = 1 / cross(map[1], map[2]);
    const Offset x({inverse * map[2][1], -inverse * map[1][1]});
    const Offset y({-inverse * map[2][0], inverse * map[1][0]});

    const BasisRow *unit = &table[q * n_derivatives];
    BasisRow       *real = &rows[q * n_derivatives];
    real[0]              = unit[0];
    real[1]              = applied<1>(unit + 1, {{x}});
    real[2]              = applied<1>(unit + 1, {{y}});
    if (order < 2)
      return;

    // A higher derivative on the unit triangle has the lower real ones times those of the map in
    // it.
    const bool is_bent       = d.curved != nullptr;
    const auto less_gradient = [&](const unsigned int k) {
      return is_bent ? unit[k] - applied<1>(real + 1, {{map[k]}}) : unit[k];
    };
    const std::array<BasisRow, 3> second = {{less_gradient(3), less_gradient(4), less_gradient(5)}};
    for (unsigned int n_y = 0; n_y < 3; ++n_y)
      real[3 + n_y] = applied<2>(second.data(), {{n_y > 1 ? y : x, n_y > 0 ? y : x}});
    if (order < 3)
      return;

    std::array<BasisRow, 4> third;
    for (unsigned int n_t = 0; n_t < 4; ++n_t)
      {
        third[n_t] = less_gradient(6 + n_t);
        for (unsigned int k = 0; k < 3 && is_bent; ++k)
          {
            const unsigned int is_t = k < n_t ? 1 : 0;
            third[n_t] -= applied<2>(real + 3, {{map[1 + is_t], map[3 + n_t - is_t]}});
          }
      }
    for (unsigned int n_y = 0; n_y < 4; ++n_y)
      real[6 + n_y] =
        applied<3>(third.data(), {{n_y > 2 ? y : x, n_y > 1 ? y : x, n_y > 0 ? y : x}});
  }

  void
  CellPoints::move_to(const unsigned int given)
  {
    cell                                     = given;
    const Triangle                   corners = d.geometry->corners(cell);
    std::array<Offset, 10>           map = {{{}, corners[1] - corners[0], corners[2] - corners[0]}};
    std::array<Ordinates<double>, 2> shape{};
    for (unsigned int k = 0; k < 24 && d.curved != nullptr; ++k)
      shape[k % 2][k / 2] =
        d.curved->ordinates[cell][k / 2][k % 2] - d.curved->ordinates[cell][0][k % 2];

    vectorized([&] {
      for (std::size_t q = 0; q < size(); ++q)
        {
          for (unsigned int k = 0; k < 2 * n_derivatives && d.curved != nullptr; ++k)
            map[k / 2][k % 2] =
              dot(map_table[q * n_derivatives + k / 2], as_row(shape[k % 2])).sum();
          positions[q] = d.curved != nullptr ? Point(d.curved->ordinates[cell][0] + map[0]) :
                                               point_in(corners, rule->units[q]);
          weights[q] =
            rule->weights.empty() ? 1 : rule->weights[q] * std::abs(cross(map[1], map[2]));
          push_forward_basis(q, map);
        }
    });

    charts.clear();
    for (std::size_t q = 0; q < rule->tangents.size(); ++q)
      weights[q] = charts.emplace_back(d, cell, rule->units[q], rule->tangents[q], 0).weight;
  }

  void
  CellPoints::fill(const Node &leaf, const Arguments &arguments, double *values) const
  {
    const Variable &v   = leaf.variable;
    const auto      set = [&](const auto &entry) {
      for (std::size_t q = 0; q < size(); ++q)
        values[q] = entry(q);
    };
    const CellValues *source = v.kind == Variable::field  ? arguments.fields :
                               v.kind == Variable::lagged ? arguments.lagged :
                                                            arguments.start;
    if (v.kind == Variable::position)
      set([&](const std::size_t q) { return positions[q][v.index]; });
    else if (v.kind == Variable::normal)
      set([&](const std::size_t q) { return charts[q].normal[v.index]; });
    else if (v.kind == Variable::local)
      set([&](const std::size_t q) { return locals[q][v.index]; });
    else if (v.kind == Variable::parameter)
      set([&](std::size_t) { return arguments.parameters[v.index]; });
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
    else if (source == nullptr || v.order() > 3 || v.n_t > 0)
      std::fill_n(values, size(), 0.);
    else
      vectorized([&] {
        // The reference functions sum to one, so the derivatives need not feel a large constant.
        const Ordinates<double> &own  = (*source)[arguments.n_fields * cell + v.index];
        const BasisRow           rest = as_row(own) - BasisRow(own[0], own[0], own[0]);
        const double             base = v.order() == 0 ? own[0] : 0;
        set([&](const std::size_t q) { return base + dot(basis(v, q), rest).sum(); });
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
