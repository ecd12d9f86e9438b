#include "solvers/smoother.h"

#include "solvers/gauss_seidel.h"
#include "solvers/incomplete_cholesky.h"
#include "solvers/strip.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Whether a step of @p inverse makes every error smaller. The estimate comes from below, but
    /// small pivots give single large eigenvalues, which a few steps find.
    bool
    damps_all_errors(const BlockMatrix &matrix, const Operator &inverse)
    {
      return largest_eigenvalue(
               matrix.pattern->layout, as_operator(matrix), inverse, 6, row_sizes(matrix)) < 1.8;
    }

    /// Adds the smoothing of the vertices on and near a separator to a correction.
    Correction
    across_ranks(const BlockMatrix &matrix, const std::vector<int> &separator, Correction correct)
    {
      const VertexLayout &layout = matrix.pattern->layout;
      if (MPI::n_mpi_processes(layout.communicator) == 1)
        return correct;
      const Cycle inner = [correct = std::move(correct)](Unknowns &x, Unknowns &rhs, Unknowns *) {
        x.assign(rhs.size(), Triple());
        correct(x, rhs);
      };
      const auto smooth = [](const BlockMatrix &strip) { return chebyshev(strip, 12, 200); };
      return [cycle = with_strip(matrix, with_neighbors(*matrix.pattern, separator), smooth, inner),
              &layout,
              step = Unknowns()](Unknowns &x, Unknowns &residual) mutable {
        cycle(step, residual, nullptr);
        for_owned(layout, [&](const unsigned int i) { x[i] += step[i]; });
      };
    }

    Cycle
    smoothed_by(const BlockMatrix &matrix, Operator inverse, Correction correct)
    {
      return [&matrix,
              inverse = std::move(inverse),
              correct = std::move(correct),
              step    = Unknowns(),
              room    = Unknowns()](Unknowns &x, Unknowns &rhs, Unknowns *image) mutable {
        const VertexLayout &layout        = matrix.pattern->layout;
        Unknowns           &residual      = image != nullptr ? *image : room;
        const auto          find_residual = [&] {
          multiply(matrix, residual, x);
          for_owned(layout, [&](const unsigned int i) { residual[i] = rhs[i] - residual[i]; });
        };
        inverse(x, rhs);
        find_residual();
        correct(x, residual);
        find_residual();
        inverse(step, residual);
        for_owned(layout, [&](const unsigned int i) { x[i] += step[i]; });
        if (image != nullptr)
          multiply(matrix, *image, x);
      };
    }
  } // namespace

  Cycle
  smoothed_by_sweeps(const BlockMatrix &matrix, Correction correct)
  {
    return [sweeps  = std::make_shared<GaussSeidel<BlockMatrix>>(matrix),
            correct = std::move(correct),
            room    = Unknowns()](Unknowns &x, const Unknowns &rhs, Unknowns *image) mutable {
      Unknowns &residual = image != nullptr ? *image : room;
      sweeps->start(x, rhs, residual);
      correct(x, residual);
      sweeps->improve(x, rhs, residual, image != nullptr);
    };
  }

  Cycle
  smoothed_by_factors(const BlockMatrix &matrix, Correction correct)
  {
    // A larger diagonal makes the factors safer, and less exact.
    for (const double shift : {0.003, 0.01, 0.03, 0.1})
      {
        const auto     factors = std::make_shared<IncompleteCholesky>(matrix, shift);
        const Operator inverse = [factors](Unknowns &x, const Unknowns &rhs) {
          factors->solve(x, rhs);
        };
        if (MPI::min(factors->is_definite ? 1U : 0U, matrix.pattern->layout.communicator) == 1 &&
            damps_all_errors(matrix, inverse))
          return smoothed_by(
            matrix, inverse, across_ranks(matrix, factors->separator, std::move(correct)));
      }
    return smoothed_by(matrix, chebyshev(matrix, 5, 40), std::move(correct));
  }
} // namespace MacroFE::internal
