#include "schemes/corrector.h"

namespace MacroFE::internal
{
  void
  State::add(const double factor, const State &other)
  {
    for (std::size_t k = 0; k < x.size(); ++k)
      x[k] += factor * other.x[k];
    for (std::size_t k = 0; k < cells.size(); ++k)
      for (unsigned int a = 0; a < 12; ++a)
        cells[k][a] += factor * other.cells[k][a];
    edge_share += factor * other.edge_share;
  }

  void
  State::scale(const double factor)
  {
    for (Triple &entry : x)
      entry = factor * entry;
    for (Ordinates<double> &cell : cells)
      for (double &ordinate : cell)
        ordinate *= factor;
    edge_share *= factor;
  }

  Corrector::Corrector(DiscreteEquation &equation, const Assembler &assembler)
    : equation(equation)
    , system(equation.fields.system)
    , solver(system)
    , options{equation.options.method, 0, equation.options.max_iterations}
  {
    for (unsigned int f = 0; f < system.fields.size(); ++f)
      system.fields[f]->stiff_cells = assembler.stiff_cells[f];
  }

  State
  Corrector::zero() const
  {
    return {Unknowns(system.layout.size()),
            CellValues(system.fields.size() * equation.d.geometry->cells.size())};
  }

  State
  Corrector::state_of(Unknowns x, const bool with_data) const
  {
    const Geometry   &geometry = *equation.d.geometry;
    const std::size_t n        = system.fields.size();
    State state{std::move(x), CellValues(n * geometry.cells.size()), with_data ? 1. : 0.};
    state.x.resize(system.layout.size());
    std::vector<Unknowns> own;
    for (unsigned int f = 0; f < n; ++f)
      system.fields[f]->layout.update_ghosts(own.emplace_back(system.field_of(state.x, f)));

    Condensation        room;
    const Condensation *ordinates = &room;
    for (const unsigned int c : geometry.owned_cells)
      for (unsigned int f = 0; f < n; ++f)
        {
          const BoundaryConstraints &boundary = system.fields[f]->boundary;
          if (f == 0 || !boundary.is_regular(c) || !system.fields[f - 1]->boundary.is_regular(c))
            ordinates = &system.fields[f]->ordinates(c, room);
          // Remembered cells have no data.
          if (!with_data)
            room.offset = {};
          state.cells[n * c + f] = ordinates->apply(gather(boundary.slots(c), own[f]));
        }
    return state;
  }

  State
  Corrector::state_of(const SolutionVector &function) const
  {
    return {equation.unknowns_of(function),
            cell_values(equation.d.mapping, equation.d.dof_handler, function)};
  }

  State
  Corrector::constrained(Unknowns x) const
  {
    x.resize(system.layout.size());
    system.project(x);
    system.add_particular(x);
    return state_of(std::move(x), true);
  }

  SolutionVector
  Corrector::solution_of(State u) const
  {
    SolutionVector solution = equation.fields.to_solution(u.x, true);
    if (u.edge_share < 1)
      {
        SolutionVector without_data = equation.fields.zeros();
        equation.fields.expand(u.x, without_data, false);
        solution.zero_out_ghost_values();
        solution.sadd(u.edge_share, 1 - u.edge_share, without_data);
        solution.update_ghost_values();
      }
    return solution;
  }

  Unknowns
  Corrector::assemble(const bool                                          with_matrix,
                      const std::function<void(const Assembler::Sink &)> &integrate,
                      const std::vector<Penalty>                         &penalties)
  {
    Stopwatch stopwatch;
    if (with_matrix)
      system.clear_matrix();
    for (System *field : system.fields)
      std::fill(field->rhs.begin(), field->rhs.end(), Triple());
    integrate(
      [&](const unsigned int cell, CellTerms &terms) { system.add(cell, terms, with_matrix); });

    for (const auto &[f, order, factors, state, share] : penalties)
      {
        System  &field = *system.fields[f];
        Unknowns own   = system.field_of(state->x, f);
        for (Triple &entry : own)
          entry = share * entry;
        field.layout.update_ghosts(own);
        field.subtract_ghost_penalty(order, factors, own);
        if (with_matrix)
          field.add_ghost_penalty(order, factors);
      }

    Unknowns rhs(system.layout.size());
    for (unsigned int f = 0; f < system.fields.size(); ++f)
      {
        System &field = *system.fields[f];
        field.layout.collect_sum(field.rhs);
        system.add_to_field(rhs, f, 1, field.rhs);
      }
    system.project(rhs);
    if (with_matrix)
      solver.follow_matrix();
    equation.result.assemble_seconds += stopwatch.lap();
    return rhs;
  }

  Unknowns
  Corrector::correction(const Unknowns &rhs, const double tolerance, SolverReport &report)
  {
    options.tolerance = tolerance;
    report            = {};

    // Long before a pulse, the squares of its residual would underflow.
    double largest = std::numeric_limits<double>::min();
    for_owned(system.layout, [&](const unsigned int i) {
      largest = std::max({largest, std::abs(rhs[i][0]), std::abs(rhs[i][1]), std::abs(rhs[i][2])});
    });
    const double unit =
      std::ldexp(1, std::min(std::ilogb(MPI::max(largest, system.layout.communicator)), 0));
    Unknowns scaled = rhs;
    for (Triple &entry : scaled)
      entry = 1 / unit * entry;
    Unknowns x = solver.solve_for(
      scaled, equation.orders, options, [] { return Unknowns(); }, report);
    for (Triple &entry : x)
      entry = unit * entry;
    equation.result.solve_seconds += report.solve_seconds;
    if (solver.has_multigrid_failed())
      options.method = SolverOptions::Method::direct;
    return x;
  }
} // namespace MacroFE::internal
