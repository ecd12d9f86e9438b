#include "base/warnings.h"
#include "lac/dof_map.h"
#include "problems/common.h"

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
      : conditions(conditions)
      , domain(given != nullptr ? std::optional(*given) : std::nullopt)
      , d(mapping, dof_handler)
      , boundary(d, conditions, domain ? &internal::state_of(*domain).domain : nullptr)
      , system(boundary)
      , solver(system)
    {
      warn_of_open_seam(d, {*d.geometry, conditions, 0}, warnings);
    }

    void
    check_is_current() const
    {
      AssertThrow(d.is_current(),
                  ExcBadInput("The mesh or the element has changed since this CondensedSystem was "
                              "made. Make a new one after distribute_dofs()."));
    }

    /// The active index of a cell whose arrays have the right size.
    unsigned int
    index_of(const dealii::DoFHandler<2>::active_cell_iterator &cell,
             const std::initializer_list<std::size_t>           sizes) const
    {
      AssertThrow(cell.state() == dealii::IteratorState::valid &&
                    &cell->get_triangulation() == &d.geometry->triangulation &&
                    cell->is_locally_owned() && std::min(sizes) == d.fe.n_dofs_per_cell() &&
                    std::max(sizes) == std::min(sizes),
                  ExcBadInput("CondensedSystem::add() takes an owned cell, and a matrix and a "
                              "vector with a row for each of its unknowns."));
      return cell->active_cell_index();
    }

    /// Made when it is first needed, with #zeros. Collective.
    const internal::DofMap &
    map()
    {
      if (!dof_map)
        {
          zeros = zero_solution(d);
          dof_map.emplace(boundary);
        }
      return *dof_map;
    }

    bool
    fits(const SolutionVector &vector) const
    {
      return internal::MPI::min(internal::has_owned_entries(d.dof_handler, vector) &&
                                    vector.locally_owned_size() ==
                                      d.dof_handler.n_locally_owned_dofs() ?
                                  1U :
                                  0U,
                                d.communicator) == 1;
    }

    const SolutionVector &
    checked(const SolutionVector &vector) const
    {
      AssertThrow(fits(vector),
                  ExcBadInput("The vector does not have the size of the DoFHandler, or other ranks "
                              "own its entries. Make it with initialize_dof_vector()."));
      return vector;
    }

    /// Calls @p write for the owned entries. Ghost entries stay current if they were.
    template <typename Write>
    void
    overwrite(SolutionVector &vector, const Write &write)
    {
      const internal::DofMap &dofs = map();
      if (!fits(vector))
        vector.reinit(zeros);
      write(dofs);
      if (internal::MPI::max(vector.has_ghost_elements() ? 1U : 0U, d.communicator) == 1)
        vector.update_ghost_values();
    }

    void
    multiply(SolutionVector &dst, const SolutionVector &src, const bool transpose)
    {
      if (internal::MPI::min(is_only_mass ? 1U : 0U, d.communicator) == 1 && has_data())
        internal::warn_once("The product with this mass matrix drops the boundary values, which "
                            "are not zero. Make it without the sides that have a value.");
      solver.follow_matrix();
      internal::Unknowns x = map().read_free(checked(src), false);
      internal::Unknowns y;
      system.multiply(y, x, transpose);
      overwrite(dst, [&](const auto &dofs) { dofs.write_free(std::move(y), dst); });
    }

    /// A program that solves once, with the calls of the first release, may have let its functions
    /// go.
    /// So they are not called then.
    void
    update_data()
    {
      AssertThrow(
        internal::MPI::min(d.geometry->points == d.geometry->triangulation.get_vertices() ? 1U : 0U,
                           d.communicator) == 1,
        ExcBadInput("Vertices have moved since this CondensedSystem was made. Make a new one."));
      if (internal::MPI::max(is_reused || dof_map ? 1U : 0U, d.communicator) == 1)
        boundary.update_data(conditions);
    }

    bool
    has_data() const
    {
      const bool has_own =
        std::any_of(boundary.vertices.begin(), boundary.vertices.end(), [](const auto &entry) {
          return dot(entry.second.particular, entry.second.particular) > 0;
        });
      return internal::MPI::max(has_own ? 1U : 0U, d.communicator) == 1;
    }

    /// Warns if no cell with data on the true boundary has been added since clear_rhs().
    void
    warn_of_lost_data(std::vector<std::string> &doubts) const
    {
      if (boundary.domain == nullptr ||
          internal::MPI::min(has_no_cell ? 1U : 0U, d.communicator) == 0)
        return;
      const internal::FixedSides sides(*d.geometry, conditions, 0);
      bool                       is_lost = false;
      for (const unsigned int c : boundary.domain->cut_cells)
        for (const auto &point : boundary.domain->surface_rule(c, 0))
          if (const internal::Condition *fixed = sides.condition_on(point.id))
            is_lost = is_lost || std::abs(fixed->data->value(d.position(c, point.unit))) > 0;
      if (internal::MPI::max(is_lost ? 1U : 0U, d.communicator) == 1)
        doubts.emplace_back(
          "The data on the true boundary are part of the right-hand side, and have been cleared. "
          "Add the right-hand side of TrueDomain::add_nitsche_terms() again.");
    }

    const BoundaryConditions        conditions;
    const std::optional<TrueDomain> domain;
    const internal::Discretization  d;
    internal::BoundaryConstraints   boundary;
    internal::System                system;
    internal::Solver                solver;
    std::vector<std::string>        warnings;
    bool                            is_reused = false;

    /// Since clear_rhs().
    bool has_no_cell = false;

    /// Nothing but add_mass() and products have been asked of it.
    bool                            is_only_mass = true;
    std::optional<internal::DofMap> dof_map;
    SolutionVector                  zeros;
  };

  CondensedSystem::CondensedSystem(const dealii::Mapping<2>    &mapping,
                                   const dealii::DoFHandler<2> &dof_handler,
                                   const BoundaryConditions    &conditions)
    : state(std::make_shared<State>(mapping, dof_handler, conditions, nullptr))
  {
    warn_of_locking(state->d, conditions);
  }

  CondensedSystem::CondensedSystem(const TrueDomain &domain, const BoundaryConditions &conditions)
    : state(std::make_shared<State>(internal::state_of(domain).discretization.mapping,
                                    internal::state_of(domain).discretization.dof_handler,
                                    conditions,
                                    &domain))
  {
  }

  CondensedSystem::CondensedSystem(CondensedSystem &&) noexcept = default;

  CondensedSystem &
  CondensedSystem::operator=(CondensedSystem &&) noexcept = default;

  CondensedSystem::~CondensedSystem() = default;

  CondensedSystem::State &
  CondensedSystem::checked_state() const
  {
    AssertThrow(state, ExcBadInput("This CondensedSystem has been moved to another. Use that."));
    state->check_is_current();
    return *state;
  }

  void
  CondensedSystem::add(const dealii::DoFHandler<2>::active_cell_iterator &cell,
                       const dealii::FullMatrix<double>                  &cell_matrix,
                       const dealii::Vector<double>                      &cell_rhs)
  {
    const unsigned int c =
      checked_state().index_of(cell, {cell_matrix.m(), cell_matrix.n(), cell_rhs.size()});
    const double *entries = &cell_matrix(0, 0);
    AssertThrow(
      std::all_of(entries,
                  entries + cell_matrix.n_elements(),
                  [](const double entry) { return std::isfinite(entry); }),
      ExcBadInput(internal::text(
        "The matrix of the cell at {} is not finite. Check its coefficients.", cell->center())));
    state->system.add(c, cell_matrix, cell_rhs);
    state->has_no_cell = state->is_only_mass = false;
  }

  void
  CondensedSystem::add(const dealii::DoFHandler<2>::active_cell_iterator &cell,
                       const dealii::Vector<double>                      &cell_rhs)
  {
    const unsigned int c = checked_state().index_of(cell, {cell_rhs.size()});
    state->system.add_cell_rhs(c, cell_rhs);
    state->has_no_cell = false;
    state->is_reused   = true;
  }

  void
  CondensedSystem::add_rhs(const SolutionVector &rhs)
  {
    State                   &s     = checked_state();
    const internal::Unknowns terms = s.map().condense(s.checked(rhs));
    s.map().warn_of_other_ties(rhs);
    for (std::size_t n = 0; n < terms.size(); ++n)
      s.system.rhs[n] += terms[n];
  }

  void
  CondensedSystem::add_ghost_penalty(const Kind kind, const double coefficient)
  {
    checked_state().system.add_ghost_penalty({static_cast<unsigned int>(kind), coefficient});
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
    state->is_only_mass = false;
  }

  void
  CondensedSystem::add_bending(const double stiffness, const double poisson_ratio)
  {
    State &s       = checked_state();
    s.is_only_mass = false;
    std::vector<std::string> warnings;
    s.system.add(bending_form(s.d, stiffness, poisson_ratio, warnings), {});
    for (const std::string &warning : warnings)
      if (std::count(s.warnings.begin(), s.warnings.end(), warning) == 0)
        s.warnings.push_back(warning);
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

  void
  CondensedSystem::clear_rhs()
  {
    internal::Unknowns &rhs = checked_state().system.rhs;
    std::fill(rhs.begin(), rhs.end(), internal::Triple());
    state->is_reused = state->has_no_cell = true;
  }
  void
  CondensedSystem::clear()
  {
    clear_rhs();
    state->system.clear_matrix();
  }

  SolverReport
  CondensedSystem::solve(const Kind kind, SolutionVector &solution, const SolverOptions &options)
  {
    State &s = checked_state();
    internal::check_same({static_cast<double>(kind)}, "the kind of system", s.d.communicator);
    s.update_data();
    SolverReport report;
    report.warnings = s.warnings;
    report.warnings.insert(
      report.warnings.end(), s.boundary.warnings.begin(), s.boundary.warnings.end());
    s.warn_of_lost_data(report.warnings);
    const auto first_guess = [&] {
      return s.fits(solution) ? s.map().read_free(solution, true) : internal::Unknowns();
    };
    internal::Unknowns x =
      s.solver.solve(static_cast<unsigned int>(kind), options, first_guess, report);

    if (kind == Kind::fourth_order)
      s.solver.warn_of_rounding(x, report);

    // A single solve does not repay the map.
    SolutionVector result;
    if (internal::MPI::max(std::exchange(s.is_reused, true) || s.dof_map ? 1U : 0U,
                           s.d.communicator) == 0)
      s.boundary.to_solution(x).swap(result);
    else
      {
        initialize_dof_vector(result);
        s.map().expand(x, result, true);
        result.update_ghost_values();
      }
    solution.swap(result);
    return report;
  }

  void
  CondensedSystem::vmult(SolutionVector &dst, const SolutionVector &src) const
  {
    checked_state().multiply(dst, src, false);
  }

  void
  CondensedSystem::Tvmult(SolutionVector &dst, const SolutionVector &src) const
  {
    checked_state().multiply(dst, src, true);
  }

  CondensedSystem::Preconditioner
  CondensedSystem::preconditioner(const Kind kind, const SolverOptions::Method method) const
  {
    State &s = checked_state();
    internal::check_options({method}, s.d.communicator);
    internal::check_same({static_cast<double>(kind)}, "the kind of system", s.d.communicator);
    s.solver.preconditioner(static_cast<unsigned int>(kind), method);
    s.is_only_mass = false;
    return {state, kind, method};
  }

  void
  CondensedSystem::Preconditioner::vmult(SolutionVector &dst, const SolutionVector &src) const
  {
    AssertThrow(state, ExcBadInput("This preconditioner has been moved to another. Use that."));
    state->check_is_current();
    const internal::Operator &inverse =
      state->solver.preconditioner(static_cast<unsigned int>(kind), method);
    internal::Unknowns y = state->map().condense(state->checked(src));
    state->system.layout.collect_sum(y);
    state->system.project(y);
    internal::Unknowns x;
    inverse(x, y);
    state->system.project(x);
    state->overwrite(dst, [&](const auto &dofs) { dofs.expand(x, dst, false); });
  }

  void
  CondensedSystem::Preconditioner::Tvmult(SolutionVector &dst, const SolutionVector &src) const
  {
    vmult(dst, src);
    AssertThrow(!state->system.skew || method != SolverOptions::Method::direct,
                ExcBadInput("The exact inverse of a nonsymmetric matrix has no transpose here. "
                            "Assemble the transposed system."));
  }

  SolutionVector
  CondensedSystem::get_rhs() const
  {
    State &s       = checked_state();
    s.is_only_mass = false;
    s.map();
    s.update_data();
    s.solver.follow_matrix();
    SolutionVector rhs;
    initialize_dof_vector(rhs);
    // An AffineConstraints object lifts the function whose free entries are zero.
    internal::Unknowns lifted = s.map().read_free(rhs, true);
    s.system.project(lifted);
    internal::Unknowns y;
    s.system.multiply(y, lifted);
    const internal::Unknowns b = s.system.lifted_rhs();
    for (unsigned int n = 0; n < s.system.layout.n_owned; ++n)
      y[n] = b[n] - y[n];
    s.map().write_free(std::move(y), rhs);
    return rhs;
  }

  void
  CondensedSystem::distribute(SolutionVector &solution) const
  {
    State &s = checked_state();
    s.map();
    s.update_data();
    internal::Unknowns x = s.map().read_free(s.checked(solution), true);
    s.map().expand(x, solution, true);
    solution.update_ghost_values();
  }

  void
  CondensedSystem::initialize_dof_vector(SolutionVector &vector) const
  {
    checked_state().map();
    vector.reinit(state->zeros);
  }
} // namespace MacroFE
