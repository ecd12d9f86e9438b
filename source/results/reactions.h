#pragma once

#include "schemes/discrete_equation.h"

// What the supports take. It comes from the discrete equations, tested with a constant, and so
// balances the load on any mesh. All calls are collective.
namespace MacroFE::internal
{
  struct Balance
  {
    std::vector<Reaction> reactions;

    /// The sum of the loads along the sides; see EquationTerms::has_side_loads.
    double side_load = 0;
  };

  /// For the solution @p x of the assembled system, whose @p assembler gives residuals at zero.
  Balance
  balance_of_system(const DiscreteEquation &equation,
                    const Assembler        &assembler,
                    const Unknowns         &x,
                    const Arguments        &arguments);

  /// For the fields of the @p arguments, with an assembler that has all terms.
  Balance
  balance_by_quadrature(const DiscreteEquation &equation,
                        const Assembler        &assembler,
                        const Arguments        &arguments);

  /// The test function that gives a weighted sum of the reactions of constrained edges.
  Unknowns
  support_function(const DiscreteEquation                                                &equation,
                   const std::function<double(dealii::types::boundary_id, unsigned int)> &weight);

  /// Of the corners and the points of a form. They are the same on all ranks.
  std::vector<SingularPoint>
  singular_points_of(const Setting &setting);
} // namespace MacroFE::internal
