#pragma once

#include "base/krylov.h"
#include "solvers/system_cycle.h"

#include <macrofe/lac/condensed_system.h>
#include <macrofe/problems/result.h>

// From an assembled system to its solution. All calls are collective.
namespace MacroFE::internal
{
  /// Solves a system for one right-hand side after another. Its set-up lasts until the matrix
  /// changes.
  class Solver
  {
  public:
    /// With an @p exact product of the unconstrained matrix, the stored one only preconditions.
    explicit Solver(System &system, Operator exact = {})
      : single(std::in_place, std::vector{&system})
      , system(*single)
      , exact(std::move(exact))
    {
    }

    /// An @p exact product is for a single field.
    explicit Solver(CoupledSystem &system, Operator exact = {})
      : system(system)
      , exact(std::move(exact))
    {
    }

    /// Warns if rounding in the entries of a fourth-order matrix may have spoiled its solution @p
    /// x.
    void
    warn_of_rounding(Unknowns x, SolverReport &report) const;

    /// @p first_guess is called only for an
    /// iterative method, and may give an empty array. Keeps the earlier warnings of @p report.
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

    /// On this matrix.
    bool
    has_multigrid_failed() const
    {
      return set_up.has_failed;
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
      std::optional<bool> has_positive_diagonal;

      /// By the orders, and by whether they must be linear.
      std::map<std::pair<Orders, bool>, Cycle> multigrids;
      Operator                                 inverse;
      bool                                     has_pivoted = false;

      /// Multigrid has failed, or has cost as much as a factorization.
      bool         prefers_direct  = false;
      double       work            = 0;
      unsigned int n_direct_solves = 0;
      bool         has_failed      = false;
    };

    bool
    has_positive_diagonal();

    const Cycle &
    multigrid(const Orders &orders, bool must_be_linear);

    const Operator &
    inverse();

    Convergence
    iterate(const Orders &orders, const SolverOptions &options, Unknowns &y, const Unknowns &b);

    /// False if the direct solver has to take over.
    bool
    solve_iteratively(const Orders        &orders,
                      const SolverOptions &options,
                      Unknowns            &y,
                      const Unknowns      &b,
                      SolverReport        &report);

    void
    solve_directly(const SolverOptions &options,
                   Unknowns            &y,
                   const Unknowns      &b,
                   SolverReport        &report);

    void
    residual(Unknowns &defect, Unknowns &y, const Unknowns &b) const;

    /// With the constrained matrix.
    void
    multiply(Unknowns &result, Unknowns &y) const;

    Unknowns
    lifted_rhs() const;

    /// For the exact product: warns of, or refuses, what rounding has left.
    void
    check_rounding(const Operator &preconditioner,
                   Unknowns       &y,
                   const Unknowns &b,
                   SolverReport   &report) const;

    double
    condition_number(const Operator &inverse) const;

    std::optional<CoupledSystem> single;
    CoupledSystem               &system;
    Operator                     exact;
    SetUp                        set_up;
  };

  /// From a symmetric matrix, and any skew part.
  using Factorization =
    std::function<Operator(const BlockMatrix &, const std::optional<BlockMatrix> &)>;

  /// That of all fields' constrained matrix, which need not outlive it; empty if that is.
  Operator
  inverse_of(const CoupledSystem &system, const Factorization &invert);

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

  /// Throws the message for conjugate gradients that did not converge.
  void
  check_convergence(bool reached, unsigned int iterations, double relative_residual);
} // namespace MacroFE::internal
