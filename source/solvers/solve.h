#pragma once

#include "solvers/factored_solver.h"
#include "solvers/iterative_solver.h"

#include <macrofe/lac/condensed_system.h>
#include <macrofe/problems/result.h>

// From an assembled system to its solution. All calls are collective.
namespace MacroFE::internal
{
  /// Chooses among the solvers, for one right-hand side after another. Their set-up lasts until
  /// the matrix changes.
  class Solver
  {
  public:
    /// See FreeSystem::exact.
    explicit Solver(System &system, Operator exact = {})
      : single(std::in_place, std::vector{&system})
      , system(*single)
      , reduced{*single, std::move(exact)}
    {
    }

    explicit Solver(CoupledSystem &system, Operator exact = {})
      : system(system)
      , reduced{system, std::move(exact)}
    {
    }

    Solver(const Solver &) = delete;

    /// @p first_guess is called only for an iterative method, and may give an empty array. Keeps
    /// the earlier warnings of @p report.
    Unknowns
    solve(const Orders                    &orders,
          const SolverOptions             &options,
          const std::function<Unknowns()> &first_guess,
          SolverReport                    &report);

    /// The same for any right-hand side on the free unknowns, with zero for the boundary data.
    /// Call follow_matrix() first.
    Unknowns
    solve_for(const Unknowns                  &b,
              const Orders                    &orders,
              const SolverOptions             &options,
              const std::function<Unknowns()> &first_guess,
              SolverReport                    &report);

    /// See FreeSystem.
    Unknowns
    lifted_rhs() const
    {
      return reduced.lifted_rhs();
    }

    void
    warn_of_rounding(const Unknowns &x, SolverReport &report) const
    {
      reduced.warn_of_rounding(x, report);
    }

    /// On this matrix.
    bool
    has_multigrid_failed() const
    {
      return set_up->has_failed;
    }

    /// A linear approximate inverse of the constrained matrix; the exact one for Method::direct.
    Operator
    preconditioner(const Orders &orders, SolverOptions::Method method);

    /// Constrains the matrix, and drops the set-up if that has changed.
    void
    follow_matrix();

  private:
    /// The set-up for one matrix.
    struct SetUp
    {
      explicit SetUp(const FreeSystem &reduced)
        : iterative(reduced)
      {
      }

      IterativeSolver               iterative;
      std::optional<FactoredSolver> factored;
      std::optional<bool>           has_positive_diagonal;

      /// What factors would have saved so far. They are made once that is what they cost.
      double       savings              = 0;
      unsigned int n_iterative_solves   = 0;
      bool         has_paid_for_factors = false;
      bool         has_failed           = false;
    };

    bool
    has_positive_diagonal();

    FactoredSolver &
    factored();

    void
    count_iterations(const Orders &orders, const SolverReport &report);

    std::optional<CoupledSystem> single;
    CoupledSystem               &system;
    const FreeSystem             reduced;
    std::optional<SetUp>         set_up{std::in_place, reduced};
  };

  /// One solve. @p x is a first guess, or empty.
  inline void
  solve(System              &system,
        const unsigned int   order,
        const SolverOptions &options,
        Unknowns            &x,
        SolverReport        &report)
  {
    x = Solver(system).solve(
      {order}, options, [&x] { return std::move(x); }, report);
  }

  /// Method::amg, the way of deal.II's step-40, for the terms that @p assemble calls back with.
  void
  solve_with_plain_amg(const BoundaryConstraints                       &boundary,
                       const std::function<void(const CellCallback &)> &assemble,
                       const SolverOptions                             &options,
                       Unknowns                                        &x,
                       Result                                          &result);

  /// Throws unless there is a kind for each field, and all ranks have the same.
  Orders
  orders_of(const std::vector<CondensedSystem::Kind> &kinds,
            std::size_t                               n_fields,
            MPI_Comm                                  communicator);

  /// Throws unless MPI runs and the options make sense, and are the same on all ranks.
  void
  check_options(const SolverOptions &options, MPI_Comm communicator, bool has_amg = false);
} // namespace MacroFE::internal
