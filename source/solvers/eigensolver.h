#pragma once

#include "base/krylov.h"

namespace MacroFE::internal
{
  /// The pencil B x = mu A x, with A positive definite and B symmetric.
  struct Pencil
  {
    const VertexLayout &layout;
    Operator            a, inverse_of_a, b;

    /// The dimension of the space outside which B vanishes.
    std::uint64_t size;
  };

  /// The vectors of the @p count largest mu, in no order, by PARPACK; fewer if the others do not
  /// converge. Adds the number of solves to @p n_solves. Collective.
  std::vector<Unknowns>
  largest_eigenvectors(const Pencil &pencil, unsigned int count, unsigned int &n_solves);
} // namespace MacroFE::internal
