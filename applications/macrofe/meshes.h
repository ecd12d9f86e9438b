#pragma once

#include "input/inputs.h"

namespace MacroFE::Program
{
  /// The first mesh, for a forest. Collective.
  void
  fill_forest(const Inputs &inputs, Forest &forest);

  VertexTriangleOptions
  vertex_triangle_options(const Inputs &inputs);

  /// The meshes of one element's cycles. All calls are collective.
  class MeshSequence
  {
  public:
    explicit MeshSequence(const Inputs &inputs)
      : inputs(inputs)
      , n_refinements(inputs.parameters.count("Mesh/Refinements"))
    {
    }

    /// Fills @p triangulation with the current mesh.
    void
    make(DistributedTriangulation &triangulation);

    /// Drops the cells of that mesh which miss the domain.
    void
    trim(const Outline &outline, DistributedTriangulation &triangulation);

    /// Moves on to the next mesh; an adaptive one by the indicators of the last that was made.
    /// @return False if nothing is left to refine.
    bool
    refine(const std::vector<double> &indicators, const std::vector<unsigned int> &urgent);

    void
    refine_everywhere();

    /// @name For a run that is adaptive
    /// @{
    const internal::AdaptiveForest &
    adaptive_forest() const
    {
      return *forest;
    }

    void
    refine(const internal::AdaptiveForest::Plan &plan)
    {
      forest->execute(plan);
    }
    /// @}

  private:
    const Inputs                           &inputs;
    unsigned int                            n_refinements;
    std::optional<internal::AdaptiveForest> forest;
  };

  struct OwnedVertex
  {
    dealii::DoFHandler<2>::active_cell_iterator    cell;
    unsigned int                                   corner;
    std::array<dealii::types::global_dof_index, 3> unknowns;
  };

  /// The vertices whose unknowns this rank owns, each with one of its cells.
  std::vector<OwnedVertex>
  owned_vertices(const dealii::DoFHandler<2> &dof_handler);
} // namespace MacroFE::Program
