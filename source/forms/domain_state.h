#pragma once

#include "dofs/chart.h"

#include <macrofe/dofs/true_domain.h>

#include <atomic>

namespace MacroFE::internal
{
  /// What a TrueDomain holds.
  struct DomainState
  {
    DomainState(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const Outline               *given);

    /// Throws unless the cell is owned.
    unsigned int
    index_of(const dealii::DoFHandler<2>::active_cell_iterator &cell) const;

    std::optional<Outline> outline;
    Discretization         discretization;
    Domain                 domain;

    /// Those that are macro-elements.
    std::vector<unsigned int> components;

    /// How often add_nitsche_terms() has served a cut cell, and how often any other call for terms
    /// on the boundary has.
    mutable std::atomic<std::uint64_t> n_laplace_terms = 0, n_surface_rules = 0;
  };

  /// Where a component's shape functions stand among those of a cell.
  inline std::vector<unsigned int>
  shape_indices_of(const dealii::FiniteElement<2> &fe, const unsigned int component)
  {
    std::vector<unsigned int> indices(find_macro_element(fe, component)->n_dofs_per_cell());
    for (unsigned int i = 0; i < indices.size(); ++i)
      indices[i] = fe.component_to_system_index(component, i);
    return indices;
  }
} // namespace MacroFE::internal
