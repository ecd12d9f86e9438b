#pragma once

#include "dofs/chart.h"
#include "grid/components.h"
#include "solvers/solve.h"

#include <macrofe/problems/error_norms.h>
#include <macrofe/problems/plate.h>
#include <macrofe/problems/poisson.h>

#include <atomic>

// Steps that the problems share. All are collective.
namespace MacroFE::internal
{
  /// Throws unless all ranks have the same outline, as far as its box shows, or all have none.
  void
  check_same_outline(const Outline *outline, MPI_Comm communicator);

  /// domain_of() for an outline that the user has passed.
  inline Domain
  checked_domain(const Discretization &d, const Outline *outline, const bool must_fit = true)
  {
    check_same_outline(outline, d.communicator);
    return domain_of(d, outline, must_fit);
  }

  /// The same for a problem. The shape of a seam does not matter, so periodic sides keep their
  /// edges.
  Domain
  checked_domain(const Discretization     &d,
                 const Outline            *outline,
                 const BoundaryConditions &conditions);

  /// The doubts about a problem's conditions.
  void
  add_warnings(const BoundaryConstraints &boundary,
               const BoundaryConditions  &conditions,
               std::vector<std::string>  &warnings);

  /// The components of the mesh, of which periodic sides may join several.
  Components
  components_of(const BoundaryConstraints &boundary);

  /// Empty if there is none.
  inline Unknowns
  first_guess(const BoundaryConstraints &boundary, const Options &options)
  {
    const Discretization &d = boundary.discretization;
    check_same({options.first_guess != nullptr ? 1. : 0., options.estimate ? 1. : 0.},
               "whether they ask for a first guess or an estimate",
               d.communicator);
    return options.first_guess != nullptr ? boundary.from_solution(*options.first_guess) :
                                            Unknowns();
  }

  /// Stores the solution, which counts as part of the solve.
  inline void
  store_solution(Result &result, const BoundaryConstraints &boundary, Unknowns &x)
  {
    Stopwatch      stopwatch;
    SolutionVector solution = boundary.to_solution(x);
    result.solution.swap(solution);
    result.solve_seconds += stopwatch.lap();
  }

  /// Stores the error indicators, given their squares by active cell index, and their total. The
  /// @p urgent cells get the largest of all.
  inline void
  set_estimate(Result                          &result,
               std::vector<double>              squares,
               const MPI_Comm                   communicator,
               const std::vector<unsigned int> &urgent = {})
  {
    const double largest = MPI::max(
      squares.empty() ? 0 : *std::max_element(squares.begin(), squares.end()), communicator);
    for (const unsigned int c : urgent)
      squares[c] = largest;
    result.estimate =
      std::sqrt(MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), communicator));
    for (double &entry : squares)
      entry = std::sqrt(entry);
    result.indicators = std::move(squares);
  }

  /// The plate's form, after checking that the space and the material allow it. Adds a warning
  /// if the mapping has kinks. Collective.
  Form
  bending_form(const Discretization     &d,
               double                    stiffness,
               double                    poisson_ratio,
               std::vector<std::string> &warnings);

  /// The squared L2 error of each owned cell. Adds the gradient's to @p h1, if given. Collective.
  std::vector<double>
  squared_errors(const Discretization      &d,
                 const SolutionVector      &solution,
                 const dealii::Function<2> &exact,
                 const Outline             *domain,
                 double                    *h1);

  /// Add the terms on the boundary: Neumann's, and Nitsche's.
  void
  add_boundary_terms(System &system, const Domain &domain, const PoissonProblem &problem);

  void
  add_boundary_terms(System &system, const Domain &domain, const PlateProblem &problem);

  /// Throws unless each side of Poisson's problem exists, and has one condition that suits it.
  void
  check_neumann_ids(const Discretization &d, const Domain &domain, const PoissonProblem &problem);

  /// Warns of walls that have a value and are not cut open, or a flux.
  void
  warn_of_closed_walls(const Discretization     &d,
                       const PoissonProblem     &problem,
                       std::vector<std::string> &warnings);

  /// Throws for a cell whose height is under @p least times that of the cells beside it.
  void
  check_flat_cells(const Geometry &geometry, double least);

  /// Warns of a gap or a hole that the mesh does not resolve, unless the solution does not feel it.
  /// indicator(cell, spline) is a squared error indicator for the derivatives of this order.
  /// Returns the cells there if it warns: refining only where the error shows would open a slit
  /// cell by cell.
  std::vector<unsigned int>
  warn_of_narrows(const BoundaryConstraints                                             &boundary,
                  unsigned int                                                           order,
                  const std::function<double(unsigned int, const CellSpline<double> &)> &indicator,
                  Unknowns                                                              &x,
                  std::vector<std::string>                                              &warnings);

  /// What a TrueDomain holds.
  struct DomainState
  {
    DomainState(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const Outline               *given);

    /// Throws unless the cell is owned.
    unsigned int
    index_of(const dealii::DoFHandler<2>::active_cell_iterator &cell) const;

    std::optional<Outline> outline;
    Discretization         discretization;
    Domain                 domain;

    /// Those that are macro-elements.
    std::vector<unsigned int> components;

    /// How often add_nitsche_terms() and get_surface_quadrature() have served a cut cell.
    mutable std::atomic<std::uint64_t> n_laplace_terms = 0, n_surface_rules = 0;
  };
} // namespace MacroFE::internal
