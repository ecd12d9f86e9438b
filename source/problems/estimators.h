#pragma once

#include "dofs/boundary_constraints.h"
#include "lac/cut_forms.h"
#include <macrofe/dofs/evaluator.h>
#include <macrofe/problems/plate.h>
#include <macrofe/problems/poisson.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>

// Squared error indicators by active cell index, and what their formulas share.
namespace MacroFE::internal
{
  const dealii::UpdateFlags on_edges =
    dealii::update_JxW_values | dealii::update_normal_vectors | dealii::update_quadrature_points;

  inline double
  length_of(const dealii::FEFaceValues<2> &values)
  {
    const auto &weights = values.get_JxW_values();
    return std::accumulate(weights.begin(), weights.end(), 0.);
  }

  /// What acts on a solution within the domain, given its real position and its jet there: a load,
  /// less a foundation, or an eigenvalue's term.
  using Forcing = std::function<double(const Point &, const Jet &)>;

  Forcing
  forcing_of(const PoissonProblem &problem);
  Forcing
  forcing_of(const PlateProblem &problem);

  /// The squared norm of a residual on each whole cell, times its area to the given power.
  /// Collective.
  std::vector<double>
  cell_residuals(const BoundaryConstraints &boundary,
                 const SolutionVector      &solution,
                 double                     power,
                 const Forcing             &residual);

  /// An estimate for the derivatives of this order exceeds their error by about this factor.
  constexpr double
  estimate_excess(const unsigned int order)
  {
    return order == 1 ? 10 : 45;
  }

  /// Result::relative_error, from the squared indicators for the derivatives of this order.
  /// Collective.
  double
  relative_error(const BoundaryConstraints &boundary,
                 unsigned int               order,
                 const std::vector<double> &squares,
                 const SolutionVector      &solution);

  /// A user's vector with its ghost entries, for FEValues. Collective.
  inline SolutionVector
  ghosted_copy(const Discretization &d, const SolutionVector &solution)
  {
    const std::vector<double> entries = owned_entries(d.dof_handler, solution);
    LocalFunction(d, entries).warn_of_unset_ties();
    SolutionVector copy = zero_solution(d);
    std::copy(entries.begin(), entries.end(), copy.begin());
    copy.update_ghost_values();
    return copy;
  }

  inline dealii::Vector<double>
  roots_of(const std::vector<double> &squares)
  {
    dealii::Vector<double> roots(squares.size());
    std::transform(squares.begin(), squares.end(), roots.begin(), [](const double square) {
      return std::sqrt(square);
    });
    return roots;
  }

  /// The residual in the cells, the jumps of the flux, and the misfit of the boundary data.
  /// Collective.
  std::vector<double>
  poisson_indicators(const BoundaryConstraints &boundary,
                     const PoissonProblem      &problem,
                     const Forcing             &forcing,
                     const SolutionVector      &u);

  /// The load in the cells, and the jumps of the bending moment and the Kirchhoff shear force
  /// across all edges, those of the split included. Collective.
  std::vector<double>
  plate_indicators(const BoundaryConstraints &boundary,
                   const PlateProblem        &problem,
                   const Forcing             &forcing,
                   const SolutionVector      &w);

  /// The constants in a plate's penalties. Ten times smaller ones give indefinite matrices.
  constexpr double deflection_penalty = 2e4;
  constexpr double slope_penalty      = 200;

  /// The terms of one cut cell that are integrals over the true domain and its boundary.
  double
  cut_indicator(const BoundaryConstraints &boundary,
                const PoissonProblem      &problem,
                const Forcing             &forcing,
                unsigned int               cell,
                const CellSpline<double>  &u);

  double
  cut_indicator(const BoundaryConstraints &boundary,
                const PlateProblem        &problem,
                const Forcing             &forcing,
                unsigned int               cell,
                const CellSpline<double>  &w);

  /// Adds those of all cut cells. Collective.
  template <typename Problem>
  void
  add_cut_indicators(const BoundaryConstraints &boundary,
                     const Problem             &problem,
                     const Forcing             &forcing,
                     const SolutionVector      &solution,
                     std::vector<double>       &squares)
  {
    if (boundary.domain == nullptr)
      return;
    const LocalFunction function(boundary.discretization, {solution.begin(), solution.end()});
    collectively(boundary.discretization.communicator, [&] {
      for (const unsigned int c : boundary.domain->cut_cells)
        squares[c] += cut_indicator(boundary, problem, forcing, c, function.on(c));
    });
  }
} // namespace MacroFE::internal
