#include "transient.h"

#include "output/series.h"

namespace MacroFE::Program
{
  namespace
  {
    /// Between outputs, the terminal shows the time after so many seconds.
    constexpr double silent_seconds = 10;

    AdaptiveMeshOptions
    mesh_options(const Inputs &inputs, const std::string &element, const Outline *outline)
    {
      AdaptiveMeshOptions options;
      options.element          = element;
      options.n_fields         = inputs.fields.size();
      options.domain           = outline;
      options.map              = inputs.map.get();
      options.periodic         = inputs.periodic;
      options.interfaces       = inputs.interfaces_to_open();
      options.vertex_triangles = vertex_triangle_options(inputs);
      if (const double most = inputs.parameters.number("Mesh/Maximum unknowns"); most > 0)
        options.max_unknowns = most / options.n_fields;
      return options;
    }
  } // namespace

  std::unique_ptr<Cycle>
  run_in_time(const Inputs         &inputs,
              Problem              &problem,
              const ResultRequests &requests,
              const std::string    &element,
              MeshSequence         &meshes,
              const OutputFolder   &folder,
              const std::string    &prefix,
              Terminal             &terminal)
  {
    const Equation &equation = problem.transient()->equation;
    TimeOptions     options  = problem.transient()->options;
    options.solver           = inputs.options;
    options.reactions        = true;

    Stopwatch                   stopwatch;
    std::optional<AdaptiveMesh> adaptive;
    std::unique_ptr<Cycle>      cycle;
    if (inputs.options.estimate)
      adaptive.emplace([&](Forest &forest) { fill_forest(inputs, forest); },
                       mesh_options(inputs, element, equation.domain));
    else
      cycle = std::make_unique<Cycle>(inputs, problem, element, meshes);
    const double mesh_seconds = inputs.read_seconds + stopwatch.lap();

    Series series(folder, prefix, element, options.restart);
    List   times{"output_times", {}, false};
    List   unknowns{"output_unknowns", {}, false};
    double silence     = 0;
    options.after_step = [&](const double time) {
      if ((silence += stopwatch.lap()) < silent_seconds)
        return;
      silence = 0;
      terminal.say(text("    t = {}\n", time));
    };
    const auto take = [&](const TimeResult &now) {
      cycle = std::make_unique<Cycle>(
        inputs, problem, adaptive ? internal::level_of(*adaptive) : cycle->level);
      cycle->take(now, equation.domain);
      cycle->work_out(requests);
    };
    options.at_output = [&](const TimeResult &now) {
      take(now);
      series.add(*cycle);
      times.values.push_back(now.time);
      unknowns.values.push_back(cycle->n_unknowns());
      silence = 0;
      terminal.say(text("    t = {} after {} steps, with {} unknowns\n",
                        now.time,
                        now.time_steps,
                        static_cast<std::uint64_t>(unknowns.values.back())));
    };

    terminal.say('\n');
    const TimeResult last =
      adaptive ? solve_in_time(*adaptive, equation, options) :
                 solve_in_time(cycle->mapping(), cycle->dof_handler, equation, options);
    take(last);
    terminal.say("  ended");
    cycle->mesh_seconds = mesh_seconds;
    cycle->result.lists = {times, unknowns};
    cycle->series_files = series.files();
    if (last.time < options.end)
      cycle->result.failure =
        text("The solution blows up or ends at the time {}. The results reach that far.",
             dealii::Utilities::truncate_to_n_digits(last.time, 6));
    return cycle;
  }
} // namespace MacroFE::Program
