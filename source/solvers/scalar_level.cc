#include "solvers/scalar_level.h"

#include "solvers/direct_solver.h"
#include "solvers/packages.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Coarse functions have more energy than the smooth errors that they stand for, so the plain
    /// correction falls short.
    constexpr double aggregate_overcorrection = 1.1;

    /// A level of at most so many aggregates is solved directly.
    constexpr std::uint64_t most_direct_aggregates = 1000;

    /// rhs - matrix * x on the owned rows, in an array with room for the ghosts.
    std::vector<float>
    scalar_defect(const ScalarMatrix &matrix, std::vector<double> x, std::vector<double> rhs)
    {
      const BlockPattern &pattern = *matrix.pattern;
      x.resize(pattern.layout.size());
      rhs.resize(x.size());
      pattern.layout.update_ghosts(x);
      for (unsigned int i = 0; i < x.size(); ++i)
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          {
            const unsigned int j = pattern.columns[k];
            rhs[i] -= matrix.blocks[k] * x[j];
            rhs[j] -= j != i ? matrix.blocks[k] * x[i] : 0;
          }
      pattern.layout.collect_sum(rhs);
      return {rhs.begin(), rhs.end()};
    }

    /// Two cycles on each level make a W-cycle, which keeps the iterations flat.
    FlatInverse
    two_cycles(const ScalarMatrix &matrix)
    {
      return [level = std::make_shared<ScalarLevel>(matrix),
              &matrix](std::vector<double> &x, const std::vector<double> &rhs) {
        std::vector<float> defect(rhs.begin(), rhs.end());
        std::vector<float> step;
        defect.resize(matrix.pattern->layout.size());
        level->apply(step, defect);
        x.assign(step.begin(), step.begin() + matrix.pattern->layout.n_owned);
        level->apply(step, scalar_defect(matrix, x, rhs));
        for (std::size_t i = 0; i < x.size(); ++i)
          x[i] += step[i];
      };
    }
  } // namespace

  ScalarLevel::ScalarLevel(const ScalarMatrix &matrix)
    : smoother(matrix, 1)
    , aggregation(matrix)
  {
    const std::uint64_t n_aggregates = aggregation.layout->n_global;
    if (n_aggregates == 0)
      return;
    // Aggregates stay within a rank, so on many ranks they stop growing.
    const bool has_stalled = 2 * n_aggregates > matrix.pattern->layout.n_global;
    if (packages().epetra)
      coarse_inverse = multigrid_of_ml(FlatMatrix(aggregation.matrix));
    else if (n_aggregates <= most_direct_aggregates || has_stalled)
      coarse_inverse = factorize_with_pivoting(FlatMatrix(aggregation.matrix));
    else
      coarse_inverse = two_cycles(aggregation.matrix);
  }

  void
  ScalarLevel::apply(std::vector<float> &x, const std::vector<float> &rhs)
  {
    smoother.start(x, rhs, residual);
    if (coarse_inverse)
      {
        aggregation.restrict_to_coarse(residual, coarse_rhs);
        coarse_inverse(coarse_x, coarse_rhs);
        for (double &entry : coarse_x)
          entry *= aggregate_overcorrection;
        aggregation.prolong(coarse_x, x);
      }
    smoother.improve(x, rhs);
  }
} // namespace MacroFE::internal
