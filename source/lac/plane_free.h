#pragma once

#include "dofs/boundary_constraints.h"

namespace MacroFE::internal
{
  /// The product with an assembled matrix that should annihilate planes, as a plate's does.
  ///
  /// Rounding in its entries makes planes cost energy, which spoils a solution like h^-4. So each
  /// row first takes its own vertex's tangent plane off the function. Next to an edge with a
  /// condition the matrix annihilates constants only, and only those are taken off.
  class PlaneFreeProduct
  {
  public:
    /// The matrix must outlive this object. Collective.
    PlaneFreeProduct(const BoundaryConstraints &boundary, const BlockMatrix &matrix);

    /// Like multiply(). Collective.
    void
    operator()(Unknowns &result, Unknowns &x) const;

  private:
    struct Vertex
    {
      /// The unknowns of 1, and of the real coordinates less #position.
      Block planes;

      /// From the unknowns to the value and the real gradient, by columns.
      Block to_jet;
      Point position;
    };

    const BlockMatrix  &matrix;
    std::vector<Vertex> vertices;

    /// The sum of the unknowns of 1.
    double n_ones = 0;
  };
} // namespace MacroFE::internal
