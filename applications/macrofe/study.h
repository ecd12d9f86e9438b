#pragma once

#include "output/output_folder.h"
#include "output/summary.h"
#include "output/terminal.h"

namespace MacroFE::Program
{
  /// A variant with all its input read and checked.
  struct Task
  {
    explicit Task(Parameters &parameters)
      : inputs(parameters)
      , problem(make_problem(inputs))
      , requests(inputs)
    {
    }

    Inputs                   inputs;
    std::unique_ptr<Problem> problem;
    ResultRequests           requests;
  };

  /// All cycles of one element: those of one load case after the other, and then their envelope.
  /// The names of its files start with @p prefix. Collective.
  std::vector<Run>
  run_element(const Task         &task,
              const std::string  &element,
              const OutputFolder &folder,
              const std::string  &prefix,
              Terminal           &terminal);
} // namespace MacroFE::Program
