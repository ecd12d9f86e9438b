#include "boundary/domain.h"

#include <macrofe/base/compat.h>
#include <macrofe/grid/forest.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A hole or an islet gets so many cells across. That leaves it an error of under a percent.
    constexpr double cells_across_a_loop = 4;

    /// The quadrilaterals at gaps and at small loops, by their active cell indices. Also counts the
    /// triangles in the domain.
    std::vector<bool>
    narrow_cells(const Outline &outline, const Forest &forest, double &n_triangles)
    {
      DistributedTriangulation mesh(compat::communicator(forest));
      const auto               origins =
        triangulate_forest(forest, mesh, [&](const auto &cell) { return outline.meets(cell); });
      const auto   geometry = GeometryCache::of(mesh, {})->collective(mesh);
      const Domain domain(*geometry, Space::zienkiewicz, &outline, false);
      n_triangles = static_cast<double>(mesh.n_global_active_cells());

      std::vector<bool> is_narrow(forest.n_active_cells());
      for (const Domain::Narrows &place : domain.narrows())
        is_narrow[origins[place.cell]->active_cell_index()] = true;
      const OutlineGeometry &loops = *domain.polygon->polygon;
      for (const unsigned int c : domain.cut_cells)
        for (const unsigned int s : loops.grid.meeting(Box::round(geometry->corners(c))))
          if (const Offset cell = Box::round(geometry->corners(c)).size(),
              size              = domain.polygon->loop_boxes[loops.segments[s][0]].size();
              loops.loops.size() > 1 && size[0] < 0.99 * cells_across_a_loop * cell[0] &&
              size[1] < 0.99 * cells_across_a_loop * cell[1])
            is_narrow[origins[c]->active_cell_index()] = true;
      return is_narrow;
    }
  } // namespace
} // namespace MacroFE::internal

unsigned int
MacroFE::follow_outline(const Outline     &outline,
                        Forest            &forest,
                        const unsigned int max_levels,
                        const double       max_triangles)
{
  using namespace internal;
  AssertThrow(forest.n_levels() > 0, ExcBadInput("follow_outline() needs a filled forest."));
  for (unsigned int level = 0; level < max_levels; ++level)
    {
      double                  n_triangles = 0;
      const std::vector<bool> is_narrow   = narrow_cells(outline, forest, n_triangles);
      const double            n_flagged   = internal::MPI::sum(
        static_cast<double>(std::count(is_narrow.begin(), is_narrow.end(), true)),
        compat::communicator(forest));

      // With its neighbours, a quadrilateral brings about ten further triangles.
      if (n_flagged == 0 || n_triangles + 10 * n_flagged > max_triangles)
        return level;
      for (const auto &cell : forest.active_cell_iterators())
        if (is_narrow[cell->active_cell_index()])
          cell->set_refine_flag();
      forest.execute_coarsening_and_refinement();
    }
  return max_levels;
}
