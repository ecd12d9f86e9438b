#pragma once

#include "cycle.h"

namespace MacroFE::Program
{
  /// What is kept of a cycle.
  struct Run
  {
    /// Collective.
    Run(const Cycle &cycle, std::string element, unsigned int index);

    std::optional<double>
    figure(const std::string &key) const;

    std::string                                      problem;
    std::string                                      element;
    unsigned int                                     index;
    std::vector<std::pair<std::string, std::string>> variant;

    /// By their keys in the summary.
    std::vector<Figure>                         figures;
    std::vector<List>                           lists;
    std::vector<std::pair<std::string, double>> results;
    std::vector<std::pair<std::string, double>> seconds;
    std::vector<std::string>                    warnings;

    /// See Solution::failure.
    std::string failure;

    /// A JSON object.
    std::string files = "{}";
  };

  /// The text of summary.json.
  std::string
  summary_of(const std::vector<Run>         &runs,
             const std::vector<std::string> &notes,
             double                          wall_seconds);

  /// The convergence table of one element's cycles.
  std::string
  table_of(const std::vector<Run> &runs);
} // namespace MacroFE::Program
