#pragma once

#include "schemes/discrete_equation.h"

namespace MacroFE::internal
{
  /// The components of the mesh on which nothing holds the solution of Poisson's problem. On each,
  /// one value is pinned, the source is made compatible, and the solution's mean is taken off
  /// afterwards. All calls are collective.
  class FloatingComponents
  {
  public:
    explicit FloatingComponents(DiscreteEquation &equation);

    bool
    exist() const
    {
      return std::count(floats.begin(), floats.end(), true) > 0;
    }

    /// Before each solve, since new boundary data undo it.
    void
    pin() const;

    /// The constant to take off the source on each cell, given the assembled right-hand side.
    std::vector<double>
    source_shifts(Unknowns rhs, std::vector<std::string> &warnings) const;

    void
    subtract_means(Unknowns &x) const;

  private:
    unsigned int
    component_of(const unsigned int cell) const
    {
      return components.of_vertex[d.geometry->slots(cell)[0]];
    }

    /// Of integrand(cell, unit point), over each component.
    template <typename Function>
    std::vector<double>
    integrals(const Function &integrand) const;

    DiscreteEquation          &equation;
    const Discretization      &d;
    const Domain              &domain;
    const BoundaryConstraints &boundary;
    const Components          &components;
    std::vector<bool>          floats;
  };
} // namespace MacroFE::internal
