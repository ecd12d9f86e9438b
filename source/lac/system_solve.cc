#include <macrofe/base/stopwatch.h>
#include <macrofe/lac/direct_solver.h>
#include <macrofe/lac/multigrid.h>
#include <macrofe/lac/plate_multigrid.h>
#include <macrofe/lac/system.h>

namespace MacroFE::internal
{
  namespace
  {
    using Method = SolverOptions::Method;

    /// Up to this many unknowns, a plate is solved faster directly.
    constexpr std::uint64_t largest_direct_plate = 3000;

    Operator
    make_preconditioner(const System &system, const unsigned int order)
    {
      const Discretization &d = system.discretization;
      if (order == 0)
        return block_jacobi(system.matrix);
      if (order == 1)
        {
          std::vector<bool> is_fixed(d.layout.size());
          for (const auto &entry : system.boundary.vertices)
            is_fixed[entry.first] = true;
          return vertex_multigrid(system.matrix, *d.geometry, is_fixed);
        }

      return plate_multigrid(system.matrix, system.boundary);
    }
  } // namespace

  void
  check_options(const SolverOptions &options, const bool has_amg)
  {
    require_mpi();
    AssertThrow(options.tolerance >= 1e-20 && options.tolerance < 1,
                ExcBadInput(text("The solver cannot converge to the tolerance ",
                                 options.tolerance,
                                 ". Give one from 1e-20 to under 1; 1e-12 is usual.")));
    AssertThrow(has_amg || options.method != Method::amg,
                ExcBadInput("The solver method amg is for Poisson's problem only. Take auto."));
  }

  void
  check_convergence(const bool         reached,
                    const unsigned int iterations,
                    const double       relative_residual)
  {
    AssertThrow(
      reached,
      Exception(text("The solver did not converge: after ",
                     iterations,
                     " iterations the relative residual is ",
                     relative_residual,
                     ". Take the direct method, more iterations or a looser tolerance.")));
  }

  void
  System::project(Unknowns &x) const
  {
    for (const auto &[n, constraint] : boundary.vertices)
      x[n] = combine_rows(constraint.projector(), x[n]);
  }

  void
  System::constrain()
  {
    const VertexLayout                   &layout = discretization.layout;
    std::vector<const VertexConstraint *> constraint_at(layout.size());
    for (const auto &[n, constraint] : boundary.vertices)
      constraint_at[n] = &constraint;

    const BlockPattern &pattern = *matrix.pattern;
    for (unsigned int i = 0; i < layout.size(); ++i)
      {
        const VertexConstraint *row      = constraint_at[i];
        Block                  &diagonal = matrix.blocks[pattern.row_start[i]];
        const double            size =
          row != nullptr ? (diagonal[0][0] + diagonal[1][1] + diagonal[2][2]) / 3 : 0;
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          {
            const unsigned int      j      = pattern.columns[k];
            const VertexConstraint *column = constraint_at[j];
            Block                  &block  = matrix.blocks[k];
            if (column != nullptr && j != i)
              rhs[i] -= combine_rows(transposed(block), column->particular);
            if (row != nullptr)
              {
                rhs[j] -= combine_rows(block, row->particular);
                block = product(row->projector(), block);
              }
            if (column != nullptr)
              block = product(block, column->projector());
          }
        if (row != nullptr)
          {
            add_to(diagonal, identity_block(), size);
            add_to(diagonal, row->projector(), -size);
          }
      }
    layout.collect_sum(rhs);
    project(rhs);
  }

  SolverReport
  System::solve(const unsigned int order, const SolverOptions &options, Unknowns &x)
  {
    AssertThrow(!std::exchange(solved, true),
                ExcBadInput("This system has been solved. Make a new one."));
    check_options(options);
    const VertexLayout &layout = discretization.layout;
    Stopwatch           stopwatch;
    SolverReport        report;

    report.matrix_size = boundary.n_free();
    constrain();
    AssertThrow(std::isfinite(norm(layout, rhs)),
                ExcBadInput("The system is not finite, or too large to square. Check its data."));
    x.resize(layout.size());
    project(x);

    Operator   inverse;
    const bool automatic = options.method == Method::automatic;
    if (automatic ? order < 2 || report.matrix_size > largest_direct_plate :
                    options.method == Method::multigrid)
      {
        const Operator    preconditioner = make_preconditioner(*this, order);
        const Convergence result         = conjugate_gradients(
          matrix, preconditioner, x, rhs, options.tolerance, options.max_iterations);
        report.iterations = result.iterations;
        // A limit that the user has lowered is meant.
        check_convergence(result.reached ||
                            (automatic && options.max_iterations >= SolverOptions().max_iterations),
                          result.iterations,
                          result.relative_residual);
        if (result.reached)
          inverse = [&, preconditioner](Unknowns &y, const Unknowns &b) {
            y.assign(layout.size(), Triple());
            conjugate_gradients(matrix, preconditioner, y, b, 1e-9, options.max_iterations);
          };
        else
          report.warnings.emplace_back("Multigrid did not converge, so the direct solver took "
                                       "over. The cells may be very stretched.");
      }
    if (!inverse)
      {
        inverse = factorize(matrix);
        x.assign(layout.size(), Triple());
        const auto residual = [&](Unknowns &defect, Unknowns &y) {
          matrix.multiply(defect, y);
          for (unsigned int i = 0; i < layout.n_owned; ++i)
            defect[i] = rhs[i] - defect[i];
        };
        const auto [steps, uncertainty] = refine_iteratively(layout, inverse, residual, x);
        report.iterations               = steps;
        AssertThrow(uncertainty < 1e-2,
                    Exception("The matrix is singular to working precision. Check the boundary "
                              "conditions, and the mesh for very stretched or very small cells."));
        if (uncertainty > 1e-6)
          report.warnings.push_back(text("The matrix is ill-conditioned: rounding leaves a "
                                         "relative error of about ",
                                         uncertainty,
                                         ". A coarser mesh may be more accurate."));
      }
    project(x);
    for (const auto &[n, constraint] : boundary.vertices)
      x[n] += constraint.particular;
    report.solve_seconds = stopwatch.lap();

    if (options.condition_number && report.matrix_size > 0)
      {
        const Operator onto_free = [this](Unknowns &result, const Unknowns &y) {
          result = y;
          project(result);
        };
        report.condition_number = largest_eigenvalue(layout, as_operator(matrix), onto_free) *
                                  largest_eigenvalue(layout, inverse, onto_free);
      }
    return report;
  }
} // namespace MacroFE::internal
