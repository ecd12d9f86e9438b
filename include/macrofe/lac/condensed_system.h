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
  /// A linear system for a macro-element or an FESystem of equal ones, in the vertex unknowns
  /// alone. It replaces the constraints, the sparsity pattern, the matrix, the right-hand side and
  /// the solver of a deal.II program, and is several times as fast as those. The matrix may be
  /// nonsymmetric or indefinite; a symmetric positive definite one is solved fastest.
  ///
  /// Add cell matrices from your own loop, the closed forms below, or both. These act on each
  /// component that their mask selects. Then solve, as often as you like: the solver's set-up lasts
  /// until the matrix changes.
  /// @code
  /// CondensedSystem system(mapping, dof_handler, conditions);
  /// system.add_mass();
  /// system.add_laplace(dt);
  /// for (...)
  ///   {
  ///     system.clear_rhs();
  ///     system.add(cell, cell_rhs);   // on each owned cell
  ///     system.solve(CondensedSystem::Kind::second_order, solution);
  ///   }
  /// @endcode
  class CondensedSystem
  {
    struct State;

  public:
    /// What the matrix resembles, which decides the solver.
    enum class Kind
    {
      mass,         ///< No derivatives.
      second_order, ///< The Laplacian.
      fourth_order  ///< The plate.
    };

    /// A linear approximate inverse for deal.II's solvers, which follows the system's matrix. It
    /// comes from the matrix's symmetric part; if that is indefinite or small, ask for
    /// Method::direct. Its results have their ties set. Collective.
    /// @code
    /// SolverCG<SolutionVector>(control).solve(system, u, b, system.preconditioner(kind));
    /// @endcode
    class Preconditioner
    {
    public:
      /// Applies it.
      void
      vmult(SolutionVector &dst, const SolutionVector &src) const;

      /// The same. The exact inverse of a nonsymmetric matrix refuses it.
      void
      Tvmult(SolutionVector       &dst,
             const SolutionVector &src) const; // NOLINT(readability-identifier-naming)

    private:
      Preconditioner(std::shared_ptr<State>      state,
                     std::vector<unsigned int>   orders,
                     const SolverOptions::Method method)
        : state(std::move(state))
        , orders(std::move(orders))
        , method(method)
      {
      }

      std::shared_ptr<State>    state;
      std::vector<unsigned int> orders;
      SolverOptions::Method     method;

      friend class CondensedSystem;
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
    add_ghost_penalty(Kind kind, double coefficient = 1, const dealii::ComponentMask &mask = {});

    /// Adds a matrix and a right-hand side of an owned cell, in the order of its shape
    /// functions. Does not communicate. Call it from one thread at a time, as a copier is.
    void
    add(const dealii::DoFHandler<2>::active_cell_iterator &cell,
        const dealii::FullMatrix<double>                  &cell_matrix,
        const dealii::Vector<double>                      &cell_rhs);

    /// The same for a right-hand side alone.
    void
    add(const dealii::DoFHandler<2>::active_cell_iterator &cell,
        const dealii::Vector<double>                      &cell_rhs);

    /// Adds an assembled and compressed right-hand side: plain sums of cell vectors, or the result
    /// of vmult() of a system with the same clamped, mirror and periodic sides and no boundary
    /// values. Collective.
    void
    add_rhs(const SolutionVector &rhs);

    /// Adds (coefficient u, v) on all cells. Collective.
    void
    add_mass(double coefficient = 1, const dealii::ComponentMask &mask = {});

    /// Adds (coefficient grad u, grad v) on all cells, without Nitsche's terms. Collective.
    void
    add_laplace(double coefficient = 1, const dealii::ComponentMask &mask = {});

    /// Adds the bending energy of a Kirchhoff plate on all cells. Collective.
    void
    add_bending(double stiffness, double poisson_ratio, const dealii::ComponentMask &mask = {});

    /// Adds (source, v) to the right-hand side on all cells; nothing if it throws. It is scalar or
    /// has the system's components. Collective.
    void
    add_source(const dealii::Function<2> &source, const dealii::ComponentMask &mask = {});

    /// Sets the right-hand side to zero. The boundary conditions stay, but on a TrueDomain the data
    /// in Nitsche's terms must be added again. Call it on all ranks.
    void
    clear_rhs();

    /// Sets the matrix to zero too, and keeps its pattern. Call it on all ranks.
    void
    clear();

    /// Solves. @p solution is the first guess if it has the DoFHandler's size. It takes the
    /// boundary data as they are then, so they may depend on time. Collective.
    SolverReport
    solve(Kind kind, SolutionVector &solution, const SolverOptions &options = {});

    /// The same with a kind for each component's own block of the matrix.
    SolverReport
    solve(const std::vector<Kind> &kinds,
          SolutionVector          &solution,
          const SolverOptions     &options = {});

    /// @name As a matrix in deal.II's solvers and LinearOperator. All are collective.
    /// It acts like the matrix that AffineConstraints assembles after make_constraints(), with
    /// zeros in the constrained rows. So vmult() reads no constrained entry, and knows no boundary
    /// data.
    /// @{
    void
    vmult(SolutionVector &dst, const SolutionVector &src) const;

    void
    Tvmult(SolutionVector       &dst,
           const SolutionVector &src) const; // NOLINT(readability-identifier-naming)

    /// With Method::direct it is the exact inverse.
    Preconditioner
    preconditioner(Kind                  kind,
                   SolverOptions::Method method = SolverOptions::Method::automatic) const;

    Preconditioner
    preconditioner(const std::vector<Kind> &kinds,
                   SolverOptions::Method    method = SolverOptions::Method::automatic) const;

    /// The right-hand side that goes with vmult(), with the boundary data in it.
    SolutionVector
    get_rhs() const;

    /// What is left of a compressed sum of cell vectors in the free unknowns, without boundary
    /// data. Its norm measures the residual of Newton's method. The system stays as it is.
    SolutionVector
    condensed(const SolutionVector &residual) const;

    /// Sets the constrained entries, as AffineConstraints::distribute() does.
    void
    distribute(SolutionVector &solution) const;

    /// Makes a vector of zeros, with room for ghost entries.
    void
    initialize_dof_vector(SolutionVector &vector) const;
    /// @}

    /// @name Moving and destruction
    /// @{
    CondensedSystem(CondensedSystem &&) noexcept;
    CondensedSystem &
    operator=(CondensedSystem &&) noexcept;
    ~CondensedSystem();
    /// @}

  private:
    State &
    checked_state() const;

    std::shared_ptr<State> state;
  };
} // namespace MacroFE
