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

  /// The terms of an expression that is a sum, each with its sign; otherwise the whole.
  std::vector<std::string>
  summands_of(const std::string &expression);
} // namespace MacroFE::Program
