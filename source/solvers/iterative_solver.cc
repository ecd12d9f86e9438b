#include "solvers/iterative_solver.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A cycle that is exact leaves this at once, and the iteration then breaks down.
    constexpr double rounded_defect = 1e-14;

    /// On so few, a cycle is a direct solve anyway, and its failure tells nothing of the cells.
    constexpr double most_unknowns_of_one_level = 100;

    /// Each further run gains the tolerance again, so these serve fields of any two sizes.
    constexpr unsigned int most_rounds = 4;

    /// With a looser one, what is left is the iteration's error and no rounding.
    constexpr double tolerance_near_rounding = 1e-8;

    /// On a singular matrix the updated residual falls, but the true one stays above this share of
    /// the right-hand side. Rounding alone leaves far less, even on a fine plate.
    constexpr double singular_share = 0.1;

    /// The fields of a thin shell or a nearly incompressible solid are coupled too strongly for
    /// their own cycles, and a plate's outline may be too ragged for its coarse levels. After so
    /// many iterations, a factorization is the cheaper way.
    unsigned int
    most_doubtful_iterations(const double n_unknowns)
    {
      return static_cast<unsigned int>(std::max(100., 0.2 * std::sqrt(n_unknowns)));
    }
  } // namespace

  void
  check_convergence(const bool         reached,
                    const unsigned int iterations,
                    const double       relative_residual)
  {
    AssertThrow(
      reached,
      Exception(text("The solver did not converge: after {} iterations the relative residual is "
                     "{}. Take the direct method, more iterations or a looser tolerance.",
                     iterations,
                     relative_residual)));
  }

  const Cycle &
  IterativeSolver::multigrid(const Orders &orders, const bool must_be_linear)
  {
    const bool has_choice = std::count(orders.begin(), orders.end(), 2) > 0;
    Cycle     &kept       = multigrids[{orders, must_be_linear && has_choice}];
    if (!kept)
      kept = system_cycle(reduced.system, orders, must_be_linear);
    return kept;
  }

  Convergence
  IterativeSolver::iterate(const Orders        &orders,
                           const SolverOptions &options,
                           Unknowns            &y,
                           const Unknowns      &b)
  {
    const Cycle   &cycle     = multigrid(orders, false);
    const Operator inner     = without_image(cycle);
    const bool     automatic = options.method == SolverOptions::Method::automatic;
    const Operator product   = reduced.product();
    if (reduced.system.is_symmetric())
      if (const Convergence result =
            conjugate_gradients(reduced.system.layout,
                                product,
                                reduced.exact ? reduced.on_free_unknowns(inner) : cycle,
                                y,
                                b,
                                options.tolerance,
                                options.max_iterations);
          !result.is_indefinite || automatic)
        return result;
    return conjugate_residuals(reduced.system.layout,
                               product,
                               inner,
                               y,
                               b,
                               options.tolerance,
                               options.max_iterations,
                               automatic);
  }

  bool
  IterativeSolver::solve(const Orders        &orders,
                         const SolverOptions &options,
                         Unknowns            &y,
                         const Unknowns      &b,
                         SolverReport        &report)
  {
    const CoupledSystem &system    = reduced.system;
    const VertexLayout  &layout    = system.layout;
    const bool           automatic = options.method == SolverOptions::Method::automatic;
    y.resize(layout.size());
    if (!std::isfinite(norm(layout, y)))
      y.assign(layout.size(), Triple());
    system.project(y);

    const bool    is_coupled  = orders.size() > 1;
    const auto    n           = static_cast<double>(report.matrix_size);
    SolverOptions limited     = options;
    const bool    may_be_slow = is_coupled || (orders[0] == 2 && has_penalties(*system.fields[0]));
    if (automatic && may_be_slow)
      limited.max_iterations = std::min(options.max_iterations, most_doubtful_iterations(n));
    Convergence result = iterate(orders, limited, y, b);
    report.iterations  = result.iterations;
    for (unsigned int round = 0; is_coupled && result.reached && round < most_rounds; ++round)
      {
        Unknowns defect;
        reduced.residual(defect, y, b);
        limited.tolerance = system.reduction_for_all_fields(defect, y, b, options.tolerance);
        if (limited.tolerance >= 1)
          break;
        Unknowns change(layout.size());
        result = iterate(orders, limited, change, defect);
        report.iterations += result.iterations;
        for_owned(layout, [&](const unsigned int i) { y[i] += change[i]; });
      }
    // A limit that the user has lowered is meant.
    const bool has_hit_limit = result.iterations == options.max_iterations &&
                               options.max_iterations < SolverOptions().max_iterations;
    check_convergence(
      result.reached || (automatic && !has_hit_limit), result.iterations, result.relative_residual);

    if (reduced.exact && result.reached)
      {
        if (options.tolerance <= tolerance_near_rounding)
          reduced.check_rounding(without_image(multigrid(orders, false)), y, b, report);
        return true;
      }

    Unknowns defect;
    reduced.residual(defect, y, b);
    const bool is_solution =
      norm(layout, defect) <=
      (result.reached ? singular_share + options.tolerance : rounded_defect) * norm(layout, b);
    check_regular(is_solution || automatic);
    if (!is_solution && !result.is_indefinite && system.is_symmetric() && !may_be_slow &&
        n > most_unknowns_of_one_level)
      report.warnings.emplace_back("Multigrid did not converge, so the direct solver took over. "
                                   "The cells may be very stretched.");
    return is_solution;
  }
} // namespace MacroFE::internal
