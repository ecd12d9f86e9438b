#include "cases.h"

#include <macrofe/base/stopwatch.h>
#include <macrofe/dofs/fixed_sides.h>
#include <macrofe/grid/outline_geometry.h>
#include <macrofe/macrofe.h>
#include <macrofe/problems/error_norms.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>

namespace Benchmark
{
  using MacroFE::internal::linear_mapping;
  using MacroFE::internal::Stopwatch;

  namespace
  {
    /// An element on a mesh, with the clock running from the empty mesh.
    struct TimedModel
    {
      explicit TimedModel(const Case &setting)
        : triangulation(MPI_COMM_WORLD)
      {
        MacroFE::CoarseMesh coarse;
        if (!setting.mesh_file.empty() &&
            dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
          coarse = MacroFE::read_mesh(setting.mesh_file);
        if (setting.mesh_file.empty())
          MacroFE::distribute_rectangle(
            {0, 0}, {1, 1}, {{setting.size, setting.size}}, triangulation);
        else
          MacroFE::distribute_mesh(coarse, setting.size, triangulation);
        mesh_seconds = stopwatch.lap();

        dof_handler.reinit(triangulation);
        if (setting.method == "S1")
          dof_handler.distribute_dofs(MacroFE::FE_Zienkiewicz(triangulation));
        else if (setting.method == "S2")
          dof_handler.distribute_dofs(MacroFE::FE_FoleyOpitz(triangulation));
        else
          dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(triangulation));
      }

      MacroFE::internal::Discretization
      discretization() const
      {
        return {linear_mapping(), dof_handler};
      }

      /// Stops the clock.
      Figures
      figures(const MacroFE::Result &result)
      {
        const double rest  = stopwatch.lap();
        const double cells = triangulation.n_locally_owned_active_cells();
        return {{"mesh", mesh_seconds},
                {"setup", rest - result.assemble_seconds - result.solve_seconds},
                {"assemble", result.assemble_seconds},
                {"solve", result.solve_seconds},
                {"total", mesh_seconds + rest},
                {"iterations", result.iterations},
                {"sent_mb", (bytes_sent() - bytes_before) / 1e6},
                {"unknowns", 3 * discretization().layout.n_global},
                {"most_cells", cells},
                {"fewest_cells", dealii::Utilities::MPI::min(cells, MPI_COMM_WORLD)},
                {"mean_cells", dealii::Utilities::MPI::min_max_avg(cells, MPI_COMM_WORLD).avg},
                {"ghost_cells", triangulation.n_active_cells() - cells}};
      }

      Stopwatch                         stopwatch;
      double                            bytes_before = bytes_sent();
      double                            mesh_seconds = 0;
      MacroFE::DistributedTriangulation triangulation;
      dealii::DoFHandler<2>             dof_handler;
    };

    std::vector<dealii::Point<2>>
    random_points(const std::uint64_t n)
    {
      std::vector<dealii::Point<2>> points;
      for (std::uint64_t k = 0; k < n; ++k)
        points.emplace_back(0.5 + 0.5 * MacroFE::internal::noise(1, k),
                            0.5 + 0.5 * MacroFE::internal::noise(2, k));
      return points;
    }

    /// The paper's immersed method on the curved domain.
    MacroFE::Result
    solve_curved_immersed(const TimedModel &model)
    {
      const auto               geometry = model.discretization().geometry;
      const auto               outline  = outline_of_mesh(*geometry, [](const dealii::Point<2> &p) {
        const double x = p[0];
        const double y = p[1];
        return dealii::Point<2>(0.1 + 0.75 * x + 0.4 * y * (1 - y) - 0.1 * y * (1 - x),
                                0.15 + 0.8 * y - 0.5 * x * (1 - x) + 0.05 * x * y);
      });
      MacroFE::ImmersedProblem problem{&source(), {}, 800};
      for (const auto id : boundary_ids(*geometry))
        problem.dirichlet[id] = &exact_solution();
      return MacroFE::solve_immersed(model.dof_handler, outline, problem);
    }
  } // namespace

  Figures
  run_macro_poisson(const Case &setting)
  {
    TimedModel model(setting);
    if (setting.method == "immersed")
      return model.figures(solve_curved_immersed(model));

    MacroFE::PoissonProblem problem;
    problem.source = &source();
    for (const auto id : boundary_ids(*model.discretization().geometry))
      problem.dirichlet.set_value(id, exact_solution());
    MacroFE::Options options;
    if (setting.method == "S3-plain")
      options.method = MacroFE::SolverOptions::Method::amg;
    const auto result =
      MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, options);
    Figures figures = model.figures(result);
    if (setting.with_error)
      figures["error"] = l2_error(linear_mapping(),
                                  model.dof_handler,
                                  result.solution,
                                  model.discretization().fe.quadrature(8));
    return figures;
  }

  Figures
  run_plate(const Case &setting)
  {
    TimedModel                                   model(setting);
    const dealii::Functions::ConstantFunction<2> one(1);
    MacroFE::PlateProblem                        problem;
    problem.load = &one;
    for (const auto id : boundary_ids(*model.discretization().geometry))
      problem.supports.set_clamped(id, dealii::Functions::ZeroFunction<2>());
    const auto   result  = MacroFE::solve_plate(linear_mapping(), model.dof_handler, problem);
    Figures      figures = model.figures(result);
    const double centre  = MacroFE::Evaluator(linear_mapping(), model.dof_handler)
                            .values(result.solution, {{0.5, 0.5}})[0];
    figures["error"] = std::abs(centre / 0.001265319087 - 1);
    return figures;
  }

  Figures
  run_fit(const Case &setting)
  {
    MacroFE::FitProblem problem;
    problem.points    = random_points(setting.size > 4 ? 1'000'000 : 10'000);
    problem.smoothing = 0;
    for (const auto &p : problem.points)
      problem.values.push_back(exact_solution().value(p));

    TimedModel model(setting);
    const auto result  = MacroFE::solve_fit(linear_mapping(), model.dof_handler, problem);
    Figures    figures = model.figures(result);
    figures["error"]   = result.rms_residual;
    return figures;
  }

  Figures
  run_evaluation(const Case &setting)
  {
    const TimedModel        model(setting);
    MacroFE::SolutionVector u(model.dof_handler.n_dofs());
    MacroFE::interpolate(linear_mapping(), model.dof_handler, exact_solution(), u);
    std::vector<dealii::Point<2>> grid;
    for (std::uint64_t k = 0; k < 1'000'000; ++k)
      grid.push_back(MacroFE::internal::grid_point({{0, 0}, {1, 1}}, 1000, k));
    const std::vector<dealii::Point<2>> scattered = random_points(grid.size());

    const MacroFE::Evaluator evaluator(linear_mapping(), model.dof_handler);
    Stopwatch                stopwatch;
    evaluator.values(u, grid);
    const double in_order = stopwatch.lap();
    evaluator.values(u, scattered);
    return {{"grid", in_order}, {"random", stopwatch.lap()}};
  }

  Figures
  run_reinit(const Case &setting)
  {
    // Moved vertices keep deal.II from skipping the work on similar cells.
    TimedModel model(setting);
    for (const auto &cell : model.triangulation.active_cell_iterators())
      cell->vertex(0)[0] += 1e-2 / setting.size * MacroFE::internal::noise(1, cell->index());
    const MacroFE::FE_Macro &macro = model.discretization().fe;

    const auto nanoseconds = [&](const dealii::FiniteElement<2> &fe) {
      dealii::FEValues<2> values(linear_mapping(),
                                 fe,
                                 macro.quadrature(4),
                                 dealii::update_values | dealii::update_gradients);
      Stopwatch           stopwatch;
      for (const auto &cell : model.triangulation.active_cell_iterators())
        values.reinit(cell);
      return 1e9 * stopwatch.lap() / model.triangulation.n_active_cells() / values.dofs_per_cell /
             values.n_quadrature_points;
    };
    return {{"S3", nanoseconds(macro)}, {"P2", nanoseconds(dealii::FE_SimplexP<2>(2))}};
  }
} // namespace Benchmark
