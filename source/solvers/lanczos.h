#pragma once

#include "base/krylov.h"

namespace MacroFE::internal
{
  /// What a short run of Lanczos' method has learned of an operator's largest eigenvalues.
  struct LanczosRun
  {
    /// The eigenvectors that have converged, of length one in the metric.
    std::vector<Unknowns> vectors;

    /// The other positive Ritz values, descending. Each is at most the eigenvalue that it stands
    /// for.
    std::vector<double> estimates;

    /// Roughly the largest magnitude of any eigenvalue.
    double radius = 0;

    /// The largest Ritz value, converged or not.
    double largest = 0;
  };

  /// The residual of a converged vector, relative to its eigenvalue.
  constexpr double lanczos_tolerance = 1e-9;

  /// Looks for the @p count largest eigenvalues of an operator that is self-adjoint in the inner
  /// product of @p metric, by PARPACK. It gives up after a few restarts, and it may see only one
  /// vector of a multiple eigenvalue. Eigenvalues up to @p negligible count as zero. Collective.
  LanczosRun
  run_lanczos(const VertexLayout &layout,
              const Operator     &product,
              const Operator     &metric,
              unsigned int        count,
              double              negligible,
              std::uint64_t       seed);
} // namespace MacroFE::internal
