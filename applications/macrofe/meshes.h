#pragma once

#include "inputs.h"

#include <macrofe/grid/forest.h>

namespace MacroFE::internal
{
  /// The meshes of one element's cycles. All calls are collective.
  class MeshSequence
  {
  public:
    explicit MeshSequence(const Inputs &inputs);

    /// Fills @p triangulation with the current mesh.
    void
    make(DistributedTriangulation &triangulation);

    /// Moves on to the next mesh; an adaptive one by the indicators of the last that was made.
    /// @return False if nothing is left to refine.
    bool
    refine(const std::vector<double> &indicators);

  private:
    const Inputs                             &inputs;
    unsigned int                              n_refinements;
    std::optional<Forest>                     forest;
    std::vector<Forest::active_cell_iterator> origins;
  };
} // namespace MacroFE::internal
