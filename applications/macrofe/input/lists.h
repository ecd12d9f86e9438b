#pragma once

#include <string>
#include <vector>

// Lists in a parameter's value. An item that begins with a quote is a name, in which separators
// stand for themselves, and two quotes for one.
namespace MacroFE::Program
{
  /// The position of the first @p separator from @p start on that is not within a quoted name, or
  /// for a comma within parentheses; else the size of the list.
  std::size_t
  find_separator(const std::string &list, char separator, std::size_t start = 0);

  /// The trimmed parts between such separators. Names keep their quotes.
  std::vector<std::string>
  parts_of(const std::string &list, char separator);

  /// The name that an item stands for.
  std::string
  unquoted(const std::string &item);
} // namespace MacroFE::Program
