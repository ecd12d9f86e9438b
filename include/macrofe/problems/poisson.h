#pragma once

#include <macrofe/dofs/boundary_conditions.h>
#include <macrofe/grid/outline.h>
#include <macrofe/problems/result.h>

#include <map>

namespace MacroFE
{
  /// -div(k grad u) = source. Functions are of the real position, and are not owned.
  /// @code
  /// PoissonProblem problem{&f};
  /// problem.dirichlet.set_value(0, g);
  /// const Result result = solve_poisson(mapping, dof_handler, problem);
  /// @endcode
  struct PoissonProblem
  {
    /// Null for zero.
    const dealii::Function<2> *source = nullptr;

    /// The Dirichlet sides. Shallow corners get Nitsche's terms.
    BoundaryConditions dirichlet = {};

    /// k times the outward normal derivative, by boundary id. A side without any condition has
    /// zero.
    std::map<dealii::types::boundary_id, const dealii::Function<2> *> neumann = {};

    /// If not null, the problem is immersed: the boundary ids are this outline's, and the straight
    /// mesh must have been trimmed to it, with trim_mesh() and Outline::meets(). Not owned.
    const Outline *domain = nullptr;

    /// k, which is positive; null for 1.
    const dealii::Function<2> *conductivity = nullptr;

    /// k du/dn = transfer (outside - u), as on a side that air cools. Null is zero.
    struct Robin
    {
      const dealii::Function<2> *transfer, *outside;
    };

    /// By boundary id.
    std::map<dealii::types::boundary_id, Robin> robin = {};

    /// Each a real point and its strength. All ranks give the same.
    std::vector<std::pair<dealii::Point<2>, double>> point_sources = {};
  };

  /// Solves Poisson's problem; with a MappingMacro, by the isoparametric method. A side that has a
  /// manifold follows its curve; see TrueDomain.
  ///
  /// On a connected component of the mesh without a Dirichlet side the solution has mean zero, and
  /// data that are incompatible there give a warning. The estimate is a residual one for the H1
  /// seminorm. Collective.
  Result
  solve_poisson(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const PoissonProblem        &problem,
                const Options               &options = {});

  /// The indicators of Options::estimate for any solution of that problem, by active cell index:
  /// the counterpart of KellyErrorEstimator. Collective.
  dealii::Vector<double>
  estimate_error(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PoissonProblem        &problem,
                 const SolutionVector        &solution);
} // namespace MacroFE
