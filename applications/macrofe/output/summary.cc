#include "output/summary.h"

#include "output/json.h"

#include "process.h"

#include <iomanip>

#include <deal.II/base/table_handler.h>

namespace MacroFE::Program
{
  namespace
  {
    double
    longest_edge(const dealii::Triangulation<2> &triangulation)
    {
      double longest = 0;
      for (const auto &cell : triangulation.active_cell_iterators())
        if (cell->is_locally_owned())
          longest = std::max(longest, cell->diameter());
      return MPI::max(longest, MPI_COMM_WORLD);
    }

    /// The order in h; for an adaptive mesh, in the mean size of a cell. The report does the same.
    std::string
    order_between(const Run &coarse, const Run &fine, const std::string &key)
    {
      const auto gain = [&](const std::string &name) {
        return std::log(*coarse.figure(name) / *fine.figure(name));
      };
      const double order =
        gain(key) /
        (fine.figure("estimate") || fine.figure("accuracy") ? -gain("cells") / 2 : gain("h"));
      std::ostringstream out;
      out << std::fixed << std::setprecision(2) << order;
      return std::isfinite(order) ? out.str() : "-";
    }

    std::string
    string_array(std::vector<std::string> strings)
    {
      for (std::string &entry : strings)
        entry = json::string(entry);
      return json::array(strings);
    }

    std::string
    entry_of(const Run::Entry &own)
    {
      const auto place = [](const Point &p) {
        return json::array({json::number(p[0]), json::number(p[1])});
      };
      json::Object entry;
      entry.add("value", own.value);
      if (own.error)
        entry.add("error", *own.error);
      if (own.at)
        entry.add("at", place(*own.at));
      if (own.is_unbounded)
        entry.add("unbounded", "true");
      if (!own.load_case.empty())
        entry.add("case", json::string(own.load_case));
      std::vector<std::string> points;
      points.reserve(own.points.size());
      for (const Reaction &point : own.points)
        points.push_back(json::Object().add("value", point.value).add("at", place(point.at)).str());
      if (!points.empty())
        entry.add("points", json::array(points));
      return entry.str();
    }

    /// Result @p k of the case in which it is greatest, or for a negative @p sign least.
    Run::Entry
    governing_entry(const std::vector<const Run *> &cases, const std::size_t k, const double sign)
    {
      const Run &best =
        **std::max_element(cases.begin(), cases.end(), [&](const Run *a, const Run *b) {
          return sign * a->results[k].value < sign * b->results[k].value;
        });
      Run::Entry entry = best.results[k];
      entry.load_case  = best.load_case;
      for (const Run *other : cases)
        {
          // Another case may be the true one, within its own bar.
          const Run::Entry &own = other->results[k];
          if (entry.error && own.error)
            entry.error = std::max(*entry.error, *own.error - sign * (entry.value - own.value));
          for (std::size_t i = 0; i < entry.points.size(); ++i)
            entry.points[i].value =
              sign * std::max(sign * entry.points[i].value, sign * own.points[i].value);
        }
      return entry;
    }
  } // namespace

  Run
  envelope_of(const std::vector<const Run *> &cases)
  {
    Run envelope       = *cases[0];
    envelope.load_case = envelope_name;
    envelope.warnings.clear();
    envelope.results.clear();
    envelope.figures.erase(
      std::remove_if(envelope.figures.begin(),
                     envelope.figures.end(),
                     [](const Figure &own) { return own.column != Figure::hidden; }),
      envelope.figures.end());
    for (std::size_t k = 0; k < cases[0]->results.size(); ++k)
      {
        const std::string &name       = cases[0]->results[k].name;
        const bool         is_extreme = begins_with(name, "max(") || begins_with(name, "min(");
        for (const auto &[end, sign] : {std::pair("max(", 1.), {"min(", -1.}})
          if (!is_extreme || begins_with(name, end))
            envelope.results.emplace_back(governing_entry(cases, k, sign)).name =
              is_extreme ? name : end + name + ')';
      }
    return envelope;
  }

  Run::Run(const Cycle &cycle, std::string element, const unsigned int index)
    : problem(cycle.inputs.parameters.text_of("Problem"))
    , element(std::move(element))
    , index(index)
    , variant(cycle.inputs.parameters.choices)
    , warnings(cycle.result.warnings)
    , failure(cycle.result.failure)
  {
    const Solution &result = cycle.result;
    const auto      cells =
      MPI::min_max_avg(cycle.triangulation.n_locally_owned_active_cells(), MPI_COMM_WORLD);

    figures = {{"cells", cells.sum},
               {"unknowns", cycle.n_unknowns()},
               {"matrix_size", static_cast<double>(result.matrix_size)},
               {"h", longest_edge(cycle.triangulation)},
               {"iterations", static_cast<double>(result.iterations)}};
    figures.insert(figures.end(), result.figures.begin(), result.figures.end());
    lists = result.lists;
    for (const Number &number : cycle.results)
      {
        Entry &entry = results.emplace_back(Entry{number});
        for (const unsigned int part : number.parts)
          if (result.reactions[part].kind == Reaction::Kind::point && !number.at)
            entry.points.push_back(result.reactions[part]);
      }
    if (result.newton_steps)
      figures.push_back({"newton_steps", static_cast<double>(*result.newton_steps)});
    if (result.load < 1)
      {
        figures.push_back({"load", result.load});
        failure =
          text("No solution was found beyond the load {}. The results are those at that load.",
               dealii::Utilities::truncate_to_n_digits(result.load, 4));
      }
    if (result.total_load)
      figures.insert(figures.end(),
                     {{"total_load", *result.total_load, Figure::plain},
                      {"total_reaction", *result.total_reaction, Figure::plain}});
    if (result.estimate)
      figures.push_back({"estimate", *result.estimate, Figure::with_order});
    if (result.condition_number)
      figures.push_back({"condition_number", *result.condition_number, Figure::plain});
    figures.insert(figures.end(),
                   {{"fewest_cells_per_rank", cells.min},
                    {"most_cells_per_rank", cells.max},
                    {"peak_memory_mb", MPI::max(std::round(peak_memory_mb()), MPI_COMM_WORLD)}});

    seconds = {
      {"mesh", cycle.mesh_seconds},
      {"setup", result.setup_seconds},
      {"assemble", result.assemble_seconds},
      {"solve", result.solve_seconds},
      {"total",
       cycle.mesh_seconds + result.setup_seconds + result.assemble_seconds + result.solve_seconds}};
    for (auto &stage : seconds)
      stage.second = std::round(1e6 * MPI::max(stage.second, MPI_COMM_WORLD)) / 1e6;
  }

  std::optional<double>
  Run::figure(const std::string &key) const
  {
    for (const auto &[name, value, column] : figures)
      if (name == key)
        return value;
    return std::nullopt;
  }

  std::string
  summary_of(const Parameters               &first,
             const std::vector<Run>         &runs,
             const std::vector<std::string> &notes,
             const double                    wall_seconds)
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
        if (!run.load_case.empty())
          entry.add("case", json::string(run.load_case));
        for (const auto &[path, value] : run.variant)
          variant.add(path, json::string(value));
        if (!run.variant.empty())
          entry.add("variant", variant.str());
        for (const auto &[key, value, column] : run.figures)
          entry.add(key, value);
        for (const auto &[key, values, is_on_terminal] : run.lists)
          {
            std::vector<std::string> numbers(values.size());
            std::transform(values.begin(), values.end(), numbers.begin(), json::number);
            entry.add(key, json::array(numbers));
          }
        json::Object results;
        for (const Run::Entry &own : run.results)
          results.add(own.name, entry_of(own));
        if (!run.results.empty())
          entry.add("results", results.str());
        for (const auto &[key, value] : run.seconds)
          seconds.add(key, value);
        json::Object files;
        for (const auto &[kind, names] : run.files)
          files.add(kind, names);
        entry.add("seconds", seconds.str()).add("files", files.str());
        if (!run.warnings.empty())
          entry.add("warnings", string_array(run.warnings));
        entries.push_back("\n  " + entry.str());
      }

    json::Object summary;
    summary.add("format", 1)
      .add("problem", json::string(runs.at(0).problem))
      .add("ranks", MPI::n_mpi_processes(MPI_COMM_WORLD))
      .add("wall_seconds", std::round(1e6 * wall_seconds) / 1e6);
    json::Object inputs;
    for (const Declaration &entry : first.declared)
      if (first.is_read(entry.path) &&
          (first.is_changed(entry.path) ||
           (entry.path == "Plate/Poisson ratio" && !first.is_changed("Plate/Orthotropic"))))
        inputs.add(entry.path, json::string(first.text_of(entry.path)));
    summary.add("inputs", inputs.str());
    if (!notes.empty())
      summary.add("warnings", string_array(notes));
    return summary.add("runs", json::array(entries, ",")).str() + '\n';
  }

  std::string
  table_of(const std::vector<Run> &runs)
  {
    dealii::TableHandler table;
    for (const Run &run : runs)
      {
        table.add_value("cycle", run.index);
        for (const char *key : {"cells", "unknowns", "iterations"})
          table.add_value(key, static_cast<std::uint64_t>(*run.figure(key)));
        for (const char *key : {"newton_steps", "time_steps"})
          if (runs[0].figure(key))
            table.add_value(key, static_cast<std::uint64_t>(run.figure(key).value_or(0)));
      }

    for (const Figure::Column kind : {Figure::with_order, Figure::plain})
      for (const Figure &figure : runs[0].figures)
        if (const std::string &key = figure.key;
            figure.column == kind &&
            std::all_of(runs.begin(), runs.end(), [&](const Run &run) { return run.figure(key); }))
          {
            for (const Run &run : runs)
              table.add_value(key, *run.figure(key));
            table.set_scientific(key, true);
            table.set_precision(key, 2);
            if (kind != Figure::with_order || runs.size() == 1)
              continue;
            for (std::size_t k = 0; k < runs.size(); ++k)
              table.add_value(key + " order",
                              order_between(runs[k == 0 ? 0 : k - 1], runs[k], key));
            table.add_column_to_supercolumn(key, key);
            table.add_column_to_supercolumn(key + " order", key);
          }
    std::ostringstream out;
    table.write_text(out);
    return out.str();
  }
} // namespace MacroFE::Program
