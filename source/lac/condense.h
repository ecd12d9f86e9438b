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
    for (auto [t, end] = c.rows_on(v); t < end; ++t)
      sum += f[9 + t] * c.tied[t][v];
    return sum;
  }

  /// Calls use(v, w, block of C^T K D) for the pairs of slots that are wanted(v, w). Those with a
  /// far vertex as v cost least. C and D are of one space.
  template <typename Real, typename Wanted, typename Use>
  void
  for_each_condensed_block(const CondensationOf<Real> &c,
                           const CondensationOf<Real> &d,
                           const CellMatrixOf<Real>   &k,
                           const Wanted               &wanted,
                           const Use                  &use)
  {
    const unsigned int n_slots = c.n_tied == 0 ? 3 : 6;
    for (unsigned int w = 0; w < n_slots; ++w)
      {
        const BlockOf<Real> tied_rows = {{condensed_entry(d, k[9], w),
                                          condensed_entry(d, k[10], w),
                                          condensed_entry(d, k[11], w)}};
        for (std::size_t v = 0; v < n_slots; ++v)
          if (wanted(v, w))
            {
              TripleOf<Real> first;
              TripleOf<Real> second;
              TripleOf<Real> third;
              const auto     add = [&](const TripleOf<Real> &weights, const TripleOf<Real> &row) {
                first += weights[0] * row;
                second += weights[1] * row;
                third += weights[2] * row;
              };
              for (unsigned int s = 0; s < 3 && v < 3; ++s)
                add(c.vertex[v][s], condensed_entry(d, k[3 * v + s], w));
              for (auto [t, end] = c.rows_on(v); t < end; ++t)
                add(c.tied[t][v], tied_rows[t]);
              use(v, w, BlockOf<Real>{{first, second, third}});
            }
      }
  }

  /// The same for C^T K C.
  template <typename Real, typename Wanted, typename Use>
  void
  for_each_condensed_block(const CondensationOf<Real> &c,
                           const CellMatrixOf<Real>   &k,
                           const Wanted               &wanted,
                           const Use                  &use)
  {
    for_each_condensed_block(c, c, k, wanted, use);
  }
} // namespace MacroFE::internal
