#pragma once

#include "cycle.h"
#include "output/output_folder.h"

namespace MacroFE::Program
{
  /// The files of a run in time. Unlike all others they appear at once, so that the run can be
  /// watched, and go on after a kill. All calls are collective.
  class Series
  {
  public:
    /// If the @p restart file lies beside them, what they hold of earlier times stays.
    Series(const OutputFolder &folder,
           std::string         prefix,
           std::string         element,
           const std::string  &restart);

    void
    add(const Cycle &cycle);

    /// Their names, by their keys in the summary.
    std::vector<std::pair<std::string, std::string>>
    files() const
    {
      return {written.begin(), written.end()};
    }

  private:
    /// Clears what an earlier run has left of this @p time and later ones.
    void
    begin(double time);

    void
    add_fields(const Cycle &cycle);

    /// Each rank's @p rows start with the time, and rank 0's have a header.
    void
    add_rows(const std::string &kind, double time, const std::string &rows);

    const OutputFolder &folder;
    const std::string   prefix, element;
    bool                goes_on = false;

    /// On rank 0, the lines of the collection for ParaView.
    std::vector<std::string>           pictures;
    std::map<std::string, std::string> written;
  };
} // namespace MacroFE::Program
