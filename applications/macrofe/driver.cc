#include "driver.h"

#include "declarations.h"
#include "result_files.h"
#include "summary.h"

#include <iomanip>
#include <iostream>

namespace MacroFE::internal
{
  namespace
  {
    bool
    speaks()
    {
      return MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
    }

    template <typename... Parts>
    void
    say(const Parts &...parts)
    {
      if (speaks())
        ((std::cout << std::setprecision(3)) << ... << parts) << std::flush;
    }

    void
    warn(const std::string &warning)
    {
      if (speaks())
        std::cerr << "Warning: " + warning + '\n';
    }

    /// All cycles of one element. The names of its files start with @p prefix.
    std::vector<Run>
    run_element(const Inputs       &inputs,
                const std::string  &element,
                const OutputFolder &folder,
                const std::string  &prefix)
    {
      const Parameters      &parameters = inputs.parameters;
      const double           most       = parameters.number("Mesh/Maximum unknowns");
      MeshSequence           meshes(inputs);
      std::unique_ptr<Cycle> cycle;
      std::vector<Run>       runs;
      for (unsigned int index = 0; index < parameters.count("Mesh/Cycles"); ++index)
        {
          if (cycle && most > 0 && *runs.back().figure("unknowns") >= most)
            break;
          if (cycle && !meshes.refine(cycle->result.indicators))
            {
              say("  No cell is left to refine.\n");
              break;
            }
          if (!inputs.options.estimate)
            cycle.reset();

          say("  ", element, ", cycle ", index, ": mesh");
          auto next = std::make_unique<Cycle>(inputs, element, meshes);
          say(" of ", next->triangulation.n_global_active_cells(), " cells, solve");
          next->solve(cycle.get());
          cycle = std::move(next);
          say(inputs.exact ? ", errors" : "");
          cycle->measure_errors();
          say(", output");
          const std::string files = write_cycle(*cycle, folder, prefix, text(element, '-', index));
          runs.emplace_back(*cycle, element, index).files = files;
          say("; solved in ", runs.back().seconds.back().second, " s\n");
          for (const std::string &warning : runs.back().warnings)
            warn(warning);
        }

      if (parameters.is_changed("Output/Probe file"))
        {
          // The folder itself holds those of the last variant.
          write_probes(*cycle, folder, "probes-" + element + ".csv");
          if (!prefix.empty())
            write_probes(*cycle, folder, prefix + "probes-" + element + ".csv");
        }
      say('\n', element, '\n');
      if (speaks())
        print_table(runs, std::cout);
      say('\n');
      return runs;
    }
  } // namespace

  void
  run_parameter_file(const std::string              &filename,
                     const std::vector<std::string> &overrides,
                     const std::string              &output)
  {
    std::vector<Parameters> variants;
    collectively(MPI_COMM_WORLD, [&] {
      dealii::ParameterHandler declared;
      declare_parameters(declared);
      for (const Variant &variant : read_parameter_file(declared, filename, overrides))
        variants.emplace_back(variant);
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

    const OutputFolder       folder(variants[0].text_of("Output/Directory"));
    std::vector<Run>         runs;
    std::vector<std::string> notes;
    for (std::size_t v = 0; v < variants.size(); ++v)
      {
        const Inputs inputs(variants[v]);
        const auto   n_ranks = MPI::n_mpi_processes(MPI_COMM_WORLD);
        say(inputs.problem, " on ", n_ranks, n_ranks == 1 ? " rank" : " ranks");
        for (const auto &[path, value] : variants[v].choices)
          say(", ", path, " = ", value);
        say('\n');
        for (const std::string &note : inputs.notes)
          if (std::find(notes.begin(), notes.end(), note) == notes.end())
            warn(notes.emplace_back(note));

        const std::string prefix = variants.size() > 1 ? text("variant-", v, '/') : "";
        for (const std::string &element : inputs.elements)
          for (Run &run : run_element(inputs, element, folder, prefix))
            runs.push_back(std::move(run));
      }

    folder.write("parameters.prm", speaks() ? parameter_file_for(variants) : "");
    folder.write("summary.json", speaks() ? summary_of(runs, notes) : "");
    folder.publish();
    say("Results are in ", folder.directory.string(), ".\n");
  }
} // namespace MacroFE::internal
