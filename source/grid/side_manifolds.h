#pragma once

#include "base/warnings.h"

#include <deal.II/grid/manifold.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE::internal
{
  using Manifolds =
    std::map<dealii::types::manifold_id, std::shared_ptr<const dealii::Manifold<2>>>;

  /// An inner face cannot have a boundary id, so a wall's is part of its manifold id.
  constexpr dealii::types::manifold_id first_wall = 5U << 29;
  constexpr dealii::types::boundary_id n_wall_ids = 1U << 29;

  inline bool
  is_wall(const dealii::types::manifold_id id)
  {
    return id - first_wall < n_wall_ids;
  }

  /// The boundary id of an interface's bank is this, plus twice one more than the id of its wall if
  /// it has any, plus 1 on the second bank. No mesh file has such an id.
  constexpr dealii::types::boundary_id first_bank = 3U << 30;

  inline bool
  is_bank_id(const dealii::types::boundary_id id)
  {
    return id >= first_bank && id != dealii::numbers::internal_face_boundary_id;
  }

  /// MappingFE asserts that a cell and its faces have one manifold id. So a mesh of ours with
  /// curves or walls has this flat manifold everywhere, which knows the real ones.
  struct SideManifolds : dealii::FlatManifold<2>
  {
    static constexpr dealii::types::manifold_id everywhere = dealii::numbers::flat_manifold_id - 1;

    /// Sets the real ids apart from those that a user adds.
    static constexpr dealii::types::manifold_id mark = 1U << 30;

    std::unique_ptr<dealii::Manifold<2>>
    clone() const override
    {
      return std::make_unique<SideManifolds>(*this);
    }

    Manifolds manifolds;

    /// Whether there are walls, or curves between cells.
    bool has_inner_edges = false;

    /// Of all ranks, by cell id and side. Those stay when deal.II copies or repartitions the mesh.
    std::map<std::pair<dealii::types::coarse_cell_id, unsigned int>, dealii::types::manifold_id>
      ids;
  };

  /// Null unless the mesh has them.
  inline const SideManifolds *
  side_manifolds(const dealii::Triangulation<2> &mesh)
  {
    return mesh.n_cells() > 0 && mesh.begin()->manifold_id() == SideManifolds::everywhere ?
             dynamic_cast<const SideManifolds *>(&mesh.get_manifold(SideManifolds::everywhere)) :
             nullptr;
  }

  inline dealii::types::manifold_id
  real_manifold_id(const dealii::Triangulation<2>::cell_iterator &cell, const unsigned int side)
  {
    if (const auto id = cell->face(side)->manifold_id(); id != SideManifolds::everywhere)
      return id;
    if (const SideManifolds *sides = side_manifolds(cell->get_triangulation()); sides == nullptr)
      warn_once("This mesh has lost its curves and walls, as in deal.II's load() and "
                "repartition(), and counts as a "
                "polygon. Attach its manifolds again, or use MacroFE::save() and load_mesh().");
    else if (const auto found = sides->ids.find({cell->id().get_coarse_cell_id(), side});
             found != sides->ids.end())
      return found->second;
    return dealii::numbers::flat_manifold_id;
  }

  inline const dealii::Manifold<2> &
  real_manifold(const dealii::Triangulation<2> &mesh, const dealii::types::manifold_id id)
  {
    const SideManifolds *sides = side_manifolds(mesh);
    return sides != nullptr && sides->manifolds.count(id) > 0 ? *sides->manifolds.at(id) :
                                                                mesh.get_manifold(id);
  }
} // namespace MacroFE::internal
