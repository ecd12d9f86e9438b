#pragma once

#include "output/digits.h"

#include <cmath>
#include <string>
#include <vector>

// Writes JSON. Each function gives the text of a value.
namespace MacroFE::Program::json
{
  /// The shortest text that reads back exactly; null if not finite.
  inline std::string
  number(const double value)
  {
    if (!std::isfinite(value))
      return "null";
    if (value == std::floor(value) && std::abs(value) < 1e15)
      return std::to_string(static_cast<long long>(value));
    std::string digits;
    append_number(digits, value);
    return digits;
  }

  inline std::string
  string(const std::string &value)
  {
    std::string result = "\"";
    for (const char c : value)
      if (c == '"' || c == '\\')
        result += {'\\', c};
      else if (const auto code = static_cast<unsigned char>(c); code < 0x20)
        result += {'\\', 'u', '0', '0', "01"[code / 16], "0123456789abcdef"[code % 16]};
      else
        result += c;
    return result + '"';
  }

  inline std::string
  array(const std::vector<std::string> &values, const char *separator = ", ")
  {
    std::string result;
    for (const std::string &value : values)
      result += (result.empty() ? "" : separator) + value;
    return '[' + result + ']';
  }

  class Object
  {
  public:
    /// @p value is JSON already.
    Object &
    add(const std::string &key, const std::string &value)
    {
      members += (members.empty() ? "" : ", ") + string(key) + ": " + value;
      return *this;
    }

    Object &
    add(const std::string &key, const double value)
    {
      return add(key, number(value));
    }

    std::string
    str() const
    {
      return '{' + members + '}';
    }

  private:
    std::string members;
  };
} // namespace MacroFE::Program::json
