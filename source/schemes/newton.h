#pragma once

#include "results/reactions.h"
#include "schemes/corrector.h"

namespace MacroFE::internal
{
  /// Damped Newton's method at one load after another. All calls are collective.
  ///
  /// A step is damped until the next correction, by the same matrix, is shorter than it was itself:
  /// Deuflhard's test, which no scaling of the equations changes. Each field is measured against
  /// its own size.
  class Newton
  {
  public:
    /// The function that has come so far, and the part of it that the constraints fix.
    struct Iterate
    {
      State whole, fixed;
    };

    explicit Newton(DiscreteEquation &equation);

    /// Null for zero.
    Iterate
    iterate_from(const SolutionVector *function) const;

    /// Solves at this @p load, with the Parameter::relief of the homotopy that begins at #start.
    /// If that fails, it returns false and leaves @p u as it was.
    bool
    solve(Iterate &u, double load, double relief, double tolerance);

    /// It takes the data of the last load.
    SolutionVector
    solution_of(const Iterate &u) const
    {
      return corrector.solution_of(u.whole);
    }

    /// Those of the last solve.
    Balance
    balance_of(const Iterate &u) const;

    /// With the last matrix.
    Solver &
    solver()
    {
      return corrector.solver;
    }

    const Assembler &
    terms() const
    {
      return assembler;
    }

    /// The matrices so far.
    unsigned int n_steps = 0;

    /// Why the last solve failed, if that was more than a lack of convergence.
    std::string cause;

    /// Whether it failed before any correction was found.
    bool has_failed_at_once = false;

    /// Of the last linear solve.
    SolverReport report;

  private:
    /// Minus the residual on the free unknowns. With a @p shift, it assembles the matrix too, and
    /// takes off its product with that.
    Unknowns
    assemble(const State &u, const State *shift);

    /// The largest of the fields' sizes in @p x over their #scales.
    double
    relative_size(const Unknowns &x) const;

    /// Goes on with the last matrix for as long as that is fast. Gives the next @p correction of
    /// the new @p u, and returns its relative_size().
    double
    keep_matrix(State &u, Unknowns &correction, double tolerance);

    bool
    converge(Iterate &u, const State &target, double tolerance);

    DiscreteEquation   &equation;
    CoupledSystem      &system;
    const Assembler     assembler;
    Corrector           corrector;
    Arguments           arguments;
    CellValues          lagged;
    std::vector<double> scales;

  public:
    /// Of the Variable::start.
    const Iterate start;
  };

  /// Raises the load as far as it goes, and finishes the equation's result.
  void
  solve_by_load_steps(Newton &newton, DiscreteEquation &equation, const Equation &given);
} // namespace MacroFE::internal
