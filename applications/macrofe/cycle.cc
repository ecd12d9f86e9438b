#include "cycle.h"

#include <macrofe/base/krylov.h>
#include <macrofe/base/stopwatch.h>
#include <macrofe/dofs/boundary_constraints.h>
#include <macrofe/dofs/fixed_sides.h>
#include <macrofe/dofs/locator.h>
#include <macrofe/grid/outline_geometry.h>
#include <macrofe/macrofe.h>
#include <macrofe/problems/error_norms.h>

#include <set>

namespace MacroFE::internal
{
  namespace
  {
    std::function<Point(const Point &)>
    as_point_map(const std::shared_ptr<const dealii::Function<2>> &map)
    {
      return [map](const Point &p) {
        return Point(Sampler(*map, "map", 0).value(p), Sampler(*map, "map", 1).value(p));
      };
    }

    /// The exact solution with noise, at this rank's share of the grid points in the mesh.
    void
    sample_exact_solution(const Inputs &inputs, const Discretization &d, FitProblem &problem)
    {
      const unsigned int n         = inputs.parameters.count("Fit/Sample grid");
      const double       amplitude = inputs.parameters.number("Fit/Noise");
      const auto         share     = own_share(std::uint64_t{n} * n, d.communicator);
      std::vector<Point> grid;
      for (std::uint64_t k = share.first; k < share.second; ++k)
        grid.push_back(grid_point(inputs.rectangle, n, k));
      const std::vector<unsigned int> owners = Locator(*d.geometry, nullptr).owners(grid);

      collectively(d.communicator, [&] {
        const Sampler exact(*inputs.exact, "exact solution");
        for (std::size_t k = 0; k < grid.size(); ++k)
          if (owners[k] != none)
            {
              problem.points.push_back(grid[k]);
              problem.values.push_back(exact.value(grid[k]) +
                                       amplitude * noise(problem.seed, share.first + k));
            }
      });
    }
  } // namespace

  Cycle::Cycle(const Inputs &inputs, const std::string &element, MeshSequence &meshes)
    : inputs(inputs)
    , triangulation(MPI_COMM_WORLD)
  {
    Stopwatch stopwatch;
    meshes.make(triangulation);
    if (inputs.problem == "immersed")
      immerse();
    mesh_seconds = inputs.read_seconds + stopwatch.lap();

    const VertexTriangleOptions options{inputs.parameters.number("Mesh/Vertex triangle scale"),
                                        inputs.parameters.flag("Mesh/Nonnegative basis")};
    dof_handler.reinit(triangulation);
    if (element == "zienkiewicz")
      dof_handler.distribute_dofs(FE_Zienkiewicz(triangulation, options));
    else if (element == "foley-opitz")
      dof_handler.distribute_dofs(FE_FoleyOpitz(triangulation, options));
    else
      dof_handler.distribute_dofs(FE_CloughTocher(triangulation, options));
    if (inputs.map && inputs.problem != "immersed")
      curved.emplace(dof_handler, *inputs.map);
    result.setup_seconds = stopwatch.lap();
  }

  void
  Cycle::immerse()
  {
    outline = inputs.outline;
    if (!outline)
      {
        const auto geometry = GeometryCache::of(triangulation, {})->collective(triangulation);
        background          = outline_of_mesh(*geometry, {});
        outline = inputs.map ? outline_of_mesh(*geometry, as_point_map(inputs.map)) : *background;
      }
    if (!inputs.outline && !inputs.map)
      return;

    domain         = &*outline;
    const Box &box = geometry_of(*domain).box;
    inputs.parameters.require(inputs.rectangle.meets(box),
                              inputs.mesh ? "Mesh/File" : "Mesh/Rectangle",
                              text("The boundary leaves the mesh at ",
                                   geometry_of(*domain).loops[0].nodes[0],
                                   ". Give a mesh or a rectangle that covers the domain."));
    if (inputs.parameters.flag("Immersed/Trim"))
      trim_mesh([this](const Triangle &cell) { return domain->meets(cell); }, triangulation);
  }

  const dealii::Mapping<2> &
  Cycle::mapping() const
  {
    return curved ? *curved : linear_mapping();
  }

  Discretization
  Cycle::discretization() const
  {
    return {mapping(), dof_handler};
  }

  std::map<dealii::types::boundary_id, Side>
  Cycle::read_sides(const std::vector<std::string> &kinds) const
  {
    if (!outline)
      return read_boundary_entries(
        inputs.parameters, kinds, boundary_ids(*discretization().geometry), inputs.boundary_names);
    std::set<dealii::types::boundary_id> ids;
    for (const Loop &loop : geometry_of(*outline).loops)
      ids.insert(loop.ids.begin(), loop.ids.end());
    return read_boundary_entries(inputs.parameters,
                                 kinds,
                                 {ids.begin(), ids.end()},
                                 inputs.outline ? BoundaryNames() : inputs.boundary_names);
  }

  void
  Cycle::solve(const Cycle *previous)
  {
    Stopwatch      stopwatch;
    Options        options = inputs.options;
    SolutionVector first_guess;
    discretization();
    if (previous != nullptr)
      {
        // Both meshes have the same map, so the straight ones serve, and lose no vertex.
        first_guess.reinit(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
        transfer(linear_mapping(),
                 previous->dof_handler,
                 previous->result.solution,
                 linear_mapping(),
                 dof_handler,
                 first_guess);
        options.first_guess = &first_guess;
      }
    const double setup_seconds = result.setup_seconds + stopwatch.lap();

    if (inputs.problem == "poisson")
      solve_poisson_problem(options);
    else if (inputs.problem == "plate")
      solve_plate_problem(options);
    else if (inputs.problem == "fit")
      solve_fit_problem(options);
    else if (inputs.problem == "immersed")
      solve_immersed_problem();
    else
      result = solve_projection(mapping(), dof_handler, *inputs.exact, options);
    result.setup_seconds += setup_seconds;
    result.solution.update_ghost_values();
  }

  void
  Cycle::solve_poisson_problem(const Options &options)
  {
    const auto     sides = read_sides({"Dirichlet", "Neumann"});
    PoissonProblem problem;
    problem.source = inputs.source.get();
    problem.dirichlet.set_corner_angle(
      inputs.parameters.number("Boundary conditions/Corner angle"));
    for (const auto &[id, side] : sides)
      if (side.kind == "Dirichlet")
        problem.dirichlet.set_value(id, *side.data);
      else
        problem.neumann[id] = side.data.get();
    result = solve_poisson(mapping(), dof_handler, problem, options);
  }

  void
  Cycle::solve_plate_problem(const Options &options)
  {
    const auto   sides = read_sides({"Clamped", "Simply supported"});
    PlateProblem problem;
    problem.load          = inputs.source.get();
    problem.stiffness     = inputs.parameters.number("Plate/Stiffness");
    problem.poisson_ratio = inputs.parameters.number("Plate/Poisson ratio");
    problem.supports.set_corner_angle(inputs.parameters.number("Boundary conditions/Corner angle"));
    for (const auto &[id, side] : sides)
      if (side.kind == "Clamped")
        problem.supports.set_clamped(id, *side.data);
      else
        problem.supports.set_value(id, *side.data);
    result = solve_plate(mapping(), dof_handler, problem, options);
  }

  void
  Cycle::solve_fit_problem(const Options &options)
  {
    const Discretization      d = discretization();
    std::optional<FitProblem> sampled;
    if (!inputs.parameters.is_changed("Fit/Data file"))
      sample_exact_solution(inputs, d, sampled.emplace(inputs.fit));

    const FitResult fit =
      solve_fit(mapping(), dof_handler, sampled ? *sampled : inputs.fit, options);
    result  = fit;
    figures = {{"smoothing", fit.smoothing},
               {"rms_residual", fit.rms_residual},
               {"max_residual", fit.max_residual},
               {"points", fit.n_points},
               {"points_outside", fit.n_outside}};
    if (!inputs.parameters.flag("Fit/Compare with projection"))
      return;

    SolutionVector difference = solve_projection(mapping(), dof_handler, *inputs.exact).solution;
    difference -= result.solution;
    figures.emplace_back("projection_distance", norm(d.layout, vertex_unknowns(d, difference)));
  }

  void
  Cycle::solve_immersed_problem()
  {
    const auto      sides = read_sides({"Dirichlet"});
    ImmersedProblem problem;
    problem.source = inputs.source.get();
    for (const auto &[id, side] : sides)
      problem.dirichlet[id] = side.data.get();
    problem.n_boundary_points = static_cast<unsigned int>(
      inputs.parameters.number_or_auto("Immersed/Boundary points").value_or(0));
    problem.boundary_penalty   = inputs.parameters.number("Immersed/Boundary penalty");
    problem.smoothness_penalty = inputs.parameters.number("Immersed/Smoothness penalty");

    const ImmersedResult immersed = solve_immersed(dof_handler, *outline, problem, inputs.options);
    result                        = immersed;
    figures                       = {{"boundary_error", immersed.boundary_error},
                                     {"equation_residual", immersed.equation_residual},
                                     {"max_xi", immersed.max_xi},
                                     {"boundary_points", immersed.n_boundary_points}};
  }

  void
  Cycle::measure_errors()
  {
    if (!inputs.exact)
      return;
    std::function<std::optional<Point>(const Point &)> place;
    if (domain != nullptr && inputs.map)
      place = [this, map = as_point_map(inputs.map)](const Point &p) {
        return background->contains(p) ? std::optional(map(p)) : std::nullopt;
      };
    else if (domain != nullptr)
      place = [this](const Point &p) {
        return domain->contains(p) ? std::optional(p) : std::nullopt;
      };

    const Discretization d = discretization();
    const unsigned int   n = inputs.parameters.count("Output/Error grid");
    const auto largest = max_error(d, result.solution, *inputs.exact, inputs.rectangle, n, place);
    if (largest)
      figures.emplace_back("max_error", *largest);
    else
      result.warnings.emplace_back("No point of the error grid lies in the domain, so there is no "
                                   "maximum error. Raise Output/Error grid.");
    const ErrorNorms norms = error_norms(d, result.solution, *inputs.exact, domain);
    figures.emplace_back("l2_error", norms.l2);
    figures.emplace_back("h1_error", norms.h1);
  }
} // namespace MacroFE::internal
