#pragma once

#include "cycle.h"

namespace MacroFE::Program
{
  /// By their kinds: a name, or a list of them, in JSON.
  using Files = std::map<std::string, std::string>;

  /// What is kept of a cycle.
  struct Run
  {
    struct Entry : Number
    {
      /// The reactions of several points that share the name.
      std::vector<Reaction> points = {};

      /// In an envelope, the one that gives the value.
      std::string load_case = {};
    };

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
    std::vector<Entry>                          results;
    std::vector<std::pair<std::string, double>> seconds;
    std::vector<std::string>                    warnings;

    /// See Solution::failure.
    std::string failure;

    /// Empty without any.
    std::string load_case;

    Files files;
  };

  /// The least and the greatest of each result over some load cases.
  Run
  envelope_of(const std::vector<const Run *> &cases);

  /// The text of summary.json.
  std::string
  summary_of(const Parameters               &first,
             const std::vector<Run>         &runs,
             const std::vector<std::string> &notes,
             double                          wall_seconds);

  /// The convergence table of one element's cycles.
  std::string
  table_of(const std::vector<Run> &runs);
} // namespace MacroFE::Program
