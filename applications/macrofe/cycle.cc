#include "cycle.h"

#include <macrofe/problems/chord_norms.h>

namespace MacroFE::Program
{
  Cycle::Cycle(const Inputs      &inputs,
               Problem           &problem,
               const std::string &element,
               MeshSequence      &meshes)
    : inputs(inputs)
    , level(make_level(problem, element, meshes))
    , problem(problem)
  {
  }

  Cycle::Cycle(const Inputs                              &inputs,
               Problem                                   &problem,
               std::shared_ptr<const internal::MeshLevel> level)
    : inputs(inputs)
    , level(std::move(level))
    , problem(problem)
  {
  }

  std::shared_ptr<const internal::MeshLevel>
  Cycle::make_level(Problem &own, const std::string &element, MeshSequence &meshes)
  {
    Stopwatch stopwatch;
    auto      made = std::make_shared<internal::MeshLevel>(MPI_COMM_WORLD);
    meshes.make(made->triangulation);
    if (const Outline *outline = own.trimming(made->triangulation))
      meshes.trim(*outline, made->triangulation);
    else if (const auto interfaces = inputs.interfaces_to_open())
      open_interfaces(*interfaces, made->triangulation);
    mesh_seconds = inputs.read_seconds + stopwatch.lap();

    made->distribute(element, inputs.fields.size(), vertex_triangle_options(inputs));
    if (inputs.own_mapping)
      made->curved = inputs.own_mapping(made->dof_handler);
    else if (inputs.map)
      made->curved.emplace(made->dof_handler, *inputs.map);
    result.setup_seconds = stopwatch.lap();
    return made;
  }

  void
  Cycle::take(const TimeResult &now, const Outline *outline)
  {
    result = {now, {{"time", now.time}, {"time_steps", 1. * now.time_steps}}};
    result.solution.update_ghost_values();
    if (outline != nullptr)
      result.domain = *outline;
    time = now.time;
    rate = now.rate;
    if (!inputs.exact_formulas.empty())
      {
        std::vector<Expression> formulas = inputs.exact_formulas;
        for (Expression &formula : formulas)
          formula = at_time(formula, now.time);
        exact = function_of(formulas);
      }
  }

  double
  Cycle::n_unknowns() const
  {
    return MPI::sum(3. * inputs.fields.size() * owned_vertices(dof_handler).size(), MPI_COMM_WORLD);
  }

  void
  Cycle::save_to(const std::string &filename) const
  {
    SaveOptions options{&mapping(), domain(), inputs.saved_attributes()};
    if (time)
      options.attributes["time"] = *time;
    options.rate = rate ? &*rate : nullptr;
    save(filename, dof_handler, result.solution, options);
  }

  void
  Cycle::solve(Options options, const Cycle *previous)
  {
    Stopwatch      stopwatch;
    SolutionVector first_guess;
    if (previous != nullptr && previous->result.load == 1 &&
        (inputs.accuracy == 0 || previous->result.newton_steps))
      {
        // Both meshes have the same map, so the straight ones serve, and lose no vertex.
        first_guess.reinit(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
        transfer(level->straight,
                 previous->dof_handler,
                 previous->result.solution,
                 level->straight,
                 dof_handler,
                 first_guess);
        options.first_guess = &first_guess;
      }
    const double setup_seconds = result.setup_seconds + stopwatch.lap();

    result = problem.solve(mapping(), dof_handler, options);
    if (!inputs.options.estimate && (inputs.accuracy == 0 || result.has_extremes))
      result.estimate.reset();
    result.setup_seconds += setup_seconds;
  }

  void
  Cycle::solve_next_case(const Cycle &first)
  {
    result = problem.solution_of(solve_again(first.result), dof_handler);
    if (!inputs.options.estimate)
      result.estimate.reset();
    true_domain.emplace(*first.true_domain);
  }

  const TrueDomain &
  Cycle::whole_domain()
  {
    return true_domain ? *true_domain : true_domain.emplace(mapping(), dof_handler, domain());
  }

  void
  Cycle::work_out(const ResultRequests &requests)
  {
    const SolutionVector *moving     = rate ? &*rate : nullptr;
    const auto            numbers_of = [&](Solution &own) {
      const auto now = [&](const Expression &e) {
        return at_time(at_load(e, own.load), time.value_or(0));
      };
      goals = {requests.integrals, inputs.probes, {}, inputs.fields, requests.place_name};
      for (Goals::Integral &integral : goals.integrals)
        integral.integrand = now(integral.integrand);
      for (const auto &[name, value] : requests.fields)
        goals.fields.push_back(derived_field(name, now(value)));

      std::vector<Number> numbers;
      if (inputs.rates_mesh && result.has_extremes)
        return problem.numbers_of(whole_domain(), goals, own, moving);
      for (const Goals::Integral &integral : goals.integrals)
        inputs.parameters.within(
          "Results/Integrals",
          [&] {
            numbers.push_back(
              {integral.name,
               integrate(whole_domain(), own.solution, integral.integrand, integral.ids, moving),
               Number::Kind::integral});
          },
          integral.name);
      return numbers;
    };
    for (Result &step : std::exchange(result.load_steps, {}))
      {
        Solution             own{std::move(step)};
        std::vector<double> &row = history.emplace_back(1, own.load);
        for (const Number &number : numbers_of(own))
          row.push_back(number.value);
      }
    results = numbers_of(result);
    derived = goals.fields;
  }

  void
  Cycle::find_errors(internal::AccuracyControl &control, const unsigned int load_case)
  {
    result.figures.push_back({"accuracy", inputs.accuracy});
    if (result.has_extremes)
      {
        probes = control.judge(load_case, whole_domain(), result, goals, results);
        return;
      }
    std::vector<Number> eigenvalues = internal::eigenvalue_numbers(result.lists.at(0).values);
    control.judge(load_case, whole_domain(), result, goals, eigenvalues);
    List errors{"eigenvalue_errors", {}};
    for (const Number &own : eigenvalues)
      errors.values.push_back(own.error.value_or(NAN));
    result.lists.insert(result.lists.begin() + 1, errors);
  }

  std::vector<double>
  Cycle::field_sizes() const
  {
    std::vector<double> sizes(inputs.fields.size());
    for (const Number &own : results)
      if (own.kind == Number::Kind::extreme)
        sizes[own.index] = std::max(sizes[own.index], std::abs(own.value));
    return sizes;
  }

  double
  Cycle::size_of_integral(const std::size_t k) const
  {
    return internal::integral_size(*true_domain, result, goals.integrals[k], field_sizes(), 1);
  }

  double
  Cycle::integral_of(const Expression &integrand) const
  {
    return integrate(true_domain ? *true_domain : TrueDomain(mapping(), dof_handler, domain()),
                     result.solution,
                     integrand);
  }

  std::vector<DerivedField>
  Cycle::derived_fields() const
  {
    std::vector<DerivedField> all = result.fields;
    all.insert(all.end(), derived.begin(), derived.end());
    return all;
  }

  std::vector<DerivedField>
  Cycle::all_fields() const
  {
    std::vector<DerivedField> all = internal::unknown_fields(inputs.fields);
    for (const DerivedField &field : derived_fields())
      all.push_back(field);
    return all;
  }

  std::vector<bool>
  Cycle::contains(const std::vector<Point> &points) const
  {
    if (domain() == nullptr && inputs.mesh)
      return (true_domain ? *true_domain : TrueDomain(mapping(), dof_handler)).contains(points);
    std::vector<bool> inside(points.size(), true);
    for (std::size_t k = 0; k < points.size() && domain() != nullptr; ++k)
      inside[k] = domain()->contains(points[k]);
    return inside;
  }

  void
  Cycle::measure_errors()
  {
    if (!exact)
      return;
    std::vector<Point> points;
    for (const Point &p : inputs.grid(inputs.parameters.count("Output/Error grid")))
      if (const auto placed = result.place ? result.place(p) : p;
          placed && (result.place || !result.domain || result.domain->contains(p)))
        points.push_back(*placed);
    if (const auto largest =
          max_error(mapping(), dof_handler, result.solution, *exact, points, inputs.exact_mask))
      result.figures.push_back({"max_error", *largest, Figure::with_order});
    else
      result.warnings.emplace_back("No point of the error grid lies in the domain, so there is no "
                                   "maximum error. Raise Output/Error grid.");
    const ErrorNorms norms =
      result.uses_chords ?
        error_norms_by_chords(dof_handler, result.solution, *exact, *domain()) :
        error_norms(mapping(), dof_handler, result.solution, *exact, domain(), inputs.exact_mask);
    result.figures.push_back({"l2_error", norms.l2, Figure::with_order});
    result.figures.push_back({"h1_error", norms.h1, Figure::with_order});
  }
} // namespace MacroFE::Program
