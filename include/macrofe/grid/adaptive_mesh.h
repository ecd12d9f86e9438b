#pragma once

#include <macrofe/dofs/vector.h>
#include <macrofe/grid/adaptive_forest.h>
#include <macrofe/grid/interfaces.h>

namespace MacroFE
{
  class AdaptiveMesh;

  namespace internal
  {
    class Remesher;

    Remesher &
    remesher_of(AdaptiveMesh &mesh);

    std::shared_ptr<const MeshLevel>
    level_of(const AdaptiveMesh &mesh);
  } // namespace internal

  /// What an AdaptiveMesh is for. Nothing is owned.
  struct AdaptiveMeshOptions
  {
    /// `zienkiewicz`, `foley-opitz` or `clough-tocher`, for each of so many fields.
    std::string  element  = "clough-tocher";
    unsigned int n_fields = 1;

    /// If not null, each mesh is trimmed to this outline, or gets the MappingMacro of this map.
    const Outline             *domain = nullptr;
    const dealii::Function<2> *map    = nullptr;

    /// Pairs of sides that stay alike, for BoundaryConditions::set_periodic().
    std::vector<std::array<dealii::types::boundary_id, 2>> periodic = {};

    /// A tolerance takes it to about so many unknowns at most, for each field.
    double max_unknowns = 1e5;

    VertexTriangleOptions vertex_triangles = {};

    /// If given, each mesh is opened there. Its map is the one above.
    std::optional<Interfaces> interfaces = {};
  };

  /// Triangles with their unknowns, which are refined and coarsened through a Forest, and shared
  /// evenly among the ranks. They never get coarser than the coarsest first one.
  ///
  /// A change brings a new triangulation, DoFHandler and mapping. The old ones live until the next
  /// change, so make anew what depends on them. Vectors are carried over by their L2 projection,
  /// and each field keeps its integral to rounding. All calls are collective.
  /// @code
  /// AdaptiveMesh   mesh([](Forest &forest) { GridGenerator::subdivided_hyper_cube(forest, 8); });
  /// SolutionVector u = mesh.approximate(first_state, 1e-4);
  /// // After each step in time:
  /// if (mesh.follow({&u}, 1e-4))
  ///   system.emplace(mesh.mapping(), mesh.dof_handler(), conditions);
  /// @endcode
  class AdaptiveMesh
  {
  public:
    /// @p fill makes the first mesh, with make_forest() or deal.II's GridGenerator.
    explicit AdaptiveMesh(const std::function<void(Forest &)> &fill,
                          const AdaptiveMeshOptions           &options      = {},
                          MPI_Comm                             communicator = MPI_COMM_WORLD);

    ~AdaptiveMesh();

    const DistributedTriangulation &
    triangulation() const;

    const dealii::DoFHandler<2> &
    dof_handler() const;

    const dealii::Mapping<2> &
    mapping() const;

    /// Adapts the mesh to a function with a component for each field, and returns its projection.
    /// The @p tolerance is for the error at any point, relative to the field's range of values.
    SolutionVector
    approximate(const dealii::Function<2> &function, double tolerance);

    /// Adapts it to the first of the @p vectors, if that has outgrown the @p tolerance or leaves
    /// many cells to spare. Tells whether it has.
    bool
    follow(const std::vector<SolutionVector *> &vectors, double tolerance);

    /// Refines and coarsens by one level, by @p indicators for the active cells such as
    /// Result::indicators. Tells whether any cell was marked.
    bool
    adapt(const std::vector<SolutionVector *> &vectors,
          const std::vector<double>           &indicators,
          double                               refine_above,
          double                               coarsen_below = 0);

  private:
    const std::unique_ptr<internal::Remesher> remesher;

    friend internal::Remesher &
    internal::remesher_of(AdaptiveMesh &);
    friend std::shared_ptr<const internal::MeshLevel>
    internal::level_of(const AdaptiveMesh &);
  };
} // namespace MacroFE
