#include "driver.h"

#include "output/raster.h"
#include "output/result_files.h"
#include "output/summary.h"
#include "transient.h"

namespace MacroFE::Program
{
  namespace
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

    /// All cycles of one element. The names of its files start with @p prefix.
    std::vector<Run>
    run_element(const Task         &task,
                const std::string  &element,
                const OutputFolder &folder,
                const std::string  &prefix,
                Terminal           &terminal)
    {
      const Inputs          &inputs     = task.inputs;
      const Parameters      &parameters = inputs.parameters;
      const double           most       = parameters.number("Mesh/Maximum unknowns");
      MeshSequence           meshes(inputs);
      std::unique_ptr<Cycle> cycle;
      std::vector<Run>       runs;
      const bool             in_time = task.problem->transient() != nullptr;
      const unsigned int     n_cycles =
        in_time && inputs.options.estimate ? 1 : parameters.count("Mesh/Cycles");
      for (unsigned int index = 0; index < n_cycles; ++index)
        {
          if (cycle && most > 0 && *runs.back().figure("unknowns") >= most)
            break;
          if (cycle && !meshes.refine(cycle->result.indicators))
            {
              terminal.say("  No cell is left to refine.\n");
              break;
            }
          if (!inputs.options.estimate)
            cycle.reset();

          terminal.say("  ", element, ", cycle ", index, in_time ? ": in time" : ": mesh");
          auto next =
            in_time ?
              run_in_time(
                inputs, *task.problem, task.requests, element, meshes, folder, prefix, terminal) :
              std::make_unique<Cycle>(inputs, *task.problem, element, meshes);
          if (!in_time)
            {
              terminal.say(" of ", next->triangulation.n_global_active_cells(), " cells, solve");
              next->solve(cycle.get());
            }
          if (!next->result.setback.empty())
            {
              terminal.say(". ", next->result.setback, " The cycle before stands.\n");
              break;
            }
          cycle = std::move(next);
          terminal.say(inputs.exact ? ", errors" : "");
          cycle->measure_errors();
          if (!in_time)
            cycle->work_out(task.requests);
          terminal.say(", output");
          const std::string files =
            write_cycle(*cycle, folder, prefix, text("{}-{}", element, index));
          runs.emplace_back(*cycle, element, index).files = files;
          terminal.say("; solved in ", runs.back().seconds.back().second, " s\n");
          for (const std::string &warning : runs.back().warnings)
            terminal.warn(warning);
        }

      if (const double error = cycle->result.relative_error.value_or(0); !(error <= 0.02))
        terminal.warn(runs.back().warnings.emplace_back(
          text("The mesh is too coarse: by the error estimate, the result may be off by {}. Raise "
               "Mesh/Refinements or Mesh/Cycles, or set Mesh/Strategy = adaptive{}.",
               error < 1 ? text("{} %", std::ceil(100 * error)) : "100 % or more",
               in_time ? "" : " with several cycles")));
      if (runs.back().warnings.empty() &&
          std::any_of(
            runs.begin(), runs.end(), [](const auto &run) { return !run.warnings.empty(); }))
        terminal.say("  The warnings were of coarser meshes. The last one has none.\n");

      // The folder itself holds those of the last variant.
      const std::set<std::string> starts = {"", prefix};
      if (parameters.is_changed("Output/Probe file"))
        {
          for (const std::string &start : starts)
            write_probes(*cycle, folder, start, element);
        }
      if (!cycle->history.empty())
        for (const std::string &start : starts)
          folder.write(text("{}history-{}.csv", start, element), history_rows(*cycle));
      if (parameters.number("Output/Raster") > 0)
        {
          const std::string raster = raster_of(*cycle);
          for (const std::string &start : starts)
            folder.write(text("{}raster-{}.asc", start, element), raster);
        }
      if (parameters.flag("Output/Save"))
        for (const std::string &start : starts)
          cycle->save_to(folder.path_of(text("{}solution-{}.macrofe", start, element)));
      terminal.say('\n', element, '\n', table_of(runs), '\n');
      for (const auto &[key, values, is_on_terminal] : runs.back().lists)
        if (is_on_terminal)
          {
            std::string line = key + ':';
            for (const double value : values)
              line += text(" {}", value);
            terminal.say(line, values.empty() ? " none\n" : "\n");
          }
      for (const auto &[name, value] : runs.back().results)
        terminal.say(text("{} = {}\n", name, value));
      return runs;
    }
  } // namespace

  void
  run_parameter_file(const std::string              &filename,
                     const std::vector<std::string> &overrides,
                     const std::string              &output)
  {
    Stopwatch               stopwatch;
    std::vector<Parameters> variants;
    collectively(MPI_COMM_WORLD, [&] {
      for (const Variant &variant : read_parameter_file(declarations(), filename, overrides))
        variants.emplace_back(declarations(), variant);
    });
    for (Parameters &variant : variants)
      {
        if (!output.empty())
          variant.choose("Output/Directory", output);
        variant.require(variant.text_of("Output/Directory") ==
                          variants[0].text_of("Output/Directory"),
                        "Output/Directory",
                        "It cannot vary: each variant gets a subfolder of the one output folder.");
      }

    const OutputFolder folder(variants[0].text_of("Output/Directory"));
    Terminal           terminal;

    // All variants are checked first. The later ones are read again, to spare their memory.
    std::optional<Task> task(variants[0]);
    for (std::size_t v = 1; v < variants.size(); ++v)
      {
        Parameters copy = variants[v];
        const Task checked(copy);
      }

    std::vector<Run>         runs;
    std::vector<std::string> notes;
    std::string              failure;
    for (std::size_t v = 0; v < variants.size(); ++v)
      {
        if (v > 0)
          task.emplace(variants[v]);
        const auto n_ranks = MPI::n_mpi_processes(MPI_COMM_WORLD);
        terminal.say(
          variants[v].text_of("Problem"), " on ", n_ranks, n_ranks == 1 ? " rank" : " ranks");
        for (const auto &[path, value] : variants[v].choices)
          terminal.say(", ", path, " = ", value);
        terminal.say('\n');
        if (const auto &shape = task->inputs.shape)
          terminal.say("  The boundary has ",
                       shape->n_corners,
                       shape->n_corners == 1 ? " corner and " : " corners and ",
                       shape->n_curves,
                       shape->n_curves == 1 ? " curve.\n" : " curves.\n");
        if (const std::size_t n = task->inputs.n_inner_curved_edges; n > 0)
          terminal.say(
            "  Walls and interfaces have ", n, n == 1 ? " curved edge.\n" : " curved edges.\n");
        for (const std::string &note : variants[v].notes)
          if (std::find(notes.begin(), notes.end(), note) == notes.end())
            terminal.warn(notes.emplace_back(note));

        const std::string prefix = variants.size() > 1 ? text("variant-{}/", v) : "";
        for (const std::string &element : task->inputs.elements)
          {
            for (Run &run : run_element(*task, element, folder, prefix, terminal))
              runs.push_back(std::move(run));
            failure = failure.empty() ? runs.back().failure : failure;
          }
      }

    folder.write("parameters.prm", is_root() ? parameter_file_for(variants) : "");
    folder.write("summary.json", is_root() ? summary_of(runs, notes, stopwatch.lap()) : "");
    folder.publish();
    terminal.say("Results are in ", folder.directory.string(), ".\n");
    AssertThrow(failure.empty(), Exception(failure));
  }
} // namespace MacroFE::Program
