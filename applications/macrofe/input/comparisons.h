#pragma once

#include <string>
#include <vector>

namespace MacroFE::Program
{
  /// Where an expression of muParser jumps.
  struct Comparisons
  {
    explicit Comparisons(const std::string &expression);

    /// Expressions of which one changes its sign at each jump.
    std::vector<std::string> level_sets;

    /// Whether it has a < x < b, which muParser reads as (a < x) < b.
    bool has_chain = false;
  };
} // namespace MacroFE::Program
