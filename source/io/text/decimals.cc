#include "io/text/decimals.h"

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>

namespace MacroFE::internal
{
  std::from_chars_result
  read_decimal_with_strtod(const char *begin, const char *end, double &number)
  {
    // The copy ends before a blank or an x, since strtod() would skip the one and read hexadecimal
    // digits after the other.
    constexpr std::string_view allowed = "0123456789+-.eEinftyaINFTYA";
    const std::string          word(begin, std::find_if(begin, end, [&](const char c) {
                             return allowed.find(c) == allowed.npos;
                           }));
    static const locale_t      plain = newlocale(LC_ALL_MASK, "C", nullptr);
    char                      *stop  = nullptr;
    errno                            = 0;
    const double value               = strtod_l(word.c_str(), &stop, plain);
    if (stop == word.c_str() || word[0] == '+')
      return {begin, std::errc::invalid_argument};
    const char *const rest = begin + (stop - word.c_str());
    if (errno == ERANGE && (value == 0 || std::isinf(value)))
      return {rest, std::errc::result_out_of_range};
    number = value;
    return {rest, std::errc()};
  }
} // namespace MacroFE::internal
