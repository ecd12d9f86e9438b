#pragma once

#include "forms/weak_form.h"

// The terms by which conditions hold weakly, as formulas. By parts, a form f0 v + f1 . grad v +
// f2 : hess v leaves n . (f1 - div f2) v + f2 n . grad v on the boundary.
namespace MacroFE::internal
{
  /// The indices of Variable::local.
  struct Local
  {
    enum : unsigned int
    {
      /// CutTerms::penalty() on a derivative of one order less than the form's, and of two.
      penalty,
      thin_penalty,
      /// How much shorter the boundary's chord in the cell is than the boundary.
      roughness,
      /// The cell's extent along the normal; at a point, its least.
      width,
      /// At a Domain::Joint: 1 if the other side ends there, running with the domain on its left.
      sense,
      /// A value that the caller samples itself.
      datum,
      count
    };
  };

  /// The factor in the penalty on the value of a second-order field. The trace of a quadratic on
  /// a third of a cell needs over 18; this leaves room for cut cells and curves.
  constexpr double value_penalty = 60;

  /// Those on the value and the slopes of a fourth-order field. Ten times smaller ones give
  /// indefinite matrices.
  constexpr double deflection_penalty = 2e4;
  constexpr double slope_penalty      = 200;

  /// WeakForm::stiffness() of a field's own terms, as it was, and with the sign of its leading one.
  Expression
  lagged_stiffness(const WeakForm &form, unsigned int f, unsigned int order);

  /// What acts on one field across a line with the normal of Expression::normal().
  struct Flux
  {
    /// Against the value, the slope along the line and that across it.
    Expression force, twist, moment;

    /// Kirchhoff's shear force, which has the twist in it.
    Expression
    shear() const;
  };

  /// For each field, of the form in the domain.
  std::vector<Flux>
  fluxes_of(const WeakForm &form);

  /// What the terms of a side must deal with.
  enum class SideKind
  {
    /// Constraints hold all that they can.
    straight,
    /// Beside a shallow corner, they leave the values of second-order fields loose.
    shallow,
    /// They hold nothing.
    cut
  };

  /// The side's own terms, and Nitsche's. Their penalties are those of the Variable::lagged
  /// fields, so they have no derivatives.
  Integrand
  side_terms(const WeakForm &form, dealii::types::boundary_id id, SideKind kind);

  /// Those on a curved bank of an interface, with the terms of its wall or without. The banks share
  /// their unknowns at the vertices, and each is held to the trace that those give. So no term
  /// couples two cells, and each bank has the penalty of its own material.
  Integrand
  bank_terms(const WeakForm &form, dealii::types::boundary_id id, bool with_own_terms);

  /// Where the value of a fourth-order field stops being held, the twist of the other side leaves
  /// a point force.
  Integrand
  joint_terms(const WeakForm            &form,
              dealii::types::boundary_id id,
              dealii::types::boundary_id other_id);

  /// The point's own terms, and a stiff spring for each condition.
  Integrand
  point_terms(const WeakForm &form, const WeakForm::Place &place);

  /// What should vanish of one field on a side.
  struct SideResidual
  {
    /// Those parts of the fluxes and of the side's own terms that no condition takes.
    Expression shear, moment;

    /// Its share of the conditions' misfits.
    Expression value, slope;
  };

  std::vector<SideResidual>
  side_residuals(const WeakForm &form, dealii::types::boundary_id id);
} // namespace MacroFE::internal
