#pragma once

#include <support/systems.h>

#include <deal.II/fe/fe_system.h>

/// The fields of an equation on one of the kinds of domain, turned and away from the origin. Its
/// sides have the ids 1 and 2.
struct TestShape
{
  enum Kind
  {
    polygon,
    curved,
    immersed_polygon,
    immersed_curve,
    n_kinds
  };

  TestShape(Kind         kind,
            unsigned int seed,
            Space        space,
            unsigned int n_fields,
            unsigned int n_refinements = 0);

  const MacroFE::Outline *
  domain() const
  {
    return outline ? &*outline : nullptr;
  }

  /// Without a warning.
  MacroFE::Result
  solve(MacroFE::Equation equation, const MacroFE::Options &options = {}) const;

  /// In the L2 norm.
  double
  error(const MacroFE::SolutionVector &u, const std::vector<MacroFE::Expression> &exact) const;

  /// From its centre; it reaches about 1 from there.
  MacroFE::Expression x, y;
  Position            centre;

  std::optional<MacroFE::Outline> outline;
  std::optional<SystemModel>      model;

  /// Of the two sides. A curve has one alone.
  std::vector<dealii::types::boundary_id> ids = {1, 2};
};
