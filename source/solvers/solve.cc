#include "solvers/solve.h"

#include "solvers/system_cycle.h"

namespace MacroFE::internal
{
  namespace
  {
    using Method = SolverOptions::Method;

    /// Up to this many unknowns, a fourth-order system is solved faster directly; and so far with
    /// the penalties of an outline or of point supports.
    constexpr std::uint64_t most_direct_unknowns = 3000, most_penalized_unknowns = 50000;

    /// On one rank, in iterations on the Laplacian: what one costs for a form of each order, what a
    /// solve with factors costs, and what the factorization does for each root of the unknowns and
    /// each pair of fields.
    constexpr std::array<double, 3> iteration_costs     = {{0.5, 1, 6}};
    constexpr double                factored_solve_cost = 3, factorization_cost = 0.3;

    /// Factors that only save time may take no more than about 1 GB.
    constexpr double most_factorized_unknowns = 3e5;

    bool
    is_direct_at_once(const CoupledSystem &system, const Orders &orders)
    {
      for (std::size_t f = 0; f < orders.size(); ++f)
        if (const System &field = *system.fields[f];
            orders[f] == 2 && system.n_free() <= (has_penalties(field) ? most_penalized_unknowns :
                                                                         most_direct_unknowns))
          return true;
      return false;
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
  Solver::follow_matrix()
  {
    if (system.constrain())
      set_up.emplace(reduced);
  }

  bool
  Solver::has_positive_diagonal()
  {
    if (!set_up->has_positive_diagonal)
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
        set_up->has_positive_diagonal = lowest > 0;
      }
    return *set_up->has_positive_diagonal;
  }

  FactoredSolver &
  Solver::factored()
  {
    if (!set_up->factored)
      set_up->factored.emplace(
        reduced, !system.is_symmetric() || (system.fields.size() > 1 && !has_positive_diagonal()));
    return *set_up->factored;
  }

  Operator
  Solver::preconditioner(const Orders &orders, const Method method)
  {
    follow_matrix();
    const bool is_direct = !has_positive_diagonal() || method == Method::direct ||
                           (method == Method::automatic && is_direct_at_once(system, orders));
    return is_direct ? Operator(std::cref(factored().inverse())) :
                       without_image(set_up->iterative.multigrid(orders, true));
  }

  void
  Solver::count_iterations(const Orders &orders, const SolverReport &report)
  {
    const auto   n    = static_cast<double>(report.matrix_size);
    const double cost = iteration_costs[*std::max_element(orders.begin(), orders.end())];
    set_up->savings += std::max(cost * report.iterations - factored_solve_cost, 0.);
    set_up->has_paid_for_factors =
      ++set_up->n_iterative_solves > 1 && system.is_symmetric() && n < most_factorized_unknowns &&
      set_up->savings > factorization_cost * std::pow(orders.size(), 2) * std::sqrt(n) &&
      MPI::n_mpi_processes(system.layout.communicator) == 1;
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
    const Unknowns b       = reduced.lifted_rhs();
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
      has_positive_diagonal() &&
      (options.method == Method::automatic ? !set_up->has_failed && !set_up->has_paid_for_factors &&
                                               !is_direct_at_once(system, orders) :
                                             options.method == Method::multigrid);
    if (is_iterative)
      {
        x                  = first_guess();
        is_iterative       = set_up->iterative.solve(orders, options, x, b, report);
        set_up->has_failed = !is_iterative;
        count_iterations(orders, report);
      }
    if (!is_iterative)
      factored().solve(options.tolerance, x, b, report);

    system.project(x);
    report.solve_seconds = stopwatch.lap();

    if (options.condition_number && !system.is_symmetric())
      report.warnings.emplace_back(
        "The matrix is not symmetric, so no condition number is found. Do not ask for it.");
    else if (options.condition_number && report.matrix_size > 0)
      report.condition_number = reduced.condition_number(
        !is_iterative ? factored().inverse() : [&](Unknowns &y, const Unknowns &rhs) {
          y.assign(system.layout.size(), Triple());
          set_up->iterative.iterate(
            orders, {Method::multigrid, 1e-9, options.max_iterations}, y, rhs);
        });
    return x;
  }
} // namespace MacroFE::internal
