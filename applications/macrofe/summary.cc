#include "summary.h"

#include "json.h"

#include <macrofe/base/process.h>

#include <deal.II/base/convergence_table.h>

namespace MacroFE::internal
{
  namespace
  {
    double
    longest_edge(const Geometry &geometry)
    {
      double longest = 0;
      for (const unsigned int c : geometry.owned_cells)
        for (unsigned int e = 0; e < 3; ++e)
          longest =
            std::max(longest, geometry.corners(c)[e].distance(geometry.corners(c)[next(e)]));
      return MPI::max(longest, geometry.communicator);
    }

    std::string
    string_array(std::vector<std::string> strings)
    {
      for (std::string &entry : strings)
        entry = json::string(entry);
      return json::array(strings);
    }
  } // namespace

  Run::Run(const Cycle &cycle, std::string element, const unsigned int index)
    : problem(cycle.inputs.problem)
    , element(std::move(element))
    , index(index)
    , variant(cycle.inputs.parameters.choices)
    , warnings(cycle.result.warnings)
  {
    const Discretization d      = cycle.discretization();
    const Result        &result = cycle.result;
    const auto           cells =
      MPI::min_max_avg(static_cast<double>(d.geometry->owned_cells.size()), d.communicator);

    figures = {{"cells", cells.sum},
               {"unknowns", 3 * d.layout.n_global},
               {"matrix_size", result.matrix_size},
               {"h", longest_edge(*d.geometry)},
               {"iterations", result.iterations}};
    figures.insert(figures.end(), cycle.figures.begin(), cycle.figures.end());
    if (result.estimate)
      figures.emplace_back("estimate", *result.estimate);
    if (result.condition_number)
      figures.emplace_back("condition_number", *result.condition_number);
    figures.insert(figures.end(),
                   {{"fewest_cells_per_rank", cells.min},
                    {"most_cells_per_rank", cells.max},
                    {"peak_memory_mb", MPI::max(std::round(peak_memory_mb()), d.communicator)}});

    seconds = {
      {"mesh", cycle.mesh_seconds},
      {"setup", result.setup_seconds},
      {"assemble", result.assemble_seconds},
      {"solve", result.solve_seconds},
      {"total",
       cycle.mesh_seconds + result.setup_seconds + result.assemble_seconds + result.solve_seconds}};
    for (auto &stage : seconds)
      stage.second = std::round(1e6 * MPI::max(stage.second, d.communicator)) / 1e6;
  }

  std::optional<double>
  Run::figure(const std::string &key) const
  {
    for (const auto &[name, value] : figures)
      if (name == key)
        return value;
    return std::nullopt;
  }

  std::string
  summary_of(const std::vector<Run> &runs, const std::vector<std::string> &notes)
  {
    std::vector<std::string> entries;
    for (const Run &run : runs)
      {
        json::Object entry;
        json::Object variant;
        json::Object seconds;
        entry.add("element", json::string(run.element)).add("cycle", run.index);
        if (run.problem != runs[0].problem)
          entry.add("problem", json::string(run.problem));
        for (const auto &[path, value] : run.variant)
          variant.add(path, json::string(value));
        if (!run.variant.empty())
          entry.add("variant", variant.str());
        for (const auto &[key, value] : run.figures)
          entry.add(key, value);
        for (const auto &[key, value] : run.seconds)
          seconds.add(key, value);
        entry.add("seconds", seconds.str()).add("files", run.files);
        if (!run.warnings.empty())
          entry.add("warnings", string_array(run.warnings));
        entries.push_back("\n  " + entry.str());
      }

    json::Object summary;
    summary.add("format", 1)
      .add("problem", json::string(runs.at(0).problem))
      .add("ranks", MPI::n_mpi_processes(MPI_COMM_WORLD));
    if (!notes.empty())
      summary.add("warnings", string_array(notes));
    return summary.add("runs", json::array(entries, ",")).str() + '\n';
  }

  void
  print_table(const std::vector<Run> &runs, std::ostream &out)
  {
    dealii::ConvergenceTable table;
    for (const Run &run : runs)
      {
        table.add_value("cycle", run.index);
        for (const char *key : {"cells", "unknowns", "iterations"})
          table.add_value(key, static_cast<std::uint64_t>(*run.figure(key)));
      }

    const auto add_column = [&](const std::string &key, const bool with_rate) {
      if (!std::all_of(runs.begin(), runs.end(), [&](const Run &run) { return run.figure(key); }))
        return;
      for (const Run &run : runs)
        table.add_value(key, *run.figure(key));
      table.set_scientific(key, true);
      table.set_precision(key, 2);
      // The order in the mean size of a cell, which serves for adaptive meshes too.
      if (with_rate && runs.size() > 1)
        table.evaluate_convergence_rates(
          key, "cells", dealii::ConvergenceTable::reduction_rate_log2, 2);
    };
    for (const char *key : {"max_error", "l2_error", "h1_error", "estimate"})
      add_column(key, true);
    for (const char *key :
         {"boundary_error", "smoothing", "rms_residual", "max_residual", "condition_number"})
      add_column(key, false);
    table.write_text(out);
  }
} // namespace MacroFE::internal
