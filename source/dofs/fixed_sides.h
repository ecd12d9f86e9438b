#pragma once

#include "boundary/domain.h"
#include <macrofe/dofs/constraints.h>

namespace MacroFE::internal
{
  /// Tells which boundary edges of a geometry carry a condition on one component, and what kind
  /// of corner they form. Does not communicate.
  class FixedSides
  {
  public:
    /// The edges with a condition at one vertex, in an order on which all ranks agree.
    struct Corner
    {
      std::vector<Geometry::Edge> edges;

      /// Unit tangents, pointing away from the vertex: one if all edges lie on a line, else the
      /// two that are most independent.
      std::vector<Offset> tangents;

      /// Two edges meet at an angle that is not zero but under the corner angle.
      bool shallow = false;

      /// One edge meets its own mirror image at such an angle.
      bool mirrored = false;

      /// The condition of a clamped edge, if there is one.
      const Condition *clamped = nullptr;
    };

    /// The edges that @p domain replaces carry none.
    FixedSides(const Geometry           &geometry,
               const BoundaryConditions &conditions,
               unsigned int              component,
               const Domain             *domain = nullptr);

    /// Null unless the boundary id has a value.
    const Condition *
    condition_on(dealii::types::boundary_id id) const;

    bool
    is_mirror(dealii::types::boundary_id id) const;

    /// The side that a periodic one is glued to.
    std::optional<dealii::types::boundary_id>
    partner_of(dealii::types::boundary_id id) const;

    /// The mirror edges at a vertex that the domain leaves to constraints.
    std::vector<Geometry::Edge>
    mirror_edges(unsigned int vertex) const;

    /// Throws if a side that this rank sees has another kind of condition elsewhere. Collective.
    void
    check_ranks_agree() const;

    /// Null unless the edge has a value.
    const Condition *
    condition(const Geometry::Edge &edge) const;

    Corner
    corner(unsigned int vertex) const;

    const BoundaryConditions &conditions;

  private:
    /// Of any kind.
    const Condition *
    last_on(dealii::types::boundary_id id) const;

    const Geometry &geometry;
    unsigned int    component;
    const Domain   *domain;
  };

  Join
  join_of(const BoundaryConditions &conditions, unsigned int component);

  inline void
  set_join(BoundaryConditions &conditions, const unsigned int component, const Join join)
  {
    joins_of(conditions).special[component] = join;
  }

  /// The first component of the vector that @p component belongs to, if any.
  std::optional<unsigned int>
  vector_of(const BoundaryConditions &conditions, unsigned int component);

  /// add_nitsche_terms(), without the edges that @p domain replaces.
  bool
  add_shallow_corner_terms(const dealii::Mapping<2>                          &mapping,
                           const dealii::DoFHandler<2>::active_cell_iterator &cell,
                           const BoundaryConditions                          &conditions,
                           dealii::FullMatrix<double>                        &cell_matrix,
                           dealii::Vector<double>                            &cell_rhs,
                           double                                             coefficient,
                           const Domain                                      *domain);

  /// Throws unless each id is on the boundary of the mesh, or of the domain's outline. Collective.
  void
  check_boundary_ids(const Geometry                                &geometry,
                     const Domain                                  *domain,
                     const std::vector<dealii::types::boundary_id> &ids);

} // namespace MacroFE::internal
