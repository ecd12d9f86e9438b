#pragma once

#include <charconv>

namespace MacroFE::internal
{
  /// What std::from_chars() does for a double, by the C library.
  std::from_chars_result
  read_decimal_with_strtod(const char *begin, const char *end, double &number);

  /// std::from_chars() for a double, which GCC has from version 11 on.
  inline std::from_chars_result
  read_decimal(const char *begin, const char *end, double &number)
  {
#ifdef __cpp_lib_to_chars
    return std::from_chars(begin, end, number);
#else
    return read_decimal_with_strtod(begin, end, number);
#endif
  }
} // namespace MacroFE::internal
