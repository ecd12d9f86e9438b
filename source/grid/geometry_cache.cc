#include "grid/geometry.h"
#include <macrofe/base/compat.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <list>

namespace MacroFE::internal
{
  std::shared_ptr<GeometryCache>
  GeometryCache::of(const dealii::Triangulation<2> &triangulation,
                    const VertexTriangleOptions    &options)
  {
    AssertThrow(
      options.scale > 0 && std::isfinite(options.scale),
      ExcBadInput(text(
        "The vertex triangle scale is {}. Give a positive number; 1 conditions the basis best.",
        options.scale)));

    static std::mutex                              registry_mutex;
    static std::list<std::weak_ptr<GeometryCache>> registry;
    const std::lock_guard                          lock(registry_mutex);

    registry.remove_if([](const auto &entry) { return entry.expired(); });
    for (const auto &entry : registry)
      if (auto cache = entry.lock(); cache && cache->triangulation == &triangulation &&
                                     cache->connections[0].connected() &&
                                     cache->options.scale == options.scale &&
                                     cache->options.nonnegative == options.nonnegative)
        return cache;

    auto cache = std::make_shared<GeometryCache>(triangulation, options);
    registry.emplace_back(cache);
    return cache;
  }

  GeometryCache::GeometryCache(const dealii::Triangulation<2> &mesh,
                               const VertexTriangleOptions    &options)
    : options(options)
    , triangulation(&mesh)
  {
    // Only mark: a distributed mesh signals before it has set its subdomain ids.
    const auto mark_stale = [this] {
      const std::lock_guard lock(mutex);
      if (current)
        current->stale = true;
      current.reset();
    };
    connections[0] = mesh.signals.any_change.connect(mark_stale);
    connections[1] = mesh.signals.mesh_movement.connect(mark_stale);
  }

  void
  GeometryCache::check_is_own(const dealii::Triangulation<2> &mesh) const
  {
    AssertThrow(&mesh == triangulation && connections[0].connected(),
                ExcBadInput("This macro-element was made for another triangulation. Its shape "
                            "functions depend on the mesh, so make one element for each."));
  }

  void
  GeometryCache::check_has_no_quadrilaterals() const
  {
    if (!connections[0].connected() || triangulation->n_levels() == 0 ||
        triangulation->all_reference_cells_are_simplex())
      return;

    // A fully distributed mesh has a dummy quadrilateral on each rank without cells.
    const bool may_have_dummy =
      dynamic_cast<const dealii::parallel::fullydistributed::Triangulation<2> *>(triangulation) !=
      nullptr;
    AssertThrow(
      may_have_dummy,
      ExcBadInput("Macro-elements need a mesh of triangles, but this one has quadrilaterals. "
                  "Convert it with GridGenerator::convert_hypercube_to_simplex_mesh(), or a forest "
                  "with MacroFE::triangulate_forest()."));
  }

  void
  GeometryCache::refresh(std::shared_ptr<const Geometry>               &geometry,
                         const dealii::Triangulation<2>::cell_iterator &cell)
  {
    AssertThrow(cell.state() == dealii::IteratorState::valid,
                ExcBadInput("This iterator points to no cell."));
    if (!geometry || &cell->get_triangulation() != triangulation)
      check_is_own(cell->get_triangulation());
    AssertThrow(cell->is_active() && !cell->is_artificial(),
                ExcBadInput("Macro-elements exist on owned and ghost active cells only. For "
                            "multigrid use MacroFE::CondensedSystem."));

    const unsigned int c = cell->active_cell_index();
    if (!geometry || geometry->stale || geometry->has_moved(c))
      {
        const std::lock_guard lock(mutex);
        if (current && current->has_moved(c))
          current->stale = true;
        if (!current || current->stale)
          current = std::make_shared<Geometry>(*triangulation, options);
        geometry = current;
      }

    const auto &v = geometry->cells[c].vertices;
    AssertThrow(geometry->has_triangle[v[0]] && geometry->has_triangle[v[1]] &&
                  geometry->has_triangle[v[2]],
                ExcBadInput("Shape functions on a ghost cell need data from its owner. After each "
                            "change of the mesh, call MacroFE::make_constraints() or "
                            "fe.update_ghost_cells() on all ranks."));
  }

  std::shared_ptr<const Geometry>
  GeometryCache::collective(const dealii::Triangulation<2> &mesh)
  {
    check_is_own(mesh);
    const MPI_Comm        communicator = compat::communicator(mesh);
    const std::lock_guard lock(mutex);

    const bool usable = current && current->connected && current->points == mesh.get_vertices();
    if (MPI::min(usable ? 1U : 0U, communicator) == 0)
      {
        if (current)
          current->stale = true;
        current.reset();
        std::shared_ptr<Geometry> fresh;
        collectively(communicator, [&] { fresh = std::make_shared<Geometry>(mesh, options); });
        fresh->connect_ranks();
        current = fresh;
      }
    return current;
  }
} // namespace MacroFE::internal
