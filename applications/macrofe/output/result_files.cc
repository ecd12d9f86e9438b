#include "output/result_files.h"

#include "output/csv_rows.h"
#include "output/json.h"
#include "output/probes.h"

#include <deal.II/dofs/dof_tools.h>

namespace MacroFE::Program
{
  namespace
  {
    /// Larger meshes give no picture in which cells can be told apart.
    constexpr unsigned int most_drawn_cells = 20000;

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

    /// Writes files with names such as PREFIXmesh-TAG.csv, and lists them.
    struct FileWriter
    {
      template <typename Write>
      std::string
      write_field(const std::string &stem, const Write &write) const
      {
        const std::filesystem::path written = write(folder.path_of(stem));
        return json::string(stem + written.extension().string());
      }

      void
      add_table(const std::string &kind, const std::string &rows)
      {
        const std::string name = text("{}{}-{}.csv", prefix, kind, tag);
        folder.write(name, rows);
        files[kind] = json::string(name);
      }

      /// With the mesh, and the problem's tables.
      template <typename Write>
      void
      add_picture(const Cycle &cycle, const char *kind, const Write &write)
      {
        files["solution"] = write_field(text("{}{}-{}", prefix, kind, tag), write);
        if (cycle.triangulation.n_global_active_cells() <= most_drawn_cells)
          add_table("mesh", mesh_rows(cycle));
        for (const Table &table : cycle.result.tables)
          {
            CsvRows rows(table.header);
            for (const std::vector<double> &row : table.rows)
              rows.add(row);
            add_table(table.kind, rows.out.str());
          }
      }

      const OutputFolder &folder;
      const std::string  &prefix, &tag;
      Files               files = {};
    };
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
    contents.point_fields = cycle.derived_fields();
    for (const auto &[name, function] : cycle.result.functions)
      contents.functions.emplace_back(name, &function);
    if (cycle.result.estimate)
      contents.indicators = &cycle.result.indicators;
    contents.rate = cycle.rate ? &*cycle.rate : nullptr;
    return write_vtu(cycle.mapping(), cycle.dof_handler, cycle.result.solution, stem, contents);
  }

  Files
  write_cycle(const Cycle        &cycle,
              const OutputFolder &folder,
              const std::string  &prefix,
              const std::string  &tag,
              const bool          has_picture)
  {
    const Parameters &parameters = cycle.inputs.parameters;
    FileWriter        writer{folder, prefix, tag};
    if (parameters.flag("Output/Fields") && has_picture)
      writer.add_picture(
        cycle, "solution", [&](const std::string &stem) { return write_solution(cycle, stem); });
    if (parameters.flag("Output/Coefficients"))
      writer.add_table("coefficients", coefficient_rows(cycle));

    std::vector<std::string> basis_files;
    for (std::size_t k = 0; k < 3 * cycle.inputs.basis_points.size(); ++k)
      basis_files.push_back(writer.write_field(
        text("{}basis-{}-{}-{}", prefix, tag, k / 3, k % 3), [&](const std::string &stem) {
          return write_vtu(cycle.mapping(),
                           cycle.dof_handler,
                           basis_function(cycle, cycle.inputs.basis_points[k / 3], k % 3),
                           stem);
        }));
    if (!basis_files.empty())
      writer.files["basis"] = json::array(basis_files);
    if (!cycle.history.empty())
      writer.add_table("history", history_rows(cycle));
    for (const auto &[kind, name] : cycle.series_files)
      writer.files[kind] = json::string(name);
    return writer.files;
  }

  Files
  write_envelope(const std::vector<std::unique_ptr<Cycle>> &cases,
                 const OutputFolder                        &folder,
                 const std::string                         &prefix,
                 const std::string                         &element)
  {
    const Cycle      &last       = *cases.back();
    const Parameters &parameters = last.inputs.parameters;
    FileWriter        writer{folder, prefix, element};
    if (!parameters.flag("Output/Fields") && !parameters.is_changed("Output/Probe file"))
      return {};
    std::vector<internal::LoadCase> all;
    VtuContents                     contents;
    for (const auto &own : cases)
      {
        all.push_back({&own->result.solution, own->all_fields()});
        contents.functions.emplace_back(text("case_{}", all.size()), &own->result.solution);
      }
    contents.point_fields = internal::envelope_of(last.mapping(), last.dof_handler, all);
    contents.domain       = last.domain();
    if (last.inputs.fields.size() > 1)
      contents.names = last.inputs.fields;
    if (parameters.flag("Output/Fields"))
      writer.add_picture(last, "envelope", [&](const std::string &stem) {
        return write_vtu(last.mapping(), last.dof_handler, last.result.solution, stem, contents);
      });
    if (!parameters.is_changed("Output/Probe file"))
      return writer.files;

    // From the cases' own rows, whose second derivatives are means.
    std::string header = "x,y";
    for (const DerivedField &field : contents.point_fields)
      header += CsvRows::column(field.name);
    std::vector<std::vector<double>> ends;
    for (const Point &p : last.inputs.probes)
      ends.push_back({p[0], p[1]});
    for (const auto &own : cases)
      for (auto [rows, k] = std::pair(probed(*own, own->all_fields()), std::size_t{0});
           k < rows.size();
           ++k)
        for (std::size_t f = 0; f < rows[k].size(); ++f)
          {
            ends[k].resize(std::max(ends[k].size(), 2 * f + 4), rows[k][f]);
            ends[k][2 * f + 2] = std::min(ends[k][2 * f + 2], rows[k][f]);
            ends[k][2 * f + 3] = std::max(ends[k][2 * f + 3], rows[k][f]);
          }
    CsvRows table(header);
    for (const std::vector<double> &row : ends)
      table.add(row);
    writer.add_table("envelope", table.out.str());
    writer.files["probes"] = writer.files.extract("envelope").mapped();
    return writer.files;
  }

  std::string
  history_rows(const Cycle &cycle)
  {
    std::string         header = cycle.time ? "t" : "load";
    std::vector<double> now    = {cycle.time.value_or(0)};
    for (const Number &number : cycle.results)
      {
        header += CsvRows::column(number.name);
        now.push_back(number.value);
      }
    CsvRows rows(header);
    for (const std::vector<double> &row : cycle.time ? std::vector(1, now) : cycle.history)
      if (is_root())
        rows.add(row);
    return rows.out.str();
  }
} // namespace MacroFE::Program
