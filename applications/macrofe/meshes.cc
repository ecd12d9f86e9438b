#include "meshes.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/grid/grid_generator.h>

namespace MacroFE::Program
{
  void
  fill_forest(const Inputs &inputs, Forest &forest)
  {
    const unsigned int n_refinements = inputs.parameters.count("Mesh/Refinements");
    if (inputs.mesh)
      make_forest(*inputs.mesh, forest);
    else
      dealii::GridGenerator::subdivided_hyper_rectangle(
        forest,
        {inputs.subdivisions[0], inputs.subdivisions[1]},
        inputs.box.get_boundary_points().first,
        inputs.box.get_boundary_points().second,
        true);
    if (inputs.grading)
      inputs.grading(forest);
    check_mesh_size(2. * forest.n_global_active_cells() * std::pow(4., n_refinements),
                    MPI_COMM_WORLD);
    forest.refine_global(n_refinements);
  }

  VertexTriangleOptions
  vertex_triangle_options(const Inputs &inputs)
  {
    return {inputs.parameters.number("Mesh/Vertex triangle scale"),
            inputs.parameters.flag("Mesh/Nonnegative basis")};
  }

  void
  MeshSequence::make(DistributedTriangulation &triangulation)
  {
    if (!forest && (inputs.is_adaptive() || inputs.grading))
      forest.emplace([this](Forest &empty) { fill_forest(inputs, empty); },
                     inputs.periodic,
                     inputs.map.get(),
                     MPI_COMM_WORLD);
    if (inputs.own_mesh)
      inputs.own_mesh(triangulation);
    else if (forest)
      forest->triangulate(triangulation, nullptr);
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
    if (forest)
      forest->triangulate(triangulation, &outline);
    else
      trim_mesh([&outline](const auto &cell) { return outline.meets(cell); }, triangulation);
  }

  bool
  MeshSequence::refine(const std::vector<double>       &indicators,
                       const std::vector<unsigned int> &urgent)
  {
    if (inputs.options.estimate)
      {
        const auto plan =
          forest->bulk(indicators, inputs.parameters.number("Mesh/Refine fraction"), urgent);
        if (plan.worst > 0)
          refine(plan);
        return plan.worst > 0;
      }
    refine_everywhere();
    return true;
  }

  void
  MeshSequence::refine_everywhere()
  {
    ++n_refinements;
    if (forest)
      forest->forest.refine_global(1);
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
