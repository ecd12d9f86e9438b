#pragma once

#include "lac/plane_free.h"
#include "problems/common.h"

#include <macrofe/grid/coarse_mesh.h>

// The parts of a plate's problem. All calls are collective.
namespace MacroFE::internal
{
  /// A plate with its supports and without a load: what bending, vibration and buckling share.
  class PlateSystem
  {
  public:
    /// Checks the problem and assembles it. Refuses a plate that can move freely if it
    /// @p must_be_held. Puts its times and warnings into @p result.
    PlateSystem(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const PlateProblem          &problem,
                bool                         must_be_held,
                Result                      &result);

    /// The product with the whole unconstrained matrix, free of the rounding that planes meet.
    Operator
    exact_product() const;

    /// The forces of the supports and the foundation, under a load that sums to @p load.
    double
    total_reaction(Unknowns x, const Unknowns &load) const;

    const Discretization d;
    const Domain         domain;
    BoundaryConstraints  boundary;

  private:
    /// The terms that annihilate planes, and the others: supports and foundation.
    std::optional<System>           bending, rest;
    std::optional<PlaneFreeProduct> plane_free;

  public:
    /// Their sum.
    std::optional<System> whole;
  };

  /// A corner at which the gradient is free in one direction, and meets a spring.
  struct SoftCorner
  {
    unsigned int cell, corner;

    /// Relative to the plate's stiffness.
    double spring;
  };

  /// Does not communicate.
  void
  add_corner_spring(System &system, const SoftCorner &corner, double stiffness);

  /// The spring for the cells @p fan round a corner at the origin, of this whole angle. Its
  /// bisector has the given direction. Does not communicate.
  double
  corner_spring(const CoarseMesh &fan, double angle, double bisector, double nu);

  /// Finds the obtuse corners between simply supported sides that this rank owns, and releases
  /// them.
  std::vector<SoftCorner>
  soften_corners(BoundaryConstraints &boundary, const PlateProblem &problem);

  /// Warns of supports that the plate may not feel as the user means them.
  void
  warn_of_supports(const BoundaryConstraints &boundary,
                   const PlateProblem        &problem,
                   std::vector<std::string>  &warnings);

  /// Throws if supports that meet, or a point support and the side that it lies on, give different
  /// deflections.
  void
  check_supports_agree(const BoundaryConstraints &boundary, const PlateProblem &problem);

  /// Throws unless the supports or a foundation hold every component. In a vibration, which gives
  /// the @p masses of the owned vertices, inertia holds one too.
  void
  check_is_held(const BoundaryConstraints                &boundary,
                const PlateProblem                       &problem,
                const std::optional<std::vector<double>> &masses = {});

  /// The owned cell of each point support, and its unit point there. Throws for one outside the
  /// plate.
  std::vector<std::pair<unsigned int, Point>>
  locate_supports(const Discretization &d, const PlateProblem &problem);

  std::vector<Support>
  describe_supports(const BoundaryConstraints &boundary, const PlateProblem &problem);

  /// Adds all loads to the right-hand side.
  void
  add_loads(System &system, const PlateProblem &problem, std::vector<std::string> &warnings);

  /// Does not communicate.
  inline double
  stiffness_at(const PlateProblem &problem, const Point &p)
  {
    return problem.stiffness_factor == nullptr ?
             problem.stiffness :
             Form{2, problem.stiffness, {}, problem.stiffness_factor, "stiffness"}.factor_at(p);
  }
} // namespace MacroFE::internal
