#pragma once

#include <string>
#include <vector>

namespace MacroFE::Program
{
  /// Runs a parameter file with the settings of --set: each variant, element and cycle.
  /// Collective.
  void
  run_parameter_file(const std::string              &filename,
                     const std::vector<std::string> &overrides,
                     const std::string              &output);
} // namespace MacroFE::Program
