#pragma once

#include <deal.II/base/parameter_handler.h>

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

namespace MacroFE::internal
{
  /// A value that the user gave to a parameter.
  struct Setting
  {
    /// As declared: "Mesh/Cycles".
    std::string path;

    std::string value;

    /// "a.prm, line 7", "a.json" or "--set".
    std::string origin;

    /// What a relative path in #value starts from: the folder of the file that set it, or the
    /// working directory.
    std::filesystem::path directory;
  };

  /// One of the runs that a parameter file asks for.
  struct Variant
  {
    /// One for each parameter that the user set, with the last value given.
    std::vector<Setting> settings;

    /// The path and the value of each parameter that had a choice {a|b|c}.
    std::vector<std::pair<std::string, std::string>> choices;
  };

  /// Reads a .prm, .json or .xml file, then @p overrides such as "Mesh/Cycles=3", and expands the
  /// choices. Every value that is returned matches its pattern in @p declared. With an empty
  /// @p filename, only the overrides count. Not collective.
  std::vector<Variant>
  read_parameter_file(const dealii::ParameterHandler &declared,
                      const std::string              &filename,
                      const std::vector<std::string> &overrides);

  /// Sets the variant's values. @p parameters must not be inside a subsection.
  void
  apply(const Variant &variant, dealii::ParameterHandler &parameters);
} // namespace MacroFE::internal
