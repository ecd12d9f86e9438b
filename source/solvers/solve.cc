#include "solvers/solve.h"
#include "solvers/direct_solver.h"
#include "solvers/multigrid.h"

namespace MacroFE::internal
{
  namespace
  {
    using Method = SolverOptions::Method;

    /// Up to this many unknowns, a fourth-order system is solved faster directly.
    constexpr std::uint64_t most_direct_unknowns = 3000;

    constexpr const char *singular =
      "The matrix is singular to working precision. Check the boundary conditions, and the mesh "
      "for very stretched or very small cells.";

    /// Throws for a diagonal that no solver can take, and tells whether it is positive.
    bool
    has_positive_diagonal(const BlockMatrix &matrix)
    {
      double lowest = 1;
      for (const Block &block : matrix.diagonal())
        for (unsigned int r = 0; r < 3; ++r)
          lowest = std::min(lowest, !std::isnormal(block[r][r]) ? -1. : block[r][r] > 0 ? 1. : 0.);
      lowest = MPI::min(lowest, matrix.pattern->layout.communicator);
      AssertThrow(lowest >= 0,
                  ExcBadInput("The matrix has a diagonal entry that is zero or not finite. Add a "
                              "form on every cell, with a finite coefficient."));
      return lowest > 0;
    }
  } // namespace

  void
  check_options(const SolverOptions &options, const MPI_Comm communicator, const bool has_amg)
  {
    require_mpi();
    collectively(communicator, [&] {
      AssertThrow(options.tolerance >= 1e-20 && options.tolerance < 1,
                  ExcBadInput(text("The solver cannot converge to the tolerance {}. Give one from "
                                   "1e-20 to under 1; 1e-12 is usual.",
                                   options.tolerance)));
      AssertThrow(has_amg || options.method != Method::amg,
                  ExcBadInput("The solver method amg is for Poisson's problem only. Take auto."));
    });
    check_same({static_cast<double>(options.method),
                options.tolerance,
                1. * options.max_iterations,
                options.condition_number ? 1. : 0.},
               "the solver options",
               communicator);
  }

  void
  check_convergence(const bool         reached,
                    const unsigned int iterations,
                    const double       relative_residual)
  {
    AssertThrow(
      reached,
      Exception(text("The solver did not converge: after {} iterations the relative residual is "
                     "{}. Take the direct method, more iterations or a looser tolerance.",
                     iterations,
                     relative_residual)));
  }

  void
  solve(System              &system,
        const unsigned int   order,
        const SolverOptions &options,
        Unknowns            &x,
        SolverReport        &report)
  {
    check_options(options, system.discretization.communicator);
    AssertThrow(!system.is_solved, ExcBadInput("This system has been solved. Make a new one."));
    const BoundaryConstraints &boundary = system.boundary;
    const BlockMatrix         &matrix   = system.matrix;
    const Unknowns            &rhs      = system.rhs;
    const VertexLayout        &layout   = system.discretization.layout;
    Stopwatch                  stopwatch;

    report.matrix_size = boundary.n_free();
    system.constrain();
    AssertThrow(std::isfinite(norm(layout, rhs)),
                ExcBadInput("The system is not finite, or too large to square. Check its data."));
    const bool is_positive = has_positive_diagonal(matrix);
    x.resize(layout.size());
    if (!std::isfinite(norm(layout, x)))
      x.assign(layout.size(), Triple());
    system.project(x);

    const auto residual = [&](Unknowns &defect, Unknowns &y) {
      multiply(matrix, defect, y);
      for (unsigned int i = 0; i < layout.n_owned; ++i)
        defect[i] = rhs[i] - defect[i];
    };
    Operator   inverse;
    const bool automatic = options.method == Method::automatic;
    // Coarse levels cannot follow an outline closely enough for a fourth-order problem.
    const Domain *domain      = boundary.domain;
    const bool    is_immersed = domain != nullptr && domain->polygon != nullptr;
    if (is_positive &&
        (automatic ? order < 2 || (report.matrix_size > most_direct_unknowns && !is_immersed) :
                     options.method == Method::multigrid))
      {
        Operator preconditioner = order == 0 ? block_jacobi(matrix) :
                                  order == 1 ? vertex_multigrid(matrix, boundary) :
                                               jet_multigrid(matrix, boundary);
        if (domain != nullptr)
          preconditioner = with_exact_strip(matrix, *domain, preconditioner);
        const Convergence result = conjugate_gradients(
          matrix, preconditioner, x, rhs, options.tolerance, options.max_iterations);
        report.iterations = result.iterations;
        // A limit that the user has lowered is meant.
        check_convergence(result.reached ||
                            (automatic && options.max_iterations >= SolverOptions().max_iterations),
                          result.iterations,
                          result.relative_residual);

        // On a singular matrix the updated residual falls, but the true one stays near the
        // right-hand side. Rounding alone leaves far less, even on a fine plate.
        Unknowns defect(layout.size());
        residual(defect, x);
        const bool is_solution =
          result.reached && norm(layout, defect) <= (0.1 + options.tolerance) * norm(layout, rhs);
        AssertThrow(is_solution || automatic, Exception(singular));
        if (is_solution)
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
        const auto [steps, uncertainty] = refine_iteratively(layout, inverse, residual, x);
        report.iterations               = steps;
        AssertThrow(uncertainty < 1e-2, Exception(singular));
        if (uncertainty > 1e-6)
          report.warnings.push_back(
            text("The matrix is ill-conditioned: rounding leaves a relative error of about {}. A "
                 "coarser mesh may be more accurate.",
                 uncertainty));
      }
    system.project(x);
    for (const auto &[n, constraint] : boundary.vertices)
      x[n] += constraint.particular;
    report.solve_seconds = stopwatch.lap();
    system.is_solved     = true;

    if (options.condition_number && report.matrix_size > 0)
      {
        const Operator onto_free = [&system](Unknowns &result, const Unknowns &y) {
          result = y;
          system.project(result);
        };
        report.condition_number = largest_eigenvalue(layout, as_operator(matrix), onto_free) *
                                  largest_eigenvalue(layout, inverse, onto_free);
      }
  }
} // namespace MacroFE::internal
