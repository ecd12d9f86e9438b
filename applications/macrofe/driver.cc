#include "driver.h"

#include "study.h"

namespace MacroFE::Program
{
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
        if (const auto &shape = task->inputs.shape;
            shape && shape->n_curves > 0 && variants[v].is_read("Boundary conditions/Clamped"))
          terminal.say("  Boundary conditions/Corner angle = 0 would take the polygon, which is "
                       "stiffer if it is simply supported.\n");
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
    folder.write("summary.json",
                 is_root() ? summary_of(variants[0], runs, notes, stopwatch.lap()) : "");
    folder.publish();
    terminal.say("Results are in ", folder.directory.string(), ".\n");
    AssertThrow(failure.empty(), Exception(failure));
  }
} // namespace MacroFE::Program
