#pragma once

#include "dofs/links.h"

// The conditions n . u = g of BoundaryConditions::set_normal_value(). On a straight side n . u is a
// Hermite cubic, so its value and its derivative along the side are fixed at each vertex.
namespace MacroFE::internal
{
  /// Numbers for the unknowns of two fields at one vertex.
  struct TriplePair : std::array<Triple, 2>
  {
    friend double
    dot(const TriplePair &a, const TriplePair &b)
    {
      return dot(a[0], b[0]) + dot(a[1], b[1]);
    }

    void
    add(const double factor, const TriplePair &other)
    {
      for (unsigned int k = 0; k < 2; ++k)
        (*this)[k] += factor * other[k];
    }
  };

  /// All calls are collective.
  struct Rollers
  {
    /// @p fields are by component, and null for other elements. A condition on one field alone, as
    /// on a side along an axis, joins their constraints.
    Rollers(const std::vector<BoundaryConstraints *> &fields, const BoundaryConditions &conditions);

    /// See Links::sides.
    std::vector<HeldDirection>
    sides(MPI_Comm communicator) const;

    /// Those of all ranks.
    std::vector<LinkRow> rows;

  private:
    std::vector<HeldDirection> edges;
  };
} // namespace MacroFE::internal
