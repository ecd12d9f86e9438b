#pragma once

#include <macrofe/expression/expression.h>
#include <macrofe/grid/distribute.h>

namespace MacroFE
{
  /// Where the derivatives of a solution may jump; see interfaces_of().
  struct Interfaces
  {
    /// Functions of the position and of the region. An edge along which one jumps is an interface.
    std::vector<Expression> coefficients;

    /// So are the walls with these ids, and all inner edges that have a curve.
    std::set<dealii::types::boundary_id> walls = {};

    /// If not null, it gives the real positions. Not owned.
    const dealii::Function<2> *map = nullptr;
  };

  /// Gives each side of an interface vertices of its own, since one gradient at a vertex cannot
  /// follow a kink. The two *banks* then are boundary faces, with ids from 3 * 2^30 on, and
  /// macrofe joins them again wherever it makes constraints: see
  /// BoundaryConditions::allow_kinks(). A wall keeps its id for conditions and terms.
  ///
  /// Call it last, before distribute_dofs(). Owned cells keep their rank and their active index.
  /// Tells whether there was anything to open. Collective.
  /// @code
  /// distribute_mesh(read_mesh("section.msh"), 2, triangulation);
  /// open_interfaces(interfaces_of(equation), triangulation);
  /// @endcode
  bool
  open_interfaces(const Interfaces &interfaces, DistributedTriangulation &triangulation);

  /// The same between all cells of different material ids.
  bool
  open_interfaces(DistributedTriangulation &triangulation);

  /// The material id of rank 0's @p mesh at any point, within its curves. Every rank keeps all of
  /// its cells. Collective.
  std::shared_ptr<const dealii::Function<2>>
  region_function(const CoarseMesh &mesh, MPI_Comm communicator);

  /// 1 in the cells with this material id, and else 0. It serves in an Equation's terms, in
  /// integrate() and in derived_field(). With a region_function() of a mesh without a map, it
  /// serves wherever a function of the position does.
  Expression
  in_region(dealii::types::material_id                        id,
            const std::shared_ptr<const dealii::Function<2>> &regions = nullptr);
} // namespace MacroFE
