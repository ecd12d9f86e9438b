#include "output/raster.h"

#include "output/json.h"

namespace MacroFE::Program
{
  namespace
  {
    dealii::BoundingBox<2>
    box_of_domain(const Cycle &cycle)
    {
      if (cycle.domain() != nullptr)
        return cycle.domain()->bounding_box();
      std::vector<Point> rim;
      for (const auto &cell : cycle.triangulation.active_cell_iterators())
        for (unsigned int side = 0; side < 3 && cell->is_locally_owned(); ++side)
          if (const auto face = cell->face(side); face->at_boundary())
            {
              rim.push_back(cycle.mapping().get_vertices(cell)[side]);
              if (face->manifold_id() != dealii::numbers::flat_manifold_id &&
                  !cycle.inputs.is_mapped())
                rim.push_back(face->center(true));
            }
      return box_round(rim);
    }
  } // namespace

  std::string
  raster_of(const Cycle &cycle)
  {
    const double                 size = cycle.inputs.parameters.number("Output/Raster");
    const dealii::BoundingBox<2> box  = box_of_domain(cycle);
    const auto [n_columns, n_rows]    = cycle.inputs.raster_cells(box);
    const auto first_row              = [n = n_rows](const unsigned int rank) {
      return n * rank / MPI::n_mpi_processes(MPI_COMM_WORLD);
    };
    const unsigned int rank = MPI::this_mpi_process(MPI_COMM_WORLD);
    std::vector<Point> centres;
    for (std::size_t row = first_row(rank), end = first_row(rank + 1); row < end; ++row)
      for (std::size_t column = 0; column < n_columns; ++column)
        centres.emplace_back(box.lower_bound(0) + (static_cast<double>(column) + 0.5) * size,
                             box.lower_bound(1) + (static_cast<double>(n_rows - row) - 0.5) * size);
    const std::vector<double> values =
      Evaluator(cycle.mapping(), cycle.dof_handler).values(cycle.result.solution, centres);
    const std::vector<bool> inside = cycle.contains(centres);

    double lowest = 0;
    for (std::size_t k = 0; k < values.size(); ++k)
      lowest = inside[k] && values[k] < lowest ? values[k] : lowest;
    lowest = MPI::min(lowest, MPI_COMM_WORLD);
    const std::string no_data =
      lowest > -9998 ? "-9999" : json::number(-std::pow(10., std::ceil(std::log10(-2 * lowest))));

    std::string out =
      !is_root() ?
        "" :
        text("ncols {}\nnrows {}\nxllcorner {}\nyllcorner {}\ncellsize {}\nNODATA_value {}\n",
             n_columns,
             n_rows,
             json::number(box.lower_bound(0)),
             json::number(box.lower_bound(1)),
             json::number(size),
             no_data);
    out.reserve(12 * values.size() + 200);

    for (std::size_t k = 0; k < values.size(); ++k)
      {
        if (inside[k] && !std::isnan(values[k]))
          {
            // GDAL would take a grid without any decimal point for one of 32-bit integers.
            const std::size_t start = out.size();
            append_number(out, values[k], 10);
            out += out.find_first_of(".e", start) == std::string::npos ? ".0" : "";
          }
        else
          out += no_data;
        out += (k + 1) % n_columns == 0 ? '\n' : ' ';
      }
    return out;
  }
} // namespace MacroFE::Program
