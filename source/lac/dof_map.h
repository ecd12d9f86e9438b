#pragma once

#include "dofs/boundary_constraints.h"

namespace MacroFE::internal
{
  /// Stored maps between a System's unknowns and the owned entries of a SolutionVector, for
  /// repeated use. *Free* entries are those that make_constraints() leaves without a line. All
  /// calls are collective.
  class DofMap
  {
  public:
    explicit DofMap(const BoundaryConstraints &boundary);

    /// Writes the function with these unknowns into entries that are zero. Clamped edges get their
    /// data, or zero.
    void
    expand(Unknowns &x, SolutionVector &vector, bool with_data) const;

    /// The transpose of that: a right-hand side, of which ghosts hold a part.
    Unknowns
    condense(const SolutionVector &vector) const;

    /// Warns once of a right-hand side that has been condensed with edges tied, which have a
    /// condition here: its tied entries are zero, and the constrained ones at those edges are not.
    void
    warn_of_other_ties(const SolutionVector &vector) const;

    /// The unknowns of the function that has these free entries, and the boundary data or zero.
    Unknowns
    read_free(const SolutionVector &vector, bool with_data) const;

    /// The transpose of that, from the owned entries of @p y. All other entries stay.
    void
    write_free(Unknowns y, SolutionVector &vector) const;

  private:
    struct Term
    {
      std::array<double, 3> weights;
      unsigned int          vertex;
      Triple
      triple() const
      {
        return {weights[0], weights[1], weights[2]};
      }
    };

    /// A free entry of a vertex, and its function.
    struct FreeEntry
    {
      Term         function;
      unsigned int entry;
    };

    /// An edge's entry that is clamped, or free on a periodic side.
    struct EdgeEntry
    {
      unsigned int entry;
      unsigned int cell;
      unsigned int side;
    };

    const BoundaryConstraints::EdgeRule &
    rule_of(const EdgeEntry &edge) const;

    const BoundaryConstraints &boundary;

    /// The terms of each owned entry.
    Groups<Term>           rows;
    std::vector<FreeEntry> free_entries;

    /// Those of inner edges, and the constrained ones at the ends of edges with a condition.
    std::vector<unsigned int> tied_entries, slope_entries;
    std::vector<EdgeEntry>    clamped_edges, free_edges;
  };
} // namespace MacroFE::internal
