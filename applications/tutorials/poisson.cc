// Poisson's problem under MPI, with a C1 cubic solution on triangles. The loop over the cells is
// that of deal.II's step-40. A CondensedSystem stands for its constraints, sparsity pattern,
// matrix, right-hand side and solver; own-matrix.cc shows the same with those.

#include <macrofe/macrofe.h>

#include <deal.II/base/function_lib.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>

#include <iostream>

namespace
{
  using namespace dealii;

  class Poisson
  {
  public:
    explicit Poisson(const unsigned int n_squares)
    {
      MacroFE::distribute_rectangle({0, 0}, {1, 1}, {{n_squares, n_squares}}, triangulation);
      dof_handler.distribute_dofs(fe);
    }

    void
    run() const
    {
      MacroFE::BoundaryConditions conditions;
      for (const types::boundary_id id : {0, 1, 2, 3})
        conditions.set_value(id, exact);
      MacroFE::CondensedSystem system(mapping, dof_handler, conditions);
      assemble(system);

      MacroFE::SolutionVector solution;
      system.solve(MacroFE::CondensedSystem::Kind::second_order, solution);

      // VectorTools::integrate_difference() and DataOut work too.
      const double error = MacroFE::error_norms(mapping, dof_handler, solution, exact).l2;
      if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
        std::cout << triangulation.n_global_active_cells() << " cells: L2 error " << error << '\n';
      MacroFE::write_vtu(mapping, dof_handler, solution, "solution");
    }

  private:
    void
    assemble(MacroFE::CondensedSystem &system) const
    {
      // The element is a cubic on each third of a cell, so it provides the quadrature.
      FEValues<2>        values(mapping,
                         fe,
                         fe.quadrature(4),
                         update_values | update_gradients | update_quadrature_points |
                           update_JxW_values);
      FullMatrix<double> cell_matrix(fe.n_dofs_per_cell());
      Vector<double>     cell_rhs(fe.n_dofs_per_cell());

      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            cell_matrix = 0;
            cell_rhs    = 0;
            for (const unsigned int q : values.quadrature_point_indices())
              {
                const double source = -exact.laplacian(values.quadrature_point(q));
                for (const unsigned int i : values.dof_indices())
                  {
                    for (const unsigned int j : values.dof_indices())
                      cell_matrix(i, j) +=
                        values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
                    cell_rhs(i) += source * values.shape_value(i, q) * values.JxW(q);
                  }
              }
            system.add(cell, cell_matrix, cell_rhs);
          }
    }

    const Functions::CosineFunction<2> exact;
    MacroFE::DistributedTriangulation  triangulation{MPI_COMM_WORLD};
    const MappingFE<2>                 mapping{FE_SimplexP<2>(1)};
    // The element belongs to a mesh, which may still be empty.
    const MacroFE::FE_CloughTocher fe{triangulation};
    DoFHandler<2>                  dof_handler{triangulation};
  };
} // namespace

int
main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      for (const unsigned int n_squares : {8, 16, 32})
        Poisson(n_squares).run();
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
