#pragma once

#include <macrofe/dofs/true_domain.h>
#include <macrofe/dofs/vector.h>
#include <macrofe/lac/solver_options.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

namespace MacroFE
{
  /// A symmetric positive definite system for a scalar macro-element, in the vertex unknowns
  /// alone. It replaces the constraints, the sparsity pattern, the matrix, the right-hand side
  /// and the solver of a deal.II program, and is several times as fast as those.
  ///
  /// Add cell matrices from your own loop, the closed forms below, or both. Then solve, once.
  /// @code
  /// CondensedSystem system(mapping, dof_handler, conditions);
  /// system.add_laplace();
  /// system.add_source(f);
  /// system.solve(CondensedSystem::Kind::second_order, solution);
  /// @endcode
  class CondensedSystem
  {
  public:
    /// What the matrix resembles, which decides the solver.
    enum class Kind
    {
      mass,         ///< No derivatives.
      second_order, ///< The Laplacian.
      fourth_order  ///< The plate.
    };

    /// An empty system. The mapping and the DoFHandler must outlive it. Collective.
    CondensedSystem(const dealii::Mapping<2>    &mapping,
                    const dealii::DoFHandler<2> &dof_handler,
                    const BoundaryConditions    &conditions = {});

    /// The same on a TrueDomain, on whose boundary it fixes nothing: add Nitsche's terms there. The
    /// closed forms are over that domain, and bring their ghost penalty. Collective.
    explicit CondensedSystem(const TrueDomain &domain, const BoundaryConditions &conditions = {});

    /// Adds TrueDomain::get_ghost_penalty() on all cells, for a form of your own.
    void
    add_ghost_penalty(Kind kind, double coefficient = 1);

    /// Adds a symmetric matrix and a right-hand side of an owned cell, in the order of its shape
    /// functions. Does not communicate. Call it from one thread at a time, as a copier is.
    void
    add(const dealii::DoFHandler<2>::active_cell_iterator &cell,
        const dealii::FullMatrix<double>                  &cell_matrix,
        const dealii::Vector<double>                      &cell_rhs);

    /// Adds (coefficient u, v) on all cells. Collective.
    void
    add_mass(double coefficient = 1);

    /// Adds (coefficient grad u, grad v) on all cells, without Nitsche's terms. Collective.
    void
    add_laplace(double coefficient = 1);

    /// Adds the bending energy of a Kirchhoff plate on all cells. Collective.
    void
    add_bending(double stiffness, double poisson_ratio);

    /// Adds (source, v) to the right-hand side on all cells; nothing if it throws. Collective.
    void
    add_source(const dealii::Function<2> &source);

    /// Solves. @p solution is the first guess if it has the DoFHandler's size. If it does not
    /// converge, it may be called again with other options. Collective.
    SolverReport
    solve(Kind kind, SolutionVector &solution, const SolverOptions &options = {});

    /// @name Moving and destruction
    /// @{
    CondensedSystem(CondensedSystem &&) noexcept;
    CondensedSystem &
    operator=(CondensedSystem &&) noexcept;
    ~CondensedSystem();
    /// @}

  private:
    struct State;

    State &
    checked_state();

    std::unique_ptr<State> state;
  };
} // namespace MacroFE
