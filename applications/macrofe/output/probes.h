#pragma once

#include "cycle.h"
#include "output/output_folder.h"

// The fields at the probes. All calls are collective.
namespace MacroFE::Program
{
  /// For this rank's first probes, a row of the fields' values; NaN outside the domain.
  std::vector<std::vector<double>>
  probed(const Cycle &cycle, const std::vector<DerivedField> &fields, std::size_t most = SIZE_MAX);

  /// This rank's rows of a CSV file: any time, the place, and the fields. With @p has_bars, the
  /// errors of the unknowns follow, if there are any.
  std::string
  probe_rows(const Cycle                     &cycle,
             const std::vector<DerivedField> &fields,
             std::optional<double>            time     = {},
             bool                             has_bars = false);

  /// Writes PREFIXprobes-ELEMENT.csv, PREFIXfields-ELEMENT.csv, and the table of the problem's own
  /// fields if it has one. Returns the name of the second.
  std::string
  write_probes(const Cycle        &cycle,
               const OutputFolder &folder,
               const std::string  &prefix,
               const std::string  &element);
} // namespace MacroFE::Program
