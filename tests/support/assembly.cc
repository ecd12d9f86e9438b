#include <support/assembly.h>

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_control.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

void
LoopForm::assemble(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler,
                   const Add                   &add) const
{
  const dealii::FiniteElement<2> &fe = dof_handler.get_fe();
  dealii::FEValues<2>             values(
    mapping,
    fe,
    dynamic_cast<const MacroFE::FE_Macro &>(fe.base_element(0)).quadrature(6),
    dealii::update_values | dealii::update_hessians | dealii::update_quadrature_points |
      dealii::update_JxW_values);
  const unsigned int n = values.dofs_per_cell;
  for (const auto &cell : owned_cells_of(dof_handler))
    {
      values.reinit(cell);
      dealii::FullMatrix<double> matrix(n);
      dealii::Vector<double>     rhs(n);
      for (const unsigned int q : values.quadrature_point_indices())
        {
          // Plain numbers, since the tests are not optimized.
          std::vector<std::array<double, 7>> jets(n);
          for (unsigned int i = 0; i < n; ++i)
            {
              const auto &g = values.shape_grad(i, q);
              const auto &h = values.shape_hessian(i, q);
              jets[i]       = {{values.shape_value(i, q),
                                g[0],
                                g[1],
                                h[0][0],
                                h[0][1],
                                h[1][1],
                                1. * fe.system_to_component_index(i).first}};
            }
          const double f       = source.value(values.quadrature_point(q));
          const double weight  = values.JxW(q);
          const double along_x = wind[0];
          const double along_y = wind[1];
          for (unsigned int i = 0; i < n; ++i)
            {
              const double *v   = jets[i].data();
              double       *row = &matrix(i, 0);
              rhs(i) += f * v[0] * weight;
              for (unsigned int j = 0; j < n; ++j)
                if (const double *u = jets[j].data(); u[6] == v[6])
                  row[j] += weight * ((mass * u[0] + along_x * u[1] + along_y * u[2]) * v[0] +
                                      diffusion * (u[1] * v[1] + u[2] * v[2]) +
                                      bending * (u[3] * v[3] + 2 * u[4] * v[4] + u[5] * v[5]));
            }
        }
      add(cell, matrix, rhs);
    }
}

void
LoopForm::add_to(MacroFE::CondensedSystem    &system,
                 const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler) const
{
  assemble(mapping, dof_handler, [&](const auto &...cell) { system.add(cell...); });
}

PlainSystem::PlainSystem(const dealii::Mapping<2>          &mapping,
                         const dealii::DoFHandler<2>       &dof_handler,
                         const MacroFE::BoundaryConditions &conditions,
                         const LoopForm                    &equation)
{
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  const dealii::IndexSet  relevant =
    MacroFE::locally_relevant_dofs(mapping, dof_handler, conditions);
  MacroFE::internal::compat::reinit(constraints, owned, relevant);
  MacroFE::make_constraints(mapping, dof_handler, conditions, constraints);
  constraints.close();

  dealii::DynamicSparsityPattern pattern(relevant);
  dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
  dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, MPI_COMM_WORLD, relevant);
  dealii::TrilinosWrappers::SparseMatrix matrix;
  matrix.reinit(owned, owned, pattern, MPI_COMM_WORLD);
  rhs.reinit(owned, relevant, MPI_COMM_WORLD);
  solution.reinit(rhs);
  std::vector<dealii::types::global_dof_index> indices(dof_handler.get_fe().n_dofs_per_cell());
  equation.assemble(
    mapping, dof_handler, [&](const auto &cell, const auto &cell_matrix, const auto &cell_rhs) {
      cell->get_dof_indices(indices);
      // Without Epetra, deal.II has no call that takes this matrix and this vector together.
      constraints.distribute_local_to_global(cell_matrix, indices, matrix);
      constraints.distribute_local_to_global(cell_rhs, indices, rhs, cell_matrix);
    });
  matrix.compress(dealii::VectorOperation::add);
  rhs.compress(dealii::VectorOperation::add);

  dealii::SolverControl                 control;
  dealii::TrilinosWrappers::MPI::Vector b(owned, MPI_COMM_WORLD);
  for (const auto index : owned)
    b(index) = rhs(index);
  b.compress(dealii::VectorOperation::insert);
  dealii::TrilinosWrappers::MPI::Vector x(b);
  dealii::TrilinosWrappers::SolverDirect(control).solve(matrix, x, b);
  for (const auto index : owned)
    solution(index) = x(index);
  constraints.distribute(solution);
  solution.update_ghost_values();
}

double
difference(const MacroFE::SolutionVector &a, const MacroFE::SolutionVector &b)
{
  double largest = 0;
  for (const auto index : a.locally_owned_elements())
    largest = worse(largest, std::abs(a(index) - b(index)));
  return dealii::Utilities::MPI::max(largest, MPI_COMM_WORLD);
}
