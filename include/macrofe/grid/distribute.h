#pragma once

#include <macrofe/grid/coarse_mesh.h>

#include <deal.II/distributed/fully_distributed_tria.h>

#include <functional>

namespace MacroFE
{
  /// The triangulation that holds distributed triangles.
  using DistributedTriangulation = dealii::parallel::fullydistributed::Triangulation<2>;

  /// Fills @p triangulation with @p coarse, refined uniformly. Only rank 0's @p coarse and
  /// @p n_refinements are read, and the mesh is checked as by read_mesh().
  /// That rank partitions it, and each rank refines its own part, so none holds the fine mesh.
  /// Quadrilaterals are cut in two, and boundary ids are kept. Curved edges become manifolds.
  /// Collective.
  void
  distribute_mesh(const CoarseMesh         &coarse,
                  unsigned int              n_refinements,
                  DistributedTriangulation &triangulation);

  /// The same for the active cells of a serial mesh of triangles, which may be empty on all ranks
  /// but 0. Material ids are kept too. New vertices on the boundary follow its manifolds.
  void
  distribute_mesh(const dealii::Triangulation<2> &coarse,
                  unsigned int                    n_refinements,
                  DistributedTriangulation       &triangulation);

  /// Fills @p triangulation with a grid of rectangles, each cut along its falling diagonal.
  /// The boundary ids are 0 left, 1 right, 2 bottom and 3 top. Each rank makes only the part that
  /// p4est assigns to it. Collective.
  void
  distribute_rectangle(const dealii::Point<2>            &lower_left,
                       const dealii::Point<2>            &upper_right,
                       const std::array<unsigned int, 2> &subdivisions,
                       DistributedTriangulation          &triangulation);

  /// Drops the cells for which @p keep, given their vertices, is false, and balances the rest.
  /// The new boundary has id 0. Collective.
  void
  trim_mesh(const std::function<bool(const std::array<dealii::Point<2>, 3> &)> &keep,
            DistributedTriangulation                                           &triangulation);

  /// Throws ExcBadInput if the unknowns of so many triangles would overflow deal.II's index type,
  /// or cannot fit in memory. The calls above do so too. Collective.
  void
  check_mesh_size(double n_cells, MPI_Comm communicator);
} // namespace MacroFE
