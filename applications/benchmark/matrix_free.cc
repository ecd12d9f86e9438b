#include "cases.h"

#include <macrofe/base/tools.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/operators.h>
#include <deal.II/multigrid/mg_coarse.h>
#include <deal.II/multigrid/mg_constrained_dofs.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_matrix_free.h>
#include <deal.II/multigrid/multigrid.h>
#include <deal.II/numerics/vector_tools.h>

namespace Benchmark
{
  namespace
  {
    using namespace dealii;
    template <typename Number>
    using VectorOf = LinearAlgebra::distributed::Vector<Number>;
    template <typename Number>
    using Laplace = MatrixFreeOperators::LaplaceOperator<2, 3, 4, 1, VectorOf<Number>>;

    template <typename Number>
    std::shared_ptr<MatrixFree<2, Number>>
    make_cells(const DoFHandler<2>             &dof_handler,
               const AffineConstraints<double> &constraints,
               const unsigned int               level)
    {
      typename MatrixFree<2, Number>::AdditionalData settings;
      settings.tasks_parallel_scheme = MatrixFree<2, Number>::AdditionalData::none;
      settings.mg_level              = level;
      settings.mapping_update_flags  = update_gradients | update_JxW_values;
      if (level == numbers::invalid_unsigned_int)
        settings.mapping_update_flags |= update_quadrature_points;
      auto cells = std::make_shared<MatrixFree<2, Number>>();
      cells->reinit(MappingQ<2>(1), dof_handler, constraints, QGauss<1>(4), settings);
      return cells;
    }

    /// The source, less the Laplacian of the boundary values in @p lifted.
    void
    integrate_residual(const MatrixFree<2, double> &cells,
                       const VectorOf<double>      &lifted,
                       VectorOf<double>            &rhs)
    {
      FEEvaluation<2, 3> phi(cells);
      for (unsigned int batch = 0; batch < cells.n_cell_batches(); ++batch)
        {
          phi.reinit(batch);
          phi.read_dof_values_plain(lifted);
          phi.evaluate(EvaluationFlags::gradients);
          for (unsigned int q = 0; q < phi.n_q_points; ++q)
            {
              const auto              p = phi.quadrature_point(q);
              VectorizedArray<double> f = 0.;
              for (unsigned int lane = 0; lane < f.size(); ++lane)
                f[lane] = source.value({p[0][lane], p[1][lane]});
              phi.submit_value(f, q);
              phi.submit_gradient(-phi.get_gradient(q), q);
            }
          phi.integrate_scatter(EvaluationFlags::values | EvaluationFlags::gradients, rhs);
        }
    }

    /// Conjugate gradients with a V-cycle and Chebyshev smoothers. Returns the iterations.
    unsigned int
    solve_with_levels(const DoFHandler<2>    &dof_handler,
                      const Laplace<double>  &matrix,
                      VectorOf<double>       &x,
                      const VectorOf<double> &rhs)
    {
      using Smoother = PreconditionChebyshev<Laplace<float>, VectorOf<float>>;
      MGConstrainedDoFs fixed;
      fixed.initialize(dof_handler);
      fixed.make_zero_boundary_constraints(dof_handler, {0});

      const unsigned int            finest = dof_handler.get_triangulation().n_levels() - 1;
      MGLevelObject<Laplace<float>> levels(0, finest);
      MGLevelObject<Smoother::AdditionalData> settings(0, finest);
      for (unsigned int level = 0; level <= finest; ++level)
        {
          AffineConstraints<double> constraints;
          for (const auto index : fixed.get_boundary_indices(level))
            constraints.add_line(index);
          constraints.close();
          levels[level].initialize(
            make_cells<float>(dof_handler, constraints, level), fixed, level);
          levels[level].compute_diagonal();
          settings[level].preconditioner      = levels[level].get_matrix_diagonal_inverse();
          settings[level].smoothing_range     = level > 0 ? 10 : 1e-3;
          settings[level].degree              = level > 0 ? 3 : numbers::invalid_unsigned_int;
          settings[level].eig_cg_n_iterations = level > 0 ? 10 : levels[0].m();
        }

      MGTransferMatrixFree<2, float> transfer(fixed);
      transfer.build(dof_handler);
      mg::SmootherRelaxation<Smoother, VectorOf<float>> smoother;
      smoother.initialize(levels, settings);
      MGCoarseGridApplySmoother<VectorOf<float>> coarse;
      coarse.initialize(smoother);
      const mg::Matrix<VectorOf<float>> matrices(levels);
      Multigrid<VectorOf<float>>        cycle(matrices, coarse, transfer, smoother, smoother);
      const PreconditionMG<2, VectorOf<float>, MGTransferMatrixFree<2, float>> preconditioner(
        dof_handler, cycle, transfer);

      SolverControl control(100, 1e-12 * rhs.l2_norm());
      SolverCG<VectorOf<double>>(control).solve(matrix, x, rhs, preconditioner);
      return control.last_step();
    }
  } // namespace

  Figures
  run_matrix_free(const Case &setting)
  {
    const FE_Q<2>             fe(3);
    const MappingQ<2>         mapping(1);
    MacroFE::Tools::Stopwatch stopwatch;
    Figures                   figures;
    Triangulation<2>          triangulation(Triangulation<2>::limit_level_difference_at_vertices);
    unsigned int              n_levels = 0;
    while ((setting.size >> n_levels) % 2 == 0)
      ++n_levels;
    GridGenerator::subdivided_hyper_cube(triangulation, setting.size >> n_levels);
    triangulation.refine_global(n_levels);
    figures["mesh"] = stopwatch.lap();

    DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(fe);
    dof_handler.distribute_mg_dofs();
    AffineConstraints<double> constraints;
    VectorTools::interpolate_boundary_values(mapping, dof_handler, 0, exact_solution, constraints);
    constraints.close();
    const auto cells = make_cells<double>(dof_handler, constraints, numbers::invalid_unsigned_int);
    Laplace<double> matrix;
    matrix.initialize(cells);
    figures["setup"] = stopwatch.lap();

    VectorOf<double> x;
    VectorOf<double> rhs;
    cells->initialize_dof_vector(x);
    cells->initialize_dof_vector(rhs);
    constraints.distribute(x);
    integrate_residual(*cells, x, rhs);
    figures["assemble"] = stopwatch.lap();

    x                     = 0;
    figures["iterations"] = solve_with_levels(dof_handler, matrix, x, rhs);
    constraints.distribute(x);
    figures["solve"] = stopwatch.lap();

    figures["total"] = figures["mesh"] + figures["setup"] + figures["assemble"] + figures["solve"];
    figures["unknowns"] = dof_handler.n_dofs();
    if (setting.with_error)
      figures["error"] = l2_error(mapping, dof_handler, x, QGauss<2>(5));
    return figures;
  }
} // namespace Benchmark
