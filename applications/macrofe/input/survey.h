#pragma once

#include "input/inputs.h"

namespace MacroFE::Program
{
  /// The parameters of the rules below.
  Declarations
  survey_parameters();

  /// Reads this rank's share of Fit/Data file into @p problem. Rows that are no data are left out,
  /// each kind with a note, and longitudes across their seam become one region. Collective.
  void
  read_survey(Inputs &inputs, FitProblem &problem);
} // namespace MacroFE::Program
