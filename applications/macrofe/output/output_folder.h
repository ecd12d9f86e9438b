#pragma once

#include "output/interrupts.h"

#include <filesystem>
#include <optional>
#include <string>

namespace MacroFE::Program
{
  /// Collects a run's files in a hidden folder inside the output folder, and renames them when
  /// the whole run has succeeded. A run that fails or is interrupted leaves earlier results as
  /// they were.
  class OutputFolder
  {
  public:
    /// Clears what dead jobs have left. Throws if the folder cannot be written. Collective.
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

    /// For a run that writes into the folder itself: no earlier summary may stand beside its files.
    /// Collective.
    void
    withdraw_summary() const;

    /// Puts all files in place, or none. Collective.
    void
    publish() const;

    const std::filesystem::path directory;

  private:
    /// It holds the folder "new", at the end the folder "old" for the files that those replace, and
    /// the file "owner". That names the host, and rank 0 locks it for as long as it lives.
    std::filesystem::path         staging;
    int                           owner = -1;
    std::optional<InterruptGuard> interrupts;
  };
} // namespace MacroFE::Program
