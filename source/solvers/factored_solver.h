#pragma once

#include "solvers/free_system.h"

// Direct solves of a constrained system. All calls are collective.
namespace MacroFE::internal
{
  /// From a symmetric matrix, and any skew part.
  using Factorization =
    std::function<Operator(const BlockMatrix &, const std::optional<BlockMatrix> &)>;

  /// That of all fields' constrained matrix, which need not outlive it; empty if that is.
  Operator
  inverse_of(const CoupledSystem &system, const Factorization &invert);

  /// Keeps the factors of one matrix, and refines what they give.
  class FactoredSolver
  {
  public:
    /// It pivots from the start if it @p must_pivot, and else once that proves needed.
    FactoredSolver(const FreeSystem &reduced, const bool must_pivot)
      : reduced(reduced)
      , pivots(must_pivot)
    {
    }

    const Operator &
    inverse();

    void
    solve(double tolerance, Unknowns &y, const Unknowns &b, SolverReport &report);

  private:
    /// Whether the refinement of @p y has stopped by chance, as it may on a singular matrix.
    bool
    is_fluke(Unknowns &y, const Unknowns &b);

    const FreeSystem &reduced;
    Operator          factors;
    bool              pivots;
    bool              has_proved_sound = false;
  };
} // namespace MacroFE::internal
