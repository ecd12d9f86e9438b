#include "forms/estimator.h"

#include "expression/function.h"
#include "fe/quadrature.h"

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// A cubic follows a wave of about this many radians over its cell.
    constexpr double cell_phase = 10;

    /// Beside a jump in its stiffness, this share of a cell's energy is in error.
    constexpr double jump_share = 0.7;

    /// A coefficient that changes by more than this share within a millionth of a cell jumps.
    constexpr double least_felt_jump = 0.05;

    /// What turns the residual of a field's equation into an error of that field. Where fields
    /// are coupled, their weakest direction counts, so that locking shows. Terms of lower order
    /// take over where a cell is too large for the leading one to matter.
    Expression
    resistance_of(const WeakForm &form, const unsigned int f)
    {
      const WeakForm::Field &field = form.fields[f];
      const Expression       weak  = abs(form.stiffness(f, field.order, field.is_coupled));
      Expression             result =
        field.is_coupled ? max(weak, 1e-6 * abs(form.stiffness(f, field.order))) : weak;
      for (const bool is_own : {true, false})
        if (is_own || result->is(0))
          for (const auto &[key, entry] : form.volume.matrix)
            if (const int gap = 2 * field.order - key.first.order() - key.second.order();
                key.first.index == f &&
                (!is_own || (key.second.index == field.principal.value_or(f) && gap != 0)))
              if (const Expression size = abs(with_parameter(entry, Parameter::eigenvalue, 0));
                  !size->is(0))
                result =
                  max(result, size * pow(leaf({Variable::local, Local::width}) / cell_phase, gap));
      return result;
    }

    /// The squares of all derivatives of one order of a field.
    Expression
    seminorm_of(const unsigned int f, const unsigned int order)
    {
      Expression sum;
      for (unsigned int n_y = 0; n_y <= order; ++n_y)
        sum +=
          (order == 2 && n_y == 1 ? 2 : 1) * pow(leaf({Variable::field, f, order - n_y, n_y}), 2);
      return sum;
    }

    /// Whether a function jumps between two points: by how much of the larger value, or 0.
    double
    jump_between(const dealii::Function<2> &function, Point a, Point b)
    {
      for (unsigned int step = 0;; ++step)
        {
          const double left   = function.value(a);
          const double right  = function.value(b);
          const double change = std::abs(left - right) / std::max(std::abs(left), std::abs(right));
          if (!(change > least_felt_jump) || step == 20)
            return change > least_felt_jump ? change : 0;
          const Point  middle                                        = (a + b) / 2;
          const double value                                         = function.value(middle);
          (std::abs(value - left) > std::abs(value - right) ? b : a) = middle;
        }
    }

    class Indicators
    {
    public:
      Indicators(const Setting &setting, const Arguments &arguments)
        : squares(setting.form.fields.size(), std::vector<double>(setting.d.geometry->cells.size()))
        , stiffnesses(squares)
        , form(setting.form)
        , d(setting.d)
        , domain(setting.domain)
        , arguments(arguments)
        , n(form.fields.size())
      {
        std::vector<Expression>   in_cells;
        std::vector<SideResidual> across;
        const std::vector<Flux>   fluxes = fluxes_of(form);
        for (unsigned int f = 0; f < n; ++f)
          {
            const auto factor = [&](const unsigned int n_x, const unsigned int n_y) {
              const auto own = form.volume.residual.find({Variable::test, f, n_x, n_y});
              return own != form.volume.residual.end() ? own->second : 0.;
            };

            // A cubic has no fourth derivatives. Second differences of a user's function are not to
            // be trusted, and without its terms the estimate keeps its order.
            const Expression bending =
              substituted(dx(dx(factor(2, 0))) + dx(dy(factor(1, 1))) + dy(dy(factor(0, 2))),
                          any_field,
                          [](const Variable &v) { return v.order() > 3 ? Expression() : leaf(v); });
            resistances.push_back(resistance_of(form, f));
            in_cells.insert(in_cells.end(),
                            {resistances[f],
                             factor(0, 0) - dx(factor(1, 0)) - dy(factor(0, 1)) +
                               (bending->has(Variable::function) ? 0. : bending)});
            across.push_back({fluxes[f].shear(), fluxes[f].moment, {}, {}});
          }
        inside = Tape(in_cells);
        plain  = tape_of(across);
      }

      void
      add_cut_cell(const unsigned int c)
      {
        const CellRule rule(domain.volume_rule(c, 3));
        CellPoints     points(d, highest_derivative(inside.outputs));
        points.use(rule);
        add_cell(points, c);
        for (const SideRule &side : cut_side_rules(domain, c))
          if (side.bank == none)
            {
              Line line = sample(side, c, tape_on(side.id));
              for (std::size_t q = 0; q < line.weights.size(); ++q)
                add(c, line, q, line.widths[q], 1, {{value_penalty, deflection_penalty}});
            }
      }

      void
      add_whole_cells()
      {
        const CellRule rule(piecewise_quadrature(d.space, 5));
        CellPoints     points(d, highest_derivative(inside.outputs));
        points.use(rule);
        for (const unsigned int c : d.geometry->owned_cells)
          if (!domain.is_cut(c))
            add_cell(points, c);
      }

      /// With S3, a flux in first derivatives jumps only where a coefficient does.
      void
      add_edges()
      {
        const bool has_seconds = highest_derivative(plain.outputs) >= 2;
        const bool has_jumps =
          d.space != Space::clough_tocher || has_seconds || !level_sets_of(plain.outputs).empty();
        const Triangle     unit = unit_triangle();
        const Point        centroid(1. / 3, 1. / 3);
        const unsigned int n_points = form.highest_order() == 2 ? 2 : 4;

        // Each edge of a cell, and each of its split from both sides. Their tables serve all cells.
        std::vector<CellRule> rules;
        for (unsigned int k = 0; k < 9; ++k)
          rules.emplace_back(k < 6 ? unit[k % 3] : centroid,
                             k < 3 ? unit[next(k)] :
                             k < 6 ? centroid :
                                     unit[k % 3],
                             n_points);
        std::vector<CellPoints> points(9, CellPoints(d, 3));
        for (unsigned int k = 0; k < 9; ++k)
          points[k].use(rules[k]);

        for (const unsigned int c : d.geometry->owned_cells)
          for (unsigned int e = 0; e < 3; ++e)
            {
              // A coefficient may be undefined outside the domain.
              if (domain.polygon != nullptr && domain.is_cut(c) && is_variable(plain))
                continue;
              if (d.space == Space::clough_tocher && has_seconds)
                add_jump(
                  c, sample(points[3 + e], c, plain), sample(points[6 + e], c, plain), plain, 1);
              const bool is_inner  = d.geometry->cells[c].vertices[3 + e] != none;
              const bool is_tagged = !is_inner || d.geometry->wall_ids.count({c, e}) != 0;
              if (is_tagged ?
                    (domain.replaces({c, e}) && !is_inner) || d.geometry->is_bank({c, e}) :
                    !has_jumps)
                continue;
              const bool  is_plain = is_inner && (!is_tagged || domain.polygon != nullptr);
              const auto  id       = d.geometry->id_of({c, e});
              const Tape &tape     = is_plain ? plain : tape_on(id);
              const auto  cell     = d.geometry->iterator(c);
              Line        line     = sample(points[e], c, tape);
              if (is_inner)
                add_jump(c,
                         line,
                         sample(points[cell->neighbor_of_neighbor(e)],
                                cell->neighbor(e)->active_cell_index(),
                                plain),
                         tape,
                         0.5);
              else
                for (std::size_t q = 0; q < n_points; ++q)
                  add(c, line, q, line.length(), 1, {{1, 0}});
            }
      }

      /// The derivatives of the field's order jump with its stiffness, and the element cannot
      /// follow that. The residuals fall far short of the error there.
      void
      add_stiffness_jumps(const unsigned int f)
      {
        const unsigned int order = form.fields[f].order;
        const Expression   stiffness =
          substituted(form.stiffness(f, order), Variable::parameter, [&](const Variable &v) {
            return arguments.parameters[v.index];
          });
        if (order == 0 || stiffness->op == Op::number ||
            stiffness->has(~(Variable::position | Variable::function)) || needs_cell(stiffness))
          return;
        const ExpressionFunction function({stiffness}, nullptr, false);
        const Tape               tape({seminorm_of(f, order)});
        const CellRule           rule(piecewise_quadrature(d.space, 6 - 2 * order));
        const Point              centroid(1. / 3, 1. / 3);
        CellPoints               points(d, order);
        points.use(rule);
        for (const unsigned int c : d.geometry->owned_cells)
          {
            const auto cell = d.geometry->iterator(c);
            double     jump = 0;
            for (unsigned int e = 0; e < 3 && !domain.is_cut(c); ++e)
              if (const unsigned int other =
                    cell->at_boundary(e) ? none : cell->neighbor(e)->active_cell_index();
                  other != none && (domain.polygon == nullptr || !domain.is_cut(other)))
                jump = std::max(
                  jump,
                  jump_between(function, d.position(c, centroid), d.position(other, centroid)));
            if (jump == 0)
              continue;
            points.move_to(c);
            points.evaluate(tape, arguments, values);
            squares[f][c] +=
              jump_share * jump * std::pow(estimate_excess(order), 2) *
              std::inner_product(values.begin(), values.end(), points.weights.begin(), 0.);
          }
      }

      void
      add_all()
      {
        for (const unsigned int c : domain.cut_cells)
          add_cut_cell(c);
        add_whole_cells();
        add_edges();
        for (unsigned int f = 0; f < n; ++f)
          add_stiffness_jumps(f);
      }

      /// And the largest resistance in each cell.
      FieldSquares squares, stiffnesses;

    private:
      /// The outputs of a line's tape, for each field.
      enum Output : unsigned int
      {
        resistance,
        shear,
        moment,
        value,
        slope,
        n_outputs
      };

      struct Line
      {
        double &
        at(const unsigned int f, const Output k, const std::size_t q)
        {
          return values[(n_outputs * f + k) * weights.size() + q];
        }

        double
        length() const
        {
          return std::accumulate(weights.begin(), weights.end(), 0.);
        }

        std::vector<double> values, weights, widths;
        Point               start;
      };

      static bool
      is_variable(const Tape &tape)
      {
        return std::any_of(tape.outputs.begin(), tape.outputs.end(), [](const Expression &e) {
          return e->has(Variable::position | Variable::function);
        });
      }

      Tape
      tape_of(const std::vector<SideResidual> &residuals) const
      {
        std::vector<Expression> outputs;
        for (unsigned int f = 0; f < n; ++f)
          outputs.insert(outputs.end(),
                         {resistances[f],
                          residuals[f].shear,
                          residuals[f].moment,
                          residuals[f].value,
                          residuals[f].slope});
        return Tape(outputs);
      }

      const Tape &
      tape_on(const dealii::types::boundary_id id)
      {
        std::vector<bool> is_periodic;
        for (unsigned int f = 0; f < n; ++f)
          {
            const Condition *own = last_condition(form.conditions, id, f);
            is_periodic.push_back(own != nullptr && own->partner);
          }
        const auto [entry, is_new] = side_tapes.try_emplace({form.side(id).content(), is_periodic});
        if (is_new)
          {
            std::vector<SideResidual> residuals = side_residuals(form, id);
            for (unsigned int f = 0; f < n; ++f)
              if (is_periodic[f])
                residuals[f] = {};
            entry->second = tape_of(residuals);
          }
        return entry->second;
      }

      void
      add_cell(CellPoints &points, const unsigned int c)
      {
        points.move_to(c);
        const double area = domain.is_cut(c) ?
                              d.area_element(c, {1. / 3, 1. / 3}) / 2 :
                              std::accumulate(points.weights.begin(), points.weights.end(), 0.);
        points.locals.resize(points.size());
        for (auto &local : points.locals)
          local[Local::width] = std::sqrt(2 * area);
        points.evaluate(inside, arguments, values);
        for (unsigned int f = 0; f < n; ++f)
          for (auto [q, scale] = std::pair(std::size_t{0}, std::pow(area, form.fields[f].order));
               q < points.size();
               ++q)
            if (const double k = values[2 * f * points.size() + q]; k > 0)
              {
                squares[f][c] += scale * std::abs(points.weights[q]) *
                                 std::pow(values[(2 * f + 1) * points.size() + q] / k, 2);
                stiffnesses[f][c] = std::max(stiffnesses[f][c], k);
              }
      }

      Line
      sample(CellPoints &points, const unsigned int c, const Tape &tape) const
      {
        points.move_to(c);
        Line line{{}, points.weights, {}, points.positions[0]};
        points.locals.clear();
        for (std::size_t q = 0; q < points.size(); ++q)
          {
            // A hair inside, a coefficient that jumps along the edge is that of this cell.
            const BoundaryChart &at = points.charts[q];
            points.positions[q] -= 1e-10 * at.width * at.normal;
            points.locals.push_back({{1 / at.width, std::pow(at.width, -3), 0, at.width}});
            line.widths.push_back(at.width);
          }
        points.evaluate(tape, arguments, line.values);
        return line;
      }

      Line
      sample(const CellRule &rule, const unsigned int c, const Tape &tape) const
      {
        CellPoints points(d, highest_derivative(tape.outputs));
        points.use(rule);
        return sample(points, c, tape);
      }

      /// What a condition takes on a wall, as @p tape shows, does not count on either side.
      void
      add_jump(const unsigned int c, Line line, Line other, const Tape &tape, const double share)
      {
        // The two sides of an edge run the same way if one cell is clockwise.
        const std::size_t count       = line.weights.size();
        const double      h           = line.length();
        const bool        is_reversed = line.start.distance(other.start) > 0.1 * h;
        for (std::size_t q = 0; q < count; ++q)
          {
            const std::size_t p = is_reversed ? count - 1 - q : q;
            for (unsigned int f = 0; f < n; ++f)
              {
                line.at(f, resistance, q) =
                  std::max(line.at(f, resistance, q), other.at(f, resistance, p));
                for (const Output k : {shear, moment})
                  if (!tape.outputs[n_outputs * f + k]->is(0))
                    line.at(f, k, q) += (k == shear ? 1 : -1) * other.at(f, k, p);
              }
            add(c, line, q, h, share, {});
          }
      }

      /// The @p penalties weigh the misfit of a value, for the orders 1 and 2.
      void
      add(const unsigned int           c,
          Line                        &line,
          const std::size_t            q,
          const double                 h,
          const double                 share,
          const std::array<double, 2> &penalties)
      {
        for (unsigned int f = 0; f < n; ++f)
          {
            const unsigned int order  = form.fields[f].order;
            const double       k      = line.at(f, resistance, q);
            const auto         square = [&](const Output own, const double factor) {
              return std::pow(factor * line.at(f, own, q), 2);
            };
            const double fluxes = k > 0 ? square(shear, 1 / k) + square(moment, 1 / (k * h)) : 0;
            const double misfits =
              order == 2 ?
                penalties[1] * (square(value, 1 / (h * h * h)) +
                                slope_penalty / deflection_penalty * square(slope, 1 / (h * h))) :
              order == 1 ? penalties[0] * square(value, 1 / h) :
                           0;
            squares[f][c] +=
              share * line.weights[q] * (order == 2 ? h * h * h : h) * (fluxes + misfits);
          }
      }

      const WeakForm       &form;
      const Discretization &d;
      const Domain         &domain;
      const Arguments      &arguments;
      const unsigned int    n;

      std::vector<Expression> resistances;

      /// Each field's resistance and residual; and its Outputs across an edge without terms.
      Tape inside, plain;

      std::map<std::pair<WeakForm::Place::Content, std::vector<bool>>, Tape> side_tapes;
      std::vector<double>                                                    values;
    };
  } // namespace

  FieldSquares
  squared_indicators(const Setting                   &setting,
                     const Arguments                 &arguments,
                     const std::vector<unsigned int> *cut_cells)
  {
    FieldSquares squares;
    collectively(setting.d.communicator, [&] {
      Indicators indicators(setting, arguments);
      if (cut_cells == nullptr)
        indicators.add_all();
      else
        for (const unsigned int c : *cut_cells)
          indicators.add_cut_cell(c);
      squares = std::move(indicators.squares);
    });
    return squares;
  }

  FieldSquares
  squared_residuals(const Setting &setting, const Arguments &arguments)
  {
    FieldSquares squares;
    collectively(setting.d.communicator, [&] {
      Indicators indicators(setting, arguments);
      indicators.add_all();
      squares = std::move(indicators.squares);
      for (std::size_t f = 0; f < squares.size(); ++f)
        for (std::size_t c = 0; c < squares[f].size(); ++c)
          squares[f][c] *= std::pow(indicators.stiffnesses[f][c], 2);
    });
    return squares;
  }

  Estimate
  estimate_of(const Setting             &setting,
              const Arguments           &arguments,
              const std::vector<double> &coupled_sizes,
              const std::vector<double> &weights)
  {
    const Discretization &d       = setting.d;
    const std::size_t     n       = setting.form.fields.size();
    FieldSquares          squares = squared_indicators(setting, arguments);

    // The squared norm that each estimate is for. A little of the values is in it, so that a plane
    // is not judged by its rounding.
    const double            length = d.extent().size().norm();
    std::vector<Expression> integrands;
    for (unsigned int f = 0; f < n; ++f)
      {
        const unsigned int order = setting.form.fields[f].order;
        const unsigned int g     = setting.form.fields[f].principal.value_or(f);
        const double       floor = coupled_sizes.empty() ? 0 : coupled_sizes[g];
        integrands.push_back(seminorm_of(g, order) + (1e-6 * seminorm_of(g, 0) + floor * floor) /
                                                       std::pow(length, 2 * order));
      }
    std::vector<double> sums(2 * n);
    collectively(d.communicator, [&] {
      const Tape          tape(integrands);
      CellPoints          points(d, setting.form.highest_order());
      std::vector<double> values;
      VolumeRules(d, setting.domain, 1).for_each_cell(points, [&] {
        points.evaluate(tape, arguments, values);
        for (std::size_t k = 0; k < values.size(); ++k)
          sums[k / points.size()] += points.weights[k % points.size()] * values[k];
      });
    });
    for (unsigned int f = 0; f < n; ++f)
      sums[n + f] = std::accumulate(squares[f].begin(), squares[f].end(), 0.);
    sum_over_ranks(sums, d.communicator);

    // Values and eigenvalues err like the square of the energy's error.
    Estimate result{n == 1 ? std::move(squares[0]) : std::vector<double>(squares[0].size())};
    for (unsigned int f = 0; f < n; ++f)
      if (const double scale = std::pow(estimate_excess(setting.form.fields[f].order), 2) * sums[f];
          sums[n + f] > 0 && (n == 1 || scale > 0))
        {
          const double weight = weights.empty() ? 1 : weights[f];
          result.relative_error += weight * sums[n + f] / scale;
          for (std::size_t c = 0; c < result.squares.size() && n > 1; ++c)
            result.squares[c] += weight * squares[f][c] / scale;
        }
    return result;
  }
} // namespace MacroFE::internal
