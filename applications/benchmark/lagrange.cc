#include "cases.h"

#include <macrofe/base/tools.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/numerics/vector_tools.h>

#ifdef MACROFE_WITH_EPETRA
#  include <deal.II/lac/trilinos_precondition.h>
#  include <deal.II/lac/trilinos_sparse_matrix.h>
#  include <deal.II/lac/trilinos_vector.h>
#endif

namespace Benchmark
{
#ifdef MACROFE_WITH_EPETRA
  namespace
  {
    using namespace dealii;

    /// Symmetric cell matrices, which similar cells share.
    void
    integrate_thriftily(const FEValues<2> &values, FullMatrix<double> &matrix, Vector<double> &rhs)
    {
      const unsigned int n = values.dofs_per_cell;
      if (values.get_cell_similarity() != CellSimilarity::translation)
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j <= i; ++j)
            {
              double sum = 0;
              for (const unsigned int q : values.quadrature_point_indices())
                sum += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
              matrix(i, j) = matrix(j, i) = sum;
            }
      rhs = 0;
      for (const unsigned int q : values.quadrature_point_indices())
        {
          const double weight = source.value(values.quadrature_point(q)) * values.JxW(q);
          for (unsigned int i = 0; i < n; ++i)
            rhs(i) += weight * values.shape_value(i, q);
        }
    }
  } // namespace

  Figures
  run_lagrange(const Case &setting)
  {
    const bool         on_squares = setting.method[0] == 'Q';
    const unsigned int degree     = setting.method == "P2" ? 2 : 3;
    AssertThrow(setting.method != "P3" || DEAL_II_VERSION_GTE(9, 6, 0),
                ExcMessage("FE_SimplexP(3) needs deal.II 9.6."));
    const bool is_elastic = setting.method == "Q3-elasticity";
    const auto fe         = is_elastic ? FESystem<2>(FE_Q<2>(degree), 2).clone() :
                            on_squares ? FE_Q<2>(degree).clone() :
                                         FE_SimplexP<2>(degree).clone();
    const auto mapping =
      on_squares ? MappingCartesian<2>().clone() : MappingFE<2>(FE_SimplexP<2>(1)).clone();

    MacroFE::Tools::Stopwatch stopwatch;
    Figures                   figures;
    Triangulation<2>          triangulation;
    if (on_squares)
      GridGenerator::subdivided_hyper_cube(triangulation, setting.size);
    else
      GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, setting.size);
    figures["mesh"] = stopwatch.lap();

    DoFHandler<2> dof_handler(triangulation);
    dof_handler.distribute_dofs(*fe);
    AffineConstraints<double> constraints;
    VectorTools::interpolate_boundary_values(
      *mapping, dof_handler, 0, InEachComponent(fe->n_components()), constraints);
    constraints.close();
    const IndexSet                &all = dof_handler.locally_owned_dofs();
    TrilinosWrappers::SparseMatrix matrix;
    {
      DynamicSparsityPattern pattern(all.size());
      DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
      matrix.reinit(all, all, pattern, MPI_COMM_SELF);
    }
    TrilinosWrappers::MPI::Vector rhs(all, MPI_COMM_SELF);
    TrilinosWrappers::MPI::Vector x(all, MPI_COMM_SELF);
    figures["setup"] = stopwatch.lap();

    FEValues<2> values(
      *mapping,
      *fe,
      on_squares ? Quadrature<2>(QGauss<2>(4)) : QWitherdenVincentSimplex<2>(degree, degree == 3),
      update_values | update_gradients | update_quadrature_points | update_JxW_values);
    const auto                           integrate = is_elastic ? integrate_elasticity :
                                                     setting.method == "Q3-loop" ? integrate_as_in_step_3 :
                                                                                   integrate_thriftily;
    FullMatrix<double>                   cell_matrix(values.dofs_per_cell);
    Vector<double>                       cell_rhs(values.dofs_per_cell);
    std::vector<types::global_dof_index> indices(values.dofs_per_cell);
    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        values.reinit(cell);
        integrate(values, cell_matrix, cell_rhs);
        cell->get_dof_indices(indices);
        constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
      }
    matrix.compress(VectorOperation::add);
    rhs.compress(VectorOperation::add);
    figures["assemble"] = stopwatch.lap();

    TrilinosWrappers::PreconditionAMG::AdditionalData settings;
    settings.higher_order_elements = true;
    settings.aggregation_threshold = 0.02;
    if (is_elastic)
#  if DEAL_II_VERSION_GTE(9, 7, 0)
      settings.constant_modes = DoFTools::extract_constant_modes(dof_handler, ComponentMask());
#  else
      DoFTools::extract_constant_modes(dof_handler, ComponentMask(), settings.constant_modes);
#  endif
    TrilinosWrappers::PreconditionAMG amg;
    amg.initialize(matrix, settings);
    SolverControl control(1000, 1e-12 * rhs.l2_norm());
    SolverCG<TrilinosWrappers::MPI::Vector>(control).solve(matrix, x, rhs, amg);
    constraints.distribute(x);
    figures["solve"] = stopwatch.lap();

    figures["total"] = figures["mesh"] + figures["setup"] + figures["assemble"] + figures["solve"];
    figures["unknowns"]   = dof_handler.n_dofs();
    figures["iterations"] = control.last_step();
    if (setting.with_error)
      {
        LinearAlgebra::distributed::Vector<double> solution(all.size());
        std::copy(x.begin(), x.end(), solution.begin());
        figures["error"] =
          l2_error(*mapping,
                   dof_handler,
                   solution,
                   on_squares ? Quadrature<2>(QGauss<2>(5)) : QWitherdenVincentSimplex<2>(5));
      }
    return figures;
  }
#else
  Figures
  run_lagrange(const Case &)
  {
    throw MacroFE::ExcBadInput("The Lagrange elements are measured with ML, which is not there.");
  }
#endif
} // namespace Benchmark
