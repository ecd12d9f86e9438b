#pragma once

#include "input/declarations.h"

#include <filesystem>

namespace MacroFE::Program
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

  /// Throws if there is none.
  const Declaration &
  declaration_of(const Declarations &declared, const std::string &path);

  /// Reads a .prm, .json or .xml file, then @p overrides such as "Mesh/Cycles=3", and expands the
  /// choices. Every value that is returned matches its pattern in @p declared. With an empty
  /// @p filename, only the overrides count. Not collective.
  std::vector<Variant>
  read_parameter_file(const Declarations             &declared,
                      const std::string              &filename,
                      const std::vector<std::string> &overrides);

  /// The text that reads back as one value, or as several in step.
  std::string
  written_value(const std::vector<std::string> &values);

  /// Makes one variant for each combination of {a|b|c}, in which the first varies slowest.
  /// Run i takes entry i of every {{a|b|c}}. Each value must match its parameter's pattern,
  /// and gets its choices spelled as declared.
  std::vector<Variant>
  expand_variants(const Declarations &declared, const std::vector<Setting> &settings);
} // namespace MacroFE::Program
