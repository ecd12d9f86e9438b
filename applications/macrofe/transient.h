#pragma once

#include "cycle.h"
#include "output/output_folder.h"
#include "output/terminal.h"

namespace MacroFE::Program
{
  /// Runs a problem with a Problem::transient() to its end, and writes each output as it comes, in
  /// files whose names start with @p prefix. Collective.
  ///
  /// @return The last output.
  std::unique_ptr<Cycle>
  run_in_time(const Inputs         &inputs,
              Problem              &problem,
              const ResultRequests &requests,
              const std::string    &element,
              MeshSequence         &meshes,
              const OutputFolder   &folder,
              const std::string    &prefix,
              Terminal             &terminal);
} // namespace MacroFE::Program
