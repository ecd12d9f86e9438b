#include "grid/point_sample.h"

#include <macrofe/base/compat.h>
#include <macrofe/grid/forest.h>

namespace MacroFE
{
  void
  refine_to_points(const std::vector<dealii::Point<2>> &points, Forest &forest)
  {
    using namespace internal;
    AssertThrow(forest.n_levels() > 0, ExcBadInput("refine_to_points() needs a filled forest."));
    const MPI_Comm           communicator = compat::communicator(forest);
    const std::vector<Point> sample =
      sample_of(points, merged(Box::round(forest.get_vertices()), communicator), 2e4, communicator);
    std::vector<Box> boxes(sample.size());
    std::transform(sample.begin(), sample.end(), boxes.begin(), [](const Point &p) {
      return Box{p, p};
    });
    if (boxes.empty())
      return;
    const BoxGrid grid(std::move(boxes));

    const auto n_cells = static_cast<double>(forest.n_global_active_cells());
    const auto most =
      static_cast<std::size_t>(std::max(12., 3 * static_cast<double>(sample.size()) / n_cells));
    const auto is_crowded = [&](const Forest::active_cell_iterator &cell) {
      const auto [lower, upper]              = cell->bounding_box().get_boundary_points();
      const std::vector<unsigned int> inside = grid.meeting({lower, upper});
      // Points within a thousandth of the cell count as one, since they are repeated measurements.
      const Lattice            lattice(lower, upper - lower);
      std::set<Lattice::Place> distinct;
      for (std::size_t k = 0; k < inside.size() && inside.size() > most && distinct.size() <= most;
           ++k)
        {
          const auto [i, j] = lattice.place(sample[inside[k]]);
          distinct.insert({{i >> (Lattice::n_bits - 10), j >> (Lattice::n_bits - 10)}});
        }
      // A lone heap of a few dozen is no patch either.
      return distinct.size() > most &&
             grid.meeting({lower - (upper - lower), upper + (upper - lower)}).size() > 3 * most;
    };

    for (unsigned int depth = 0;
         depth < 10 && static_cast<double>(forest.n_global_active_cells()) < 4 * n_cells + 1000;
         ++depth)
      {
        unsigned int is_flagged = 0;
        for (const auto &cell : forest.active_cell_iterators())
          if (cell->is_locally_owned() && is_crowded(cell))
            {
              cell->set_refine_flag();
              is_flagged = 1;
            }
        if (MPI::max(is_flagged, communicator) == 0)
          return;
        forest.execute_coarsening_and_refinement();
      }
  }
} // namespace MacroFE
