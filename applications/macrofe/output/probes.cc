#include "output/probes.h"

#include "output/csv_rows.h"

namespace MacroFE::Program
{
  std::vector<std::vector<double>>
  probed(const Cycle &cycle, const std::vector<DerivedField> &fields, const std::size_t most)
  {
    std::vector<Point> points = cycle.inputs.probes;
    points.resize(std::min(points.size(), most));
    for (Point &p : points)
      p[0] = cycle.inputs.western_edge ? within_turn(p[0], *cycle.inputs.western_edge) : p[0];

    // A field may be undefined outside.
    const std::vector<bool> is_inside = cycle.contains(points);
    std::vector<Point>      inside;
    for (std::size_t k = 0; k < points.size(); ++k)
      if (is_inside[k])
        inside.push_back(points[k]);
    auto                             found = probe(cycle.mapping(),
                       cycle.dof_handler,
                       cycle.result.solution,
                       fields,
                       inside,
                       cycle.rate ? &*cycle.rate : nullptr);
    std::vector<std::vector<double>> rows(points.size(), std::vector<double>(fields.size(), NAN));
    for (std::size_t k = 0, next = 0; k < points.size(); ++k)
      if (is_inside[k])
        rows[k].swap(found[next++]);
    return rows;
  }

  std::string
  probe_rows(const Cycle                     &cycle,
             const std::vector<DerivedField> &fields,
             const std::optional<double>      time,
             const bool                       has_bars)
  {
    const Inputs     &inputs = cycle.inputs;
    const std::size_t n_bars =
      has_bars && inputs.accuracy > 0 && cycle.result.functions.empty() ? inputs.fields.size() : 0;
    std::string header = time ? "t,x,y" : "x,y";
    for (const DerivedField &field : fields)
      header += CsvRows::column(field.name);
    for (std::size_t f = 0; f < n_bars; ++f)
      header += CsvRows::column(inputs.fields[f] + "_error");

    CsvRows table(header);
    auto    rows = probed(cycle, fields);
    for (std::size_t k = 0; k < rows.size(); ++k)
      {
        rows[k].insert(rows[k].begin(), {inputs.probes[k][0], inputs.probes[k][1]});
        if (time)
          rows[k].insert(rows[k].begin(), *time);
        for (std::size_t f = 0; f < n_bars; ++f)
          rows[k].push_back(
            cycle.probes.empty() ? NAN : cycle.probes[n_bars * k + f].error.value_or(NAN));
        table.add(rows[k]);
      }
    return table.out.str();
  }

  std::string
  write_probes(const Cycle        &cycle,
               const OutputFolder &folder,
               const std::string  &prefix,
               const std::string  &element)
  {
    folder.write(text("{}probes-{}.csv", prefix, element),
                 probe_rows(cycle,
                            {{"value", [](const SolutionPoint &u) { return u.value; }},
                             {"dx", [](const SolutionPoint &u) { return u.gradient[0]; }},
                             {"dy", [](const SolutionPoint &u) { return u.gradient[1]; }}}));
    if (const Solution &own = cycle.result; !own.probe_table.empty())
      folder.write(text("{}{}-{}.csv", prefix, own.probe_table, element),
                   probe_rows(cycle, own.tabulated.empty() ? own.fields : own.tabulated));
    std::string name = text("{}fields-{}.csv", prefix, element);
    folder.write(name, probe_rows(cycle, cycle.all_fields(), {}, true));
    return name;
  }
} // namespace MacroFE::Program
