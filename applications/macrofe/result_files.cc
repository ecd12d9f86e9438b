#include "result_files.h"

#include "json.h"

#include <macrofe/dofs/boundary_constraints.h>
#include <macrofe/dofs/evaluator.h>
#include <macrofe/io/write_vtu.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Larger meshes give no picture in which cells can be told apart.
    constexpr unsigned int most_drawn_cells = 20000;

    /// A CSV file with 17 digits, of which each rank holds some rows.
    class CsvRows
    {
    public:
      explicit CsvRows(const char *header)
      {
        out.precision(17);
        if (MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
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

    std::string
    coefficient_rows(const Discretization &d, const SolutionVector &solution)
    {
      const Unknowns unknowns = vertex_unknowns(d, solution);
      CsvRows        rows("x,y,x0,y0,x1,y1,x2,y2,c0,c1,c2");
      for (unsigned int n = 0; n < d.layout.n_owned; ++n)
        {
          const Point        &p   = d.geometry->points[d.geometry->vertex_of[n]];
          std::vector<double> row = {p[0], p[1]};
          for (const Offset &corner : d.geometry->triangles[d.geometry->vertex_of[n]].corners)
            row.insert(row.end(), {p[0] + corner[0], p[1] + corner[1]});
          row.insert(row.end(), {unknowns[n][0], unknowns[n][1], unknowns[n][2]});
          rows.add(row);
        }
      return rows.out.str();
    }

    /// The cells and the vertex triangles of the unmapped mesh.
    std::string
    mesh_rows(const Discretization &d)
    {
      CsvRows    rows("is_vertex_triangle,x0,y0,x1,y1,x2,y2");
      const auto add = [&rows](const double kind, const Triangle &t) {
        rows.add({kind, t[0][0], t[0][1], t[1][0], t[1][1], t[2][0], t[2][1]});
      };
      for (const unsigned int c : d.geometry->owned_cells)
        add(0, d.geometry->corners(c));
      for (unsigned int n = 0; n < d.layout.n_owned; ++n)
        {
          const Point &p       = d.geometry->points[d.geometry->vertex_of[n]];
          const auto  &corners = d.geometry->triangles[d.geometry->vertex_of[n]].corners;
          add(1, {{p + corners[0], p + corners[1], p + corners[2]}});
        }
      return rows.out.str();
    }

    /// The number of the vertex nearest to @p p on its owner, and #none on all other ranks.
    unsigned int
    nearest_vertex(const Discretization &d, const Point &p)
    {
      using Key             = std::array<double, 4>;
      Key          best_key = {{std::numeric_limits<double>::max()}};
      unsigned int best     = none;
      for (unsigned int n = 0; n < d.layout.n_owned; ++n)
        {
          const VertexProbe probe(*d.geometry, d.geometry->vertex_of[n]);
          const Point       q = d.position(probe.cell, probe.unit);
          if (const Key key = {{p.distance(q), q[0], q[1], 1. * d.geometry->rank}}; key < best_key)
            {
              best_key = key;
              best     = n;
            }
        }
      const auto all = gather_all(std::vector{best_key}, d.communicator);
      return *std::min_element(all.begin(), all.end()) == best_key ? best : none;
    }
  } // namespace

  std::string
  write_cycle(const Cycle        &cycle,
              const OutputFolder &folder,
              const std::string  &prefix,
              const std::string  &tag)
  {
    const Parameters    &parameters = cycle.inputs.parameters;
    const Discretization d          = cycle.discretization();
    json::Object         files;
    const auto           write_field =
      [&](const std::string &stem, const auto &vector, const VtuContents &contents) {
        const std::filesystem::path written =
          write_vtu(d.mapping, d.dof_handler, vector, folder.path_of(stem), contents);
        return json::string(stem + written.extension().string());
      };
    const auto write_table = [&](const std::string &kind, const std::string &rows) {
      const std::string name = text(prefix, kind, '-', tag, ".csv");
      folder.write(name, rows);
      files.add(kind, json::string(name));
    };

    if (parameters.flag("Output/Fields"))
      {
        VtuContents contents;
        contents.exact  = cycle.inputs.exact.get();
        contents.domain = cycle.domain;
        if (cycle.result.estimate)
          contents.indicators = &cycle.result.indicators;
        if (cycle.inputs.problem == "plate")
          contents.plate_stiffness = parameters.number("Plate/Stiffness");
        contents.poisson_ratio = parameters.number("Plate/Poisson ratio");
        files.add("solution",
                  write_field(text(prefix, "solution-", tag), cycle.result.solution, contents));
        if (cycle.triangulation.n_global_active_cells() <= most_drawn_cells)
          write_table("mesh", mesh_rows(d));
      }
    if (parameters.flag("Output/Coefficients"))
      write_table("coefficients", coefficient_rows(d, cycle.result.solution));

    std::vector<std::string> basis_files;
    for (std::size_t k = 0; k < 3 * cycle.inputs.basis_points.size(); ++k)
      {
        Unknowns unknowns(d.layout.size());
        if (const unsigned int n = nearest_vertex(d, cycle.inputs.basis_points[k / 3]); n != none)
          unknowns[n][k % 3] = 1;
        basis_files.push_back(write_field(text(prefix, "basis-", tag, '-', k / 3, '-', k % 3),
                                          BoundaryConstraints(d, {}).to_solution(unknowns),
                                          {}));
      }
    if (!basis_files.empty())
      files.add("basis", json::array(basis_files));
    return files.str();
  }

  void
  write_probes(const Cycle &cycle, const OutputFolder &folder, const std::string &name)
  {
    const std::vector<Point> &probes = cycle.inputs.probes;
    const Evaluator           evaluator(cycle.mapping(), cycle.dof_handler);
    const auto                values    = evaluator.values(cycle.result.solution, probes);
    const auto                gradients = evaluator.gradients(cycle.result.solution, probes);
    CsvRows                   rows("x,y,value,dx,dy");
    for (std::size_t k = 0; k < probes.size(); ++k)
      if (cycle.domain == nullptr || cycle.domain->contains(probes[k]))
        rows.add({probes[k][0], probes[k][1], values[k], gradients[k][0], gradients[k][1]});
      else
        rows.add({probes[k][0], probes[k][1], NAN, NAN, NAN});
    folder.write(name, rows.out.str());
  }
} // namespace MacroFE::internal
