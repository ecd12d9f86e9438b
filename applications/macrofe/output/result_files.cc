#include "output/result_files.h"

#include "output/json.h"

#include <deal.II/dofs/dof_tools.h>

namespace MacroFE::Program
{
  namespace
  {
    /// Larger meshes give no picture in which cells can be told apart.
    constexpr unsigned int most_drawn_cells = 20000;

    /// A CSV file with 17 digits, of which each rank holds some rows.
    class CsvRows
    {
    public:
      explicit CsvRows(const std::string &header)
      {
        out.precision(17);
        if (is_root())
          out << header << '\n';
      }

      void
      add(const std::vector<double> &row)
      {
        for (const double &value : row)
          (std::isnan(value) ? out << "nan" : out << value) << (&value == &row.back() ? '\n' : ',');
      }

      std::ostringstream out;
    };

    std::array<Point, 3>
    triangle_of(const OwnedVertex &vertex)
    {
      return dynamic_cast<const FE_Macro &>(vertex.cell->get_fe().base_element(0))
        .vertex_triangle(vertex.cell, vertex.corner);
    }

    std::string
    coefficient_rows(const Cycle &cycle)
    {
      CsvRows rows("x,y,x0,y0,x1,y1,x2,y2,c0,c1,c2");
      for (const OwnedVertex &vertex : owned_vertices(cycle.dof_handler))
        {
          const Point        &p   = vertex.cell->vertex(vertex.corner);
          std::vector<double> row = {p[0], p[1]};
          for (const Point &corner : triangle_of(vertex))
            row.insert(row.end(), {corner[0], corner[1]});
          for (const auto index : vertex.unknowns)
            row.push_back(cycle.result.solution(index));
          rows.add(row);
        }
      return rows.out.str();
    }

    /// The cells and the vertex triangles of the unmapped mesh.
    std::string
    mesh_rows(const Cycle &cycle)
    {
      CsvRows    rows("is_vertex_triangle,x0,y0,x1,y1,x2,y2");
      const auto add = [&rows](const double kind, const std::array<Point, 3> &t) {
        rows.add({kind, t[0][0], t[0][1], t[1][0], t[1][1], t[2][0], t[2][1]});
      };
      for (const auto &cell : cycle.triangulation.active_cell_iterators())
        if (cell->is_locally_owned())
          add(0, {{cell->vertex(0), cell->vertex(1), cell->vertex(2)}});
      for (const OwnedVertex &vertex : owned_vertices(cycle.dof_handler))
        add(1, triangle_of(vertex));
      return rows.out.str();
    }

    /// All fields at the probes, with NaN outside the domain.
    std::vector<SolutionPoint>
    probed_points(const Cycle              &cycle,
                  const SolutionVector     &function,
                  const std::vector<Point> &probes)
    {
      // Second derivatives jump at edges and vertices, so they are the mean of those just round
      // each point.
      double smallest = HUGE_VAL;
      for (const auto &cell : cycle.triangulation.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            const auto corners = cycle.mapping().get_vertices(cell);
            smallest           = std::min(smallest, corners[0].distance(corners[1]));
          }
      smallest                 = MPI::min(smallest, MPI_COMM_WORLD);
      constexpr unsigned int n = 12;
      std::vector<Point>     round;
      for (std::size_t i = 0;
           i < probes.size() && cycle.result.fields.size() + cycle.derived.size() > 0;
           ++i)
        for (unsigned int k = 0; k < n; ++k)
          {
            const double angle = 2 * dealii::numbers::PI * (k + 0.37) / n;
            round.push_back(probes[i] + (1e-6 * smallest + 1e-13 * probes[i].norm()) *
                                          Point(std::cos(angle), std::sin(angle)));
          }

      // But none from across an interface.
      const auto hosts  = internal::hosts_of(cycle.mapping(), cycle.dof_handler, probes);
      const auto others = internal::hosts_of(cycle.mapping(), cycle.dof_handler, round);

      const std::vector<bool>    inside = cycle.contains(probes);
      std::vector<SolutionPoint> probed(probes.size());
      for (unsigned int f = 0; f < cycle.inputs.fields.size(); ++f)
        {
          const Evaluator evaluator(cycle.mapping(), cycle.dof_handler, f);
          const auto      values    = evaluator.values(function, probes);
          const auto      gradients = evaluator.gradients(function, probes);
          const auto      hessians  = evaluator.hessians(function, round);
          for (std::size_t i = 0; i < probed.size(); ++i)
            {
              SolutionPoint &u = probed[i];
              u.values.push_back(inside[i] ? values[i] : NAN);
              u.gradients.push_back(inside[i] ? gradients[i] : Point(NAN, NAN));
              dealii::Tensor<2, 2> sum;
              double               count = 0;
              for (unsigned int k = 0; k < n && !round.empty(); ++k)
                if (!std::isnan(hessians[n * i + k][0][0]) &&
                    others[n * i + k].bank == hosts[i].bank)
                  {
                    sum += hessians[n * i + k];
                    ++count;
                  }
              u.hessians.push_back((count > 0 ? 1 / count : NAN) * sum);
              u = {probes[i],
                   u.values[0],
                   u.gradients[0],
                   u.hessians[0],
                   u.values,
                   u.gradients,
                   u.hessians,
                   nullptr,
                   hosts[i].material_id,
                   hosts[i].has_inside ? std::optional(hosts[i].inside) : std::nullopt};
            }
        }
      return probed;
    }

    struct Probed
    {
      explicit Probed(const Cycle &cycle)
      {
        std::vector<Point> probes = cycle.inputs.probes;
        for (Point &p : probes)
          p[0] = cycle.inputs.western_edge ? within_turn(p[0], *cycle.inputs.western_edge) : p[0];
        points = probed_points(cycle, cycle.result.solution, probes);
        if (cycle.rate && !cycle.derived.empty())
          rates = probed_points(cycle, *cycle.rate, probes);
        for (std::size_t k = 0; k < rates.size(); ++k)
          points[k].rate = &rates[k];
      }

      Probed(const Probed &) = delete;

      std::vector<SolutionPoint> points, rates;
    };

    /// The @p unknowns, and then some derived fields.
    std::string
    field_rows(const std::vector<SolutionPoint> &probed,
               const std::vector<std::string>   &unknowns,
               const std::vector<DerivedField>  &fields,
               const std::optional<double>       time = {})
    {
      std::string header = time ? "t,x,y" : "x,y";
      for (const std::string &name : unknowns)
        header += ',' + name;
      for (const DerivedField &field : fields)
        header += ',' + field.name;
      CsvRows rows(header);
      for (const SolutionPoint &u : probed)
        {
          std::vector<double> row = {u.position[0], u.position[1]};
          if (time)
            row.insert(row.begin(), *time);
          row.insert(row.end(),
                     u.values.begin(),
                     u.values.begin() + static_cast<std::ptrdiff_t>(unknowns.size()));
          for (const DerivedField &field : fields)
            row.push_back(std::isnan(u.value) ? NAN : field.value(u));
          rows.add(row);
        }
      return rows.out.str();
    }

    /// The problem's own, and then the user's.
    std::vector<DerivedField>
    derived_fields(const Cycle &cycle)
    {
      std::vector<DerivedField> all = cycle.result.fields;
      all.insert(all.end(), cycle.derived.begin(), cycle.derived.end());
      return all;
    }

    /// Basis function @p r of the vertex that is nearest to @p p.
    SolutionVector
    basis_function(const Cycle &cycle, const Point &p, const unsigned int r)
    {
      // The distance, the position and the unknown.
      std::vector<double> best = {HUGE_VAL};
      for (const OwnedVertex &vertex : owned_vertices(cycle.dof_handler))
        {
          const Point q = cycle.mapping().get_vertices(vertex.cell)[vertex.corner];
          best          = std::min(best, {p.distance(q), q[0], q[1], 1. * vertex.unknowns[r]});
        }
      const auto all = MPI::all_gather(MPI_COMM_WORLD, best);

      const dealii::IndexSet &owned = cycle.dof_handler.locally_owned_dofs();
      SolutionVector          function(owned, MPI_COMM_WORLD);
      if (*std::min_element(all.begin(), all.end()) == best)
        function(static_cast<dealii::types::global_dof_index>(best[3])) = 1;
      const auto relevant = dealii::DoFTools::extract_locally_relevant_dofs(cycle.dof_handler);
#if DEAL_II_VERSION_GTE(9, 6, 0)
      dealii::AffineConstraints<double> ties(owned, relevant);
#else
      dealii::AffineConstraints<double> ties(relevant);
#endif
      make_constraints(cycle.dof_handler, ties);
      ties.close();
      ties.distribute(function);
      return function;
    }
  } // namespace

  std::string
  write_solution(const Cycle &cycle, const std::string &stem)
  {
    const std::vector<std::string> &names = cycle.inputs.fields;
    VtuContents                     contents;
    if (names.size() > 1)
      contents.names = names;
    else if (cycle.inputs.parameters.is_read("Equation/Fields"))
      contents.functions = {{names[0], &cycle.result.solution}};
    contents.exact  = cycle.inputs.exact_mask.n_selected_components(names.size()) == names.size() ?
                        cycle.exact.get() :
                        nullptr;
    contents.domain = cycle.domain();
    contents.point_fields = derived_fields(cycle);
    for (const auto &[name, function] : cycle.result.functions)
      contents.functions.emplace_back(name, &function);
    if (cycle.result.estimate)
      contents.indicators = &cycle.result.indicators;
    contents.rate = cycle.rate ? &*cycle.rate : nullptr;
    return write_vtu(cycle.mapping(), cycle.dof_handler, cycle.result.solution, stem, contents);
  }

  std::string
  write_cycle(const Cycle        &cycle,
              const OutputFolder &folder,
              const std::string  &prefix,
              const std::string  &tag)
  {
    const Parameters &parameters = cycle.inputs.parameters;
    json::Object      files;
    const auto        write_field = [&](const std::string &stem, const auto &write) {
      const std::filesystem::path written = write(folder.path_of(stem));
      return json::string(stem + written.extension().string());
    };
    const auto write_table = [&](const std::string &kind, const std::string &rows) {
      const std::string name = text("{}{}-{}.csv", prefix, kind, tag);
      folder.write(name, rows);
      files.add(kind, json::string(name));
    };

    if (parameters.flag("Output/Fields"))
      {
        files.add("solution",
                  write_field(text("{}solution-{}", prefix, tag), [&](const std::string &stem) {
                    return write_solution(cycle, stem);
                  }));
        if (cycle.triangulation.n_global_active_cells() <= most_drawn_cells)
          write_table("mesh", mesh_rows(cycle));
        for (const Table &table : cycle.result.tables)
          {
            CsvRows rows(table.header);
            for (const std::vector<double> &row : table.rows)
              rows.add(row);
            write_table(table.kind, rows.out.str());
          }
      }
    if (parameters.flag("Output/Coefficients"))
      write_table("coefficients", coefficient_rows(cycle));

    std::vector<std::string> basis_files;
    for (std::size_t k = 0; k < 3 * cycle.inputs.basis_points.size(); ++k)
      basis_files.push_back(write_field(
        text("{}basis-{}-{}-{}", prefix, tag, k / 3, k % 3), [&](const std::string &stem) {
          return write_vtu(cycle.mapping(),
                           cycle.dof_handler,
                           basis_function(cycle, cycle.inputs.basis_points[k / 3], k % 3),
                           stem);
        }));
    if (!basis_files.empty())
      files.add("basis", json::array(basis_files));
    if (!cycle.history.empty())
      write_table("history", history_rows(cycle));
    for (const auto &[kind, name] : cycle.series_files)
      files.add(kind, json::string(name));
    return files.str();
  }

  void
  write_probes(const Cycle        &cycle,
               const OutputFolder &folder,
               const std::string  &prefix,
               const std::string  &element)
  {
    const Probed                      all(cycle);
    const std::vector<SolutionPoint> &probed = all.points;
    const std::vector<Point>         &probes = cycle.inputs.probes;
    CsvRows                           rows("x,y,value,dx,dy");
    for (std::size_t k = 0; k < probes.size(); ++k)
      rows.add({cycle.inputs.probes[k][0],
                probes[k][1],
                probed[k].value,
                probed[k].gradient[0],
                probed[k].gradient[1]});
    folder.write(text("{}probes-{}.csv", prefix, element), rows.out.str());
    folder.write(text("{}fields-{}.csv", prefix, element),
                 field_rows(probed, cycle.inputs.fields, derived_fields(cycle)));
    if (!cycle.result.probe_table.empty())
      folder.write(text("{}{}-{}.csv", prefix, cycle.result.probe_table, element),
                   field_rows(probed, {}, cycle.result.fields));
  }

  std::string
  history_rows(const Cycle &cycle)
  {
    std::string         header = cycle.time ? "t" : "load";
    std::vector<double> now    = {cycle.time.value_or(0)};
    for (const auto &[name, value] : cycle.results)
      {
        header += ',' + name;
        now.push_back(value);
      }
    CsvRows rows(header);
    for (const std::vector<double> &row : cycle.time ? std::vector(1, now) : cycle.history)
      if (is_root())
        rows.add(row);
    return rows.out.str();
  }

  std::string
  probe_history_rows(const Cycle &cycle)
  {
    return field_rows(Probed(cycle).points, cycle.inputs.fields, derived_fields(cycle), cycle.time);
  }
} // namespace MacroFE::Program
