#include "base/warnings.h"
#include "dofs/function_watch.h"
#include "forms/checks.h"
#include "forms/domain_state.h"
#include "forms/nitsche_checks.h"
#include "lac/fields.h"
#include "schemes/soft_corners.h"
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
      : conditions(conditions)
      , watch(conditions)
      , domain(given != nullptr ? std::optional(*given) : std::nullopt)
      , fields(
          mapping, dof_handler, conditions, domain ? &internal::state_of(*domain).domain : nullptr)
      , d(fields.discretizations[0])
      , system(fields.system)
      , solver(system)
      , nitsche(
          domain ? &internal::state_of(*domain) : nullptr, fields.boundaries, this->conditions)
    {
      for (const internal::Discretization &field : fields.discretizations)
        warn_of_open_seam(field, {*d.geometry, conditions, field.component}, warnings);
    }

    void
    warn_of_smooth_banks(const internal::Orders &orders) const
    {
      for (unsigned int f = 0; f < orders.size() && d.geometry->has_banks; ++f)
        if (orders[f] == 1 && internal::join_of(conditions, f) == internal::Join::everything)
          internal::warn_once("A second-order problem cannot kink at the interfaces, which gives "
                              "order 1. Call BoundaryConditions::allow_kinks().");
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
                    cell->is_locally_owned() &&
                    std::min(sizes) == d.dof_handler.get_fe().n_dofs_per_cell() &&
                    std::max(sizes) == std::min(sizes),
                  ExcBadInput("CondensedSystem::add() takes an owned cell, and a matrix and a "
                              "vector with a row for each of its unknowns."));
      return cell->active_cell_index();
    }

    /// Those that a mask selects.
    std::vector<internal::System *>
    selected(const dealii::ComponentMask &mask) const
    {
      std::vector<internal::System *> chosen;
      for (const unsigned int component : internal::selected_components(d.dof_handler, mask))
        chosen.push_back(system.fields[component]);
      return chosen;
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
      if (!fits(vector))
        vector.reinit(fields.zeros());
      write();
      if (internal::MPI::max(vector.has_ghost_elements() ? 1U : 0U, d.communicator) == 1)
        vector.update_ghost_values();
    }

    void
    multiply(SolutionVector &dst, const SolutionVector &src, const bool transpose)
    {
      if (internal::MPI::min(is_only_mass ? 1U : 0U, d.communicator) == 1 && fields.has_data())
        internal::warn_once("The product with this mass matrix drops the boundary values, which "
                            "are not zero. Make it without the sides that have a value.");
      solver.follow_matrix();
      internal::Unknowns x = fields.read_free(checked(src), false);
      internal::Unknowns y;
      system.multiply(y, x, transpose);
      overwrite(dst, [&] { fields.write_free(std::move(y), dst); });
    }

    void
    update_data()
    {
      AssertThrow(
        internal::MPI::min(d.geometry->points == d.geometry->triangulation.get_vertices() ? 1U : 0U,
                           d.communicator) == 1,
        ExcBadInput("Vertices have moved since this CondensedSystem was made. Make a new one."));
      fields.update_data(conditions, watch.gone());
    }

    const BoundaryConditions        conditions;
    const internal::FunctionWatch   watch;
    const std::optional<TrueDomain> domain;
    internal::Fields                fields;
    const internal::Discretization &d;
    internal::CoupledSystem        &system;
    internal::Solver                solver;
    internal::NitscheRecord         nitsche;
    std::vector<std::string>        warnings;
    bool                            is_reused = false;

    /// Nothing but add_mass() and products have been asked of it.
    bool is_only_mass = true;
  };

  CondensedSystem::CondensedSystem(const dealii::Mapping<2>    &mapping,
                                   const dealii::DoFHandler<2> &dof_handler,
                                   const BoundaryConditions    &conditions)
    : state(std::make_shared<State>(mapping, dof_handler, conditions, nullptr))
  {
    for (const internal::Discretization &field : state->fields.discretizations)
      warn_of_locking(field, conditions);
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
    state->system.add(c, &cell_matrix, cell_rhs);
    state->nitsche.note(c, &cell_matrix);
    state->is_only_mass = false;
  }

  void
  CondensedSystem::add(const dealii::DoFHandler<2>::active_cell_iterator &cell,
                       const dealii::Vector<double>                      &cell_rhs)
  {
    const unsigned int c = checked_state().index_of(cell, {cell_rhs.size()});
    state->system.add(c, nullptr, cell_rhs);
    state->nitsche.note(c, nullptr);
    state->is_reused = true;
  }

  void
  CondensedSystem::add_rhs(const SolutionVector &rhs)
  {
    checked_state().fields.add_rhs(state->checked(rhs));
  }

  void
  CondensedSystem::add_ghost_penalty(const Kind                   kind,
                                     const double                 coefficient,
                                     const dealii::ComponentMask &mask)
  {
    // It does not communicate, so that a rank without cells may leave it out.
    const std::vector<internal::System *> &all = checked_state().system.fields;
    AssertThrow(mask.represents_n_components(all.size()),
                ExcBadInput("The mask of add_ghost_penalty() needs an entry for each component."));
    for (unsigned int f = 0; f < all.size(); ++f)
      if (mask[f])
        all[f]->add_ghost_penalty(static_cast<unsigned int>(kind), coefficient);
  }

  void
  CondensedSystem::add_mass(const double coefficient, const dealii::ComponentMask &mask)
  {
    for (internal::System *field : checked_state().selected(mask))
      field->add({0, coefficient}, {});
  }

  void
  CondensedSystem::add_laplace(const double coefficient, const dealii::ComponentMask &mask)
  {
    for (internal::System *field : checked_state().selected(mask))
      field->add({1, coefficient}, {});
    state->nitsche.has_laplace = true;
    state->is_only_mass        = false;
  }

  void
  CondensedSystem::add_bending(const double                 stiffness,
                               const double                 poisson_ratio,
                               const dealii::ComponentMask &mask)
  {
    State &s       = checked_state();
    s.is_only_mass = false;
    check_plate(s.d, stiffness, poisson_ratio);
    warn_of_kinks(s.d, s.warnings);
    for (internal::System *field : s.selected(mask))
      field->add(internal::bending_form(stiffness, poisson_ratio), {});
    s.nitsche.has_bending = true;
    internal::drop_repeats(s.warnings);
  }

  void
  CondensedSystem::add_source(const dealii::Function<2> &source, const dealii::ComponentMask &mask)
  {
    const std::vector<internal::System *> chosen = checked_state().selected(mask);
    const std::size_t                     n      = state->system.fields.size();
    AssertThrow(n == 1 || source.n_components == n || source.n_components == 1,
                ExcBadInput(internal::text(
                  "The source has {} components. Give a scalar function, or one with {}.",
                  source.n_components,
                  n)));
    std::vector<internal::Unknowns> before;
    try
      {
        for (internal::System *field : chosen)
          {
            before.push_back(field->rhs);
            const auto own = internal::component_of(source, field->discretization.component);
            field->add({0, 0}, {own.get()});
          }
      }
    catch (...)
      {
        for (std::size_t k = 0; k < before.size(); ++k)
          chosen[k]->rhs.swap(before[k]);
        throw;
      }
  }

  void
  CondensedSystem::clear_rhs()
  {
    for (internal::System *field : checked_state().system.fields)
      std::fill(field->rhs.begin(), field->rhs.end(), internal::Triple());
    state->is_reused = true;
    state->nitsche.clear_rhs();
  }

  void
  CondensedSystem::clear()
  {
    clear_rhs();
    state->system.clear_matrix();
    state->nitsche.clear_matrix();
  }

  SolverReport
  CondensedSystem::solve(const Kind kind, SolutionVector &solution, const SolverOptions &options)
  {
    return solve(std::vector(checked_state().system.fields.size(), kind), solution, options);
  }

  SolverReport
  CondensedSystem::solve(const std::vector<Kind> &kinds,
                         SolutionVector          &solution,
                         const SolverOptions     &options)
  {
    State                 &s = checked_state();
    const internal::Orders orders =
      internal::orders_of(kinds, s.system.fields.size(), s.d.communicator);
    s.warn_of_smooth_banks(orders);
    s.update_data();
    SolverReport report;
    report.warnings = s.warnings;
    for (const internal::BoundaryConstraints &boundary : s.fields.boundaries)
      report.warnings.insert(
        report.warnings.end(), boundary.warnings.begin(), boundary.warnings.end());
    internal::drop_repeats(report.warnings);
    s.nitsche.add_warnings(s.watch.gone(), report.warnings);
    const auto first_guess = [&] {
      return s.fits(solution) ? s.fields.read_free(solution, true) : internal::Unknowns();
    };
    internal::Unknowns x = s.solver.solve(orders, options, first_guess, report);

    if (std::count(kinds.begin(), kinds.end(), Kind::fourth_order) > 0)
      s.solver.warn_of_rounding(x, report);
    s.fields
      .to_solution(
        x, internal::MPI::max(std::exchange(s.is_reused, true) ? 1U : 0U, s.d.communicator) == 1)
      .swap(solution);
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
    return preconditioner(std::vector(checked_state().system.fields.size(), kind), method);
  }

  CondensedSystem::Preconditioner
  CondensedSystem::preconditioner(const std::vector<Kind>    &kinds,
                                  const SolverOptions::Method method) const
  {
    State &s = checked_state();
    internal::check_options({method}, s.d.communicator);
    const internal::Orders orders =
      internal::orders_of(kinds, s.system.fields.size(), s.d.communicator);
    s.solver.preconditioner(orders, method);
    s.is_only_mass = false;
    return {state, orders, method};
  }

  void
  CondensedSystem::Preconditioner::vmult(SolutionVector &dst, const SolutionVector &src) const
  {
    AssertThrow(state, ExcBadInput("This preconditioner has been moved to another. Use that."));
    state->check_is_current();
    const internal::Operator inverse = state->solver.preconditioner(orders, method);
    internal::Unknowns       y       = state->fields.condense(state->checked(src));
    state->system.project(y);
    internal::Unknowns x;
    inverse(x, y);
    state->system.project(x);
    state->overwrite(dst, [&] { state->fields.expand(x, dst, false); });
  }

  void
  CondensedSystem::Preconditioner::Tvmult(SolutionVector &dst, const SolutionVector &src) const
  {
    vmult(dst, src);
    AssertThrow(state->system.is_symmetric() || method != SolverOptions::Method::direct,
                ExcBadInput("The exact inverse of a nonsymmetric matrix has no transpose here. "
                            "Assemble the transposed system."));
  }

  SolutionVector
  CondensedSystem::get_rhs() const
  {
    State &s       = checked_state();
    s.is_only_mass = false;
    s.update_data();
    s.solver.follow_matrix();
    SolutionVector rhs;
    initialize_dof_vector(rhs);
    // An AffineConstraints object lifts the function whose free entries are zero.
    internal::Unknowns lifted = s.fields.read_free(rhs, true);
    s.system.project(lifted);
    internal::Unknowns y;
    s.system.multiply(y, lifted);
    const internal::Unknowns b = s.system.lifted_rhs();
    for (unsigned int n = 0; n < s.system.layout.n_owned; ++n)
      y[n] = b[n] - y[n];
    s.fields.write_free(std::move(y), rhs);
    return rhs;
  }

  SolutionVector
  CondensedSystem::condensed(const SolutionVector &residual) const
  {
    State         &s = checked_state();
    SolutionVector result;
    initialize_dof_vector(result);
    s.fields.write_free(s.fields.condense(s.checked(residual)), result);
    return result;
  }

  void
  CondensedSystem::distribute(SolutionVector &solution) const
  {
    State &s = checked_state();
    s.update_data();
    internal::Unknowns x = s.fields.read_free(s.checked(solution), true);
    s.fields.expand(x, solution, true);
    solution.update_ghost_values();
  }

  void
  CondensedSystem::initialize_dof_vector(SolutionVector &vector) const
  {
    vector.reinit(checked_state().fields.zeros());
  }
} // namespace MacroFE
