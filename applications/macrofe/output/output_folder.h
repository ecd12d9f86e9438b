#pragma once

#include <filesystem>
#include <string>

namespace MacroFE::Program
{
  /// Collects a run's files in a hidden folder inside the output folder, and renames them when
  /// the whole run has succeeded. A run that fails leaves earlier results as they were.
  class OutputFolder
  {
  public:
    /// Throws if the folder cannot be written. Collective.
    explicit OutputFolder(std::filesystem::path directory);
    OutputFolder(const OutputFolder &) = delete;
    OutputFolder &
    operator=(const OutputFolder &) = delete;
    ~OutputFolder();

    /// Where to write the file of this name, which may be in a subfolder. Collective.
    std::string
    path_of(const std::string &name) const;

    /// Writes a file of all ranks' contents, in the order of the ranks. Collective.
    void
    write(const std::string &name, const std::string &contents) const;

    /// Collective.
    void
    publish() const;

    const std::filesystem::path directory;

  private:
    std::filesystem::path staging;
  };
} // namespace MacroFE::Program
