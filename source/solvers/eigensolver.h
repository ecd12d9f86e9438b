#pragma once

#include "base/krylov.h"
#include "lac/coupled_system.h"

namespace MacroFE::internal
{
  /// The lowest positive eigenvalues of a pencil.
  struct LowestModes
  {
    /// Ascending by their eigenvalues, and orthonormal in the product of A.
    std::vector<Unknowns> vectors;

    /// False if one below the last may be missing. With lowest_modes() and MUMPS, true rests on a
    /// count of pivots.
    bool are_all = false;

    unsigned int n_solves = 0;
  };

  /// The @p count lowest positive eigenvalues of A x = lambda B x on the free unknowns, or all that
  /// there are. B may be singular or indefinite. Empty unless A is positive definite. Constrains
  /// the system of A. Collective.
  std::optional<LowestModes>
  lowest_modes(CoupledSystem &a, const CoupledSystem &b, unsigned int count);

  inline Operator
  as_operator(const CoupledSystem &system)
  {
    return [&system](Unknowns &result, Unknowns &x) { system.multiply(result, x); };
  }

  /// The product with an unconstrained matrix, on the free unknowns of @p system.
  inline Operator
  on_free_unknowns(const CoupledSystem &system, Operator product)
  {
    return [&system, product = std::move(product)](Unknowns &result, Unknowns &x) {
      system.project(x);
      product(result, x);
      system.project(result);
    };
  }
} // namespace MacroFE::internal
