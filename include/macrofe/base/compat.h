#pragma once

// Every difference between the versions of deal.II from 9.4 to 9.8 that matters to macrofe.

#include <deal.II/base/config.h>

#include <deal.II/base/index_set.h>
#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria_base.h>
#include <deal.II/fe/fe_update_flags.h>
#include <deal.II/grid/reference_cell.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#if DEAL_II_VERSION_GTE(9, 5, 0)
#  include <deal.II/fe/mapping_related_data.h>
#endif

#if DEAL_II_VERSION_GTE(9, 7, 0)
#  include <deal.II/base/observer_pointer.h>
#  include <deal.II/fe/mapping_p1.h>
#endif

// deal.II's classes change their layout with DEBUG. The target macrofe::macrofe says which
// flavor it links, so that a mix which CMake could not see stops here.
#if defined(MACROFE_LINKS_RELEASE) && defined(DEBUG)
#  error "DEBUG is defined, but macrofe's Release flavor is linked. See doc/installing.md."
#elif defined(MACROFE_LINKS_DEBUG) && !defined(DEBUG)
#  error "DEBUG is not defined, but macrofe's Debug flavor is linked. See doc/installing.md."
#endif

namespace MacroFE::internal::compat
{
  struct Observer;
} // namespace MacroFE::internal::compat

#if DEAL_II_VERSION_GTE(9, 7, 0)
/// From 9.7 on, only this template may subscribe.
template <>
class dealii::ObserverPointer<MacroFE::internal::compat::Observer, void>
{
public:
  static void
  set(const EnableObserverPointer &object, std::atomic<bool> &is_alive, const bool on)
  {
    on ? object.subscribe(&is_alive, "macrofe") : object.unsubscribe(&is_alive, "macrofe");
  }
};
#endif

namespace MacroFE::internal::compat
{
  /// Starts or stops to keep a flag true as long as @p object lives. A SmartPointer has such a
  /// flag, but does not show it.
  template <typename Object>
  void
  observe(const Object &object, std::atomic<bool> &is_alive, const bool on)
  {
#if DEAL_II_VERSION_GTE(9, 7, 0)
    dealii::ObserverPointer<Observer, void>::set(object, is_alive, on);
#else
    on ? object.subscribe(&is_alive, "macrofe") : object.unsubscribe(&is_alive, "macrofe");
#endif
  }

#if DEAL_II_VERSION_GTE(9, 8, 0)
  using ReferenceCell = dealii::ReferenceCell<2>;
  using SupportPoints = boost::container::small_vector<dealii::Point<2>, 200>;
#else
  using ReferenceCell = dealii::ReferenceCell;
  using SupportPoints = std::vector<dealii::Point<2>>;
#endif

#if DEAL_II_VERSION_GTE(9, 7, 0)
  using Orientation = dealii::types::geometric_orientation;
#else
  using Orientation = unsigned char;
#endif

  /// The communicator of a triangulation or a DoFHandler; MPI_COMM_SELF for a serial one.
  template <typename Mesh>
  MPI_Comm
  communicator(const Mesh &mesh)
  {
#if DEAL_II_VERSION_GTE(9, 7, 0)
    return mesh.get_mpi_communicator();
#else
    return mesh.get_communicator();
#endif
  }

  /// Whether this is the default mapping of triangles from 9.7 on.
  template <typename Mapping>
  bool
  is_mapping_p1([[maybe_unused]] const Mapping &mapping)
  {
#if DEAL_II_VERSION_GTE(9, 7, 0)
    return dynamic_cast<const dealii::MappingP1<2> *>(&mapping) != nullptr;
#else
    return false;
#endif
  }

  /// Empties an AffineConstraints object and tells it which lines to keep.
  template <typename Constraints>
  void
  reinit(Constraints                             &constraints,
         [[maybe_unused]] const dealii::IndexSet &owned,
         const dealii::IndexSet                  &relevant)
  {
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned, relevant);
#else
    constraints.reinit(relevant);
#endif
  }

  /// The last step of create_triangulation(), for subdomain ids that were set after it: counts the
  /// cells, and lists the owned ones for save() and load(). The list must hold one if any is owned.
  /// Both members are protected in every version, and a derived class may form pointers to them.
  /// Collective.
  inline void
  take_note_of_owners(dealii::parallel::DistributedTriangulationBase<2> &triangulation)
  {
    struct Access : dealii::parallel::DistributedTriangulationBase<2>
    {
      using dealii::parallel::DistributedTriangulationBase<2>::local_cell_relations;
      using dealii::parallel::DistributedTriangulationBase<2>::update_number_cache;
    };
    (triangulation.*&Access::update_number_cache)();
    auto &relations = triangulation.*&Access::local_cell_relations;
    if (relations.empty())
      return;
    const auto persists = relations[0].second;
    relations.clear();
    relations.reserve(triangulation.n_locally_owned_active_cells());
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned())
        relations.emplace_back(cell, persists);
  }
} // namespace MacroFE::internal::compat

/// Mapping::InternalDataBase::reinit() is virtual from 9.6 on.
#if DEAL_II_VERSION_GTE(9, 6, 0)
#  define MACROFE_OVERRIDE_FROM_9_6 override
#else
#  define MACROFE_OVERRIDE_FROM_9_6
#endif
