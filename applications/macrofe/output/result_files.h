#pragma once

#include "output/json.h"
#include "output/output_folder.h"
#include "output/probes.h"
#include "output/summary.h"

namespace MacroFE::Program
{
  /// Writes the solution with all its fields, and returns the name of the file. Collective.
  std::string
  write_solution(const Cycle &cycle, const std::string &stem);

  /// Writes the fields, coefficients and basis functions that the parameters ask for, with names
  /// such as PREFIXsolution-TAG.vtu. One of several load cases has no picture of its own.
  /// Collective.
  Files
  write_cycle(const Cycle        &cycle,
              const OutputFolder &folder,
              const std::string  &prefix,
              const std::string  &tag,
              bool                has_picture);

  /// Writes PREFIXenvelope-ELEMENT.vtu, and a CSV file of that name for the probes. Collective.
  Files
  write_envelope(const std::vector<std::unique_ptr<Cycle>> &cases,
                 const OutputFolder                        &folder,
                 const std::string                         &prefix,
                 const std::string                         &element);

  /// On rank 0: a header, and the results at each load or at the cycle's time.
  std::string
  history_rows(const Cycle &cycle);
} // namespace MacroFE::Program
