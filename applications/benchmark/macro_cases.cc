#include "cases.h"

#include <macrofe/macrofe.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>

#include <cstring>
#include <filesystem>

namespace Benchmark
{
  using MacroFE::Tools::Stopwatch;

  namespace
  {
    /// The paper's curved domain, which fills 60 % of the unit square.
    dealii::Point<2>
    curved_domain(const dealii::Point<2> &p)
    {
      const double x = p[0];
      const double y = p[1];
      return {0.1 + 0.75 * x + 0.4 * y * (1 - y) - 0.1 * y * (1 - x),
              0.15 + 0.8 * y - 0.5 * x * (1 - x) + 0.05 * x * y};
    }

    struct CurvedMap : dealii::Function<2>
    {
      CurvedMap()
        : Function(2)
      {
      }

      double
      value(const dealii::Point<2> &p, const unsigned int component) const override
      {
        return curved_domain(p)[component];
      }
    };

    /// An element on a mesh, with the clock running from the empty mesh.
    struct TimedModel
    {
      explicit TimedModel(const Case &setting, const MacroFE::Outline *domain = nullptr)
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
        if (domain != nullptr)
          MacroFE::trim_mesh([domain](const auto &cell) { return domain->meets(cell); },
                             triangulation);
        mesh_seconds = stopwatch.lap();

        dof_handler.reinit(triangulation);
        if (setting.method == "S1")
          dof_handler.distribute_dofs(MacroFE::FE_Zienkiewicz(triangulation));
        else if (setting.method == "S2")
          dof_handler.distribute_dofs(MacroFE::FE_FoleyOpitz(triangulation));
        else
          dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(triangulation));
        if (setting.method == "isoparametric" || setting.method == "plate-map")
          curved.emplace(dof_handler, CurvedMap());
      }

      const dealii::Mapping<2> &
      mapping() const
      {
        return curved ? static_cast<const dealii::Mapping<2> &>(*curved) : straight;
      }

      const MacroFE::FE_Macro &
      fe() const
      {
        return dynamic_cast<const MacroFE::FE_Macro &>(dof_handler.get_fe());
      }

      double
      n_vertices() const
      {
        std::vector<bool> is_owned(triangulation.n_vertices());
        for (const auto &cell : dof_handler.active_cell_iterators())
          for (unsigned int i = 0; i < 3 && cell->is_locally_owned(); ++i)
            is_owned[cell->vertex_index(i)] =
              dof_handler.locally_owned_dofs().is_element(cell->vertex_dof_index(i, 0));
        return dealii::Utilities::MPI::sum<double>(
          std::count(is_owned.begin(), is_owned.end(), true), MPI_COMM_WORLD);
      }

      /// Stops the clock.
      Figures
      figures(const MacroFE::Result &result)
      {
        const double rest  = stopwatch.lap();
        const double cells = triangulation.n_locally_owned_active_cells();
        const double sent  = bytes_sent - bytes_before;
        return {{"mesh", mesh_seconds},
                {"setup", rest - result.assemble_seconds - result.solve_seconds},
                {"assemble", result.assemble_seconds},
                {"solve", result.solve_seconds},
                {"total", mesh_seconds + rest},
                {"iterations", result.iterations},
                {"sent_mb", sent / 1e6},
                {"unknowns", 3 * n_vertices()},
                {"most_cells", cells},
                {"fewest_cells", dealii::Utilities::MPI::min(cells, MPI_COMM_WORLD)},
                {"mean_cells", dealii::Utilities::MPI::min_max_avg(cells, MPI_COMM_WORLD).avg},
                {"ghost_cells", triangulation.n_active_cells() - cells}};
      }

      const dealii::MappingFE<2>           straight{dealii::FE_SimplexP<2>(1)};
      Stopwatch                            stopwatch;
      double                               bytes_before = bytes_sent;
      double                               mesh_seconds = 0;
      MacroFE::DistributedTriangulation    triangulation;
      dealii::DoFHandler<2>                dof_handler;
      std::optional<MacroFE::MappingMacro> curved;
    };

    std::vector<dealii::Point<2>>
    random_points(const std::uint64_t n, const std::uint64_t first = 0)
    {
      std::vector<dealii::Point<2>> points;
      for (std::uint64_t k = first; k < first + n; ++k)
        points.emplace_back(0.5 + 0.5 * MacroFE::Tools::noise(1, k),
                            0.5 + 0.5 * MacroFE::Tools::noise(2, k));
      return points;
    }
  } // namespace

  Figures
  run_immersed(const Case &setting)
  {
    if (setting.method == "least-squares")
      {
        TimedModel model(setting);
        const auto outline = MacroFE::outline_of_mesh(model.triangulation, curved_domain);
        MacroFE::ImmersedProblem problem{&source, {}, 800};
        for (const auto id : outline.boundary_ids())
          problem.dirichlet[id] = &exact_solution;
        return model.figures(MacroFE::solve_immersed(model.dof_handler, outline, problem));
      }

    Stopwatch              stopwatch;
    const MacroFE::Outline outline(
      std::vector<std::function<dealii::Point<2>(double)>>{[](const double t) {
        const auto side = [t](const double phase) {
          return std::clamp(1.5 - std::abs(4 * t - phase), 0., 1.);
        };
        return curved_domain({side(1.5), side(2.5)});
      }});
    const double outline_seconds = stopwatch.lap();
    TimedModel   model(setting, &outline);
    model.mesh_seconds += outline_seconds;
    MacroFE::PoissonProblem problem{&source, {}, {}, &outline};
    problem.dirichlet.set_value(0, exact_solution);
    const auto result  = MacroFE::solve_poisson(model.mapping(), model.dof_handler, problem);
    Figures    figures = model.figures(result);
    if (setting.with_error)
      figures["error"] =
        MacroFE::error_norms(
          model.mapping(), model.dof_handler, result.solution, exact_solution, &outline)
          .l2;
    return figures;
  }

  Figures
  run_macro_poisson(const Case &setting)
  {
    TimedModel model(setting);

    MacroFE::PoissonProblem problem;
    problem.source = &source;
    for (const auto id : model.triangulation.get_boundary_ids())
      problem.dirichlet.set_value(id, exact_solution);
    MacroFE::Options options;
    if (setting.method == "S3-plain")
      options.method = MacroFE::SolverOptions::Method::amg;
    if (setting.method == "S3-rough")
      options.tolerance = 1e-3;
    const auto result =
      MacroFE::solve_poisson(model.mapping(), model.dof_handler, problem, options);
    Figures figures = model.figures(result);
    if (setting.with_error)
      figures["error"] =
        l2_error(model.mapping(), model.dof_handler, result.solution, model.fe().quadrature(8));
    if (setting.method != "output")
      return figures;

    Stopwatch stopwatch;
    MacroFE::error_norms(model.mapping(), model.dof_handler, result.solution, exact_solution);
    figures["norms"] = stopwatch.lap();
    MacroFE::VtuContents contents;
    contents.exact         = &exact_solution;
    const std::string file = MacroFE::write_vtu(
      model.mapping(), model.dof_handler, result.solution, "benchmark-case", contents);
    figures["vtu"]    = stopwatch.lap();
    figures["vtu_kb"] = static_cast<double>(std::filesystem::file_size(file)) / 1024;
    std::filesystem::remove(file);
    return figures;
  }

  Figures
  run_bandwidth(const Case &setting)
  {
    // The C library searches with the widest instructions that there are.
    const std::vector<char> bytes(std::size_t{setting.size} << 20U, 1);
    Stopwatch               stopwatch;
    const bool              is_read = std::memchr(bytes.data(), 0, bytes.size()) == nullptr;
    return {{"bytes_a_second", is_read ? static_cast<double>(bytes.size()) / stopwatch.lap() : 0}};
  }

  Figures
  run_own_loop(const Case &setting)
  {
    TimedModel                  model(setting);
    MacroFE::BoundaryConditions conditions;
    for (const auto id : model.triangulation.get_boundary_ids())
      conditions.set_value(id, exact_solution);
    MacroFE::CondensedSystem system(model.mapping(), model.dof_handler, conditions);

    Stopwatch                  stopwatch;
    dealii::FEValues<2>        values(model.mapping(),
                               model.fe(),
                               model.fe().quadrature(4),
                               dealii::update_values | dealii::update_gradients |
                                 dealii::update_quadrature_points | dealii::update_JxW_values);
    dealii::FullMatrix<double> matrix(values.dofs_per_cell);
    dealii::Vector<double>     rhs(values.dofs_per_cell);
    for (const auto &cell : model.dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          integrate_as_in_step_3(values, matrix, rhs);
          system.add(cell, matrix, rhs);
        }
    MacroFE::Result result;
    result.assemble_seconds = stopwatch.lap();
    result.iterations =
      system.solve(MacroFE::CondensedSystem::Kind::second_order, result.solution).iterations;
    result.solve_seconds = stopwatch.lap();

    Figures figures = model.figures(result);
    if (setting.with_error)
      figures["error"] =
        l2_error(model.mapping(), model.dof_handler, result.solution, model.fe().quadrature(8));
    return figures;
  }

  Figures
  run_plate(const Case &setting)
  {
    TimedModel                                   model(setting);
    const dealii::Functions::ConstantFunction<2> one(1);
    MacroFE::PlateProblem                        problem;
    problem.load = &one;
    for (const auto id : model.triangulation.get_boundary_ids())
      problem.supports.set_clamped(id, dealii::Functions::ZeroFunction<2>());
    if (setting.method == "modes")
      {
        const auto modes = MacroFE::solve_vibration(model.mapping(), model.dof_handler, problem, 6);
        Figures    figures = model.figures(modes);
        figures["error"]   = std::abs(modes.eigenvalues[0] / 1294.93397959 - 1);
        return figures;
      }
    const auto result  = MacroFE::solve_plate(model.mapping(), model.dof_handler, problem);
    Figures    figures = model.figures(result);
    if (model.curved)
      return figures;
    const double centre = MacroFE::Evaluator(model.mapping(), model.dof_handler)
                            .values(result.solution, {{0.5, 0.5}})[0];
    figures["error"] = std::abs(centre / 0.001265319087 - 1);
    return figures;
  }

  Figures
  run_fit(const Case &setting)
  {
    namespace MPI = dealii::Utilities::MPI;
    MacroFE::FitProblem problem;
    const bool          is_dense = setting.method == "fit";
    const std::uint64_t n_points = is_dense ? (setting.size > 4 ? 1'000'000 : 10'000) :
                                              std::uint64_t{20} * setting.size * setting.size;
    const std::uint64_t share    = n_points / MPI::n_mpi_processes(MPI_COMM_WORLD);
    problem.points    = random_points(share, share * MPI::this_mpi_process(MPI_COMM_WORLD));
    problem.smoothing = is_dense ? 0 : std::pow(setting.size, -4);
    for (const auto &p : problem.points)
      problem.values.push_back(exact_solution.value(p));

    TimedModel model(setting);
    const auto result  = MacroFE::solve_fit(model.mapping(), model.dof_handler, problem);
    Figures    figures = model.figures(result);
    figures["error"]   = result.rms_residual;
    return figures;
  }

  Figures
  run_evaluation(const Case &setting)
  {
    const TimedModel        model(setting);
    MacroFE::SolutionVector u(model.dof_handler.n_dofs());
    MacroFE::interpolate(model.mapping(), model.dof_handler, exact_solution, u);
    std::vector<dealii::Point<2>> grid;
    for (unsigned int j = 0; j < 1000; ++j)
      for (unsigned int i = 0; i < 1000; ++i)
        grid.emplace_back(i / 999., j / 999.);
    const std::vector<dealii::Point<2>> scattered = random_points(grid.size());

    const MacroFE::Evaluator evaluator(model.mapping(), model.dof_handler);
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
      cell->vertex(0)[0] += 1e-2 / setting.size * MacroFE::Tools::noise(1, cell->index());
    const MacroFE::FE_Macro &macro = model.fe();

    const auto nanoseconds = [&](const dealii::FiniteElement<2> &fe) {
      dealii::FEValues<2> values(
        model.mapping(), fe, macro.quadrature(4), dealii::update_values | dealii::update_gradients);
      Stopwatch stopwatch;
      for (const auto &cell : model.triangulation.active_cell_iterators())
        values.reinit(cell);
      return 1e9 * stopwatch.lap() / model.triangulation.n_active_cells() / values.dofs_per_cell /
             values.n_quadrature_points;
    };
    return {{"S3", nanoseconds(macro)}, {"P2", nanoseconds(dealii::FE_SimplexP<2>(2))}};
  }
} // namespace Benchmark
