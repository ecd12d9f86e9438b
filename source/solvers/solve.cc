#include "solvers/solve.h"
#include "solvers/direct_solver.h"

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

    std::string
    rounding_warning(const double bound)
    {
      return text("The matrix is ill-conditioned: rounding may leave a relative error of {}. A "
                  "coarser mesh may be more accurate.",
                  dealii::Utilities::truncate_to_n_digits(1.1 * bound, 2));
    }

    /// Factors that only save time may take no more than about 1 GB.
    constexpr double most_factorized_unknowns = 3e5;

    /// Coarse levels cannot follow an outline or a point support closely enough for a fourth-order
    /// problem.
    bool
    is_direct_at_once(const CoupledSystem &system, const Orders &orders)
    {
      for (std::size_t f = 0; f < orders.size(); ++f)
        if (const System &field = *system.fields[f];
            orders[f] == 2 &&
            (field.boundary.n_free() <= most_direct_unknowns ||
             (field.boundary.domain != nullptr && field.boundary.domain->polygon != nullptr) ||
             MPI::max(field.stiff_cells.size(), field.layout.communicator) > 0))
          return true;
      return false;
    }

    /// The fields of a thin shell or a nearly incompressible solid are coupled too strongly for
    /// their own cycles. After so many iterations, a factorization is the cheaper way.
    unsigned int
    most_coupled_iterations(const double n_unknowns)
    {
      return static_cast<unsigned int>(std::max(100., 0.2 * std::sqrt(n_unknowns)));
    }

    /// A preconditioner for a product that is zero on the fixed unknowns. It clears what rounding
    /// leaves there of the residual, on which conjugate gradients would stall and then break down.
    Cycle
    on_free_unknowns(const CoupledSystem &system, Operator inverse, Operator product)
    {
      return [&system, cycle = with_image(std::move(inverse), std::move(product))](
               Unknowns &x, Unknowns &residual, Unknowns *image) {
        system.project(residual);
        cycle(x, residual, image);
      };
    }
  } // namespace

  Orders
  orders_of(const std::vector<CondensedSystem::Kind> &kinds,
            const std::size_t                         n_fields,
            const MPI_Comm                            communicator)
  {
    Orders orders;
    double code = 0;
    for (const CondensedSystem::Kind kind : kinds)
      code = std::fmod(4 * code + 1 + orders.emplace_back(static_cast<unsigned int>(kind)), 1e15);
    check_same({code}, "the kind of system", communicator);
    AssertThrow(
      orders.size() == n_fields,
      ExcBadInput(text("There are {} kinds for {} components. Give one for each, or a single Kind.",
                       orders.size(),
                       n_fields)));
    return orders;
  }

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

  Operator
  inverse_of(const CoupledSystem &system, const Factorization &invert)
  {
    if (system.fields.size() == 1)
      return invert(system.fields[0]->matrix, system.fields[0]->skew);

    // The factors need the layout alone.
    const std::shared_ptr<CoupledSystem::Merged> merged = system.merged();
    Operator                                     solve  = invert(merged->symmetric, merged->skew);
    merged->symmetric                                   = {};
    merged->skew.reset();
    if (!solve)
      return {};
    return
      [merged, solve = std::move(solve), size = system.layout.size()](Unknowns &x, Unknowns &rhs) {
        solve(x, rhs);
        x.resize(size);
      };
  }

  void
  Solver::follow_matrix()
  {
    if (system.constrain())
      set_up = {};
  }

  bool
  Solver::has_positive_diagonal()
  {
    if (!set_up.has_positive_diagonal)
      {
        // Of several fields, one may be a Lagrange multiplier, whose block is zero.
        const bool may_vanish = !system.is_symmetric() || system.fields.size() > 1;
        double     lowest     = 1;
        for (const Block &block : system.diagonal())
          for (unsigned int r = 0; r < 3; ++r)
            {
              const bool is_usable =
                may_vanish ? std::isfinite(block[r][r]) : std::isnormal(block[r][r]);
              lowest = std::min(lowest, !is_usable ? -1. : block[r][r] > 0 ? 1. : 0.);
            }
        lowest = MPI::min(lowest, system.layout.communicator);
        AssertThrow(lowest >= 0,
                    ExcBadInput("The matrix has a diagonal entry that is zero or not finite. Add a "
                                "form on every cell, with a finite coefficient."));
        set_up.has_positive_diagonal = lowest > 0;
      }
    return *set_up.has_positive_diagonal;
  }

  const Cycle &
  Solver::multigrid(const Orders &orders, const bool must_be_linear)
  {
    const bool has_choice = std::count(orders.begin(), orders.end(), 2) > 0;
    Cycle     &kept       = set_up.multigrids[{orders, must_be_linear && has_choice}];
    if (!kept)
      kept = system_cycle(system, orders, must_be_linear);
    return kept;
  }

  const Operator &
  Solver::inverse()
  {
    if (set_up.inverse)
      return set_up.inverse;
    const bool is_coupled = system.fields.size() > 1;
    set_up.has_pivoted =
      set_up.has_pivoted || !system.is_symmetric() || (is_coupled && !has_positive_diagonal());
    const auto invert = [this](const BlockMatrix &matrix, const std::optional<BlockMatrix> &skew) {
      return set_up.has_pivoted ? factorize_with_pivoting(matrix, skew ? &*skew : nullptr) :
                                  factorize(matrix);
    };
    set_up.inverse = inverse_of(system, invert);
    if (is_coupled)
      set_up.inverse = [this, solve = std::move(set_up.inverse)](Unknowns &x, Unknowns &rhs) {
        solve(x, rhs);
        system.project(x);
      };
    return set_up.inverse;
  }

  Operator
  Solver::preconditioner(const Orders &orders, const Method method)
  {
    follow_matrix();
    const bool is_direct = !has_positive_diagonal() || method == Method::direct ||
                           (method == Method::automatic && is_direct_at_once(system, orders));
    return is_direct ? std::cref(inverse()) : without_image(multigrid(orders, true));
  }

  void
  Solver::multiply(Unknowns &result, Unknowns &y) const
  {
    if (!exact)
      return system.multiply(result, y);
    system.project(y);
    exact(result, y);
    system.project(result);
  }

  Unknowns
  Solver::lifted_rhs() const
  {
    if (!exact)
      return system.lifted_rhs();
    Unknowns b = system.fields[0]->edge_lifted_rhs();
    Unknowns p(b.size());
    Unknowns image;
    system.add_particular(p);
    exact(image, p);
    for (unsigned int n = 0; n < system.layout.n_owned; ++n)
      b[n] -= image[n];
    system.project(b);
    return b;
  }

  void
  Solver::check_rounding(const Operator &preconditioner,
                         Unknowns       &y,
                         const Unknowns &b,
                         SolverReport   &report) const
  {
    Unknowns defect;
    Unknowns correction;
    residual(defect, y, b);
    preconditioner(correction, defect);
    const double size  = norm(system.layout, y);
    const double bound = size > 0 ? 10 * norm(system.layout, correction) / size : 0;
    AssertThrow(bound < 1, Exception(singular));
    if (bound > 1e-5)
      report.warnings.push_back(rounding_warning(bound));
  }

  void
  Solver::warn_of_rounding(Unknowns x, SolverReport &report) const
  {
    // Each entry is off by a few units in its last place, which changes the energy by so much.
    system.project(x);
    const std::vector<Block> diagonal = system.diagonal();
    Unknowns                 image;
    system.multiply(image, x);
    const double noise = sum_over_owned(
      system.layout, [&](const unsigned int i) { return x[i] * combine_rows(diagonal[i], x[i]); });
    if (const double bound = 1e-15 * std::abs(noise / inner_product(system.layout, x, image));
        bound > 1e-3 && std::isfinite(bound))
      report.warnings.push_back(rounding_warning(bound));
  }

  void
  Solver::residual(Unknowns &defect, Unknowns &y, const Unknowns &b) const
  {
    multiply(defect, y);
    for (unsigned int i = 0; i < system.layout.n_owned; ++i)
      defect[i] = b[i] - defect[i];
  }

  Convergence
  Solver::iterate(const Orders        &orders,
                  const SolverOptions &options,
                  Unknowns            &y,
                  const Unknowns      &b)
  {
    const Cycle   &cycle     = multigrid(orders, false);
    const Operator inner     = without_image(cycle);
    const bool     automatic = options.method == Method::automatic;
    const Operator product   = [this](Unknowns &result, Unknowns &x) { multiply(result, x); };
    if (system.is_symmetric())
      if (const Convergence result =
            conjugate_gradients(system.layout,
                                product,
                                exact ? on_free_unknowns(system, inner, product) : cycle,
                                y,
                                b,
                                options.tolerance,
                                options.max_iterations);
          !result.is_indefinite || automatic)
        return result;
    return conjugate_residuals(
      system.layout, product, inner, y, b, options.tolerance, options.max_iterations, automatic);
  }

  bool
  Solver::solve_iteratively(const Orders        &orders,
                            const SolverOptions &options,
                            Unknowns            &y,
                            const Unknowns      &b,
                            SolverReport        &report)
  {
    const VertexLayout &layout    = system.layout;
    const bool          automatic = options.method == Method::automatic;
    y.resize(layout.size());
    if (!std::isfinite(norm(layout, y)))
      y.assign(layout.size(), Triple());
    system.project(y);

    const bool    is_coupled = orders.size() > 1;
    const auto    n          = static_cast<double>(report.matrix_size);
    SolverOptions limited    = options;
    if (automatic && is_coupled)
      limited.max_iterations = std::min(options.max_iterations, most_coupled_iterations(n));
    Convergence result = iterate(orders, limited, y, b);
    report.iterations  = result.iterations;
    for (unsigned int round = 0; is_coupled && result.reached && round < 4; ++round)
      {
        Unknowns defect;
        residual(defect, y, b);
        limited.tolerance = system.reduction_for_all_fields(defect, y, b, options.tolerance);
        if (limited.tolerance >= 1)
          break;
        Unknowns change(layout.size());
        result = iterate(orders, limited, change, defect);
        report.iterations += result.iterations;
        for_owned(layout, [&](const unsigned int i) { y[i] += change[i]; });
      }
    // A limit that the user has lowered is meant.
    const bool has_hit_limit = result.iterations == options.max_iterations &&
                               options.max_iterations < SolverOptions().max_iterations;
    check_convergence(
      result.reached || (automatic && !has_hit_limit), result.iterations, result.relative_residual);

    if (exact && result.reached)
      {
        if (options.tolerance <= 1e-8)
          check_rounding(without_image(multigrid(orders, false)), y, b, report);
        return true;
      }

    // On a singular matrix the updated residual falls, but the true one stays near the
    // right-hand side. Rounding alone leaves far less, even on a fine plate.
    Unknowns defect;
    residual(defect, y, b);
    const bool is_solution =
      result.reached && norm(layout, defect) <= (0.1 + options.tolerance) * norm(layout, b);
    AssertThrow(is_solution || automatic, Exception(singular));
    if (!is_solution && !result.is_indefinite && system.is_symmetric() && !is_coupled)
      report.warnings.emplace_back("Multigrid did not converge, so the direct solver took over. "
                                   "The cells may be very stretched.");

    // On one rank, a solve with the factors costs about three iterations on the Laplacian, and
    // the factorization 0.3 sqrt(n). It is bought once that much could have been saved.
    constexpr std::array<double, 3> cost     = {{0.5, 1, 6}};
    const bool                      is_first = set_up.work == 0;
    set_up.work +=
      std::max(cost[*std::max_element(orders.begin(), orders.end())] * result.iterations - 3, 1e-9);
    set_up.has_failed = !is_solution;
    set_up.prefers_direct =
      !is_solution ||
      (!is_first && system.is_symmetric() && n < most_factorized_unknowns &&
       set_up.work > 0.3 * std::sqrt(n) && MPI::n_mpi_processes(layout.communicator) == 1);
    return is_solution;
  }

  void
  Solver::solve_directly(const SolverOptions &options,
                         Unknowns            &y,
                         const Unknowns      &b,
                         SolverReport        &report)
  {
    const VertexLayout &layout = system.layout;
    y.assign(layout.size(), Triple());
    if (exact)
      {
        const Operator    product = [this](Unknowns &image, Unknowns &x) { multiply(image, x); };
        const Convergence result =
          conjugate_gradients(layout,
                              product,
                              on_free_unknowns(system, std::cref(inverse()), product),
                              y,
                              b,
                              1e-14,
                              100);
        report.iterations = result.iterations;
        AssertThrow(result.relative_residual < 1e-8, Exception(singular));
        return check_rounding(inverse(), y, b, report);
      }
    if (set_up.n_direct_solves > 0)
      {
        // These factors have proved sound, so a small residual suffices.
        Unknowns defect = b;
        inverse()(y, defect);
        residual(defect, y, b);
        report.iterations = 1;
        if (norm(layout, defect) <= options.tolerance * norm(layout, b))
          return;
      }

    const auto refine = [&] {
      return refine_iteratively(
        layout, inverse(), [&](Unknowns &defect, Unknowns &x) { residual(defect, x, b); }, y);
    };
    auto [steps, uncertainty] = refine();
    if (!(uncertainty < 1e-6) && !set_up.has_pivoted)
      {
        // An indefinite matrix may need it.
        set_up.has_pivoted = true;
        set_up.inverse     = {};
        y.assign(layout.size(), Triple());
        std::tie(steps, uncertainty) = refine();
      }
    report.iterations = steps;
    AssertThrow(uncertainty < 1e-2, Exception(singular));
    if (uncertainty > 1e-6)
      report.warnings.push_back(rounding_warning(10 * uncertainty));
    else if (norm(layout, b) > 0)
      ++set_up.n_direct_solves;
  }

  double
  Solver::condition_number(const Operator &solve) const
  {
    const Operator onto_free = [this](Unknowns &result, const Unknowns &y) {
      result = y;
      system.project(result);
    };
    const Operator product = [this](Unknowns &result, Unknowns &x) { system.multiply(result, x); };
    return largest_eigenvalue(system.layout, product, onto_free) *
           largest_eigenvalue(system.layout, solve, onto_free);
  }

  Unknowns
  Solver::solve(const Orders                    &orders,
                const SolverOptions             &options,
                const std::function<Unknowns()> &first_guess,
                SolverReport                    &report)
  {
    check_options(options, system.layout.communicator);
    Stopwatch stopwatch;
    follow_matrix();
    const Unknowns b       = lifted_rhs();
    const double   seconds = stopwatch.lap();
    Unknowns       x       = solve_for(b, orders, options, first_guess, report);
    system.add_particular(x);
    report.solve_seconds += seconds;
    return x;
  }

  Unknowns
  Solver::solve_for(const Unknowns                  &b,
                    const Orders                    &orders,
                    const SolverOptions             &options,
                    const std::function<Unknowns()> &first_guess,
                    SolverReport                    &report)
  {
    Stopwatch stopwatch;
    report.matrix_size = system.n_free();
    AssertThrow(std::isfinite(norm(system.layout, b)),
                ExcBadInput("The system is not finite, or too large to square. Check its data."));

    Unknowns x;
    bool     is_iterative =
      has_positive_diagonal() && (options.method == Method::automatic ?
                                    !set_up.prefers_direct && !is_direct_at_once(system, orders) :
                                    options.method == Method::multigrid);
    if (is_iterative)
      {
        x            = first_guess();
        is_iterative = solve_iteratively(orders, options, x, b, report);
      }
    if (!is_iterative)
      solve_directly(options, x, b, report);

    system.project(x);
    report.solve_seconds = stopwatch.lap();

    if (options.condition_number && !system.is_symmetric())
      report.warnings.emplace_back(
        "The matrix is not symmetric, so no condition number is found. Do not ask for it.");
    else if (options.condition_number && report.matrix_size > 0)
      report.condition_number =
        condition_number(!is_iterative ? inverse() : [&](Unknowns &y, const Unknowns &rhs) {
          y.assign(system.layout.size(), Triple());
          iterate(orders, {Method::multigrid, 1e-9, options.max_iterations}, y, rhs);
        });
    return x;
  }
} // namespace MacroFE::internal
