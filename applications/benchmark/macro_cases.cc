#include "timed_model.h"

#include <cstring>
#include <filesystem>

namespace Benchmark
{
  using MacroFE::Tools::Stopwatch;

  namespace
  {
    std::vector<dealii::Point<2>>
    random_points(const std::uint64_t n, const std::uint64_t first = 0)
    {
      std::vector<dealii::Point<2>> points;
      for (std::uint64_t k = first; k < first + n; ++k)
        points.emplace_back(0.5 + 0.5 * MacroFE::Tools::noise(1, k),
                            0.5 + 0.5 * MacroFE::Tools::noise(2, k));
      return points;
    }

    MacroFE::Outline
    curved_outline()
    {
      return MacroFE::Outline(
        std::vector<std::function<dealii::Point<2>(double)>>{[](const double t) {
          const auto side = [t](const double phase) {
            return std::clamp(1.5 - std::abs(4 * t - phase), 0., 1.);
          };
          return curved_domain({side(1.5), side(2.5)});
        }});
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
    const MacroFE::Outline outline         = curved_outline();
    const double           outline_seconds = stopwatch.lap();
    TimedModel             model(setting, &outline);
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
    Figures figures = model.figures_and_error(setting, result);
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
  run_plate(const Case &setting)
  {
    Stopwatch                       stopwatch;
    std::optional<MacroFE::Outline> outline;
    if (setting.method == "plate-outline" || setting.method == "plate-supported-outline")
      outline = curved_outline();
    const double outline_seconds = stopwatch.lap();
    TimedModel   model(setting, outline ? &*outline : nullptr);
    model.mesh_seconds += outline_seconds;

    const dealii::Functions::ConstantFunction<2> one(1);
    MacroFE::PlateProblem                        problem;
    problem.load   = &one;
    problem.domain = outline ? &*outline : nullptr;
    if (setting.method == "plate-columns")
      for (unsigned int i = 0; i < 10; ++i)
        for (unsigned int j = 0; j < 10; ++j)
          problem.point_supports.emplace_back(0.0513 + i / 10., 0.0487 + j / 10.);
    else
      for (const auto id :
           outline ? outline->boundary_ids() : model.triangulation.get_boundary_ids())
        if (setting.method == "plate-supported-outline")
          problem.supports.set_value(id, dealii::Functions::ZeroFunction<2>());
        else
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
    figures["centre"]  = MacroFE::Evaluator(model.mapping(), model.dof_handler)
                          .values(result.solution, {{0.5, 0.5}})[0];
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
