#pragma once

#include "schemes/static_solve.h"

#include <macrofe/results/numbers.h>

namespace MacroFE::internal
{
  /// A weighted sum of results. It is the same on all ranks.
  struct Functional
  {
    struct Value
    {
      Point        at;
      unsigned int field;
      double       weight;
    };

    std::vector<Value> values;

    /// With their weights in their integrands.
    std::vector<Goals::Integral> integrals;

    /// With their weights as their values.
    std::vector<Reaction> reactions;
  };

  /// By active cell index, about what each cell adds to the errors of the functionals, without any
  /// sign: its residual, times what the mesh misses of their adjoint solutions there (Becker and
  /// Rannacher, 2001). There is one list for each group of functionals. Collective.
  std::vector<std::vector<double>>
  weighted_residuals(const Result &result, const std::vector<std::vector<Functional>> &groups);
} // namespace MacroFE::internal
