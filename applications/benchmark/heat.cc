// One implicit Euler step of the heat equation with S3, as the mean of a hundred.
#include "cases.h"

#include <macrofe/macrofe.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/matrix_tools.h>

namespace Benchmark
{
  namespace
  {
    constexpr unsigned int n_heat_steps = 100;
    constexpr double       heat_step    = 1e-3;

    /// Both ways return the seconds of their steps, of which the first sets up the solver.
    double
    step_condensed(const dealii::Mapping<2>          &mapping,
                   const dealii::DoFHandler<2>       &dof_handler,
                   const MacroFE::BoundaryConditions &conditions,
                   MacroFE::SolutionVector           &u)
    {
      MacroFE::CondensedSystem mass(mapping, dof_handler);
      MacroFE::CondensedSystem system(mapping, dof_handler, conditions);
      mass.add_mass();
      system.add_mass();
      system.add_laplace(heat_step);

      MacroFE::Tools::Stopwatch stopwatch;
      MacroFE::SolutionVector   rhs;
      for (unsigned int step = 0; step < n_heat_steps; ++step)
        {
          mass.vmult(rhs, u);
          system.clear_rhs();
          system.add_rhs(rhs);
          system.solve(MacroFE::CondensedSystem::Kind::second_order, u);
        }
      return stopwatch.lap();
    }

    /// The factorization is left out of its time.
    double
    step_plainly(const dealii::Mapping<2>          &mapping,
                 const dealii::DoFHandler<2>       &dof_handler,
                 const MacroFE::BoundaryConditions &conditions,
                 MacroFE::SolutionVector           &u)
    {
      dealii::AffineConstraints<double> constraints;
      MacroFE::make_constraints(mapping, dof_handler, conditions, constraints);
      constraints.close();
      dealii::DynamicSparsityPattern couplings(dof_handler.n_dofs());
      dealii::DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
      dealii::SparsityPattern pattern;
      pattern.copy_from(couplings);

      dealii::SparseMatrix<double> mass(pattern);
      dealii::SparseMatrix<double> matrix(pattern);
      const auto rule = dynamic_cast<const MacroFE::FE_Macro &>(dof_handler.get_fe()).quadrature(6);
      const dealii::Function<2> *no_coefficient = nullptr;
      dealii::MatrixCreator::create_mass_matrix(
        mapping, dof_handler, rule, mass, no_coefficient, constraints);
      dealii::MatrixCreator::create_laplace_matrix(
        mapping, dof_handler, rule, matrix, no_coefficient, constraints);
      matrix *= heat_step;
      matrix.add(1, mass);
      dealii::SparseDirectUMFPACK inverse;
      inverse.initialize(matrix);

      MacroFE::Tools::Stopwatch stopwatch;
      dealii::Vector<double>    state(u.begin(), u.end());
      dealii::Vector<double>    rhs(state.size());
      for (unsigned int step = 0; step < n_heat_steps; ++step)
        {
          mass.vmult(rhs, state);
          inverse.vmult(state, rhs);
          constraints.distribute(state);
        }
      std::copy(state.begin(), state.end(), u.begin());
      return stopwatch.lap();
    }
  } // namespace

  Figures
  run_heat(const Case &setting)
  {
    dealii::Triangulation<2> triangulation;
    dealii::GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, setting.size);
    const dealii::MappingFE<2> mapping{dealii::FE_SimplexP<2>(1)};
    dealii::DoFHandler<2>      dof_handler(triangulation);
    dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(triangulation));
    MacroFE::BoundaryConditions conditions;
    conditions.set_value(0, dealii::Functions::ZeroFunction<2>());

    // Each step divides this mode by a known number.
    const dealii::ScalarFunctionFromFunctionObject<2> mode(
      [](const dealii::Point<2> &p) { return std::sin(M_PI * p[0]) * std::sin(M_PI * p[1]); });
    MacroFE::SolutionVector u(dof_handler.n_dofs());
    MacroFE::interpolate(mapping, dof_handler, mode, u);
    const double seconds = (setting.method == "heat" ? step_condensed : step_plainly)(
      mapping, dof_handler, conditions, u);
    u *= std::pow(1 + 2 * M_PI * M_PI * heat_step, n_heat_steps);
    return {{"step", seconds / n_heat_steps},
            {"unknowns", 3. * triangulation.n_vertices()},
            {"error", MacroFE::error_norms(mapping, dof_handler, u, mode).l2}};
  }
} // namespace Benchmark
