#include "solvers/factored_solver.h"

#include "solvers/direct_solver.h"

namespace MacroFE::internal
{
  namespace
  {
    /// What the last refinement may still change, relatively: beyond the first, the result gets a
    /// warning, and beyond the second it is refused.
    constexpr double doubtful_change = 1e-6, hopeless_change = 1e-2;

    /// With the factors as their preconditioner, conjugate gradients reach rounding in a few steps.
    /// A residual that stays far above it shows a singular matrix.
    constexpr double       rounded_residual = 1e-14, singular_residual = 1e-8;
    constexpr unsigned int most_refinements = 100;
  } // namespace

  Operator
  inverse_of(const CoupledSystem &system, const Factorization &invert)
  {
    if (system.is_plain())
      return invert(system.fields[0]->matrix, system.fields[0]->skew);

    // The factors need the layout alone.
    const std::shared_ptr<CoupledSystem::Merged> merged = system.merged();
    Operator                                     solve  = invert(merged->symmetric, merged->skew);
    merged->symmetric                                   = {};
    merged->skew.reset();
    if (!solve)
      return {};
    return
      [merged, solve = std::move(solve), size = system.layout.size()](Unknowns &x, Unknowns &rhs) {
        solve(x, rhs);
        x.resize(size);
      };
  }

  const Operator &
  FactoredSolver::inverse()
  {
    if (factors)
      return factors;
    const CoupledSystem &system = reduced.system;
    factors =
      inverse_of(system, [this](const BlockMatrix &matrix, const std::optional<BlockMatrix> &skew) {
        return pivots ? factorize_with_pivoting(matrix, skew ? &*skew : nullptr) :
                        factorize(matrix);
      });
    if (!system.is_plain())
      factors = [&system, solve = std::move(factors)](Unknowns &x, Unknowns &rhs) {
        solve(x, rhs);
        system.project(x);
      };
    return factors;
  }

  bool
  FactoredSolver::is_fluke(Unknowns &y, const Unknowns &b)
  {
    // Rounding leaves a residual with random signs, so one part in the root of their number acts on
    // the softest mode.
    const VertexLayout &layout = reduced.system.layout;
    const auto residual = [&](Unknowns &defect, Unknowns &x) { reduced.residual(defect, x, b); };
    Unknowns   other;
    residual(other, y);
    if (norm(layout, other) <=
        hopeless_change * std::sqrt(reduced.system.n_free()) * norm(layout, b))
      return false;

    // The units of the fields may explain even that. Then another start leads to the same solution.
    for_owned(layout, [&](const unsigned int i) { other[i] = 1.3 * y[i]; });
    refine_iteratively(layout, inverse(), residual, other);
    for_owned(layout, [&](const unsigned int i) { other[i] -= y[i]; });
    return !(norm(layout, other) < doubtful_change * norm(layout, y));
  }

  void
  FactoredSolver::solve(const double    tolerance,
                        Unknowns       &y,
                        const Unknowns &b,
                        SolverReport   &report)
  {
    const VertexLayout &layout = reduced.system.layout;
    y.assign(layout.size(), Triple());
    if (reduced.exact)
      {
        const Convergence result =
          conjugate_gradients(layout,
                              reduced.product(),
                              reduced.on_free_unknowns(std::cref(inverse())),
                              y,
                              b,
                              rounded_residual,
                              most_refinements);
        report.iterations = result.iterations;
        check_regular(result.relative_residual < singular_residual);
        return reduced.check_rounding(inverse(), y, b, report);
      }
    if (has_proved_sound)
      {
        Unknowns defect = b;
        inverse()(y, defect);
        reduced.residual(defect, y, b);
        report.iterations = 1;
        if (norm(layout, defect) <= tolerance * norm(layout, b))
          return;
      }

    const auto refine = [&] {
      return refine_iteratively(
        layout,
        inverse(),
        [&](Unknowns &defect, Unknowns &x) { reduced.residual(defect, x, b); },
        y);
    };
    auto [steps, uncertainty] = refine();
    if (!(uncertainty < doubtful_change) && !pivots)
      {
        // An indefinite matrix may need it.
        pivots  = true;
        factors = {};
        y.assign(layout.size(), Triple());
        std::tie(steps, uncertainty) = refine();
      }
    report.iterations = steps;
    check_regular(uncertainty < hopeless_change && !is_fluke(y, b));
    if (uncertainty > doubtful_change)
      report.warnings.push_back(rounding_warning(10 * uncertainty));
    else if (norm(layout, b) > 0)
      has_proved_sound = true;
  }
} // namespace MacroFE::internal
