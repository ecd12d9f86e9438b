#pragma once

#include "input/inputs.h"

namespace MacroFE::Program
{
  /// The equation of the subsections Equation and Boundary conditions. Collective.
  Equation
  read_equation(Inputs &inputs);
} // namespace MacroFE::Program
