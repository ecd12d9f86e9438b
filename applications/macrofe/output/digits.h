#pragma once

#include <array>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <string>

namespace MacroFE::Program
{
  /// Appends a finite @p value with at most @p n_digits digits; for 0, with as few as read back
  /// exactly.
  inline void
  append_number(std::string &out, const double value, const int n_digits = 0)
  {
    std::array<char, 32> digits{};
    char *const          begin = digits.data();
#ifdef __cpp_lib_to_chars
    char *const end = begin + digits.size();
    out.append(begin,
               n_digits == 0 ?
                 std::to_chars(begin, end, value).ptr :
                 std::to_chars(begin, end, value, std::chars_format::general, n_digits).ptr);
#else
    // GCC before 11. The program never leaves the locale "C".
    for (int n = n_digits == 0 ? 15 : n_digits; n <= 17; ++n)
      if (std::snprintf(begin, digits.size(), "%.*g", n, value);
          n_digits != 0 || std::strtod(begin, nullptr) == value)
        break;
    out += begin;
#endif
  }
} // namespace MacroFE::Program
