#include "dofs/fixed_sides.h"
#include "schemes/modes.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The lowest eigenvalue of a free square, times its diagonal to twice the order, is a few
    /// times these; for the orders 0, 1 and 2.
    constexpr std::array<double, 3> lowest_of_a_square = {{1, 3, 30}};

    /// A pressure under this share of the tension beside it is rounding.
    constexpr double least_pressure = 1e-10;

    /// Looks for a point where the matrix of some terms is positive in some direction.
    class PressureSearch
    {
    public:
      explicit PressureSearch(const Integrand &terms)
      {
        std::set<Variable> variables;
        for (const auto &entry : terms.matrix)
          variables.insert(entry.first.first);
        std::vector<Expression> entries;
        for (const Variable &a : variables)
          for (const Variable &b : variables)
            entries.push_back(terms.entry(a, b));
        n    = variables.size();
        tape = Tape(entries);
      }

      bool
      finds(const CellPoints &points, const Arguments &arguments) const
      {
        std::vector<double> values;
        points.evaluate(tape, arguments, values);
        for (std::size_t q = 0; q < points.size(); ++q)
          {
            const auto a = [&](const std::size_t i, const std::size_t j) -> double & {
              return values[(i * n + j) * points.size() + q];
            };
            // Elimination in minus the matrix, with a slightly enlarged diagonal.
            for (std::size_t i = 0; i < n; ++i)
              a(i, i) *= 1 + least_pressure;
            for (std::size_t p = 0; p < n; ++p)
              for (std::size_t i = p; i < n; ++i)
                if (a(p, p) > 0 || (a(p, p) == 0 && a(i, p) != 0))
                  return true;
                else
                  for (std::size_t j = p + 1; j < n && i > p && a(p, p) < 0; ++j)
                    a(i, j) -= a(i, p) * a(p, j) / a(p, p);
          }
        return false;
      }

      Tape tape;

    private:
      std::size_t n;
    };

    bool
    has_pressure(const Setting &setting)
    {
      const WeakForm &form = setting.form;
      bool            presses =
        std::any_of(form.sides.begin(),
                    form.sides.end(),
                    [](const auto &side) { return side.second.terms.has_eigenvalue(); }) ||
        std::any_of(form.points.begin(), form.points.end(), [](const auto &point) {
          return point.second.terms.has_eigenvalue();
        });
      collectively(setting.d.communicator, [&] {
        const PressureSearch search(eigenvalue_part(form.volume));
        CellPoints           points(setting.d, 2);
        const auto look = [&] { presses = presses || search.finds(points, setting.arguments()); };

        // A pressure may fill only a thin strip along a side.
        for (const SideRule &rule : side_rules(setting.domain, [](auto) { return true; }))
          if (!presses)
            {
              move_to_side(points, setting.domain, rule);
              look();
            }
        if (!presses)
          VolumeRules(setting.d, setting.domain, 6, search.tape.outputs)
            .for_each_cell(points, look);
      });
      return MPI::max(presses ? 1U : 0U, setting.d.communicator) == 1;
    }

    /// The least size of each field's leading stiffness.
    std::vector<double>
    least_stiffnesses(const Setting &setting)
    {
      std::vector<Expression> sizes;
      for (unsigned int f = 0; f < setting.form.fields.size(); ++f)
        sizes.push_back(abs(setting.form.stiffness(f, setting.form.fields[f].order)));
      std::vector<double> least(sizes.size(), HUGE_VAL);
      collectively(setting.d.communicator, [&] {
        const Tape          tape(sizes);
        CellPoints          points(setting.d, 2);
        std::vector<double> values;
        const auto         &cells = setting.d.geometry->owned_cells;
        for (std::size_t k = 0; k < cells.size(); k += 1 + cells.size() / 1000)
          {
            const CellRule rule = sample_rule(setting.domain, cells[k]);
            points.use(rule);
            points.move_to(cells[k]);
            points.evaluate(tape, setting.arguments(), values);
            for (std::size_t f = 0; f < values.size(); ++f)
              least[f] = values[f] > 0 ? std::min(least[f], values[f]) : least[f];
          }
      });
      MPI::min(least, setting.d.communicator, least);
      return least;
    }
  } // namespace

  void
  check_has_no_data(const Discretization &d, const BoundaryConditions &conditions)
  {
    const FixedSides sides(*d.geometry, conditions, 0);
    collectively(d.communicator, [&] {
      for_each_tagged_edge(*d.geometry, [&](const Geometry::Edge &edge) {
        if (const Condition *own = sides.condition(edge))
          for (const unsigned int end : {edge.side, next(edge.side)})
            AssertThrow(
              Sampler(*own->data, "boundary data").value(d.corner(edge.cell, end)) == 0,
              ExcBadInput("An eigenvalue problem has no boundary data. Give 0 on each side."));
      });
    });
  }

  PencilSurvey::PencilSurvey(const DiscreteEquation &equation,
                             const CoupledSystem    &b,
                             const bool              is_buckling)
  {
    const Setting &setting = equation.setting;
    if (is_buckling)
      {
        has_eigenvalues = has_pressure(setting);
        return;
      }

    // Each field with its least stiffness, and its mass spread over a square.
    const std::vector<double> stiffnesses = least_stiffnesses(setting);
    const Offset              size        = setting.d.extent().size();
    scale                                 = HUGE_VAL;
    for (unsigned int f = 0; f < b.fields.size(); ++f)
      {
        const System &field = *b.fields[f];
        Unknowns      ones(field.layout.size(), Triple(1, 1, 1));
        Unknowns      image;
        multiply(field.matrix, image, ones);
        const double       mass  = inner_product(field.layout, ones, image);
        const unsigned int order = setting.form.fields[f].order;
        if (mass > 0)
          scale = std::min(scale,
                           lowest_of_a_square[order] * stiffnesses[f] * size[0] * size[1] /
                             (mass * std::pow(size.norm(), 2 * order)));
      }
    AssertThrow(
      std::isfinite(scale),
      ExcBadInput(text(
        "The mass is zero all over the {}, or negative. Give one that is positive somewhere on it.",
        setting.form.body)));

    // A uniform foundation under a uniform mass only shifts the eigenvalues.
    const Variable   value{Variable::field, 0};
    const Expression soil = at_zero(setting.form.volume).entry(value, value);
    const Expression mass = eigenvalue_part(setting.form.volume).entry(value, value);
    if (b.fields.size() == 1 && soil->op == Op::number && mass->op == Op::number &&
        mass->number > 0)
      least = soil->number / mass->number;
  }
} // namespace MacroFE::internal
