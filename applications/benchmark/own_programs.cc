// Programs that a user of deal.II writes: elasticity, and Poisson's problem with a matrix of one's
// own.
#include "timed_model.h"

#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace Benchmark
{
  using MacroFE::Tools::Stopwatch;
  using Kind = MacroFE::CondensedSystem::Kind;

  namespace
  {
    /// Calls add(cell, matrix, rhs) on the owned cells.
    template <typename Add>
    void
    assemble(const TimedModel &model, const Add &add)
    {
      dealii::FEValues<2>        values(model.mapping(),
                                 model.dof_handler.get_fe(),
                                 model.fe().quadrature(4),
                                 dealii::update_values | dealii::update_gradients |
                                   dealii::update_quadrature_points | dealii::update_JxW_values);
      dealii::FullMatrix<double> matrix(values.dofs_per_cell);
      dealii::Vector<double>     rhs(values.dofs_per_cell);
      const auto                 integrate =
        values.get_fe().n_components() == 1 ? integrate_as_in_step_3 : integrate_elasticity;
      for (const auto &cell : model.dof_handler.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            integrate(values, matrix, rhs);
            add(cell, matrix, rhs);
          }
    }

    MacroFE::BoundaryConditions
    exact_values_on(const std::vector<dealii::types::boundary_id> &ids)
    {
      MacroFE::BoundaryConditions conditions;
      for (const auto id : ids)
        conditions.set_value(id, exact_solution);
      return conditions;
    }
  } // namespace

  void
  integrate_elasticity(const dealii::FEValues<2>  &values,
                       dealii::FullMatrix<double> &matrix,
                       dealii::Vector<double>     &rhs)
  {
    constexpr double lambda = 1.5;
    constexpr double k      = 2 * M_PI;
    matrix                  = 0;
    rhs                     = 0;
    std::array<dealii::Tensor<1, 2>, 32> gradients;
    std::array<unsigned int, 32>         components{};
    for (const unsigned int i : values.dof_indices())
      components[i] = values.get_fe().system_to_component_index(i).first;
    for (const unsigned int q : values.quadrature_point_indices())
      {
        const double a     = 1 - values.quadrature_point(q)[0];
        const double b     = 1 - values.quadrature_point(q)[1];
        const double bent  = k * k * std::sin(k * a * b);
        const double mixed = k * std::cos(k * a * b) - a * b * bent;
        for (const unsigned int i : values.dof_indices())
          gradients[i] = values.shape_grad(i, q);
        for (const unsigned int i : values.dof_indices())
          {
            const unsigned int         c      = components[i];
            const dealii::Tensor<1, 2> weight = gradients[i] * values.JxW(q);
            for (const unsigned int j : values.dof_indices())
              {
                const unsigned int d = components[j];
                matrix(i, j) += lambda * weight[c] * gradients[j][d] + weight[d] * gradients[j][c] +
                                (c == d ? weight * gradients[j] : 0);
              }
            const double load =
              (a * a + b * b) * bent + (lambda + 1) * ((c == 0 ? b * b : a * a) * bent - mixed);
            rhs(i) += load * values.shape_value(i, q) * values.JxW(q);
          }
      }
  }

  Figures
  run_own_loop(const Case &setting)
  {
    TimedModel               model(setting, nullptr, setting.method == "S3-loop" ? 1 : 2);
    MacroFE::CondensedSystem system(model.mapping(),
                                    model.dof_handler,
                                    exact_values_on(setting.method == "cantilever" ?
                                                      std::vector<dealii::types::boundary_id>{0} :
                                                      model.triangulation.get_boundary_ids()));
    Stopwatch                stopwatch;
    assemble(model, [&system](const auto &cell, const auto &matrix, const auto &rhs) {
      system.add(cell, matrix, rhs);
    });
    MacroFE::Result result;
    result.assemble_seconds = stopwatch.lap();
    result.iterations       = system.solve(Kind::second_order, result.solution).iterations;
    result.solve_seconds    = stopwatch.lap();
    return model.figures_and_error(setting, result);
  }

  Figures
  run_own_matrix(const Case &setting)
  {
    namespace Trilinos = dealii::TrilinosWrappers;
    TimedModel                        model(setting);
    const dealii::IndexSet           &owned = model.dof_handler.locally_owned_dofs();
    dealii::AffineConstraints<double> constraints;
    MacroFE::make_constraints(model.mapping(),
                              model.dof_handler,
                              exact_values_on(model.triangulation.get_boundary_ids()),
                              constraints);
    constraints.close();
    Trilinos::SparseMatrix matrix;
    MacroFE::reinit_matrix(model.dof_handler, constraints, matrix);
    Trilinos::MPI::Vector rhs(owned, MPI_COMM_WORLD);
    Trilinos::MPI::Vector x(owned, MPI_COMM_WORLD);

    Stopwatch                                    stopwatch;
    std::vector<dealii::types::global_dof_index> indices(model.fe().n_dofs_per_cell());
    assemble(model, [&](const auto &cell, const auto &cell_matrix, const auto &cell_rhs) {
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
    });
    matrix.compress(dealii::VectorOperation::add);
    rhs.compress(dealii::VectorOperation::add);
    MacroFE::Result result;
    result.assemble_seconds = stopwatch.lap();

    MacroFE::PreconditionMacro preconditioner;
    preconditioner.initialize(
      model.mapping(), model.dof_handler, constraints, matrix, Kind::second_order);
    dealii::SolverControl control(1000, 1e-12 * rhs.l2_norm());
    dealii::SolverCG<Trilinos::MPI::Vector>(control).solve(matrix, x, rhs, preconditioner);
    constraints.distribute(x);
    result.iterations    = control.last_step();
    result.solve_seconds = stopwatch.lap();
    result.solution.reinit(
      owned, dealii::DoFTools::extract_locally_relevant_dofs(model.dof_handler), MPI_COMM_WORLD);
    std::copy(x.begin(), x.end(), result.solution.begin());
    return model.figures_and_error(setting, result);
  }
} // namespace Benchmark
