#include "study.h"

#include "output/headline.h"
#include "output/raster.h"
#include "output/result_files.h"
#include "transient.h"
#include "trial.h"

namespace MacroFE::Program
{
  namespace
  {
    /// On a larger mesh, the estimate would cost as much as the solve and rarely tell anything.
    constexpr unsigned int most_rated_cells = 20000;

    AccuracyOptions
    accuracy_options(const Inputs &inputs)
    {
      const Parameters &parameters = inputs.parameters;
      AccuracyOptions   options{inputs.accuracy};
      if (parameters.number("Mesh/Maximum unknowns") > 0)
        options.max_unknowns = parameters.number("Mesh/Maximum unknowns");
      if (parameters.is_changed("Mesh/Cycles"))
        options.max_cycles = parameters.count("Mesh/Cycles");
      options.fraction = parameters.number("Mesh/Refine fraction");
      return options;
    }

    class Study
    {
    public:
      Study(const Task         &task,
            const std::string  &element,
            const OutputFolder &folder,
            const std::string  &prefix,
            Terminal           &terminal)
        : task(task)
        , inputs(task.inputs)
        , parameters(inputs.parameters)
        , element(element)
        , folder(folder)
        , prefix(prefix)
        , terminal(terminal)
        , meshes(inputs)
        , in_time(task.problem->transient() != nullptr)
        , runs(std::max<std::size_t>(parameters.cases.size(), 1))
      {
        if (inputs.accuracy > 0)
          parameters.within("Results/Accuracy",
                            [&] { control.emplace(accuracy_options(inputs), MPI_COMM_WORLD); });
      }

      std::vector<Run>
      run()
      {
        for (unsigned int index = 0; solve_cycle(index); ++index)
          {
            // Under an accuracy, the meshes on the way are of no interest.
            const auto plan = control ? control->next_mesh(meshes.adaptive_forest()) : std::nullopt;
            record(index, !plan);
            if (plan)
              meshes.refine(*plan);
            else if (control || !refine(index + 1))
              break;
          }
        write_last_files();
        judge_last_mesh();
        terminal.say('\n', element, '\n', headline_of(envelope ? *envelope : runs[0].back()));
        terminal.say(envelope ? "" : probe_lines(*cycles[0]), '\n', table_of(runs[0]), '\n');

        std::vector<Run> all;
        for (const std::vector<Run> &own : runs)
          all.insert(all.end(), own.begin(), own.end());
        if (envelope)
          all.push_back(*envelope);
        return all;
      }

    private:
      /// False if the cycle before is better, and stands.
      bool
      solve_cycle(const unsigned int index)
      {
        if (!inputs.is_adaptive())
          cycles.clear();
        terminal.say("  ", element, ", cycle ", index, in_time ? ": in time" : ": mesh");
        if (in_time)
          {
            cycles.clear();
            cycles.push_back(run_in_time(
              inputs, *task.problem, task.requests, element, meshes, folder, prefix, terminal));
            cycles[0]->measure_errors();
            return true;
          }

        Options options      = inputs.options;
        options.reactions    = true;
        options.keeps_matrix = runs.size() > 1;
        if (control)
          control->prepare(options);
        std::vector<std::unique_ptr<Cycle>> next;
        for (std::size_t k = 0; k < runs.size(); ++k)
          {
            take_case(k);
            Cycle &cycle = *next.emplace_back(
              k == 0 ? std::make_unique<Cycle>(inputs, *task.problem, element, meshes) :
                       std::make_unique<Cycle>(inputs, *task.problem, next[0]->level));
            if (k == 0)
              {
                terminal.say(" of ", cycle.triangulation.n_global_active_cells(), " cells, solve");
                options.estimate =
                  options.estimate ||
                  (inputs.rates_mesh && !control &&
                   cycle.triangulation.n_global_active_cells() <= most_rated_cells);
                cycle.solve(options, cycles.empty() ? nullptr : cycles[0].get());
              }
            else
              parameters.within("Functions/Cases", [&] { cycle.solve_next_case(*next[0]); });
            if (!cycle.result.setback.empty())
              {
                terminal.say(". ", cycle.result.setback, " The cycle before stands.\n");
                return false;
              }
            terminal.say(inputs.exact && k == 0 ? ", errors" : "");
            cycle.measure_errors();
            cycle.work_out(task.requests);
            if (control)
              cycle.find_errors(*control, k);
          }
        for (const auto &cycle : next)
          cycle->result.kept.reset();
        cycles = std::move(next);
        return true;
      }

      void
      take_case(const std::size_t k)
      {
        if (parameters.cases.empty())
          return;
        parameters.take_case(k);
        task.problem->read_loads();
      }

      /// Where the files of one load case go.
      std::string
      prefix_of(const std::size_t k) const
      {
        return runs.size() > 1 ? text("{}case-{}/", prefix, k + 1) : prefix;
      }

      void
      record(const unsigned int index, const bool has_files)
      {
        terminal.say(has_files ? ", output" : "");
        const std::string tag = text("{}-{}", element, index);
        for (std::size_t k = 0; k < runs.size(); ++k)
          {
            Run &run = runs[k].emplace_back(*cycles[k], element, index);
            if (!parameters.cases.empty())
              run.load_case = parameters.cases[k].name;
            if (has_files)
              run.files = write_cycle(*cycles[k], folder, prefix_of(k), tag, runs.size() == 1);
            else
              run.warnings.clear();
          }
        terminal.say("; solved in ", runs[0].back().seconds.back().second, " s\n");
        for (const std::vector<Run> &own : runs)
          for (const std::string &warning : own.back().warnings)
            terminal.warn(warning);
      }

      /// False if the last mesh stays.
      bool
      refine(const unsigned int n_done)
      {
        const double most = parameters.number("Mesh/Maximum unknowns");
        if (n_done >= (in_time && inputs.options.estimate ? 1 : parameters.count("Mesh/Cycles")) ||
            (most > 0 && *runs[0].back().figure("unknowns") >= most))
          return false;

        // Each load case counts by its relative error.
        std::vector<double>       indicators = cycles[0]->result.indicators;
        std::vector<unsigned int> urgent;
        for (std::size_t k = 0; k < cycles.size() && inputs.options.estimate; ++k)
          {
            const Result &own = cycles[k]->result;
            urgent.insert(urgent.end(), own.unresolved_cells.begin(), own.unresolved_cells.end());
            for (std::size_t c = 0; c < indicators.size() && cycles.size() > 1 && own.estimate; ++c)
              indicators[c] = std::hypot(k > 0 ? indicators[c] : 0,
                                         *own.estimate > 0 ? own.indicators[c] / *own.estimate *
                                                               std::sqrt(*own.relative_error) :
                                                             0);
          }
        const bool has_refined = meshes.refine(indicators, urgent);
        terminal.say(has_refined ? "" : "  No cell is left to refine.\n");
        return has_refined;
      }

      void
      judge_last_mesh()
      {
        for (std::size_t k = 0; k < runs.size(); ++k)
          {
            const double error =
              control ? 0 : likely_error(*cycles[k], *task.problem, task.requests, element, meshes);
            std::string warning = control ? control->shortfall(k) : "";
            if (!(error <= coarse_error))
              warning = text(
                "The mesh is too coarse: by the error estimate, the result may be off by {}. {}",
                error < 1 ? text("{} %", std::ceil(100 * error)) : "100 % or more",
                in_time ? "Raise Mesh/Refinements, or set Mesh/Strategy = adaptive." :
                          "Set Results/Accuracy, for example to 1e-3; or raise Mesh/Refinements.");
            if (!warning.empty())
              terminal.warn(runs[k].back().warnings.emplace_back(
                runs.size() > 1 ?
                  text("In the case {}: {}", in_quotes(parameters.cases[k].name), warning) :
                  warning));
          }
        if (runs[0].back().warnings.empty() &&
            std::any_of(runs[0].begin(), runs[0].end(), [](const auto &run) {
              return !run.warnings.empty();
            }))
          terminal.say("  The warnings were of coarser meshes. The last one has none.\n");
      }

      void
      write_last_files(const Cycle &cycle, const std::string &start, Run &run) const
      {
        if (parameters.is_changed("Output/Probe file"))
          run.files["probes"] = json::string(write_probes(cycle, folder, start, element));
        if (!cycle.history.empty())
          folder.write(text("{}history-{}.csv", start, element), history_rows(cycle));
        if (parameters.number("Output/Raster") > 0)
          folder.write(text("{}raster-{}.asc", start, element), raster_of(cycle));
        if (parameters.flag("Output/Save"))
          cycle.save_to(folder.path_of(text("{}solution-{}.macrofe", start, element)));
      }

      void
      write_last_files()
      {
        // The folder itself holds those of the last variant and case.
        if (const std::size_t last = runs.size() - 1; !prefix_of(last).empty())
          write_last_files(*cycles[last], "", runs[last].back());
        for (std::size_t k = 0; k < runs.size(); ++k)
          write_last_files(*cycles[k], prefix_of(k), runs[k].back());
        if (runs.size() == 1)
          return;
        std::vector<const Run *> last;
        last.reserve(runs.size());
        for (const std::vector<Run> &own : runs)
          last.push_back(&own.back());
        envelope        = envelope_of(last);
        envelope->files = write_envelope(cycles, folder, prefix, element);
      }

      const Task         &task;
      const Inputs       &inputs;
      Parameters         &parameters;
      const std::string  &element;
      const OutputFolder &folder;
      const std::string  &prefix;
      Terminal           &terminal;
      MeshSequence        meshes;
      const bool          in_time;

      std::optional<internal::AccuracyControl> control;

      /// For each load case: that on the last mesh, and what is kept of all.
      std::vector<std::unique_ptr<Cycle>> cycles;
      std::vector<std::vector<Run>>       runs;
      std::optional<Run>                  envelope;
    };
  } // namespace

  std::vector<Run>
  run_element(const Task         &task,
              const std::string  &element,
              const OutputFolder &folder,
              const std::string  &prefix,
              Terminal           &terminal)
  {
    return Study(task, element, folder, prefix, terminal).run();
  }
} // namespace MacroFE::Program
