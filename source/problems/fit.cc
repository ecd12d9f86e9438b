#include "base/stage.h"
#include "problems/common.h"
#include "problems/scattered_data.h"
#include "solvers/direct_solver.h"
#include <macrofe/problems/fit.h>

namespace MacroFE::internal
{
  namespace
  {
    BlockMatrix
    penalized(BlockMatrix gram, const BlockMatrix &penalty, const double lambda)
    {
      for (std::size_t k = 0; k < gram.blocks.size(); ++k)
        add_to(gram.blocks[k], penalty.blocks[k], lambda);
      return gram;
    }

    /// The inverse of a semidefinite matrix whose diagonal is raised by a little over rounding.
    Operator
    shifted_inverse(BlockMatrix matrix)
    {
      for (unsigned int i = 0; i < matrix.pattern->layout.size(); ++i)
        for (unsigned int r = 0; r < 3; ++r)
          matrix.blocks[matrix.pattern->row_start[i]][r][r] *= 1 + 1e-15;
      return factorize(matrix);
    }

    /// Without a penalty, the data alone must fix every basis function.
    void
    check_data_suffice(const BlockMatrix &gram, const std::uint64_t n_points)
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
      AssertThrow(
        n_points >= 3 * layout.n_global && MPI::min(touched ? 1U : 0U, layout.communicator) == 1 &&
          largest * std::abs(largest_eigenvalue(layout, shifted_inverse(gram), {}, 4)) < 1e12,
        ExcBadInput(text("Without smoothing, the {} data points do not determine the surface's {} "
                         "unknowns: they are too few, or leave gaps. Set the smoothing to auto or "
                         "a positive number, or use a coarser mesh.",
                         n_points,
                         3 * layout.n_global)));
    }

    /// The lambda at which data and penalty weigh about the same on one cell. It depends on the
    /// mesh and not on the basis, so that moving the data does not move the search.
    double
    balanced_smoothing(const Discretization &d, const Offset &units, const std::uint64_t n_points)
    {
      double stiffness = 0;
      for (const unsigned int c : d.geometry->owned_cells)
        {
          Triangle t;
          for (unsigned int i = 0; i < 3; ++i)
            for (unsigned int axis = 0; axis < 2; ++axis)
              t[i][axis] = d.position(c, unit_triangle()[i])[axis] / units[axis];
          const auto g = barycentric_gradients(t);
          stiffness +=
            std::abs(determinant(t)) * std::pow(g[0] * g[0] + g[1] * g[1] + g[2] * g[2], 2);
        }
      return 1e-2 * static_cast<double>(n_points) / MPI::sum(stiffness, d.communicator);
    }

    /// The minimum of @p score over the exponents in [lowest, highest]: a scan in steps of two,
    /// three halvings of the step, and the vertex of a parabola, which moves continuously with
    /// the data.
    double
    minimize(const std::function<double(double)> &score, const int lowest, const int highest)
    {
      const Stage              stage("cross-validation");
      std::map<double, double> scores;
      const auto               add = [&](const double exponent) {
        stage.reach(scores.size(), 0.5 * (highest - lowest) + 7);
        scores[exponent] = score(exponent);
      };
      const auto best = [&scores] {
        return std::min_element(scores.begin(), scores.end(), [](const auto &a, const auto &b) {
          return a.second < b.second;
        });
      };
      for (int exponent = lowest; exponent <= highest; exponent += 2)
        add(exponent);
      for (const double step : {1., 0.5, 0.25})
        for (const double exponent : {best()->first - step, best()->first + step})
          if (exponent > lowest && exponent < highest)
            add(exponent);

      const auto middle = best();
      if (middle == scores.begin() || std::next(middle) == scores.end())
        return middle->first;
      const double left  = std::prev(middle)->second - middle->second;
      const double right = std::next(middle)->second - middle->second;
      const double shift = 0.125 * (left - right) / (left + right);
      return middle->first + (std::isfinite(shift) ? shift : 0);
    }

    /// Generalized cross-validation: the smallest n RSS / (n - trace of the hat matrix)^2, with
    /// Hutchinson's estimate of the trace.
    double
    cross_validate(const ScatteredData &data,
                   const System        &gram,
                   const BlockMatrix   &penalty,
                   const double         balanced,
                   const std::uint64_t  seed)
    {
      const VertexLayout &layout = gram.discretization.layout;
      const auto          n      = static_cast<double>(data.n_points);
      Unknowns            rhs    = gram.rhs;
      layout.collect_sum(rhs);
      std::vector<Unknowns> probes(static_cast<std::size_t>(std::clamp(3e4 / n, 8., 32.)));
      for (std::size_t k = 0; k < probes.size(); ++k)
        {
          probes[k] = data.moments(mix(seed, k));
          layout.collect_sum(probes[k]);
        }

      const auto score = [&](const double exponent) {
        const Operator inverse =
          shifted_inverse(penalized(gram.matrix, penalty, balanced * std::pow(10., exponent)));
        Unknowns x;
        double   freedom = n;
        for (Unknowns &probe : probes)
          {
            inverse(x, probe);
            freedom -= inner_product(layout, x, probe) / static_cast<double>(probes.size());
          }
        inverse(x, rhs);
        // Near interpolation both factors vanish, and rounding would decide.
        return freedom > 1e-3 * n ? n * data.residuals(x).squares / (freedom * freedom) :
                                    std::numeric_limits<double>::max();
      };
      // At the upper end, the penalty has flattened the longest wave that fits on the mesh.
      const int highest =
        2 * static_cast<int>(std::log10(static_cast<double>(layout.n_global)) + 1.5);
      return balanced * std::pow(10., minimize(score, -6, highest));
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
        if (const std::size_t n = data.n_points_in(c); n >= fewest_points)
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
    internal::Stopwatch            stopwatch;
    FitResult                      result;
    const internal::Discretization d(mapping, dof_handler);
    internal::check_options(options, d.communicator);
    const double given = problem.smoothing.value_or(0);
    internal::collectively(d.communicator, [&] {
      AssertThrow(given >= 0 && std::isfinite(given),
                  ExcBadInput("The smoothing must be a finite number that is not negative."));
    });
    internal::check_same(
      {problem.smoothing.value_or(-1), problem.rescale_axes ? 1. : 0., options.estimate ? 1. : 0.},
      "the smoothing, the rescaling or the estimate",
      d.communicator);
    const internal::BoundaryConstraints ties(d, {});
    const internal::ScatteredData       data(ties, problem);
    internal::System                    system(ties);
    std::optional<internal::System>     penalty;
    result.setup_seconds = stopwatch.lap();

    result.n_points  = data.n_points;
    result.n_outside = data.n_outside;
    if (data.n_outside > 0)
      result.warnings.push_back(
        internal::text("{} data points lie outside the mesh and were left out.", data.n_outside));
    const internal::Offset size      = data.box.size();
    const double           aspect    = std::max(size[0] / size[1], size[1] / size[0]);
    const bool             is_smooth = !problem.smoothing || given > 0;
    if (aspect > 100 && is_smooth && !problem.rescale_axes)
      result.warnings.push_back(
        internal::text("The ranges of x and y differ by a factor of {}, so the smoothing acts "
                       "along one axis only. If their units differ, set Rescale axes = true.",
                       std::round(aspect)));

    // The Hessian's squared entries, with x and y in these units.
    const internal::Offset u = problem.rescale_axes ? size : internal::Offset({1, 1});
    const internal::Form   form{
      2,
      1 / (u[0] * u[1]),
      {{{u[0] * u[0], 0, 0}, {0, std::sqrt(2.) * u[0] * u[1], 0}, {0, 0, u[1] * u[1]}}}};
    data.add_gram_matrix(system.matrix);
    system.rhs = data.moments();
    if (is_smooth)
      penalty.emplace(ties, system.matrix.pattern).add(form, {});
    result.assemble_seconds = stopwatch.lap();

    if (!is_smooth)
      internal::check_data_suffice(system.matrix, data.n_points);
    result.smoothing = problem.smoothing ?
                         given :
                         internal::cross_validate(data,
                                                  system,
                                                  penalty->matrix,
                                                  internal::balanced_smoothing(d, u, data.n_points),
                                                  problem.seed);
    if (is_smooth)
      system.matrix =
        internal::penalized(std::move(system.matrix), penalty->matrix, result.smoothing);
    const double search_seconds = stopwatch.lap();

    // The solver works on the data less their plane, so a first guess is of no use. Gaps in the
    // data slow multigrid down.
    SolverOptions chosen = options;
    if (options.method == SolverOptions::Method::automatic && d.layout.n_global < 100'000)
      chosen.method = SolverOptions::Method::direct;
    internal::Unknowns x;
    try
      {
        solve(system, 2, chosen, x, result);
      }
    catch (const ExcBadInput &)
      {
        throw;
      }
    catch (const Exception &error)
      {
        AssertThrow(false,
                    Exception(error.message() + (aspect > 100 && !problem.rescale_axes ?
                                                   " For these data, set Rescale axes = true." :
                                                   " In a fit, try smoothing by auto.")));
      }
    result.solve_seconds += search_seconds;

    const auto residuals = data.residuals(x);
    result.rms_residual  = std::sqrt(residuals.squares / static_cast<double>(data.n_points));
    result.max_residual  = residuals.largest;
    data.add_plane(x);
    store_solution(result, ties, x);
    if (options.estimate)
      internal::set_estimate(result, internal::fit_indicators(d, data, residuals), d.communicator);
    return result;
  }
} // namespace MacroFE
