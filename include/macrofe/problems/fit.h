#pragma once

#include <macrofe/problems/result.h>

namespace MacroFE
{
  /// Least squares with a penalty: the sum of the squared residuals, each over its uncertainty,
  /// plus lambda times the integral of the Hessian's squared entries.
  /// @code
  /// const FitResult fit = solve_fit(mapping, dof_handler, FitProblem{points, depths});
  /// @endcode
  struct FitProblem
  {
    /// This rank's share of the points, wherever they lie. They may repeat. Neither their order nor
    /// their ranks matter.
    std::vector<dealii::Point<2>> points;

    /// One for each point.
    std::vector<double> values;

    /// Lambda, in the units of the data. Without a value, cross-validation chooses.
    std::optional<double> smoothing = {};

    /// Measures the penalty as if the box round the points were the unit square.
    bool rescale_axes = false;

    /// For the folds of cross-validation.
    std::uint64_t seed = 1;

    /// A standard deviation for each point; or empty, on all ranks, for 1.
    std::vector<double> uncertainties = {};

    /// Whether points that lie far off the surface lose their weight.
    bool robust = false;
  };

  /// The fitted surface and how well it fits.
  /// @code
  /// pcout << "lambda " << fit.smoothing << " leaves " << fit.rms_residual << std::endl;
  /// @endcode
  struct FitResult : Result
  {
    /// The lambda that was used.
    double smoothing = 0;

    /// The root mean square of the residuals.
    double rms_residual = 0;

    /// The largest absolute residual.
    double max_residual = 0;

    /// The number of points, over all ranks, that were fitted.
    std::uint64_t n_points = 0;

    /// The number of points that lay outside the mesh and were left out.
    std::uint64_t n_outside = 0;

    /// The weighted root mean square of the errors at points that were held out; if lambda was
    /// chosen, or an estimate was asked for with a positive one.
    std::optional<double> cross_validated_error = {};

    /// That error for each lambda that was tried, ascending.
    std::vector<std::pair<double, double>> cross_validation = {};

    /// The points that a robust fit has left with under half of their weight.
    std::uint64_t n_outliers = 0;
  };

  /// Fits scattered data. Throws if they do not determine the surface. A cell's indicator is the
  /// excess of its squared residuals over the mean, if it has the points to support finer cells.
  /// Collective.
  FitResult
  solve_fit(const dealii::Mapping<2>    &mapping,
            const dealii::DoFHandler<2> &dof_handler,
            const FitProblem            &problem,
            const Options               &options = {});
} // namespace MacroFE
