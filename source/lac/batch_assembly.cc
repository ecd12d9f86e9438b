#include <macrofe/grid/cell_batch.h>
#include <macrofe/lac/batch_assembly.h>
#include <macrofe/lac/condense.h>
#include <macrofe/spline/constructions.templates.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Adds the blocks that couple slots v <= w of a batch's cells.
    template <unsigned int width>
    void
    scatter_block(const CellBatch<width>      &batch,
                  const unsigned int           v,
                  const unsigned int           w,
                  const BlockOf<Lanes<width>> &block,
                  BlockMatrix                 &matrix)
    {
      std::array<double, std::size_t{9} * width> entries;
      for (std::size_t k = 0; k < 9; ++k)
        block[k / 3][k % 3].store(&entries[width * k]);

      for (unsigned int lane = 0; lane < batch.size; ++lane)
        {
          const unsigned int i = batch.slots[lane][v];
          const unsigned int j = batch.slots[lane][w];
          Block &sum = matrix.blocks[matrix.pattern->find(std::min(i, j), std::max(i, j))];
          // Strides transpose without a branch, which the processor could not predict.
          const auto add = [&](const std::size_t across) {
            const std::size_t down = std::size_t{4} * width - across;
            for (unsigned int r = 0; r < 3; ++r)
              {
                const double *row = &entries[down * r + lane];
                sum[r] += Triple(row[0], row[across], row[2 * across]);
              }
          };
          add(i <= j ? width : 3 * width);
          // Two far vertices coincide next to a vertex with three cells.
          if (i == j && v != w)
            add(3 * width);
        }
    }

    /// Asks for the rows that the advancing front of cells reaches next.
    template <unsigned int width>
    void
    prefetch_rows(const CellBatch<width> &batch, const BlockMatrix &matrix)
    {
      const auto        &slots = batch.slots.back();
      const unsigned int last  = *std::max_element(slots.begin(), slots.end());
      const auto        &start = matrix.pattern->row_start;
      prefetch(matrix.blocks.data() + start[last - std::min(last, width / 2)],
               matrix.blocks.data() + start[last + 1],
               6144);
    }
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
    with_widest_lanes([&](const auto width) {
      using Real = Lanes<width>;
      for (std::size_t first = 0; first < cells.size(); first += width)
        {
          const CellBatch<width> batch(*d.geometry, cells, first);
          prefetch_rows(batch, matrix);
          const CondensationOf<Real> c = ordinates_from_vertices(d.space, batch.stencil);
          for_each_condensed_block(
            c,
            form.matrix<Real>(batch.stencil.cell),
            std::less_equal(),
            [&](const unsigned int v, const unsigned int w, const BlockOf<Real> &block) {
              scatter_block(batch, v, w, block, matrix);
            });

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
