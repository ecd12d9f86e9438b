#include "cycle.h"

#include <macrofe/problems/chord_norms.h>

#include <deal.II/fe/fe_system.h>

namespace MacroFE::Program
{
  Cycle::Cycle(const Inputs      &inputs,
               Problem           &problem,
               const std::string &element,
               MeshSequence      &meshes)
    : inputs(inputs)
    , triangulation(MPI_COMM_WORLD)
    , problem(problem)
  {
    Stopwatch stopwatch;
    meshes.make(triangulation);
    if (const Outline *outline = problem.trimming(triangulation))
      meshes.trim(*outline, triangulation);
    mesh_seconds = inputs.read_seconds + stopwatch.lap();

    const VertexTriangleOptions options{inputs.parameters.number("Mesh/Vertex triangle scale"),
                                        inputs.parameters.flag("Mesh/Nonnegative basis")};
    dof_handler.reinit(triangulation);
    const auto distribute = [&](const FE_Macro &fe) {
      if (inputs.fields.size() == 1)
        dof_handler.distribute_dofs(fe);
      else
        dof_handler.distribute_dofs(dealii::FESystem<2>(fe, inputs.fields.size()));
    };
    if (element == "zienkiewicz")
      distribute(FE_Zienkiewicz(triangulation, options));
    else if (element == "foley-opitz")
      distribute(FE_FoleyOpitz(triangulation, options));
    else
      distribute(FE_CloughTocher(triangulation, options));
    if (inputs.own_mapping)
      curved = inputs.own_mapping(dof_handler);
    else if (inputs.map)
      curved.emplace(dof_handler, *inputs.map);
    result.setup_seconds = stopwatch.lap();
  }

  void
  Cycle::solve(const Cycle *previous)
  {
    Stopwatch      stopwatch;
    Options        options = inputs.options;
    SolutionVector first_guess;
    if (previous != nullptr && previous->result.load == 1)
      {
        // Both meshes have the same map, so the straight ones serve, and lose no vertex.
        first_guess.reinit(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
        transfer(straight,
                 previous->dof_handler,
                 previous->result.solution,
                 straight,
                 dof_handler,
                 first_guess);
        options.first_guess = &first_guess;
      }
    const double setup_seconds = result.setup_seconds + stopwatch.lap();

    // On a larger mesh, the estimate would cost as much as the solve and rarely tell anything.
    options.estimate =
      options.estimate || (inputs.rates_mesh && triangulation.n_global_active_cells() <= 20000);
    result = problem.solve(mapping(), dof_handler, options);
    if (!inputs.options.estimate)
      result.estimate.reset();
    result.setup_seconds += setup_seconds;
  }

  void
  Cycle::work_out(const ResultRequests &requests)
  {
    for (const auto &[name, value] : requests.fields)
      derived.push_back(derived_field(name, at_load(value, result.load)));
    std::optional<TrueDomain> true_domain;
    const auto integrals_of = [&](const double load, const SolutionVector &solution) {
      std::vector<double> row = {load};
      for (const ResultRequests::Integral &own : requests.integrals)
        inputs.parameters.within(
          "Results/Integrals",
          [&] {
            if (!true_domain)
              true_domain.emplace(mapping(), dof_handler, domain());
            row.push_back(integrate(*true_domain, solution, at_load(own.integrand, load), own.ids));
          },
          own.name);
      return row;
    };
    const std::vector<double> last = integrals_of(result.load, result.solution);
    for (std::size_t k = 0; k < requests.integrals.size(); ++k)
      results.emplace_back(requests.integrals[k].name, last[k + 1]);
    for (const auto &[load, solution] : std::exchange(result.load_steps, {}))
      history.push_back(integrals_of(load, solution));
  }

  std::vector<bool>
  Cycle::contains(const std::vector<Point> &points) const
  {
    if (domain() == nullptr && inputs.mesh)
      return TrueDomain(mapping(), dof_handler).contains(points);
    std::vector<bool> inside(points.size(), true);
    for (std::size_t k = 0; k < points.size() && domain() != nullptr; ++k)
      inside[k] = domain()->contains(points[k]);
    return inside;
  }

  void
  Cycle::measure_errors()
  {
    if (!inputs.exact)
      return;
    std::vector<Point> points;
    for (const Point &p : inputs.grid(inputs.parameters.count("Output/Error grid")))
      if (const auto placed = result.place ? result.place(p) : p;
          placed && (result.place || !result.domain || result.domain->contains(p)))
        points.push_back(*placed);
    if (const auto largest = max_error(
          mapping(), dof_handler, result.solution, *inputs.exact, points, inputs.exact_mask))
      result.figures.push_back({"max_error", *largest, Figure::with_order});
    else
      result.warnings.emplace_back("No point of the error grid lies in the domain, so there is no "
                                   "maximum error. Raise Output/Error grid.");
    const ErrorNorms norms =
      result.uses_chords ?
        error_norms_by_chords(dof_handler, result.solution, *inputs.exact, *domain()) :
        error_norms(
          mapping(), dof_handler, result.solution, *inputs.exact, domain(), inputs.exact_mask);
    result.figures.push_back({"l2_error", norms.l2, Figure::with_order});
    result.figures.push_back({"h1_error", norms.h1, Figure::with_order});
  }
} // namespace MacroFE::Program
