#include "meshes.h"

#include "periodic_forest.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/grid/grid_generator.h>

namespace MacroFE::Program
{
  namespace
  {
    /// p4est has 29 levels.
    constexpr int deepest_level = 28;

    /// The largest bound such that the entries above it hold @p fraction of the sum.
    double
    bulk_threshold(const std::vector<double> &squares, const double fraction)
    {
      const auto sum_above = [&](const double bound) {
        double sum = 0;
        for (const double square : squares)
          sum += square > bound ? square : 0;
        return MPI::sum(sum, MPI_COMM_WORLD);
      };
      const double total = sum_above(0);
      double       upper = total;
      double       lower = 1e-30 * total;
      for (unsigned int step = 0; step < 24; ++step)
        {
          const double middle = std::sqrt(lower) * std::sqrt(upper);
          (sum_above(middle) >= fraction * total ? lower : upper) = middle;
        }
      // Cells that differ by rounding, as symmetric ones do, go together.
      return 0.999 * lower;
    }
  } // namespace

  MeshSequence::MeshSequence(const Inputs &inputs)
    : inputs(inputs)
    , n_refinements(inputs.parameters.count("Mesh/Refinements"))
  {
    if (!inputs.options.estimate && !inputs.grading)
      return;
    forest.emplace(MPI_COMM_WORLD);
    if (inputs.mesh)
      make_forest(*inputs.mesh, *forest);
    else
      dealii::GridGenerator::subdivided_hyper_rectangle(
        *forest,
        {inputs.subdivisions[0], inputs.subdivisions[1]},
        inputs.box.get_boundary_points().first,
        inputs.box.get_boundary_points().second,
        true);
    if (inputs.grading)
      inputs.grading(*forest);
    check_mesh_size(2. * forest->n_global_active_cells() * std::pow(4., n_refinements),
                    MPI_COMM_WORLD);
    forest->refine_global(n_refinements);
  }

  void
  MeshSequence::make(DistributedTriangulation &triangulation)
  {
    if (inputs.own_mesh)
      inputs.own_mesh(triangulation);
    else if (forest)
      {
        check_mesh_size(2. * forest->n_global_active_cells(), MPI_COMM_WORLD);
        origins = triangulate_forest(*forest, triangulation);
      }
    else if (inputs.mesh)
      distribute_mesh(*inputs.mesh, n_refinements, triangulation);
    else
      {
        check_mesh_size(inputs.n_coarse_cells * std::pow(4., n_refinements), MPI_COMM_WORLD);
        distribute_rectangle(
          inputs.box.get_boundary_points().first,
          inputs.box.get_boundary_points().second,
          {{inputs.subdivisions[0] << n_refinements, inputs.subdivisions[1] << n_refinements}},
          triangulation);
      }
  }

  void
  MeshSequence::trim(const Outline &outline, DistributedTriangulation &triangulation)
  {
    const auto keep = [&outline](const auto &cell) { return outline.meets(cell); };
    is_trimmed      = true;
    if (forest)
      origins = triangulate_forest(*forest, triangulation, keep);
    else
      trim_mesh(keep, triangulation);
  }

  bool
  MeshSequence::refine(const std::vector<double> &indicators)
  {
    ++n_refinements;
    if (forest && !inputs.options.estimate)
      forest->refine_global(1);
    if (!inputs.options.estimate)
      return true;

    std::vector<double> squares(forest->n_active_cells());
    for (std::size_t c = 0; c < origins.size(); ++c)
      if (origins[c]->level() < deepest_level)
        squares[origins[c]->active_cell_index()] += indicators[c] * indicators[c];
    const double threshold =
      bulk_threshold(squares, inputs.parameters.number("Mesh/Refine fraction"));
    if (threshold == 0)
      return false;
    // The cells at a gap that is too narrow all have the largest indicator, and all must go.
    const double largest =
      MPI::max(indicators.empty() ? 0 : *std::max_element(indicators.begin(), indicators.end()),
               MPI_COMM_WORLD);
    for (std::size_t c = 0; c < origins.size(); ++c)
      if (const double square = squares[origins[c]->active_cell_index()];
          square > threshold || (is_trimmed && square > 0 && indicators[c] == largest))
        origins[c]->set_refine_flag();
    forest->execute_coarsening_and_refinement();
    match_periodic_sides(inputs, *forest);
    return true;
  }

  std::vector<OwnedVertex>
  owned_vertices(const dealii::DoFHandler<2> &dof_handler)
  {
    std::vector<OwnedVertex> vertices;
    std::vector<bool>        is_seen(dof_handler.get_triangulation().n_vertices());
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (unsigned int i = 0; i < 3 && cell->is_locally_owned(); ++i)
        if (!is_seen[cell->vertex_index(i)] &&
            dof_handler.locally_owned_dofs().is_element(cell->vertex_dof_index(i, 0)))
          {
            is_seen[cell->vertex_index(i)] = true;
            vertices.push_back({cell,
                                i,
                                {{cell->vertex_dof_index(i, 0),
                                  cell->vertex_dof_index(i, 1),
                                  cell->vertex_dof_index(i, 2)}}});
          }
    return vertices;
  }
} // namespace MacroFE::Program
