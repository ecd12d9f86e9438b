#include "lac/plane_free.h"

#include "base/krylov.h"

namespace MacroFE::internal
{
  PlaneFreeProduct::PlaneFreeProduct(const BoundaryConstraints &boundary, const BlockMatrix &matrix)
    : matrix(matrix)
    , vertices(boundary.layout.size())
  {
    const Discretization &d = boundary.discretization;
    for (unsigned int n = 0; n < d.layout.n_owned; ++n)
      if (boundary.original_of(n) == n)
        {
          Vertex &vertex    = vertices[n];
          vertex.position   = d.vertex_position(n);
          const auto [x, y] = d.coordinates(n, vertex.position);
          vertex.planes     = {{{1, 1, 1}, x, y}};
          vertex.to_jet     = inverted(vertex.planes);
          n_ones += 3;
        }
    n_ones = MPI::sum(n_ones, d.communicator);
    boundary.layout.update_ghosts(vertices);

    const bool has_planes = d.curved == nullptr || d.curved->space == d.space;
    for (const unsigned int c : d.geometry->owned_cells)
      if (!has_planes || (!boundary.is_regular(c) && (boundary.edges.count(c) != 0 ||
                                                      boundary.slots(c) != d.geometry->slots(c))))
        for (const unsigned int n : boundary.slots(c))
          for (unsigned int r = 0; r < 3 && n != none; ++r)
            vertices[n].to_jet[r] = {vertices[n].to_jet[r][0], 0, 0};
  }

  void
  PlaneFreeProduct::operator()(Unknowns &result, Unknowns &x) const
  {
    const BlockPattern &pattern = *matrix.pattern;
    pattern.layout.update_ghosts(x);
    result.assign(x.size(), Triple());
    Unknowns jets(x.size());
    vectorized([&] {
      for (std::size_t i = 0; i < x.size(); ++i)
        jets[i] = combine_rows(vertices[i].to_jet, x[i]);
      // The constant goes first, since that difference is exact.
      const auto rest = [&](const unsigned int of, const unsigned int at) {
        const Block  &planes = vertices[of].planes;
        const Triple &jet    = jets[at];
        const Offset  step   = vertices[of].position - vertices[at].position;
        return (x[of] - jet[0] * planes[0]) -
               combine_rows(planes, Triple(jet[1] * step[0] + jet[2] * step[1], jet[1], jet[2]));
      };
      for (unsigned int i = 0; i < x.size(); ++i)
        {
          Block sums;
          for (std::size_t k = pattern.row_start[i] + 1; k < pattern.row_start[i + 1]; ++k)
            {
              const unsigned int j     = pattern.columns[k];
              const Block        block = matrix.blocks[k];
              const Triple       other = rest(j, i);
              for (unsigned int r = 0; r < 3; ++r)
                sums[r] += block[r] * other;
              result[j] += combine_rows(block, rest(i, j));
            }
          result[i] += combine_rows(Block(matrix.blocks[pattern.row_start[i]]), rest(i, i)) +
                       Triple(sums[0].sum(), sums[1].sum(), sums[2].sum());
        }
    });
    pattern.layout.collect_sum(result);

    // Inner forces sum to zero. What rounding leaves of that sum would load the supports.
    const double excess = sum_over_owned(
      pattern.layout, [&](const unsigned int i) { return vertices[i].planes[0] * result[i]; });
    for (unsigned int i = 0; i < pattern.layout.n_owned; ++i)
      result[i] -= excess / n_ones * vertices[i].planes[0];
  }
} // namespace MacroFE::internal
