#pragma once

#include "base/triple.h"

#include <cmath>

namespace MacroFE::internal
{
  /// The unknowns of a vertex are #particular plus anything free.
  struct VertexConstraint
  {
    /// The orthogonal projection onto the free unknowns.
    Block
    projector() const
    {
      Block result = n_free >= 2 ? identity_block() : Block();
      add_to(result, outer(direction, direction), n_free == 1 ? 1 : -1);
      return result;
    }

    /// Also demands that @p row times the unknowns be @p value, unless the earlier demands settle
    /// that, but for the fraction @p tolerance of the row.
    void
    fix(const Triple &row, const double value, const double tolerance = 1e-6)
    {
      const Triple rest = combine_rows(projector(), row);
      if (dot(rest, rest) <= tolerance * tolerance * dot(row, row))
        return;
      particular += (value - dot(row, particular)) / dot(rest, rest) * rest;
      --n_free;
      direction =
        n_free == 0 ? Triple() : unit(n_free == 2 ? rest : cross_product(direction, rest));
    }

    /// Whether a constant cannot be added.
    bool
    fixes_value() const
    {
      const Triple lost = Triple(1, 1, 1) - combine_rows(projector(), Triple(1, 1, 1));
      return dot(lost, lost) > 1e-10;
    }

    /// The unknown that an AffineConstraints object keeps if n_free is 1, and eliminates if it
    /// is 2.
    unsigned int
    pivot() const
    {
      unsigned int largest = 0;
      for (unsigned int r = 1; r < 3; ++r)
        if (std::abs(direction[r]) > std::abs(direction[largest]))
          largest = r;
      return largest;
    }

    /// Row r is the free function in which unknown r is 1, and zero if that unknown is eliminated.
    Block
    free_functions() const
    {
      Block rows = n_free >= 2 ? identity_block() : Block();
      if (const unsigned int p = pivot(); n_free == 1)
        rows[p] = (1 / direction[p]) * direction;
      else if (n_free == 2)
        for (unsigned int r = 0; r < 3; ++r)
          rows[r][p] -= direction[r] / direction[p];
      return rows;
    }

    /// @p v at length 1, without the entries that are rounding.
    static Triple
    unit(Triple v)
    {
      v = (1 / std::sqrt(dot(v, v))) * v;
      for (unsigned int r = 0; r < 3; ++r)
        if (std::abs(v[r]) < 1e-14)
          v[r] = 0;
      return v;
    }

    Triple particular;

    /// A unit vector: the free one if n_free is 1, the fixed one if it is 2.
    Triple       direction;
    unsigned int n_free = 3;

    /// The vertex repeats another across a periodic side. What is free of it belongs to edges.
    bool is_copy = false;
  };
} // namespace MacroFE::internal
