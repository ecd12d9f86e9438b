#pragma once

#include "dofs/boundary_constraints.h"

#include <deque>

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

  /// Conditions at a vertex that mix the fields #first and #first + 1, beside those of each.
  struct VertexLink
  {
    /// What an AffineConstraints object would keep of a condition: the free unknown #entry of
    /// #field follows from row . x = value, by adding a multiple of its #function.
    struct Line
    {
      TriplePair   row, function;
      double       value;
      unsigned int field, entry;
    };

    unsigned int vertex, first;

    /// Orthonormal, and among the unknowns that the fields' own conditions leave free.
    std::vector<TriplePair> rows;

    /// What has to be added to the fields' particular unknowns.
    TriplePair particular;

    std::vector<Line> lines;
  };

  /// A straight stretch along which one direction of the field #first and the next is held.
  struct HeldDirection
  {
    Point        from, to;
    Offset       direction;
    unsigned int first;
  };

  struct Rollers
  {
    Rollers() = default;

    /// @p components are those that are macro-elements. A
    /// condition on one field alone, as on a side along an axis, joins their constraints.
    /// Collective.
    Rollers(std::deque<BoundaryConstraints> &components, const BoundaryConditions &conditions);

    /// At the vertices that this rank knows.
    std::vector<VertexLink> links;

    /// The number of the links' rows on all ranks, each counted once.
    std::uint64_t n_rows = 0;

    /// Of all ranks, if there is any link: the rollers, and the sides that fix one field of a pair.
    std::vector<HeldDirection> sides;
  };
} // namespace MacroFE::internal
