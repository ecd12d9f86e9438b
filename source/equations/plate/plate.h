#pragma once

#include "lac/system.h"

#include <macrofe/forms/equation.h>
#include <macrofe/problems/plate.h>

// What a plate has beyond any equation. All calls are collective.
namespace MacroFE::internal
{
  /// Its energy and its supports, without any load. Checks the problem.
  Equation
  plate_equation(const Discretization &d, const PlateProblem &problem);

  std::vector<Support>
  describe_supports(const Discretization &d, const PlateProblem &problem);

  /// Adds the loads on patches, lines and points to the right-hand side.
  void
  add_loads(System &system, const PlateProblem &problem, std::vector<std::string> &warnings);
} // namespace MacroFE::internal
