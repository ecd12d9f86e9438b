#pragma once

#include "base/warnings.h"
#include "schemes/linear_system.h"

#include <macrofe/problems/eigenvalues.h>

namespace MacroFE::internal
{
  struct ModeRequest
  {
    unsigned int count;

    /// K is then definite and B anything. Otherwise B is a mass, which is semidefinite.
    bool is_buckling;
  };

  /// The lowest eigenvalues of a linear equation with the matrix K - Parameter::eigenvalue B, with
  /// their modes, the estimate and any warnings. Its Variable::start is @p about. Collective.
  EigenResult
  find_modes(const dealii::Mapping<2>    &mapping,
             const dealii::DoFHandler<2> &dof_handler,
             const Equation              &pencil,
             const SolutionVector        *about,
             const ModeRequest           &request,
             const Options               &options);

  /// Throws unless the data of some conditions are zero at the vertices. Collective.
  void
  check_has_no_data(const Discretization &d, const BoundaryConditions &conditions);

  /// What an eigenvalue problem has to know of its B before it starts. Collective.
  struct PencilSurvey
  {
    PencilSurvey(const DiscreteEquation &equation, const CoupledSystem &b, bool is_buckling);

    /// Whether B is positive in some direction, somewhere.
    bool has_eigenvalues = true;

    /// Zero if K is definite. Otherwise of the size of the lowest eigenvalue that is not a rigid
    /// motion's.
    double scale = 0;

    /// That of the rigid motions.
    double least = 0;
  };
} // namespace MacroFE::internal
