#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace MacroFE::internal
{
  /// Passes a warning to the handler of set_warning_handler(), unless it has had this one.
  /// Thread-safe; does not communicate.
  void
  warn_once(const std::string &warning);

  /// Keeps the first of equal warnings.
  inline void
  drop_repeats(std::vector<std::string> &warnings)
  {
    for (auto kept = warnings.begin(); kept != warnings.end(); ++kept)
      warnings.erase(std::remove(kept + 1, warnings.end(), *kept), warnings.end());
  }
} // namespace MacroFE::internal
