#include "problems/common.h"
#include "solvers/solve.h"
#include <macrofe/dofs/evaluator.h>
#include <macrofe/lac/condensed_system.h>

#include <deal.II/dofs/dof_accessor.h>

namespace MacroFE
{
  struct CondensedSystem::State
  {
    State(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const BoundaryConditions    &conditions,
          const TrueDomain            *given)
      : domain(given != nullptr ? std::optional(*given) : std::nullopt)
      , discretization(mapping, dof_handler)
      , boundary(discretization, conditions, domain ? &internal::state_of(*domain).domain : nullptr)
      , system(boundary)
    {
    }

    std::optional<TrueDomain> domain;

    internal::Discretization      discretization;
    internal::BoundaryConstraints boundary;
    internal::System              system;
    SolverReport                  report;
  };

  CondensedSystem::CondensedSystem(const dealii::Mapping<2>    &mapping,
                                   const dealii::DoFHandler<2> &dof_handler,
                                   const BoundaryConditions    &conditions)
    : state(std::make_unique<State>(mapping, dof_handler, conditions, nullptr))
  {
    warn_of_locking(state->discretization, conditions);
  }

  CondensedSystem::CondensedSystem(const TrueDomain &domain, const BoundaryConditions &conditions)
    : state(std::make_unique<State>(internal::state_of(domain).discretization.mapping,
                                    internal::state_of(domain).discretization.dof_handler,
                                    conditions,
                                    &domain))
  {
  }

  CondensedSystem::CondensedSystem(CondensedSystem &&) noexcept = default;
  CondensedSystem &
  CondensedSystem::operator=(CondensedSystem &&) noexcept = default;
  CondensedSystem::~CondensedSystem()                     = default;

  CondensedSystem::State &
  CondensedSystem::checked_state()
  {
    AssertThrow(state, ExcBadInput("This CondensedSystem has been moved to another. Use that."));
    AssertThrow(
      state->discretization.is_current(),
      ExcBadInput("The mesh or the element has changed since this CondensedSystem was made. Make a "
                  "new one after distribute_dofs()."));
    return *state;
  }

  void
  CondensedSystem::add(const dealii::DoFHandler<2>::active_cell_iterator &cell,
                       const dealii::FullMatrix<double>                  &cell_matrix,
                       const dealii::Vector<double>                      &cell_rhs)
  {
    const internal::Discretization &d = checked_state().discretization;
    const unsigned int              n = d.fe.n_dofs_per_cell();
    AssertThrow(cell.state() == dealii::IteratorState::valid &&
                  &cell->get_triangulation() == &d.geometry->triangulation &&
                  cell->is_locally_owned() && cell_matrix.m() == n && cell_matrix.n() == n &&
                  cell_rhs.size() == n,
                ExcBadInput("CondensedSystem::add() takes an owned cell, and a matrix and a "
                            "vector with a row for each of its unknowns."));

    double size      = 0;
    double asymmetry = 0;
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int j = 0; j <= i; ++j)
        {
          size += std::abs(cell_matrix(i, j));
          asymmetry += std::abs(cell_matrix(i, j) - cell_matrix(j, i));
        }
    AssertThrow(
      asymmetry <= 1e-10 * size,
      ExcBadInput(internal::text("The matrix of the cell at {} is not finite and symmetric. For "
                                 "other systems use make_constraints() and deal.II's matrices.",
                                 cell->center())));
    state->system.add(cell->active_cell_index(), cell_matrix, cell_rhs);
  }

  void
  CondensedSystem::add_ghost_penalty(const Kind kind, const double coefficient)
  {
    checked_state().system.add_ghost_penalty(static_cast<unsigned int>(kind), coefficient);
  }

  void
  CondensedSystem::add_mass(const double coefficient)
  {
    checked_state().system.add({0, coefficient}, {});
  }

  void
  CondensedSystem::add_laplace(const double coefficient)
  {
    checked_state().system.add({1, coefficient}, {});
  }

  void
  CondensedSystem::add_bending(const double stiffness, const double poisson_ratio)
  {
    auto &[domain, d, boundary, system, report] = checked_state();
    system.add(bending_form(d, stiffness, poisson_ratio, report.warnings), {});
  }

  void
  CondensedSystem::add_source(const dealii::Function<2> &source)
  {
    internal::System  &system = checked_state().system;
    internal::Unknowns before = system.rhs;
    try
      {
        system.add({0, 0}, {&source});
      }
    catch (...)
      {
        system.rhs.swap(before);
        throw;
      }
  }

  SolverReport
  CondensedSystem::solve(const Kind kind, SolutionVector &solution, const SolverOptions &options)
  {
    const internal::Discretization &d = checked_state().discretization;
    internal::Unknowns              x;
    if (internal::MPI::min(internal::has_owned_entries(d.dof_handler, solution) ? 1U : 0U,
                           d.communicator) == 1)
      x = vertex_unknowns(d, solution);
    internal::check_same({static_cast<double>(kind)}, "the kind of system", d.communicator);
    SolverReport report = state->report;
    internal::solve(state->system, static_cast<unsigned int>(kind), options, x, report);
    SolutionVector result = state->boundary.to_solution(x);
    solution.swap(result);
    return report;
  }
} // namespace MacroFE
