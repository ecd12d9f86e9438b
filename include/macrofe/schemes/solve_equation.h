#pragma once

#include <macrofe/forms/equation.h>
#include <macrofe/problems/eigenvalues.h>

namespace MacroFE
{
  /// Solves an Equation; by Newton's method unless it is linear. The DoFHandler has the same
  /// macro-element for each field, which is FE_CloughTocher if a second derivative occurs.
  ///
  /// If no solution is found at the full load, the result is that at Result::load, with a
  /// warning. The estimate is for the H1 or H2 seminorm of a single field, and relative for
  /// several. Collective.
  Result
  solve_equation(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const Equation              &equation,
                 const Options               &options = {});

  /// The @p count lowest eigenvalues of a symmetric equation, linearized about its static
  /// solution. The mass is what multiplies the highest derivatives in time, so with second ones
  /// the eigenvalues are the squares of angular frequencies. Collective.
  EigenResult
  solve_equation_modes(const dealii::Mapping<2>    &mapping,
                       const dealii::DoFHandler<2> &dof_handler,
                       const Equation              &equation,
                       unsigned int                 count,
                       const Options               &options = {});

  /// The lowest positive factors at which K0 + factor (K1 - K0) is singular. K0 is Newton's matrix
  /// at rest and without load, and K1 that of the static solution under the full one. Collective.
  EigenResult
  solve_equation_buckling(const dealii::Mapping<2>    &mapping,
                          const dealii::DoFHandler<2> &dof_handler,
                          const Equation              &equation,
                          unsigned int                 count,
                          const Options               &options = {});
} // namespace MacroFE
