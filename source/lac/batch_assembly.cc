#include "grid/cell_batch.h"
#include "lac/condense.h"
#include "lac/system.h"
#include "spline/constructions.templates.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The matrix's blocks for the pairs of slots v <= w of a batch's cells. They are all looked up
    /// first, so that no sum waits for the address of an earlier one.
    template <unsigned int width>
    class BatchBlocks
    {
    public:
      BatchBlocks(const CellBatch<width> &batch, const unsigned int n_slots, BlockMatrix &matrix)
        : batch(batch)
      {
        const BlockPattern &pattern = *matrix.pattern;
        for (unsigned int w = 0; w < n_slots; ++w)
          for (unsigned int v = 0; v <= w; ++v)
            for (unsigned int lane = 0; lane < width; ++lane)
              {
                const unsigned int i   = batch.slots[lane][v];
                const unsigned int j   = batch.slots[lane][w];
                const unsigned int row = i < j ? i : j;
                targets[w][v][lane] =
                  &matrix.blocks[v == w ? pattern.row_start[i] : pattern.find(row, i ^ j ^ row)];
                kept[w][v][lane]    = static_cast<double>(i <= j);
                flipped[w][v][lane] = static_cast<double>(i >= j);
              }
      }

      void
      add(const unsigned int v, const unsigned int w, const BlockOf<Lanes<width>> &block) const
      {
        BlockOf<Lanes<width>> upper = block;
        for (unsigned int r = 0; r < 3 && v != w; ++r)
          for (unsigned int s = 0; s < 3; ++s)
            upper[r][s] = kept[w][v] * block[r][s] + flipped[w][v] * block[s][r];

        for (unsigned int lane = 0; lane < batch.size; ++lane)
          {
            Block &sum = *targets[w][v][lane];
            for (unsigned int r = 0; r < 3; ++r)
              sum[r] += Triple(upper[r][0][lane], upper[r][1][lane], upper[r][2][lane]);
          }
      }

    private:
      const CellBatch<width>                                  &batch;
      std::array<std::array<std::array<Block *, width>, 6>, 6> targets;

      /// 1 or 0: whether the upper triangle takes a cell's block as it is, and transposed. It takes
      /// both where two far vertices coincide, next to a vertex with three cells.
      std::array<std::array<Lanes<width>, 6>, 6> kept, flipped;
    };
  } // namespace

  void
  add_inner_cells(const Discretization            &d,
                  const std::vector<unsigned int> &cells,
                  const ClosedForm                &form,
                  const LoadRule                  &rule,
                  const std::vector<double>       &samples,
                  BlockMatrix                     &matrix,
                  Unknowns                        &rhs)
  {
    with_widest_lanes([&](const auto n_lanes) {
      constexpr unsigned int width = decltype(n_lanes)::value;
      using Real                   = Lanes<width>;
      for (std::size_t first = 0; first < cells.size(); first += width)
        {
          const CellBatch<width> batch(*d.geometry, cells, first);

          const CondensationOf<Real> c = ordinates_from_vertices(d.space, batch.stencil);
          if (!form.vanishes())
            {
              const BatchBlocks<width> blocks(batch, n_tied(d.space) == 0 ? 3 : 6, matrix);
              for_each_condensed_block(
                c,
                form.matrix<Real>(batch.stencil.cell),
                std::less_equal<>(),
                [&](const unsigned int v, const unsigned int w, const BlockOf<Real> &block) {
                  blocks.add(v, w, block);
                });
            }

          const Ordinates<Real> f =
            rule.integrate<Real>(batch.stencil.cell, [&](const std::size_t q) {
              Real values;
              for (unsigned int lane = 0; lane < width; ++lane)
                values[lane] =
                  samples[std::min(first + lane, cells.size() - 1) * rule.points.size() + q];
              return values;
            });
          for (unsigned int v = 0; v < 6; ++v)
            {
              const TripleOf<Real> entry = condensed_entry(c, f, v);
              for (unsigned int lane = 0; lane < batch.size; ++lane)
                rhs[batch.slots[lane][v]] += Triple(entry[0][lane], entry[1][lane], entry[2][lane]);
            }
        }
    });
  }
} // namespace MacroFE::internal
