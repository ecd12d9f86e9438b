#pragma once

#include "schemes/discrete_equation.h"

namespace MacroFE::internal
{
  /// A function of all fields of a DiscreteEquation.
  struct State
  {
    /// Adds @p factor times another.
    void
    add(double factor, const State &other);

    void
    scale(double factor);

    Unknowns   x;
    CellValues cells;

    /// How much of the clamped edges' data is in it.
    double edge_share = 0;
  };

  /// What every iteration on an equation needs: its functions, their residuals, and the corrections
  /// for those. All calls are collective.
  class Corrector
  {
  public:
    /// The Assembler::stiff_cells are those of the terms to come.
    Corrector(DiscreteEquation &equation, const Assembler &assembler);

    State
    zero() const;

    /// The function with these unknowns; @p with_data, it has those of the clamped edges.
    State
    state_of(Unknowns x, bool with_data) const;

    /// It need not meet any condition.
    State
    state_of(const SolutionVector &function) const;

    /// The nearest function that meets the constraints with their current data.
    State
    constrained(Unknowns x) const;

    /// It takes the current data.
    SolutionVector
    solution_of(State u) const;

    /// A ghost penalty on a field's derivatives of one order.
    struct Penalty
    {
      unsigned int        field, order;
      std::vector<double> factors;

      /// It acts on this multiple of this function.
      const State *state;
      double       share = 1;
    };

    /// Minus the residual on the free unknowns, from the terms that @p integrate passes on. They
    /// make a new matrix too if they come @p with_matrix.
    Unknowns
    assemble(bool                                                with_matrix,
             const std::function<void(const Assembler::Sink &)> &integrate,
             const std::vector<Penalty>                         &penalties);

    /// By the last matrix.
    Unknowns
    correction(const Unknowns &rhs, double tolerance, SolverReport &report);

    DiscreteEquation &equation;
    CoupledSystem    &system;
    Solver            solver;

  private:
    SolverOptions options;
  };
} // namespace MacroFE::internal
