// How BoundaryConstraints, once found, take the vertex unknowns to cells and to whole vectors.
#include "dofs/boundary_constraints.h"

#include "grid/cell_batch.h"
#include "spline/constructions.templates.h"

#include <macrofe/dofs/evaluator.h>

#include <deal.II/dofs/dof_tools.h>

namespace MacroFE::internal
{
  Slots
  BoundaryConstraints::slots(const unsigned int cell) const
  {
    Slots result = discretization.geometry->slots(cell);
    if (!extended || is_regular(cell))
      return result;
    for (unsigned int &n : result)
      n = original_of(n);
    for (auto [edge, end] = edges.equal_range(cell); edge != end; ++edge)
      if (edge->second.seam != nullptr)
        result[3 + edge->second.side] = edge->second.store;
    return result;
  }

  Condensation
  BoundaryConstraints::on_originals(const unsigned int cell, Condensation c) const
  {
    if (special_cells.empty() || !special_cells[cell])
      return c;
    const Slots own = discretization.geometry->slots(cell);
    for (unsigned int slot = 0; slot < 6; ++slot)
      if (const auto copy = copies.find(own[slot]); copy != copies.end())
        {
          if (slot < 3)
            c.vertex[slot] = product(c.vertex[slot], copy->second->from_original);
          for (auto &row : c.tied)
            row[slot] = combine_rows(copy->second->from_original, row[slot]);
        }
    return c;
  }

  Condensation
  BoundaryConstraints::ordinates(const unsigned int cell) const
  {
    const Stencil stencil = discretization.geometry->stencil(cell);
    Condensation  result  = ordinates_from_vertices(discretization.space, stencil);
    for (auto [edge, end] = edges.equal_range(cell); edge != end; ++edge)
      {
        const EdgeRule &rule = edge->second;
        auto           &row  = result.tied[rule.side] =
          ordinates_from_unknowns(discretization.space, stencil).tied[rule.side];
        const double factor = row[3 + rule.side][0];
        for (unsigned int i = 0; i < 3; ++i)
          row[i] += factor * rule.on_vertices[i];
        row[3 + rule.side]       = factor * rule.on_store;
        result.offset[rule.side] = factor * rule.value;
      }
    return on_originals(cell, result);
  }

  Condensation
  BoundaryConstraints::ties(const unsigned int cell) const
  {
    const Stencil stencil = discretization.geometry->stencil(cell);
    Condensation  result;
    vectorized([&] { result = unknowns_from_vertices(discretization.space, stencil); });
    for (auto [edge, end] = edges.equal_range(cell); edge != end; ++edge)
      {
        const EdgeRule &rule   = edge->second;
        result.tied[rule.side] = {{rule.on_vertices[0], rule.on_vertices[1], rule.on_vertices[2]}};
        result.tied[rule.side][3 + rule.side] = rule.on_store;
        result.offset[rule.side]              = rule.value;
      }
    return result;
  }

  Condensation
  BoundaryConstraints::unknowns(const unsigned int cell) const
  {
    return on_originals(cell, ties(cell));
  }

  std::vector<std::array<double, 3>>
  BoundaryConstraints::tied_unknowns(const Unknowns &x) const
  {
    const Geometry &geometry = *discretization.geometry;
    if (n_tied(discretization.space) == 0)
      return {};
    std::vector<std::array<double, 3>> tied(geometry.cells.size());
    std::vector<unsigned int>          inner;
    for (const unsigned int c : geometry.owned_cells)
      if (is_regular(c))
        inner.push_back(c);

    for_each_batch(geometry, inner, [&](const auto &batch) {
      const auto values =
        unknowns_from_vertices(discretization.space, batch.stencil).apply(batch.gather(x));
      for (unsigned int lane = 0; lane < batch.size; ++lane)
        for (unsigned int t = 0; t < 3; ++t)
          tied[batch.cells[lane]][t] = values[9 + t][lane];
    });
    return tied;
  }

  SolutionVector
  zero_solution(const Discretization &discretization)
  {
    const dealii::DoFHandler<2> &dof_handler = discretization.dof_handler;
    const dealii::IndexSet      &owned       = dof_handler.locally_owned_dofs();
    AssertThrow(MPI::min(owned.is_contiguous() ? 1U : 0U, discretization.communicator) == 1,
                ExcBadInput("Each rank must own one range of unknowns. Renumber within ranks."));

    return {owned,
            dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
            discretization.communicator};
  }

  SolutionVector
  BoundaryConstraints::to_solution(Unknowns &x) const
  {
    SolutionVector solution = zero_solution(discretization);
    const auto     range    = solution.get_partitioner()->local_range();
    expand(x, [&](const auto index, const double value) {
      if (range.first <= index && index < range.second)
        solution.local_element(index - range.first) = value;
    });
    solution.update_ghost_values();
    return solution;
  }

  Unknowns
  BoundaryConstraints::from_solution(const SolutionVector &solution) const
  {
    const LocalFunction function(discretization,
                                 owned_entries(discretization.dof_handler, solution));
    const Geometry     &geometry = *discretization.geometry;
    Unknowns            result(layout.size());
    for (const unsigned int c : geometry.owned_cells)
      {
        const auto indices = discretization.dofs(c);
        for (unsigned int i = 0; i < 9; ++i)
          result[geometry.number[geometry.cells[c].vertices[i / 3]]][i % 3] =
            function.entry(indices[i]);
      }
    if (!extended)
      return result;

    Unknowns stored(layout.size());
    for (const auto &[c, rule] : edges)
      if (rule.seam != nullptr && rule.seam->is_first())
        {
          double excess = function.entry(rule.seam->dof);
          for (unsigned int i = 0; i < 3; ++i)
            excess -= dot(rule.on_vertices[i], result[geometry.slots(c)[i]]);
          stored[rule.store][rule.seam->entry] = excess / rule.on_store.sum();
        }
    layout.collect_sum(stored);
    for (const auto &copy : copies)
      result[copy.first] = stored[copy.first];
    return result;
  }
} // namespace MacroFE::internal
