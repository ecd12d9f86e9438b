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

    /// Up to so many aggregates are solved directly, and up to so many a rank go to ML.
    constexpr std::uint64_t few_aggregates = 1000;
  } // namespace

  ScalarLevel::ScalarLevel(const ScalarMatrix &matrix)
    : layout(matrix.pattern->layout)
    , smoother(matrix)
    , aggregation(matrix)
  {
    const std::uint64_t n_aggregates = aggregation.layout->n_global;
    if (n_aggregates == 0)
      return;
    // Aggregates stay within a rank, so on many ranks they stop growing.
    const bool has_stalled = 2 * n_aggregates > layout.n_global;
    if (packages().epetra &&
        (has_stalled || n_aggregates <= few_aggregates * MPI::n_mpi_processes(layout.communicator)))
      coarse_inverse = multigrid_of_ml(FlatMatrix(aggregation.matrix));
    else if (has_stalled || n_aggregates <= few_aggregates)
      coarse_inverse = factorize_with_pivoting(FlatMatrix(aggregation.matrix));
    else
      coarse_inverse = [level = std::make_shared<ScalarLevel>(aggregation.matrix)](
                         auto &x, const auto &rhs) { level->apply_twice(x, rhs); };
  }

  void
  ScalarLevel::apply(std::vector<double> &x, const std::vector<double> &rhs, const bool keeps_image)
  {
    smoother.start(x, rhs, image);
    if (coarse_inverse)
      {
        aggregation.restrict_to_coarse(image, coarse_rhs);
        coarse_inverse(coarse_x, coarse_rhs);
        for (double &entry : coarse_x)
          entry *= aggregate_overcorrection;
        aggregation.prolong(coarse_x, x);
      }
    smoother.improve(x, rhs, image, keeps_image);
  }

  void
  ScalarLevel::apply_twice(std::vector<double> &x, std::vector<double> rhs)
  {
    apply(x, rhs, true);
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      rhs[i] -= image[i];
    std::vector<double> step;
    apply(step, rhs);
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      x[i] += step[i];
  }
} // namespace MacroFE::internal
