#pragma once

#include <string>

namespace MacroFE::internal
{
  /// Passes a warning to the handler of set_warning_handler(), unless it has had this one.
  /// Thread-safe; does not communicate.
  void
  warn_once(const std::string &warning);
} // namespace MacroFE::internal
