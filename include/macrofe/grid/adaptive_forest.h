#pragma once

#include <macrofe/fe/fe_macro.h>
#include <macrofe/fe/mapping_macro.h>
#include <macrofe/grid/forest.h>
#include <macrofe/grid/outline.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>

#include <optional>

// The parts of an AdaptiveMesh that the program's cycles use too. All calls are collective.
namespace MacroFE::internal
{
  using SidePairs = std::vector<std::array<dealii::types::boundary_id, 2>>;

  /// A mesh with its unknowns and its mapping.
  struct MeshLevel
  {
    explicit MeshLevel(const MPI_Comm communicator)
      : triangulation(communicator)
    {
    }

    /// Gives the filled mesh so many fields of the @p element, named as in SavedContents.
    void
    distribute(const std::string           &element,
               unsigned int                 n_fields,
               const VertexTriangleOptions &options = {});

    const dealii::Mapping<2> &
    mapping() const
    {
      return curved ? static_cast<const dealii::Mapping<2> &>(*curved) : straight;
    }

    DistributedTriangulation    triangulation;
    dealii::DoFHandler<2>       dof_handler;
    const dealii::MappingFE<2>  straight{dealii::FE_SimplexP<2>(1)};
    std::optional<MappingMacro> curved;
  };

  /// A forest that changes by numbers on its triangles, given by their active cell indices.
  class AdaptiveForest
  {
  public:
    /// The @p periodic sides stay alike, under @p map if that is not null.
    AdaptiveForest(const std::function<void(Forest &)> &fill,
                   SidePairs                            periodic,
                   const dealii::Function<2>           *map,
                   MPI_Comm                             communicator);

    /// With an @p outline, only the triangles that meet its domain.
    void
    triangulate(DistributedTriangulation &triangulation, const Outline *outline);

    /// What should happen to the quadrilaterals, by their active cell indices.
    struct Plan
    {
      std::vector<bool> refines, coarsens;

      /// The largest number of those that may be refined.
      double worst = 0;

      /// Of all ranks: the triangles that refinement would add, and coarsening take.
      double n_added = 0, n_removed = 0;
    };

    /// Refines the fewest cells that hold this @p fraction of the squared indicators, and the
    /// @p urgent triangles; Plan::worst is zero if there are none. It may coarsen all others.
    Plan
    bulk(const std::vector<double>       &indicators,
         double                           fraction,
         const std::vector<unsigned int> &urgent,
         bool                             coarsens_others = false) const;

    Plan
    everywhere() const;

    /// It goes no more than @p depth levels below the first mesh, and never above that.
    Plan
    plan(const std::vector<double> &numbers,
         double                     refine_above,
         double                     coarsen_below,
         unsigned int               depth) const;

    /// The ranks get equal shares. Call triangulate() next.
    void
    execute(const Plan &plan);

    Forest forest;

  private:
    const SidePairs            periodic;
    const dealii::Function<2> *map;
    int                        first_level = 0;

    std::vector<Forest::active_cell_iterator> origins;
  };
} // namespace MacroFE::internal
