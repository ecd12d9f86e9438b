#pragma once

#include <optional>
#include <string>
#include <vector>

// Writes JSON. Each function gives the text of a value.
namespace MacroFE::Program::json
{
  /// The shortest text that reads back exactly; null if not finite.
  std::string
  number(double value);

  std::string
  string(const std::string &value);

  std::string
  array(const std::vector<std::string> &values, const char *separator = ", ");

  class Object
  {
  public:
    /// @p value is JSON already.
    Object &
    add(const std::string &key, const std::string &value);

    /// Leaves out a number that is not there.
    Object &
    add(const std::string &key, std::optional<double> value);

    std::string
    str() const;

  private:
    std::string members;
  };
} // namespace MacroFE::Program::json
