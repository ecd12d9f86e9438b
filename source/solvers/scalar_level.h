#pragma once

#include "solvers/aggregation.h"
#include "solvers/flat_matrix.h"
#include "solvers/gauss_seidel.h"

namespace MacroFE::internal
{
  /// A multigrid cycle for a second-order operator with one number a vertex. ML would spend a fifth
  /// of the whole solution's time on this level, so it gets the next. Without ML, the next is of
  /// this kind again. All calls are collective.
  class ScalarLevel
  {
  public:
    explicit ScalarLevel(const ScalarMatrix &matrix);

    ScalarLevel(const ScalarLevel &) = delete;

    void
    apply(std::vector<float> &x, const std::vector<float> &rhs);

  private:
    GaussSeidel<ScalarMatrix> smoother;
    Aggregation               aggregation;
    FlatInverse               coarse_inverse;
    std::vector<float>        residual;
    std::vector<double>       coarse_rhs, coarse_x;
  };
} // namespace MacroFE::internal
