#pragma once

#include "schemes/corrector.h"

namespace MacroFE::internal
{
  /// The fields, and their first and second derivatives in time.
  using Motion = std::array<State, 3>;

  /// The cells' matrices of a linear equation whose coefficients do not change in time, and its
  /// steady sources. They serve steps of any length. All calls are collective.
  class StoredTerms
  {
  public:
    /// If @p functions_move, each Function counts as one of time.
    StoredTerms(const DiscreteEquation &equation, bool functions_move);

    /// Whether a form is such an equation.
    static bool
    suit(const WeakForm &form, bool functions_move);

    /// As Assembler::integrate(), at the form's time and Parameter::rate.
    void
    pass_on(const Motion &motion, bool with_matrix, const Assembler::Sink &sink) const;

    /// Nitsche's terms of a viscous form hold for one Parameter::rate alone.
    bool have_rate = false;

  private:
    struct StoredBlock
    {
      /// It acts on this derivative in time of the field g, in the rows of f.
      unsigned int time_order, f, g;
      CellMatrix   transposed;
    };

    const DiscreteEquation &equation;

    std::vector<std::vector<StoredBlock>> blocks;
    CellValues                            steady_sources;
    std::optional<Assembler>              moving_sources;
  };
} // namespace MacroFE::internal
