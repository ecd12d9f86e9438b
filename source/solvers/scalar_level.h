#pragma once

#include "solvers/aggregation.h"
#include "solvers/flat_matrix.h"
#include "solvers/gauss_seidel.h"

namespace MacroFE::internal
{
  /// A multigrid cycle for a second-order operator with one number a vertex. The next level is of
  /// this kind again, until a rank has few aggregates. All calls are collective.
  class ScalarLevel
  {
  public:
    /// The matrix must outlive this object.
    explicit ScalarLevel(const ScalarMatrix &matrix);

    ScalarLevel(const ScalarLevel &) = delete;

    void
    apply(std::vector<double> &x, const std::vector<double> &rhs, bool keeps_image = false);

    /// Two cycles on each level make a W-cycle, which keeps the iterations flat.
    void
    apply_twice(std::vector<double> &x, std::vector<double> rhs);

  private:
    const VertexLayout       &layout;
    GaussSeidel<ScalarMatrix> smoother;
    Aggregation               aggregation;
    FlatInverse               coarse_inverse;
    std::vector<double>       image, coarse_rhs, coarse_x;
  };
} // namespace MacroFE::internal
