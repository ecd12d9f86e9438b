#pragma once

#include "schemes/remesher.h"

#include <macrofe/schemes/solve_in_time.h>

namespace MacroFE::internal
{
  /// Where a run in time starts: at the equation's initial values, or at a saved solution. All
  /// calls are collective.
  class InitialState
  {
  public:
    /// The @p form is the equation's in time.
    InitialState(const Equation    &equation,
                 const WeakForm    &form,
                 const TimeOptions &options,
                 MPI_Comm           communicator);

    /// The fields on a mesh; and their derivatives in time, if the equation has second ones.
    std::vector<SolutionVector>
    on(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dof_handler) const;

    /// The same on a mesh that adapts to them.
    std::vector<SolutionVector>
    on(Remesher &mesh) const;

    double time = 0;

    /// For each field, what weights it in an integral that the equation may conserve.
    std::vector<Expression> densities;

  private:
    void
    read_saved(const WeakForm &form, MPI_Comm communicator);

    const Equation    &equation;
    const TimeOptions &options;

    std::vector<FieldSource>    sources;
    std::optional<MeshLevel>    saved_level;
    std::vector<SolutionVector> saved;
  };
} // namespace MacroFE::internal
