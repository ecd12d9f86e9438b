#pragma once

#include "cycle.h"
#include "output/output_folder.h"

namespace MacroFE::Program
{
  /// Writes the solution with all its fields, and returns the name of the file. Collective.
  std::string
  write_solution(const Cycle &cycle, const std::string &stem);

  /// Writes the fields, coefficients and basis functions that the parameters ask for, with names
  /// such as PREFIXsolution-TAG.vtu. Collective.
  ///
  /// @return A JSON object of their names.
  std::string
  write_cycle(const Cycle        &cycle,
              const OutputFolder &folder,
              const std::string  &prefix,
              const std::string  &tag);

  /// Writes PREFIXprobes-ELEMENT.csv, PREFIXfields-ELEMENT.csv, and the table of the problem's own
  /// fields if it has one. Collective.
  void
  write_probes(const Cycle        &cycle,
               const OutputFolder &folder,
               const std::string  &prefix,
               const std::string  &element);

  /// On rank 0: a header, and the results at each load or at the cycle's time.
  std::string
  history_rows(const Cycle &cycle);

  /// This rank's rows of all fields at the probes, after the cycle's time. Collective.
  std::string
  probe_history_rows(const Cycle &cycle);
} // namespace MacroFE::Program
