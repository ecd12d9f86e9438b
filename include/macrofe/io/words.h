#pragma once

#include <macrofe/base/tools.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Small operations on UTF-8 text for programs that read input. None depends on the locale.
namespace MacroFE::Tools
{
  /// A text file in any of the encodings of doc/files.md, as UTF-8 with '\n' after each line.
  std::string
  read_text(const std::string &filename);

  inline bool
  is_blank(const char c)
  {
    return c == ' ' || (c >= '\t' && c <= '\r');
  }

  inline bool
  is_digit(const char c)
  {
    return c >= '0' && c <= '9';
  }

  inline bool
  begins_with(const std::string_view words, const std::string_view prefix)
  {
    return words.substr(0, prefix.size()) == prefix;
  }

  inline std::string_view
  trimmed(std::string_view words)
  {
    while (!words.empty() && is_blank(words.front()))
      words.remove_prefix(1);
    while (!words.empty() && is_blank(words.back()))
      words.remove_suffix(1);
    return words;
  }

  /// Removes from @p rest all up to and including the first @p separator, and returns what stood
  /// before it.
  inline std::string_view
  take_until(std::string_view &rest, const char separator)
  {
    const std::string_view front = rest.substr(0, rest.find(separator));
    rest.remove_prefix(std::min(rest.size(), front.size() + 1));
    return front;
  }

  /// The form in which names are compared: trimmed, in lower case, with single blanks.
  std::string
  folded(std::string_view name);

  /// @p words in quotes for a message, shortened and without control characters.
  std::string
  in_quotes(std::string_view words);

  /// Each of @p names in quotes, separated by commas.
  std::string
  listed(const std::vector<std::string> &names);

  /// The first three of @p places for a message: "a, b, c and 7 more".
  std::string
  first_few(const std::vector<std::string> &places);

  /// The index of the name that @p typed most likely stands for, if any is close.
  std::optional<std::size_t>
  nearest_name(std::string_view typed, const std::vector<std::string> &names);

  /// The whole of @p word as a number in the notation of C or Fortran. It may be infinite or NaN.
  std::optional<double>
  to_number(std::string_view word);

  /// The whole of @p word as an integer.
  std::optional<std::int64_t>
  to_integer(std::string_view word);
} // namespace MacroFE::Tools
