#pragma once

#include <functional>

#include "parameter_file.h"

// What stands right of the "=" in a parameter file.
namespace MacroFE::internal
{
  /// The setting's value with choices spelled as declared. Throws unless it matches @p pattern.
  std::string
  checked_value(const Setting &setting, const dealii::Patterns::PatternBase &pattern);

  /// Makes one variant for each combination of {a|b|c}, in which the first varies slowest.
  /// Run i takes entry i of every {{a|b|c}}. Each value passes through @p check.
  std::vector<Variant>
  expand_variants(const std::vector<Setting>                        &settings,
                  const std::function<std::string(const Setting &)> &check);
} // namespace MacroFE::internal
