#include "equations/fit/cross_validation.h"
#include "forms/estimates.h"
#include "grid/components.h"
#include "schemes/results.h"
#include "solvers/direct_solver.h"

namespace MacroFE::internal
{
  namespace
  {

    double
    aspect_of(const Box &box)
    {
      return std::max(box.size()[0] / box.size()[1], box.size()[1] / box.size()[0]);
    }

    /// Without a penalty, the data alone must fix every basis function.
    void
    check_data_suffice(const BlockMatrix &gram, Solver &solver, const std::uint64_t n_points)
    {
      const VertexLayout      &layout   = gram.pattern->layout;
      const std::vector<Block> diagonal = gram.diagonal();
      const bool               touched = std::all_of(diagonal.begin(), diagonal.end(), [](auto &b) {
        return b[0][0] > 0 && b[1][1] > 0 && b[2][2] > 0;
      });

      double largest = 0;
      for (const Block &block : diagonal)
        largest = std::max(largest, block[0][0]);
      largest = MPI::max(largest, layout.communicator);

      // A function that the points hardly see, against the best seen, is not determined either.
      const auto is_regular = [&] {
        try
          {
            // Rounding may have made the smallest eigenvalue negative, so this takes the square.
            const Operator &inverse = solver.preconditioner({2}, SolverOptions::Method::direct);
            const Operator  twice   = [&inverse](Unknowns &result, Unknowns &x) {
              Unknowns once;
              inverse(once, x);
              inverse(result, once);
            };
            return largest * std::sqrt(std::abs(largest_eigenvalue(layout, twice, {}, 3))) < 1e12;
          }
        catch (const ExcOutOfMemory &)
          {
            throw;
          }
        catch (const Exception &)
          {
            return false;
          }
      };
      AssertThrow(
        n_points >= 3 * layout.n_global && MPI::min(touched ? 1U : 0U, layout.communicator) == 1 &&
          is_regular(),
        ExcBadInput(text("Without smoothing, the {} data points do not determine the surface's {} "
                         "unknowns: they are too few, or leave gaps. Set the smoothing to auto or "
                         "a positive number, or use a coarser mesh.",
                         n_points,
                         3 * layout.n_global)));
    }

    /// The lambda at which data and penalty weigh about the same on a typical cell. It depends on
    /// the mesh and not on the basis, so that moving the data does not move the search.
    double
    balanced_smoothing(const Discretization &d, const Offset &units, const double weight)
    {
      double size = 0;
      for (const unsigned int c : d.geometry->owned_cells)
        {
          Triangle t;
          for (unsigned int i = 0; i < 3; ++i)
            for (unsigned int axis = 0; axis < 2; ++axis)
              t[i][axis] = d.position(c, unit_triangle()[i])[axis] / units[axis];
          const auto g = barycentric_gradients(t);
          size += std::log(std::abs(determinant(t)) *
                           std::pow(g[0] * g[0] + g[1] * g[1] + g[2] * g[2], 2));
        }
      const double n_cells =
        MPI::sum(static_cast<double>(d.geometry->owned_cells.size()), d.communicator);
      return 1e-2 * weight / n_cells / std::exp(MPI::sum(size, d.communicator) / n_cells);
    }

    /// The fit less the data's plane.
    Unknowns
    solve_normal_equations(System               system,
                           const ScatteredData &data,
                           const FitProblem    &problem,
                           const Options       &options,
                           FitResult           &result)
    {
      Solver solver(system);
      if (result.smoothing == 0)
        check_data_suffice(system.matrix, solver, data.n_points);

      // Gaps in the data slow multigrid down, and the check above has the factors already.
      SolverOptions chosen = options;
      if (options.method == SolverOptions::Method::automatic &&
          (system.layout.n_global < 100'000 || result.smoothing == 0))
        chosen.method = SolverOptions::Method::direct;
      try
        {
          return solver.solve(
            {2}, chosen, [] { return Unknowns(); }, result);
        }
      catch (const ExcBadInput &)
        {
          throw;
        }
      catch (const ExcOutOfMemory &)
        {
          throw;
        }
      catch (const Exception &error)
        {
          throw Exception(error.message() + (aspect_of(data.box) > 100 && !problem.rescale_axes ?
                                               " For these data, set Rescale axes = true." :
                                               " In a fit, try smoothing by auto."));
        }
    }

    /// Chooses lambda if need be, and solves. A robust fit does so in turns with choosing its
    /// weights.
    Unknowns
    fit_with_weights(ScatteredData    &data,
                     const System     &penalty,
                     const double      balanced,
                     const FitProblem &problem,
                     const Options    &options,
                     FitResult        &result)
    {
      const std::vector<std::string> warnings = result.warnings;
      std::optional<NormalEquations> equations;
      const auto                     assemble = [&] {
        Stopwatch stopwatch;
        equations.emplace(data, penalty);
        result.assemble_seconds += stopwatch.lap();
      };
      const auto solved = [&] {
        result.warnings = warnings;
        return solve_normal_equations(
          equations->whole(result.smoothing), data, problem, options, result);
      };

      assemble();
      result.smoothing = problem.smoothing.value_or(0);
      if (!problem.smoothing)
        equations->choose_smoothing(balanced, result);
      Unknowns x = solved();
      for (unsigned int round = 0; problem.robust && round < 5; ++round)
        {
          for (unsigned int step = round == 0 ? 0 : 3;
               step < 12 && (data.reweigh(x, step < 3) > 0.05 || step <= 3);
               ++step)
            {
              assemble();
              x = solved();
            }
          if (problem.smoothing)
            break;
          const double before = result.smoothing;
          equations->choose_smoothing(balanced, result);
          x = solved();
          if (std::abs(std::log(result.smoothing / before)) < 0.3)
            break;
        }
      if (problem.smoothing && data.n_held_out > 0)
        result.cross_validated_error = equations->held_out(result.smoothing).rms;
      return x;
    }

    /// Warns of a surface that leaves the data's range by more than that range.
    void
    warn_of_swings(const BoundaryConstraints &ties,
                   const ScatteredData       &data,
                   Unknowns                  &x,
                   std::vector<std::string>  &warnings)
    {
      const Discretization &d = ties.discretization;
      d.layout.update_ghosts(x);
      struct Swing
      {
        double excess = 0, value = 0;
        Point  place;
      } worst;
      for (const unsigned int c : d.geometry->owned_cells)
        {
          const CellSpline<double> spline(d.space,
                                          ties.ordinates(c).apply(gather(d.geometry->slots(c), x)));
          for (unsigned int i = 0; i <= 3; ++i)
            for (unsigned int j = 0; i + j <= 3; ++j)
              {
                const Point  unit(i / 3., j / 3.);
                const double value = spline.value(unit);
                if (const double excess = std::max(value - data.highest, data.lowest - value);
                    excess > worst.excess)
                  worst = {excess, value, d.position(c, unit)};
              }
        }
      for (const Swing &other : gather_all(std::vector{worst}, d.communicator))
        worst = other.excess > worst.excess ? other : worst;
      if (worst.excess > data.highest - data.lowest + 1e-9 * std::abs(data.highest))
        warnings.push_back(text("The surface reaches {} at {}, far beyond the data's range from {} "
                                "to {}. Raise the smoothing; or, if no data lie near there, "
                                "disregard that part or fit on a mesh without it.",
                                dealii::Utilities::truncate_to_n_digits(worst.value, 4),
                                worst.place,
                                data.lowest,
                                data.highest));
    }

    std::vector<double>
    fit_indicators(const Discretization           &d,
                   const ScatteredData            &data,
                   const ScatteredData::Residuals &residuals)
    {
      // A cell's four children have about six unknowns.
      constexpr std::size_t fewest_points = 10;
      const double          mean          = residuals.squares / static_cast<double>(data.n_points);
      std::vector<double>   squares(d.geometry->cells.size());
      for (const unsigned int c : d.geometry->owned_cells)
        if (const std::size_t n = residuals.counts_by_cell[c]; n >= fewest_points)
          squares[c] = std::max(0., residuals.squares_by_cell[c] - mean * static_cast<double>(n));
      return squares;
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  FitResult
  solve_fit(const dealii::Mapping<2>    &mapping,
            const dealii::DoFHandler<2> &dof_handler,
            const FitProblem            &problem,
            const Options               &options)
  {
    using namespace internal;
    Stopwatch            stopwatch;
    FitResult            result;
    const Discretization d(mapping, dof_handler);
    check_options(options, d.communicator);
    const double given = problem.smoothing.value_or(0);
    collectively(d.communicator, [&] {
      AssertThrow(given >= 0 && std::isfinite(given),
                  ExcBadInput("The smoothing must be a finite number that is not negative."));
    });
    check_same({problem.smoothing.value_or(-1),
                problem.rescale_axes ? 1. : 0.,
                options.estimate ? 1. : 0.,
                problem.robust ? 1. : 0.,
                static_cast<double>(problem.seed)},
               "the smoothing, the rescaling, the robustness, the seed or the estimate",
               d.communicator);
    const bool                is_smooth = !problem.smoothing || given > 0;
    const BoundaryConstraints ties(d, {});
    ScatteredData data(ties, problem, !problem.smoothing || (is_smooth && options.estimate));
    System        penalty(ties);
    result.setup_seconds = stopwatch.lap();

    result.n_points  = data.n_points;
    result.n_outside = data.n_outside;
    if (data.n_outside > 0)
      result.warnings.push_back(
        text("{} data points lie outside the mesh and were left out.", data.n_outside));
    if (aspect_of(data.box) > 100 && is_smooth && !problem.rescale_axes)
      result.warnings.push_back(
        text("The ranges of x and y differ by a factor of {}, so the smoothing acts along one axis "
             "only. If their units differ, set Rescale axes = true.",
             std::round(aspect_of(data.box))));

    // The Hessian's squared entries, with x and y in these units.
    const Offset u = problem.rescale_axes ? data.box.size() : Offset({1, 1});
    if (is_smooth)
      penalty.add(
        {2,
         1 / (u[0] * u[1]),
         {{{u[0] * u[0], 0, 0}, {0, std::sqrt(2.) * u[0] * u[1], 0}, {0, 0, u[1] * u[1]}}}},
        {});
    const double penalty_seconds = stopwatch.lap();

    Unknowns x = fit_with_weights(
      data, penalty, balanced_smoothing(d, u, data.total_weight), problem, options, result);
    result.solve_seconds = stopwatch.lap() - result.assemble_seconds;
    result.assemble_seconds += penalty_seconds;

    const auto residuals = data.residuals(x);
    result.rms_residual  = std::sqrt(residuals.squares / static_cast<double>(data.n_points));
    result.max_residual  = residuals.largest;
    result.n_outliers    = data.n_outliers;
    data.add_plane(x);
    warn_of_swings(ties, data, x, result.warnings);
    store_solution(result, ties, x);
    if (options.estimate)
      set_estimate(result, fit_indicators(d, data, residuals), d.communicator);
    return result;
  }
} // namespace MacroFE
