#pragma once

#include "forms/gauge.h"
#include "results/reactions.h"
#include "schemes/stored_terms.h"

#include <macrofe/schemes/solve_in_time.h>

#include <deal.II/lac/full_matrix.h>

namespace MacroFE::internal
{
  /// The implicit equations of the steps on one mesh. In each, the first derivative in time is
  /// rate (u - past[0]), and the second is rate (the first - past[1]). They are solved by Newton's
  /// method, whose matrix stays for as long as it converges well. All calls are collective.
  class Stages
  {
  public:
    using Past = std::array<State, 2>;

    /// The equation must be one in time.
    Stages(DiscreteEquation &equation, const TimeOptions &options);

    /// How exactly to solve, and how long to try.
    struct Effort
    {
      /// Relative to the #scales.
      double tolerance;

      /// Of each linear solve.
      double linear_tolerance;

      unsigned int most_matrices;
    };

    /// Empty if it fails, perhaps with a #cause.
    std::optional<Motion>
    solve(double time, double rate, const Past &past, const Unknowns &guess, const Effort &effort);

    /// With the data that it has.
    Balance
    balance_of(const Motion &motion) const;

    /// Takes the data of another time.
    void
    move_to(double time);

    /// By how much the last solution @p motion would change with this much more in its past.
    std::optional<State>
    response(const Motion &motion, const Past &change);

    /// What a change of each field is measured against, beside its own deviation from its mean.
    std::vector<double> scales;

    /// For each field, the least scale that the others leave it.
    std::vector<double> floors;

    /// The highest derivative in time of any field.
    unsigned int time_order = 0;

    std::string cause;

    /// Of the last linear solve in a stage, and of the last that had any.
    unsigned int             iterations = 0;
    std::vector<std::string> warnings;

    /// The matrices that were integrated.
    unsigned int n_assemblies = 0;

    DiscreteEquation &equation;
    const Gauge       gauge;

    /// Whether it is linear, with StoredTerms.
    const bool is_stored;

  private:
    const TimeOptions &options;
    const Assembler    assembler;

  public:
    Corrector corrector;

  private:
    /// Minus the residual; @p with_matrix, the matrix and all that goes with it is made anew.
    Unknowns
    assemble(const Motion &motion, bool with_matrix);

    void
    find_penalties(const Motion &motion);

    void
    prepare_balance();

    State
    correction(const Unknowns &rhs, double tolerance);

    /// The largest of the fields' changes over their scales.
    double
    length_of(const State &change, const std::vector<Gauge::Extent> &extents) const;

    bool
    converge(Motion &motion, const Effort &effort);

    /// Adds a change of the fields, and what that does to their derivatives.
    void
    add(Motion &motion, const State &change) const;

    /// Runs @p work, and turns a failure into a #cause.
    bool
    survives(const std::function<bool()> &work);

    const bool have_moving_data;

    std::optional<StoredTerms> stored;

    /// Each with the derivative in time that it acts on.
    std::vector<std::pair<unsigned int, Corrector::Penalty>> penalties;
    CellValues                                               lagged;

    /// That of the matrix, or 0.
    double matrix_rate = 0;

    /// By how much an iteration is expected to lessen the error.
    double contraction = 1;

    /// Those since the last matrix that a new one might have spared.
    unsigned int n_spare_iterations = 0;

    /// The constants of the fields that no constraint holds; their rows of the matrix; and the
    /// inverse of the matrix between them.
    std::vector<Unknowns>      constants, constant_rows;
    dealii::FullMatrix<double> constant_inverse;
  };
} // namespace MacroFE::internal
