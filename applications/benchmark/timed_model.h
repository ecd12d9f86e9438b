#pragma once

#include "cases.h"

#include <macrofe/macrofe.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_fe.h>

namespace Benchmark
{
  /// The paper's curved domain, which fills 60 % of the unit square.
  inline dealii::Point<2>
  curved_domain(const dealii::Point<2> &p)
  {
    const double x = p[0];
    const double y = p[1];
    return {0.1 + 0.75 * x + 0.4 * y * (1 - y) - 0.1 * y * (1 - x),
            0.15 + 0.8 * y - 0.5 * x * (1 - x) + 0.05 * x * y};
  }

  struct CurvedMap : dealii::Function<2>
  {
    CurvedMap()
      : Function(2)
    {
    }

    double
    value(const dealii::Point<2> &p, const unsigned int component) const override
    {
      return curved_domain(p)[component];
    }
  };

  inline double
  count_vertex_unknowns(const dealii::DoFHandler<2> &dof_handler)
  {
    std::vector<bool> is_owned(dof_handler.get_triangulation().n_vertices());
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (unsigned int i = 0; i < 3 && cell->is_locally_owned(); ++i)
        is_owned[cell->vertex_index(i)] =
          dof_handler.locally_owned_dofs().is_element(cell->vertex_dof_index(i, 0));
    return dof_handler.get_fe().n_dofs_per_vertex() *
           dealii::Utilities::MPI::sum<double>(std::count(is_owned.begin(), is_owned.end(), true),
                                               MPI_COMM_WORLD);
  }

  /// An element on a mesh, with the clock running from the empty mesh.
  struct TimedModel
  {
    explicit TimedModel(const Case             &setting,
                        const MacroFE::Outline *domain   = nullptr,
                        const unsigned int      n_fields = 1)
      : triangulation(MPI_COMM_WORLD)
    {
      MacroFE::CoarseMesh coarse;
      if (!setting.mesh_file.empty() &&
          dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
        coarse = MacroFE::read_mesh(setting.mesh_file);
      const unsigned int length = setting.method == "cantilever" ? 20 : 1;
      if (setting.mesh_file.empty())
        MacroFE::distribute_rectangle(
          {0, 0}, {1, 1. / length}, {{length * setting.size, setting.size}}, triangulation);
      else
        MacroFE::distribute_mesh(coarse, setting.size, triangulation);
      if (domain != nullptr)
        MacroFE::trim_mesh([domain](const auto &cell) { return domain->meets(cell); },
                           triangulation);
      mesh_seconds = stopwatch.lap();

      dof_handler.reinit(triangulation);
      if (setting.method == "S1")
        dof_handler.distribute_dofs(MacroFE::FE_Zienkiewicz(triangulation));
      else if (setting.method == "S2")
        dof_handler.distribute_dofs(MacroFE::FE_FoleyOpitz(triangulation));
      else if (n_fields > 1)
        dof_handler.distribute_dofs(
          dealii::FESystem<2>(MacroFE::FE_CloughTocher(triangulation), n_fields));
      else
        dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(triangulation));
      if (setting.method == "isoparametric" || setting.method == "plate-map")
        curved.emplace(dof_handler, CurvedMap());
    }

    const dealii::Mapping<2> &
    mapping() const
    {
      return curved ? static_cast<const dealii::Mapping<2> &>(*curved) : straight;
    }

    const MacroFE::FE_Macro &
    fe() const
    {
      return dynamic_cast<const MacroFE::FE_Macro &>(dof_handler.get_fe().base_element(0));
    }

    /// Stops the clock.
    Figures
    figures(const MacroFE::Result &result)
    {
      const double rest  = stopwatch.lap();
      const double cells = triangulation.n_locally_owned_active_cells();
      const double sent  = bytes_sent - bytes_before;
      return {{"mesh", mesh_seconds},
              {"setup", rest - result.assemble_seconds - result.solve_seconds},
              {"assemble", result.assemble_seconds},
              {"solve", result.solve_seconds},
              {"total", mesh_seconds + rest},
              {"iterations", result.iterations},
              {"sent_mb", sent / 1e6},
              {"unknowns", count_vertex_unknowns(dof_handler)},
              {"most_cells", cells},
              {"fewest_cells", dealii::Utilities::MPI::min(cells, MPI_COMM_WORLD)},
              {"mean_cells", dealii::Utilities::MPI::min_max_avg(cells, MPI_COMM_WORLD).avg},
              {"ghost_cells", triangulation.n_active_cells() - cells}};
    }

    /// With the distance from the exact_solution, if the case asks for it.
    Figures
    figures_and_error(const Case &setting, const MacroFE::Result &result)
    {
      Figures all = figures(result);
      if (setting.with_error)
        all["error"] = l2_error(mapping(), dof_handler, result.solution, fe().quadrature(8));
      return all;
    }

    const dealii::MappingFE<2>           straight{dealii::FE_SimplexP<2>(1)};
    MacroFE::Tools::Stopwatch            stopwatch;
    double                               bytes_before = bytes_sent;
    double                               mesh_seconds = 0;
    MacroFE::DistributedTriangulation    triangulation;
    dealii::DoFHandler<2>                dof_handler;
    std::optional<MacroFE::MappingMacro> curved;
  };

} // namespace Benchmark
