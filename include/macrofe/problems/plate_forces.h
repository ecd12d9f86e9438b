#pragma once

#include <macrofe/dofs/true_domain.h>
#include <macrofe/problems/plate.h>

namespace MacroFE
{
  /// What an engineer designs a slab from. A cubic's third derivatives are constant on a piece, so
  /// they are recovered from the vertices nearby, and so are the second ones where the deflection
  /// is smooth. The problem's functions must outlive this object. It serves one thread.
  /// @code
  /// const PlateForces forces(TrueDomain(mapping, dof_handler), plate, result.solution);
  /// contents.point_fields = forces.fields();
  /// const double moment   = forces.across({4, 0}, {4, 10}).moment;
  /// @endcode
  class PlateForces
  {
  public:
    /// Collective.
    PlateForces(const TrueDomain     &domain,
                const PlateProblem   &problem,
                const SolutionVector &solution);

    /// For write_vtu(), probe() and Goals on the same mesh: `moment_xx`, `moment_yy`, `moment_xy`;
    /// `shear_x` and `shear_y`, their divergence; the principal moments `moment_1` and `moment_2`;
    /// and Wood and Armer's `design_bottom_x`, `design_bottom_y`, `design_top_x` and
    /// `design_top_y`, of which the top ones are negative.
    std::vector<DerivedField>
    fields() const;

    /// The #shear is the reactions less the loads on the left of the line, if that cuts the plate
    /// in two. A #moment that sags is positive.
    struct Section
    {
      double moment = 0, shear = 0;
    };

    /// The totals across a line, with those of the beams that it cuts. Collective.
    Section
    across(const dealii::Point<2> &from, const dealii::Point<2> &to) const;

    /// @cond
    struct State;
    /// @endcond

  private:
    std::shared_ptr<State> state;
  };
} // namespace MacroFE
