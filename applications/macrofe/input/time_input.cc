#include "problem.h"

namespace MacroFE::Program
{
  std::vector<std::string>
  time_parameters()
  {
    return {"Time/End", "Time/Tolerance", "Time/Step", "Time/Outputs", "Time/Restart"};
  }

  TimeOptions
  read_time_options(Inputs &inputs)
  {
    Parameters &parameters = inputs.parameters;
    TimeOptions options;
    options.end       = parameters.number("Time/End");
    options.tolerance = parameters.number("Time/Tolerance");
    options.step      = parameters.number("Time/Step");
    options.outputs   = parameters.count("Time/Outputs");
    options.restart   = parameters.text_of("Time/Restart");
    parameters.require(options.end > 0, "Time/End", "Give a positive time.");
    parameters.require(options.step == 0 || options.end < 1e9 * options.step,
                       "Time/Step",
                       "That is over a billion steps. Give a longer one, or 0.");

    const bool is_adaptive = inputs.options.estimate;
    if (is_adaptive)
      for (const char *path : {"Mesh/Cycles", "Mesh/Refine fraction"})
        parameters.ignore(path, "in time, where the mesh adapts by Time/Tolerance");
    if (!is_adaptive && options.step > 0)
      parameters.ignore("Time/Tolerance", "with a fixed step on a fixed mesh");
    if (options.restart.empty())
      return options;

    parameters.require(inputs.elements.size() == 1 &&
                         (is_adaptive || parameters.count("Mesh/Cycles") == 1),
                       "Time/Restart",
                       "A run goes on with one element and one cycle. Remove the others.");
    parameters.within("Time/Restart", [&] { inspect_saved(options.restart, MPI_COMM_WORLD); });
    return options;
  }
} // namespace MacroFE::Program
