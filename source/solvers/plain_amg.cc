#include "base/random_state.h"
#include "solvers/solve.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>

#ifdef MACROFE_WITH_EPETRA
#  include <deal.II/lac/trilinos_precondition.h>
#  include <deal.II/lac/trilinos_sparse_matrix.h>
#  include <deal.II/lac/trilinos_vector.h>
#endif

namespace MacroFE::internal
{
#ifdef MACROFE_WITH_EPETRA
  void
  solve_with_plain_amg(const BoundaryConstraints                       &boundary,
                       const std::function<void(const CellCallback &)> &assemble,
                       const SolverOptions                             &options,
                       Unknowns                                        &unknowns,
                       Result                                          &result)
  {
    using namespace dealii;
    const Discretization &d = boundary.discretization;
    const OwnRandomState  random_state;
    Stopwatch             stopwatch;

    const IndexSet &owned    = d.dof_handler.locally_owned_dofs();
    IndexSet        relevant = DoFTools::extract_locally_relevant_dofs(d.dof_handler);
    add_partners(boundary, relevant);
    AffineConstraints<double> constraints;
    compat::reinit(constraints, owned, relevant);
    add_lines(boundary, constraints);
    constraints.close();

    TrilinosWrappers::SparseMatrix matrix;
    {
      DynamicSparsityPattern pattern(relevant);
      DoFTools::make_sparsity_pattern(d.dof_handler, pattern, constraints, false);
      SparsityTools::distribute_sparsity_pattern(pattern, owned, d.communicator, relevant);
      matrix.reinit(owned, owned, pattern, d.communicator);
    }
    TrilinosWrappers::MPI::Vector rhs(owned, d.communicator);
    TrilinosWrappers::MPI::Vector x(owned, d.communicator);
    result.setup_seconds += stopwatch.lap();

    std::vector<types::global_dof_index> indices(d.fe.n_dofs_per_cell());
    const auto add = [&](const unsigned int c, const auto &cell_matrix, const auto &cell_rhs) {
      d.iterator(c)->get_dof_indices(indices);
      constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
    };
    collectively(d.communicator, [&] { assemble(add); });
    matrix.compress(VectorOperation::add);
    rhs.compress(VectorOperation::add);
    result.assemble_seconds = stopwatch.lap();

    if (MPI::max(unknowns.size(), d.communicator) > 0)
      boundary.expand(unknowns, [&](const auto index, const double value) {
        if (owned.is_element(index) && !constraints.is_constrained(index))
          x(index) = value;
      });
    x.compress(VectorOperation::insert);
    TrilinosWrappers::PreconditionAMG                 amg;
    TrilinosWrappers::PreconditionAMG::AdditionalData settings;
    settings.smoother_sweeps = 3;
    // With the weak couplings to far vertices counted, the iterations would double.
    settings.aggregation_threshold = 0.05;
    amg.initialize(matrix, settings);
    const double  rhs_norm = rhs.l2_norm();
    SolverControl control(options.max_iterations, options.tolerance * rhs_norm, false, false);
    try
      {
        SolverCG<TrilinosWrappers::MPI::Vector>(control).solve(matrix, x, rhs, amg);
      }
    catch (const SolverControl::NoConvergence &failure)
      {
        check_convergence(false, failure.last_step, failure.last_residual / rhs_norm);
      }
    constraints.distribute(x);

    SolutionVector solution(owned, d.communicator);
    std::copy(x.begin(), x.end(), solution.begin());
    result.iterations    = control.last_step();
    result.matrix_size   = boundary.n_free();
    result.solve_seconds = stopwatch.lap();
    unknowns             = boundary.from_solution(solution);
  }
#else
  void
  solve_with_plain_amg(const BoundaryConstraints &,
                       const std::function<void(const CellCallback &)> &,
                       const SolverOptions &,
                       Unknowns &,
                       Result &)
  {
    throw ExcBadInput("The solver method amg needs a Trilinos with Epetra and ML. Take auto.");
  }
#endif
} // namespace MacroFE::internal
