#pragma once

#include "cycle.h"
#include "output/output_folder.h"

namespace MacroFE::Program
{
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

  /// Writes PREFIXhistory-ELEMENT.csv. Collective.
  void
  write_history(const Cycle        &cycle,
                const OutputFolder &folder,
                const std::string  &prefix,
                const std::string  &element);
} // namespace MacroFE::Program
