// Poisson's problem under MPI, as in deal.II's step-40, with a C1 cubic solution on triangles.
// The lines marked "macrofe" are all that differs from a program with Lagrange elements.

#include <macrofe/macrofe.h>

#include <deal.II/base/function_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/numerics/vector_tools.h>

#include <iostream>

using namespace dealii;

class Poisson
{
public:
  explicit Poisson(const unsigned int subdivisions)
    : triangulation(MPI_COMM_WORLD)
    , mapping(FE_SimplexP<2>(1))
    , fe(triangulation) // macrofe: the element belongs to a mesh, which may still be empty
  {
    MacroFE::distribute_rectangle({0, 0}, {1, 1}, {{subdivisions, subdivisions}}, triangulation);
  }

  void
  run()
  {
    set_up();
    assemble();
    solve();
    output();
  }

private:
  void
  set_up()
  {
    dof_handler.reinit(triangulation);
    dof_handler.distribute_dofs(fe);
    const IndexSet &owned = dof_handler.locally_owned_dofs();
    relevant              = DoFTools::extract_locally_relevant_dofs(dof_handler);

    // macrofe: one call gives the boundary values and ties the edge unknowns to the vertices.
    MacroFE::BoundaryConditions conditions;
    for (const types::boundary_id id : {0, 1, 2, 3})
      conditions.set_value(id, exact);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned, relevant);
#else
    constraints.reinit(relevant);
#endif
    MacroFE::make_constraints(mapping, dof_handler, conditions, constraints);
    constraints.close();

    DynamicSparsityPattern pattern(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    SparsityTools::distribute_sparsity_pattern(pattern, owned, MPI_COMM_WORLD, relevant);
    matrix.reinit(owned, owned, pattern, MPI_COMM_WORLD);
    rhs.reinit(owned, MPI_COMM_WORLD);
  }

  void
  assemble()
  {
    // macrofe: the element is a cubic on each third of a cell, so it provides the quadrature.
    FEValues<2>                          fe_values(mapping,
                          fe,
                          fe.quadrature(4),
                          update_values | update_gradients | update_quadrature_points |
                            update_JxW_values);
    FullMatrix<double>                   cell_matrix(fe.n_dofs_per_cell());
    Vector<double>                       cell_rhs(fe.n_dofs_per_cell());
    std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());

    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          fe_values.reinit(cell);
          cell_matrix = 0;
          cell_rhs    = 0;
          for (const unsigned int q : fe_values.quadrature_point_indices())
            {
              const double source = -exact.laplacian(fe_values.quadrature_point(q));
              for (const unsigned int i : fe_values.dof_indices())
                {
                  for (const unsigned int j : fe_values.dof_indices())
                    cell_matrix(i, j) +=
                      fe_values.shape_grad(i, q) * fe_values.shape_grad(j, q) * fe_values.JxW(q);
                  cell_rhs(i) += source * fe_values.shape_value(i, q) * fe_values.JxW(q);
                }
            }
          cell->get_dof_indices(indices);
          constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
        }
    matrix.compress(VectorOperation::add);
    rhs.compress(VectorOperation::add);
  }

  void
  solve()
  {
    // Leaving out the weak couplings to far vertices halves the iterations.
    TrilinosWrappers::PreconditionAMG::AdditionalData settings;
    settings.aggregation_threshold = 0.05;
    TrilinosWrappers::PreconditionAMG amg;
    amg.initialize(matrix, settings);
    TrilinosWrappers::MPI::Vector x(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
    SolverControl                 control(500, 1e-12 * rhs.l2_norm());
    SolverCG<TrilinosWrappers::MPI::Vector>(control).solve(matrix, x, rhs, amg);
    constraints.distribute(x);

    solution.reinit(dof_handler.locally_owned_dofs(), relevant, MPI_COMM_WORLD);
    std::copy(x.begin(), x.end(), solution.begin());
    solution.update_ghost_values();
  }

  void
  output() const
  {
    Vector<double> errors(triangulation.n_active_cells());
    VectorTools::integrate_difference(
      mapping, dof_handler, solution, exact, errors, fe.quadrature(8), VectorTools::L2_norm);
    const double error =
      VectorTools::compute_global_error(triangulation, errors, VectorTools::L2_norm);
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << triangulation.n_global_active_cells() << " cells: L2 error " << error << '\n';

    // DataOut works too, but this keeps the cubic pieces exactly.
    MacroFE::write_vtu(mapping, dof_handler, solution, "solution");
  }

  const Functions::CosineFunction<2>           exact;
  parallel::fullydistributed::Triangulation<2> triangulation;
  const MappingFE<2>                           mapping;
  const MacroFE::FE_CloughTocher               fe; // macrofe
  DoFHandler<2>                                dof_handler;
  IndexSet                                     relevant;
  AffineConstraints<double>                    constraints;
  TrilinosWrappers::SparseMatrix               matrix;
  TrilinosWrappers::MPI::Vector                rhs;
  LinearAlgebra::distributed::Vector<double>   solution;
};

int
main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      for (const unsigned int subdivisions : {8, 16, 32})
        Poisson(subdivisions).run();
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
