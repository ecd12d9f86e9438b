#pragma once

#include "lac/cell_forms.h"

// From a cell's matrix K and vector f to the unknowns of its stencil, by a Condensation C.
// C has three dense blocks on its diagonal, and n_tied dense rows below them.
namespace MacroFE::internal
{
  /// The entry of C^T f for slot @p v.
  template <typename Real>
  TripleOf<Real>
  condensed_entry(const CondensationOf<Real> &c, const Ordinates<Real> &f, const std::size_t v)
  {
    TripleOf<Real> sum;
    if (v < 3)
      sum = combine_rows(c.vertex[v], {f[3 * v], f[3 * v + 1], f[3 * v + 2]});
    for (unsigned int t = 0; t < c.n_tied; ++t)
      sum += f[9 + t] * c.tied[t][v];
    return sum;
  }

  /// Calls use(v, w, block of C^T K C) for the pairs of slots that are wanted(v, w).
  template <typename Real, typename Wanted, typename Use>
  void
  for_each_condensed_block(const CondensationOf<Real> &c,
                           const CellMatrixOf<Real>   &k,
                           const Wanted               &wanted,
                           const Use                  &use)
  {
    const unsigned int        n_slots = c.n_tied == 0 ? 3 : 6;
    Ordinates<TripleOf<Real>> column;
    for (unsigned int w = 0; w < n_slots; ++w)
      {
        for (unsigned int a = 0; a < 9 + c.n_tied; ++a)
          column[a] = condensed_entry(c, k[a], w);

        for (std::size_t v = 0; v < n_slots; ++v)
          if (wanted(v, w))
            {
              BlockOf<Real> block;
              for (unsigned int s = 0; s < 3 && v < 3; ++s)
                for (unsigned int r = 0; r < 3; ++r)
                  block[r] += c.vertex[v][s][r] * column[3 * v + s];
              for (unsigned int t = 0; t < c.n_tied; ++t)
                for (unsigned int r = 0; r < 3; ++r)
                  block[r] += c.tied[t][v][r] * column[9 + t];
              use(v, w, block);
            }
      }
  }
} // namespace MacroFE::internal
