#pragma once

#include "lac/coupled_system.h"
#include "lac/dof_map.h"

#include <deque>

namespace MacroFE::internal
{
  /// The components of a DoFHandler with their conditions and their CoupledSystem, and the maps
  /// between its unknowns and SolutionVectors. All calls are collective.
  class Fields
  {
  public:
    /// The element must be a macro-element, or an FESystem of equal ones.
    Fields(const dealii::Mapping<2>    &mapping,
           const dealii::DoFHandler<2> &dof_handler,
           const BoundaryConditions    &conditions,
           const Domain                *domain);

    /// Takes the data of the same conditions anew, if they have changed. The functions that are
    /// @p gone are not called, and keep their data.
    void
    update_data(const BoundaryConditions &conditions, const FunctionSet &gone);

    /// Whether any boundary value is not zero.
    bool
    has_data() const;

    /// A vector of zeros with ghost entries.
    const SolutionVector &
    zeros();

    /// The function with these unknowns and the boundary data, with current ghost entries.
    SolutionVector
    to_solution(Unknowns &x, bool is_repeated);

    /// Adds an assembled vector to the right-hand side.
    void
    add_rhs(const SolutionVector &vector);

    /// @name As those of DofMap, for all fields
    /// @{
    void
    expand(Unknowns &x, SolutionVector &vector, bool with_data);

    /// The result is summed over the ranks.
    Unknowns
    condense(const SolutionVector &vector);

    Unknowns
    read_free(const SolutionVector &vector, bool with_data);

    void
    write_free(Unknowns y, SolutionVector &vector);
    /// @}

    std::deque<Discretization>      discretizations;
    std::deque<BoundaryConstraints> boundaries;

  private:
    std::deque<System> systems;

  public:
    CoupledSystem system;

  private:
    /// Fills the lists above.
    std::vector<System *>
    make_systems(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const BoundaryConditions    &conditions,
                 const Domain                *domain);

    /// They are made when they are first needed.
    const std::deque<DofMap> &
    maps();

    /// A vector of all fields, from part(f) for each.
    template <typename Part>
    Unknowns
    joined(const Part &part) const;

    std::deque<DofMap> dof_maps;
    SolutionVector     zero_vector;
  };
} // namespace MacroFE::internal
