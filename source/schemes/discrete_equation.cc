#include "schemes/discrete_equation.h"

#include "base/warnings.h"
#include "dofs/fixed_sides.h"
#include "expression/function.h"
#include "forms/estimates.h"
#include "forms/estimator.h"
#include "forms/interfaces.h"

#include <macrofe/dofs/interpolate.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The check of a source takes five times its samples, and on a finer mesh rarely tells
    /// anything. Beside a plain solve of second order, even that many vertices would be felt.
    constexpr std::uint64_t most_vertices_to_check = 20000, most_in_a_quick_solve = 2000;

    /// Plane strain has this contrast at a Poisson ratio of 0.495.
    constexpr double locking_contrast = 100;

    /// Newton's method leaves far less than this of initial values.
    constexpr double faded_share = 1e-6;

    /// A result with a larger Result::relative_error is doubtful.
    constexpr double doubtful_error = 0.02;

    const BoundaryConstraints &
    most_periodic(const std::deque<BoundaryConstraints> &boundaries)
    {
      return *std::max_element(
        boundaries.begin(), boundaries.end(), [](const auto &a, const auto &b) {
          return a.seams.edges.size() < b.seams.edges.size();
        });
    }
  } // namespace

  std::unique_ptr<WeakForm>
  checked_form(const Discretization        &d,
               const Equation              &equation,
               const std::optional<Moment> &moment)
  {
    std::unique_ptr<WeakForm> form;
    check_same_outline(equation.domain, d.communicator);
    collectively(d.communicator, [&] {
      AssertThrow(equation.load_steps > 0, ExcBadInput("Give at least one load step."));
      form                              = std::make_unique<WeakForm>(equation, moment.has_value());
      form->parameters[Parameter::time] = moment ? moment->time : 0;
      form->parameters[Parameter::rate] = moment ? moment->rate : 0;
      check_fields(*form, d, d.dof_handler.get_fe().n_components());
      choose_joins(*form, *d.geometry);
    });
    std::uint64_t signature = mix(equation.load_steps, form->points.size());
    for (const Expression &e : form->volume.entries())
      signature = mix(signature, e->signature);
    check_same(
      {static_cast<double>(signature >> 12), form->is_linear ? 1. : 0., form->uses_load ? 1. : 0.},
      "the equation",
      d.communicator);
    form->has_loads = MPI::max(form->has_loads ? 1U : 0U, d.communicator) == 1;
    return form;
  }

  std::set<dealii::types::boundary_id>
  periodic_ids(const BoundaryConditions &conditions)
  {
    std::set<dealii::types::boundary_id> ids;
    for (const Condition &condition : conditions_of(conditions))
      if (condition.partner)
        ids.insert(condition.id);
    return ids;
  }

  MeshedEquation::MeshedEquation(const dealii::Mapping<2>    &mapping,
                                 const dealii::DoFHandler<2> &dof_handler,
                                 const Equation              &equation,
                                 Result                      &result,
                                 const std::optional<Moment> &moment)
    : result(result)
    , d(mapping, dof_handler, terms_of(equation).takes_systems ? 0 : none)
    , form(checked_form(d, equation, moment))
    , domain(domain_of(d, equation.domain, true, periodic_ids(form->conditions)))
    , setting{*form, d, domain}
  {
    if (form->has_second_derivatives)
      warn_of_kinks(d, result.warnings);
    check_flat_cells(*d.geometry, form->highest_order());
  }

  DiscreteEquation::DiscreteEquation(const dealii::Mapping<2>    &mapping,
                                     const dealii::DoFHandler<2> &dof_handler,
                                     const Equation              &equation,
                                     const Options               &options,
                                     Result                      &result,
                                     const SolutionVector        *about,
                                     const std::optional<Moment> &moment)
    : MeshedEquation(mapping, dof_handler, equation, result, moment)
    , options(options)
    , fields(mapping, dof_handler, form->conditions, &domain)
    , components(components_of(most_periodic(fields.boundaries)))
  {
    check_requests(options, d.communicator);
    if (const auto &given = terms_of(equation).initial_values; !given.empty() && about == nullptr)
      {
        std::vector<Expression> values(form->fields.size());
        for (const auto &[f, value] : given)
          values[f] = value;
        interpolate(mapping,
                    dof_handler,
                    ExpressionFunction(values, nullptr, false),
                    initial.emplace(zero_solution(d)));
        about = &*initial;
      }
    if (about != nullptr)
      {
        start         = cell_values(mapping, dof_handler, *about);
        setting.start = &start;
      }

    check_sides(setting, initial_arguments());
    for (unsigned int f = 0; f < form->fields.size(); ++f)
      check_field(f);
    if (!moment || !moment->is_adaptive)
      check_sources(true);
    warn_of_closed_walls(setting, result.warnings);
    warn_of_jumps(setting, result.warnings);
    drop_repeats(result.warnings);
  }

  void
  DiscreteEquation::check_sources(const bool with_coefficients)
  {
    for (unsigned int f = 0; f < form->fields.size(); ++f)
      if (!warn_of_hidden_source(setting, f, result) &&
          d.layout.n_global <= (form->fields[f].order == 2 || options.estimate || !form->is_linear ?
                                  most_vertices_to_check :
                                  most_in_a_quick_solve))
        warn_of_sharp_source(setting, f, result.warnings);
    if (with_coefficients)
      warn_of_hidden_coefficients(setting, result);
  }

  void
  DiscreteEquation::check_field(const unsigned int f)
  {
    BoundaryConstraints      &boundary = fields.boundaries[f];
    std::vector<std::string> &warnings = result.warnings;
    const unsigned int        order    = form->fields[f].order;
    orders.push_back(form->fields[f].solver_order);
    warnings.insert(warnings.end(), boundary.warnings.begin(), boundary.warnings.end());
    warn_of_open_seam(boundary.discretization, {*d.geometry, form->conditions, f}, warnings);
    if (order < 2)
      return;
    warn_of_supports(setting, f, warnings);
    check_supports_agree(setting, boundary);
    boundary.release(corners.try_emplace(f, setting, initial_arguments(), boundary, warnings)
                       .first->second.released);
  }

  Assembler
  DiscreteEquation::assembler(const Integrand         &volume,
                              const Assembler::Select &select,
                              const bool               keeps_symmetry) const
  {
    Assembler all(setting, volume, select, keeps_symmetry);
    for (const auto &field : corners)
      for (const auto &[at, spring] : field.second.springs)
        all.add_point(at, select(spring));
    return all;
  }

  void
  DiscreteEquation::set_parameter(const unsigned int index, const double value)
  {
    if (std::exchange(form->parameters[index], value) != value)
      update_data();
  }

  Arguments
  DiscreteEquation::solved_arguments(const CellValues &values) const
  {
    Arguments arguments                     = setting.arguments(&values);
    arguments.parameters[Parameter::load]   = form->parameters[Parameter::load];
    arguments.parameters[Parameter::relief] = form->uses_load ? 0 : 1 - result.load;
    return arguments;
  }

  void
  DiscreteEquation::update_data()
  {
    fields.update_data(form->conditions, {});
    for (const auto &[f, own] : corners)
      fields.boundaries[f].release(own.released);
  }

  Unknowns
  DiscreteEquation::unknowns_of(const SolutionVector &solution) const
  {
    Unknowns x(fields.system.layout.size());
    for (unsigned int f = 0; f < form->fields.size(); ++f)
      fields.system.add_to_field(x, f, 1, fields.boundaries[f].from_solution(solution));
    return x;
  }

  bool
  DiscreteEquation::may_lock() const
  {
    std::vector<Expression> excesses;
    for (unsigned int f = 0; f < form->fields.size(); ++f)
      if (const WeakForm::Field &field = form->fields[f]; field.is_coupled && field.order == 1)
        excesses.push_back(abs(form->stiffness(f, 1)) -
                           locking_contrast * abs(form->stiffness(f, 1, true)));
    if (excesses.empty())
      return false;

    bool is_found = false;
    collectively(d.communicator, [&] {
      const Tape          tape(excesses);
      CellPoints          points(d, 2);
      std::vector<double> values;
      for (std::size_t k = 0, n = d.geometry->owned_cells.size(); k < n && !is_found;
           k += 1 + n / 1000)
        {
          const CellRule rule = sample_rule(domain, d.geometry->owned_cells[k]);
          points.use(rule);
          points.move_to(d.geometry->owned_cells[k]);
          points.evaluate(tape, initial_arguments(), values);
          is_found =
            std::any_of(values.begin(), values.end(), [](const double v) { return v > 0; });
        }
    });
    return MPI::max(is_found ? 1U : 0U, d.communicator) == 1;
  }

  void
  DiscreteEquation::finish(Unknowns &x)
  {
    stopwatch.lap();
    fields.to_solution(x, false).swap(result.solution);
    result.solve_seconds += stopwatch.lap();
    judge(x);
  }

  void
  DiscreteEquation::judge(const Unknowns &x)
  {
    const NarrowPlaces narrows(setting);
    const bool         is_stiff = may_lock();
    if (!narrows.exist && !is_stiff && !options.estimate)
      return;
    const CellValues    values    = cell_values(d.mapping, d.dof_handler, result.solution);
    std::vector<double> sizes     = fields.system.coupled_sizes(x);
    const Arguments     arguments = solved_arguments(values);

    // Of a field that has died away from its initial values, only rounding is left.
    if (initial)
      for (auto [f, at_first] = std::pair(0U, fields.system.sizes_of(unknowns_of(*initial)));
           f < sizes.size();
           ++f)
        sizes[f] += faded_share * at_first[f];

    // Refining only where the error shows would open a slit cell by cell.
    if (narrows.exist)
      narrows.warn(arguments, sizes, result);
    if (!is_stiff && !options.estimate)
      return;
    Estimate estimate = estimate_of(setting, arguments, sizes);
    if (is_stiff && estimate.relative_error > doubtful_error)
      result.warnings.emplace_back(
        "The solution locks: its coupled fields are over 100 times as stiff in one direction as in "
        "another, as in a nearly incompressible solid, and this mesh cannot follow that. The "
        "values may be off by percents, and the stresses by far more. Refine the mesh, or take a "
        "Poisson ratio of 0.49 or less.");
    if (!options.estimate)
      return;
    result.relative_error = estimate.relative_error;
    set_estimate(result, std::move(estimate.squares), d.communicator);
  }

  dealii::Vector<double>
  indicators_of(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const Equation              &equation,
                const SolutionVector        &solution)
  {
    Result               ignored;
    const MeshedEquation meshed(mapping, dof_handler, equation, ignored);
    check_sides(meshed.setting, meshed.setting.arguments());
    const CellValues values = cell_values(mapping, dof_handler, solution);
    const auto squares = squared_indicators(meshed.setting, meshed.setting.arguments(&values))[0];
    dealii::Vector<double> roots(squares.size());
    std::transform(squares.begin(), squares.end(), roots.begin(), [](const double square) {
      return std::sqrt(square);
    });
    return roots;
  }
} // namespace MacroFE::internal
