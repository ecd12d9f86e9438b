#include "input/survey.h"
#include "meshes.h"
#include "problem.h"

namespace MacroFE::Program
{
  /// Least squares with a bending penalty, to a data file or to samples of the exact solution.
  class Fit : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters = {
        {"Fit/Data file",
         "",
         Patterns::FileName(),
         "A table of points. Empty: sample the exact solution."},
        {"Fit/Columns",
         "1, 2, 3",
         Patterns::Anything(),
         "x, y and the value, by number or by header name."},
        {"Fit/Smoothing",
         "auto",
         Patterns::Anything(),
         "The paper's lambda, with the penalty in the data's own units; or auto for "
         "cross-validation by blocks."},
        {"Fit/Rescale axes",
         "false",
         Patterns::Bool(),
         "Smooth as if the data's box were the unit square."},
        {"Fit/Robust", "false", Patterns::Bool(), "Whether outliers lose their weight."},
        {"Fit/Follow points",
         "auto",
         Patterns::Selection("auto|true|false"),
         "Refine the rectangle where the data file's points are dense. auto: unless Subdivisions "
         "is set, or Smoothing is 0."},
        {"Fit/Sample grid",
         "201",
         Patterns::Integer(2, 20001),
         "Without a data file: points a side, over the mesh's bounding box."},
        {"Fit/Noise",
         "0",
         Patterns::Double(0),
         "The paper's nu: uniform noise in (-nu, nu) is added to the samples."},
        {"Fit/Seed", "1", Patterns::Integer(0), "For the noise and for cross-validation."},
        {"Fit/Compare with projection",
         "false",
         Patterns::Bool(),
         "Report the 2-norm distance of the coefficients from those of the exact solution's L2 "
         "projection."}};
      for (const Declaration &entry : survey_parameters())
        about.parameters.push_back(entry);
      about.has_estimate = true;
    }

    explicit Fit(Inputs &inputs)
      : inputs(inputs)
      , parameters(inputs.parameters)
    {
      problem.smoothing    = parameters.number_or_auto("Fit/Smoothing");
      problem.rescale_axes = parameters.flag("Fit/Rescale axes");
      problem.seed         = parameters.count("Fit/Seed");
      problem.robust       = parameters.flag("Fit/Robust");
      parameters.require(inputs.exact || parameters.is_changed("Fit/Data file"),
                         "Functions/Exact solution",
                         "A fit needs it to sample from, or a Fit/Data file.");
      parameters.require(inputs.exact || !parameters.flag("Fit/Compare with projection"),
                         "Fit/Compare with projection",
                         "It needs an exact solution to project.");
      if (parameters.is_changed("Fit/Data file"))
        {
          read_data();
          return;
        }
      for (const char *path : {"Fit/Columns", "Fit/Follow points"})
        parameters.ignore(path, "without a data file");
      for (const Declaration &entry : survey_parameters())
        parameters.ignore(entry.path, "without a data file");
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      if (!parameters.is_changed("Fit/Data file"))
        sample(mapping, dof_handler);
      const FitResult fit = solve_fit(mapping, dof_handler, problem, options);
      Solution        solution{fit,
                        {{"smoothing", fit.smoothing, Figure::plain},
                                {"rms_residual", fit.rms_residual, Figure::plain},
                                {"max_residual", fit.max_residual, Figure::plain},
                                {"points", static_cast<double>(fit.n_points)},
                                {"points_outside", static_cast<double>(fit.n_outside)}}};
      if (problem.robust)
        solution.figures.push_back(
          {"outliers", static_cast<double>(fit.n_outliers), Figure::plain});
      if (fit.cross_validated_error)
        add_cross_validation(fit, options.first_guess != nullptr, solution);
      if (parameters.flag("Output/Fields") && parameters.is_changed("Fit/Data file"))
        solution.tables = {residual_table(Evaluator(mapping, dof_handler), fit.solution)};
      if (!parameters.flag("Fit/Compare with projection"))
        return solution;

      const SolutionVector best    = solve_projection(mapping, dof_handler, *inputs.exact).solution;
      double               squares = 0;
      for (const auto &vertex : owned_vertices(dof_handler))
        for (const auto index : vertex.unknowns)
          squares += std::pow(best(index) - fit.solution(index), 2);
      solution.figures.push_back(
        {"projection_distance", std::sqrt(MPI::sum(squares, MPI_COMM_WORLD))});
      return solution;
    }

  private:
    void
    read_data()
    {
      for (const char *path : {"Fit/Sample grid", "Fit/Noise"})
        parameters.ignore(path, "with a data file");
      read_survey(inputs, problem);

      if (inputs.may_choose_box())
        inputs.box = box_round(problem.points);
      const double aspect = inputs.box.side_length(0) / inputs.box.side_length(1);
      parameters.require(std::isnormal(aspect),
                         "Fit/Data file",
                         "The data do not determine a surface: the points all lie on a line. Add "
                         "points off that line, or check Fit/Columns.");

      const std::string &follow = parameters.text_of("Fit/Follow points");
      parameters.require(
        follow != "true" || !inputs.mesh,
        "Fit/Follow points",
        "It refines a rectangle only. With a mesh file, set Mesh/Strategy = adaptive.");
      if (follow == "true" ||
          (follow == "auto" && inputs.may_choose_subdivisions() && problem.smoothing != 0.))
        {
          parameters.choose("Fit/Follow points", "true");
          inputs.grading = [this](Forest &forest) { refine_to_points(problem.points, forest); };
        }

      // Smoothing copes with as many unknowns as points; least squares needs many fewer.
      const double n = MPI::sum(static_cast<double>(problem.points.size()), MPI_COMM_WORLD);
      if (inputs.may_choose_subdivisions())
        inputs.choose_subdivisions(
          std::floor(problem.smoothing == 0. ? std::clamp(n / 40, 1., 4096.) :
                                               std::clamp(n / 3, 16., 4096.)),
          problem.rescale_axes || std::max(aspect, 1 / aspect) > 100 ? 1 : aspect);
    }

    void
    add_cross_validation(const FitResult &fit, const bool is_refined, Solution &solution)
    {
      const double error = *fit.cross_validated_error;
      solution.figures.push_back({"cross_validated_error", error, Figure::plain});
      if (!fit.cross_validation.empty())
        solution.lists = {{"cross_validation_smoothings", {}, false},
                          {"cross_validation_errors", {}, false}};
      for (const auto &[smoothing, its_error] : fit.cross_validation)
        {
          solution.lists[0].values.push_back(smoothing);
          solution.lists[1].values.push_back(its_error);
        }

      least_error = is_refined ? std::min(least_error, error) : error;
      if (error > 1.05 * least_error)
        solution.setback =
          text("Refining raises the cross-validated error from {} to {}.", least_error, error);
    }

    /// Up to about 20,000 of the points, for the report.
    Table
    residual_table(const Evaluator &evaluator, const SolutionVector &surface) const
    {
      const std::size_t  step = 1 + MPI::sum(problem.points.size(), MPI_COMM_WORLD) / 20000;
      std::vector<Point> points;
      for (std::size_t k = 0; k < problem.points.size(); k += step)
        points.push_back(problem.points[k]);
      const std::vector<double> fitted = evaluator.values(surface, points);
      Table                     table{"points", "x,y,value,residual", {}};
      for (std::size_t k = 0; k < points.size(); ++k)
        if (const double value = problem.values[k * step]; !std::isnan(fitted[k]))
          table.rows.push_back({points[k][0], points[k][1], value, value - fitted[k]});
      return table;
    }

    /// The exact solution with noise, at this rank's share of the grid points in the mesh.
    void
    sample(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dof_handler)
    {
      const std::vector<Point>  grid = inputs.grid(parameters.count("Fit/Sample grid"));
      const SolutionVector      zero(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
      const std::vector<double> inside = Evaluator(mapping, dof_handler).values(zero, grid);
      const auto                sizes  = MPI::all_gather(MPI_COMM_WORLD, grid.size());
      const std::uint64_t       first  = std::accumulate(
        sizes.begin(), sizes.begin() + MPI::this_mpi_process(MPI_COMM_WORLD), std::uint64_t{0});
      const double amplitude = parameters.number("Fit/Noise");
      problem.points.clear();
      problem.values.clear();
      for (std::size_t k = 0; k < grid.size(); ++k)
        if (!std::isnan(inside[k]))
          {
            problem.points.push_back(grid[k]);
            problem.values.push_back(inputs.exact->value(grid[k]) +
                                     amplitude * noise(problem.seed, first + k));
          }
    }

    Inputs     &inputs;
    Parameters &parameters;
    FitProblem  problem;

    /// Of the present element's cycles.
    double least_error = HUGE_VAL;
  };

  MACROFE_REGISTER_PROBLEM(Fit, "fit");
} // namespace MacroFE::Program
