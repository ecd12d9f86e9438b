#include "io/text/decimals.h"
#include <macrofe/io/words.h>

#include <algorithm>
#include <charconv>
#include <limits>
#include <numeric>

namespace MacroFE::Tools
{
  namespace
  {
    /// The insertions, deletions, replacements and swaps of neighbours that turn a into b.
    std::size_t
    edit_distance(const std::string &a, const std::string &b)
    {
      std::vector<std::size_t> row(b.size() + 1);
      std::iota(row.begin(), row.end(), 0);
      std::vector<std::size_t> above = row;
      std::vector<std::size_t> two_above;
      for (std::size_t i = 1; i <= a.size(); ++i)
        {
          two_above = above;
          above     = row;
          row[0]    = i;
          for (std::size_t j = 1; j <= b.size(); ++j)
            {
              const std::size_t cost = a[i - 1] == b[j - 1] ? 0 : 1;
              row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + cost});
              if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = std::min(row[j], two_above[j - 2] + 1);
            }
        }
      return row.back();
    }

    std::string_view
    without_plus(const std::string_view word)
    {
      return word.size() > 1 && word[0] == '+' && word[1] != '-' ? word.substr(1) : word;
    }
  } // namespace

  std::string
  folded(const std::string_view name)
  {
    std::string result;
    for (const char c : trimmed(name))
      if (!is_blank(c))
        result += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
      else if (result.back() != ' ')
        result += ' ';
    return result;
  }

  std::string
  in_quotes(const std::string_view words)
  {
    std::size_t length = std::min<std::size_t>(words.size(), 70);
    while (length > 0 && length < words.size() && (words[length] & 0xc0) == 0x80)
      --length;
    std::string result = "\"";
    for (const char c : words.substr(0, length))
      result += is_blank(c) ? ' ' : static_cast<unsigned char>(c) < 0x20 ? '?' : c;
    return result + (length < words.size() ? "...\"" : "\"");
  }

  std::string
  listed(const std::vector<std::string> &names)
  {
    constexpr std::size_t most = 30;
    std::string           result;
    for (std::size_t i = 0; i < std::min(names.size(), most); ++i)
      result += (i == 0 ? "" : ", ") + in_quotes(names[i]);
    return names.size() > most ? result + ", ..." : result;
  }

  std::string
  first_few(const std::vector<std::string> &places)
  {
    constexpr std::size_t most = 3;
    std::string           result;
    for (std::size_t i = 0; i < std::min(places.size(), most); ++i)
      result += (i == 0 ? "" : i + 1 == places.size() ? " and " : ", ") + places[i];
    return places.size() > most ? text("{} and {} more", result, places.size() - most) : result;
  }

  std::optional<std::size_t>
  nearest_name(const std::string_view typed, const std::vector<std::string> &names)
  {
    const std::string          wanted = folded(typed.substr(0, 200));
    std::optional<std::size_t> best;
    std::size_t                least = std::max<std::size_t>(wanted.size() * 2 / 5, 1) + 1;
    for (std::size_t i = 0; i < names.size(); ++i)
      {
        const std::string name     = folded(names[i].substr(0, 200));
        std::size_t       distance = edit_distance(wanted, name);
        if (std::min(wanted.size(), name.size()) >= 4 &&
            (name.find(wanted) != std::string::npos || wanted.find(name) != std::string::npos))
          distance = std::min<std::size_t>(distance, wanted.size() < 5 ? 1 : 2);
        if (distance < least)
          {
            least = distance;
            best  = i;
          }
      }
    return best;
  }

  std::optional<double>
  to_number(std::string_view word)
  {
    word         = without_plus(word);
    double value = 0;
    const auto [stop, error] =
      internal::read_decimal(word.data(), word.data() + word.size(), value);
    const std::size_t length = stop - word.data();
    if (length == 0)
      return {};
    if (length == word.size() && error == std::errc())
      return value;
    if (length == word.size())
      {
        const bool is_tiny = word.find('-', 1) != std::string_view::npos;
        return is_tiny ? 0 : std::numeric_limits<double>::infinity();
      }

    // Fortran writes 1.0D-3, and leaves out the letter before three digits: 1.0-100.
    const std::string_view mantissa   = word.substr(0, length);
    std::string_view       exponent   = word.substr(length);
    const bool             has_letter = exponent[0] == 'D' || exponent[0] == 'd';
    if (has_letter)
      exponent.remove_prefix(1);
    else if (exponent.size() != 4 || mantissa.find('.') == std::string_view::npos)
      return {};
    if (!to_integer(exponent) || mantissa.find_first_not_of("-.0123456789") != mantissa.npos)
      return {};
    return to_number(std::string(mantissa).append("e").append(exponent));
  }

  std::optional<std::int64_t>
  to_integer(std::string_view word)
  {
    word                     = without_plus(word);
    std::int64_t value       = 0;
    const auto [stop, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (error != std::errc() || stop != word.data() + word.size())
      return {};
    return value;
  }
} // namespace MacroFE::Tools
