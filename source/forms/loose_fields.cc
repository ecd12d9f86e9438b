// A plane in each field that meets no force and no condition makes the matrix singular. Each flux
// and each condition at each point is a row on the planes' coefficients, and the Gram matrix of
// those rows tells whether they leave any free. The assembled matrix could not: its rounding
// outweighs a soft foundation.
#include "fe/quadrature.h"
#include "forms/checks.h"

#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Supports that stray from a line by a few millionths of the domain do not count as off it.
    constexpr double least_pivot = 1e-11;

    /// The factors of the fields' derivatives in some fluxes or conditions.
    struct ForceRows
    {
      ForceRows(const Integrand &terms, const WeakForm::Place *place)
      {
        std::map<Variable, Gradient> fluxes;
        for (const auto &[key, entry] : terms.matrix)
          fluxes[key.first][key.second] = entry;
        std::vector<Gradient> all;
        for (const auto &flux : fluxes)
          {
            all.push_back(flux.second);
            tests.push_back(flux.first);
          }
        for (std::size_t k = 0; k < 2 && place != nullptr; ++k)
          for (const Expression &misfit : k == 0 ? place->values : place->slopes)
            all.push_back(gradient_of(misfit, Variable::field));

        std::vector<Expression> outputs;
        for (const Gradient &row : all)
          {
            fields.emplace_back();
            for (const auto &[v, factor] : row)
              {
                fields.back().push_back(v);
                outputs.push_back(factor);
                is_varied = is_varied || factor->op != Op::number || v.order() == 0;
              }
          }
        tape = Tape(outputs);
      }

      std::vector<Variable>              tests;
      std::vector<std::vector<Variable>> fields;
      Tape                               tape;

      /// Whether one cell may show less than all.
      bool is_varied = false;
    };

    class Planes
    {
    public:
      Planes(const Setting &setting, const Arguments &arguments, const Components &components)
        : setting(setting)
        , d(setting.d)
        , arguments(arguments)
        , components(components)
        , n(setting.form.fields.size())
        , units(n, 1)
        , bounds(4 * components.count, -HUGE_VAL)
        , sums(9 * n * n * components.count)
        , grams(sums.size())
      {
        for_each_boundary_edge(*d.geometry, [&](const Geometry::Edge &edge) {
          for (unsigned int k = 0; k < 4; ++k)
            {
              double &bound = bounds[4 * component_of(edge.cell) + k];
              bound = std::max(bound, (k < 2 ? -1 : 1) * d.corner(edge.cell, edge.side)[k % 2]);
            }
        });
        MPI::max(bounds, d.communicator, bounds);
      }

      unsigned int
      component_of(const unsigned int cell) const
      {
        return components.of_vertex[d.geometry->slots(cell)[0]];
      }

      /// Fields may differ by many orders of magnitude, and so may their equations. This finds
      /// the units in which all blocks of the matrix are most nearly 1.
      void
      choose_units(const ForceRows &rows)
      {
        std::vector<double> sizes(n * n);
        const double        length = d.extent().size().norm();
        collectively(d.communicator, [&] {
          CellPoints points(d, 2);
          for (std::size_t k = 0, count = d.geometry->owned_cells.size(); k < count;
               k += 1 + count / 50)
            {
              const CellRule rule = sample_rule(setting.domain, d.geometry->owned_cells[k]);
              points.use(rule);
              points.move_to(d.geometry->owned_cells[k]);
              points.evaluate(rows.tape, arguments, values);
              for (std::size_t r = 0, j = 0; r < rows.tests.size() && !values.empty(); ++r)
                for (const Variable &b : rows.fields[r])
                  {
                    double &size = sizes[n * rows.tests[r].index + b.index];
                    size         = std::max(size,
                                    std::abs(values[j++]) /
                                      std::pow(length, rows.tests[r].order() + b.order()));
                  }
            }
        });
        MPI::max(sizes, d.communicator, sizes);

        // Least squares in the logarithms: those of the rows, and then those of the columns.
        std::vector<double> logs(2 * n);
        for (std::size_t step = 0; step < 1000 * n; ++step)
          {
            const std::size_t own   = step % (2 * n);
            double            sum   = 0;
            double            count = 0;
            for (std::size_t k = 0; k < n; ++k)
              if (const double size = sizes[own < n ? n * own + k : n * k + own - n]; size > 0)
                {
                  sum += std::log(size) + logs[own < n ? n + k : k];
                  ++count;
                }
            logs[own] = -sum / std::max(count, 1.);
          }
        for (std::size_t f = 0; f < n; ++f)
          units[f] = std::exp(logs[n + f] - logs[n]);
      }

      void
      add(const ForceRows &rows, const CellPoints &points)
      {
        points.evaluate(rows.tape, arguments, values);
        const unsigned int  p    = component_of(points.cell);
        const double       *box  = &bounds[4 * p];
        const double        size = std::hypot(box[0] + box[2], box[1] + box[3]);
        const double       *next = values.data();
        std::vector<double> row;
        for (const std::vector<Variable> &fields : rows.fields)
          {
            for (std::size_t q = 0; q < points.size(); ++q)
              {
                row.assign(3 * n, 0);
                const Offset place = (points.positions[q] + Offset({box[0], box[1]})) / size;
                for (std::size_t j = 0; j < fields.size(); ++j)
                  {
                    const Variable &v      = fields[j];
                    const double    factor = units[v.index] * next[j * points.size() + q];
                    if (v.order() == 1)
                      row[3 * v.index + 1 + v.n_y] += factor / size;
                    for (unsigned int k = 0; k < 3 && v.order() == 0; ++k)
                      row[3 * v.index + k] += factor * (k == 0 ? 1 : place[k - 1]);
                  }
                add_row(p, row);
              }
            next += fields.size() * points.size();
          }
      }

      /// Across a periodic side, a plane may not rise.
      void
      add_period(const unsigned int cell, const unsigned int f, const Offset &period)
      {
        std::vector<double> row(3 * n);
        row[3 * f + 1] = period[0];
        row[3 * f + 2] = period[1];
        add_row(component_of(cell), row);
      }

      /// The vector of the field @p f and the next turns from one @p edge to the @p other.
      void
      add_turn(const unsigned int f, const Seams::Edge &edge, const Seams::Edge &other)
      {
        const unsigned int p    = component_of(edge.edge.cell);
        const double      *box  = &bounds[4 * p];
        const double       size = std::hypot(box[0] + box[2], box[1] + box[3]);
        const Block        turn = turning(edge.ends[0].direction, -other.ends[1].direction);
        for (unsigned int i = 0; i < 2; ++i)
          {
            std::vector<double> row(3 * n);
            const auto add = [&](const unsigned int g, const double factor, const Point &at) {
              const Offset place = (at + Offset({box[0], box[1]})) / size;
              for (unsigned int k = 0; k < 3; ++k)
                row[3 * g + k] += units[g] * factor * (k == 0 ? 1 : place[k - 1]);
            };
            add(f + i, -1, other.ends[1].real);
            for (unsigned int j = 0; j < 2; ++j)
              add(f + j, turn[1 + i][1 + j], edge.ends[0].real);
            add_row(p, row);
          }
      }

      /// Takes in the rows since the last call, which together count as much as all before.
      /// Collective.
      std::vector<std::vector<unsigned int>>
      loose()
      {
        sum_over_ranks(sums, d.communicator);
        const std::size_t                      m = 3 * n;
        std::vector<std::vector<unsigned int>> result;
        for (std::size_t first = 0; first < sums.size(); first += m * m)
          {
            double trace = 1e-300;
            for (std::size_t i = 0; i < m; ++i)
              trace += sums[first + i * (m + 1)];
            for (std::size_t k = first; k < first + m * m; ++k)
              grams[k] += std::exchange(sums[k], 0) / trace;
            result.push_back(without_pivot({&grams[first], &grams[first] + m * m}));
          }
        return result;
      }

    private:
      void
      add_row(const unsigned int component, const std::vector<double> &row)
      {
        const std::size_t m       = row.size();
        double            largest = 0;
        for (const double entry : row)
          largest = std::max(largest, std::abs(entry));
        for (std::size_t i = 0; i < m; ++i)
          for (std::size_t j = 0; j < m && row[i] != 0; ++j)
            sums[(component * m + i) * m + j] += (row[i] / largest) * (row[j] / largest);
      }

      /// The fields of the columns that Cholesky's method with pivoting leaves over.
      std::vector<unsigned int>
      without_pivot(std::vector<double> gram) const
      {
        const std::size_t   m = 3 * n;
        std::vector<double> least(m, 1e-300);
        for (std::size_t i = 0; i < m * 3; ++i)
          least[i / 3] += least_pivot * gram[(i / 9 * 3 + i % 3) * (m + 1)];
        std::set<std::size_t> open;
        while (open.size() < m)
          open.insert(open.size());
        const auto share = [&](const std::size_t i) { return gram[i * (m + 1)] / least[i]; };
        while (!open.empty())
          {
            const std::size_t p =
              *std::max_element(open.begin(), open.end(), [&](const auto a, const auto b) {
                return share(a) < share(b);
              });
            if (share(p) <= 1)
              break;
            open.erase(p);
            for (const std::size_t i : open)
              for (const std::size_t j : open)
                gram[i * m + j] -= gram[i * m + p] * gram[p * m + j] / gram[p * (m + 1)];
          }
        std::set<unsigned int> fields;
        for (const std::size_t i : open)
          fields.insert(i / 3);
        return {fields.begin(), fields.end()};
      }

      const Setting        &setting;
      const Discretization &d;
      const Arguments      &arguments;
      const Components     &components;
      const std::size_t     n;
      std::vector<double>   units;

      /// For each component: minus its lower corner, and its upper one.
      std::vector<double> bounds;

      /// The Gram matrices of this rank's new rows, and those of all earlier ones.
      std::vector<double> sums, grams;
      std::vector<double> values;
    };
  } // namespace

  Components
  components_of(const BoundaryConstraints &boundary)
  {
    std::vector<std::array<unsigned int, 2>> links;
    for (const auto &[n, constraint] : boundary.vertices)
      if (constraint.is_copy && n < boundary.layout.n_owned)
        links.push_back({{n, boundary.original_of(n)}});
    const std::vector<Seams::Edge> &edges = boundary.seams.edges;
    for (const Seams::Edge &edge : edges)
      if (const unsigned int n = boundary.layout.local(edge.ends[0].vertex);
          boundary.seams.may_kink && n < boundary.layout.n_owned)
        links.push_back({{n, boundary.layout.local(edges[edge.other].ends[1].vertex)}});
    return {*boundary.discretization.geometry, boundary.layout, links};
  }

  std::vector<std::vector<unsigned int>>
  loose_fields(const Setting                         &setting,
               const Arguments                       &arguments,
               const std::deque<BoundaryConstraints> &boundaries,
               const Components                      &components)
  {
    const auto     &form = setting.form;
    const auto     &d    = setting.d;
    const ForceRows volume(form.volume, nullptr);
    Planes          planes(setting, arguments, components);
    if (form.fields.size() > 1)
      planes.choose_units(volume);

    // Most problems are settled by their sides and one cell of each component.
    const auto places = locate_points(setting);
    CellPoints points(d, 2);
    collectively(d.communicator, [&] {
      std::map<WeakForm::Place::Content, ForceRows> known;
      for (const SideRule &rule : side_rules(
             setting.domain, [&](const auto id) { return form.sides.count(id) != 0; }, 2))
        if (const WeakForm::Place &side = form.side(rule.id);
            !rule.is_wall || form.reaches_walls || side.terms.empty())
          {
            move_to_side(points, setting.domain, rule);
            planes.add(known.try_emplace(side.content(), side.terms, &side).first->second, points);
          }
      for (unsigned int f = 0; f < boundaries.size(); ++f)
        for (const Seams::Edge &edge : boundaries[f].seams.edges)
          {
            const Seams::Edge &other  = boundaries[f].seams.edges[edge.other];
            const Offset       period = other.frame.middle - edge.frame.middle;
            if (edge.rank != d.geometry->rank || period.norm() <= 1e-2 * edge.frame.length)
              continue;
            if (const auto first = vector_of(form.conditions, f); first && edge.is_turned)
              planes.add_turn(*first, edge, other);
            else
              planes.add_period(edge.edge.cell, f, period);
          }

      const auto add = [&](const ForceRows &rows, const unsigned int cell, const CellRule &rule) {
        points.use(rule);
        points.move_to(cell);
        planes.add(rows, points);
        return points.size() > 0;
      };
      for (std::size_t k = 0; k < places.size(); ++k)
        if (CellRule rule; places[k])
          {
            rule.units = {places[k]->unit};
            add({form.points[k].second.terms, &form.points[k].second}, places[k]->cell, rule);
          }
      std::set<unsigned int> seen;
      for (std::size_t k = 0; k < d.geometry->owned_cells.size() && seen.size() < components.count;
           ++k)
        if (const unsigned int c = d.geometry->owned_cells[k];
            seen.count(planes.component_of(c)) == 0 &&
            add(volume, c, sample_rule(setting.domain, c)))
          seen.insert(planes.component_of(c));
    });
    auto loose = planes.loose();
    if (!volume.is_varied ||
        std::all_of(loose.begin(), loose.end(), [](const auto &own) { return own.empty(); }))
      return loose;

    collectively(d.communicator, [&] {
      VolumeRules(d, setting.domain, 2, volume.tape.outputs).for_each_cell(points, [&] {
        planes.add(volume, points);
      });
    });
    return planes.loose();
  }

  void
  check_is_held(const Setting                                &setting,
                const std::vector<std::vector<unsigned int>> &loose,
                const bool                                    may_have_mass)
  {
    const WeakForm &form = setting.form;
    for (const std::vector<unsigned int> &fields : loose)
      if (!fields.empty())
        {
          std::vector<std::string> names;
          names.reserve(fields.size());
          for (const unsigned int f : fields)
            names.push_back(form.fields[f].name);
          const bool  is_plate = std::string(form.body) == "plate";
          const char *part     = loose.size() > 1 ? "one component of " : "";
          throw ExcBadInput(text(
            "Nothing holds {}{}: it can {} freely. {}{}",
            is_plate ? text("{}the plate", part) :
                       text("the field {} on {}the domain", listed(names), part),
            may_have_mass ? ", which has no mass" : "",
            form.highest_order() == 2 || form.fields.size() > 1 ? "move or tilt" : "rise and fall",
            form.fields[fields[0]].order == 2 ?
              "Clamp a side, or support sides or points that are not on one line." :
              "Give it a value on a side or at a point, or a term that has its value.",
            form.is_linear ?
              "" :
              " If a nonlinear term holds it, give initial values at which that term does."));
        }
  }
} // namespace MacroFE::internal
