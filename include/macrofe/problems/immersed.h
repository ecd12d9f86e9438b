#pragma once

#include <macrofe/grid/outline.h>
#include <macrofe/problems/poisson.h>

#include <map>

namespace MacroFE
{
  /// -laplace u = source inside an outline, u = g on it, by the immersed penalized boundary
  /// method. Functions are not owned. It fails at re-entrant corners and narrow gaps, which
  /// PoissonProblem::domain does not.
  /// @code
  /// const ImmersedProblem problem{&f, {{0, &g}}};
  /// const ImmersedResult  result = solve_immersed(dof_handler, outline, problem);
  /// @endcode
  struct ImmersedProblem
  {
    /// Null for zero. It is evaluated on the whole mesh.
    const dealii::Function<2> *source = nullptr;

    /// g for each of the outline's ids.
    std::map<dealii::types::boundary_id, const dealii::Function<2> *> dirichlet;

    /// The paper's M; 0 spaces the points by the size of the cells on the outline.
    unsigned int n_boundary_points = 0;

    /// The paper's lambda.
    double boundary_penalty = 1;

    /// The paper's mu, on the jumps of the gradients of S1 and S2.
    double smoothness_penalty = 1;
  };

  /// The solution and how far it can be trusted.
  /// @code
  /// pcout << "The boundary data are met to " << result.boundary_error << std::endl;
  /// @endcode
  struct ImmersedResult : Result
  {
    /// The largest |u - g| at the boundary points and midway between them.
    double boundary_error = 0;

    /// About the integral of |source + laplace u| over the domain, as the basis functions see it.
    double equation_residual = 0;

    /// The largest of the paper's |xi| over the edges; zero for S3.
    double max_xi = 0;

    /// The number of boundary points.
    unsigned int n_boundary_points = 0;
  };

  /// Solves on the straight mesh of @p dof_handler, which must cover the outline, with a direct
  /// solver. The equation is imposed on the whole mesh, so drop the cells that miss the domain
  /// first, with trim_mesh() and Outline::meets(). Warns if the boundary error or the
  /// equation's residual is large.
  /// Collective.
  ImmersedResult
  solve_immersed(const dealii::DoFHandler<2> &dof_handler,
                 const Outline               &outline,
                 const ImmersedProblem       &problem,
                 const SolverOptions         &options = {});

  /// The same figures for what solve_poisson() gave within a PoissonProblem::domain. The boundary
  /// points are then those of the quadrature on the Dirichlet sides. Collective.
  ImmersedResult
  immersed_misfits(const dealii::DoFHandler<2> &dof_handler,
                   const PoissonProblem        &problem,
                   const Result                &solved);
} // namespace MacroFE
