#pragma once

#include "dofs/edge_frame.h"
#include "dofs/fixed_sides.h"

namespace MacroFE::internal
{
  /// The periodic sides of one component, and the banks of its interfaces. Every rank holds all of
  /// them, by global vertex numbers. If the component may kink there, Links join them. Otherwise:
  ///
  /// Of the vertices that are glued together, one is the *original* and the others are *copies*.
  /// Two glued edges of S3 share one free unknown: the amount by which the derivative across them
  /// at the midpoint exceeds the mean of those at the ends, times their length. A tie would need
  /// the cells on both sides, and a mapping that is smooth across the seam. The unknown is stored
  /// in a copy, which has no use for its own three.
  class Seams
  {
  public:
    using DofIndex = dealii::types::global_dof_index;

    struct Vertex
    {
      std::uint64_t original = 0;
      /// The vertex's unknowns are this matrix times the original's.
      Block                   from_original;
      std::array<DofIndex, 3> dofs{};
      /// The number of edges' unknowns that a copy stores.
      unsigned int n_stored = 0;

      /// Weights on an original that give zero, as its gradient at the centre of a turn does.
      std::vector<Triple> closures = {};
    };

    struct Edge
    {
      dealii::types::boundary_id id, other_id;
      unsigned int               rank;
      Geometry::Edge             edge;
      EdgeFrame                  frame;
      DofIndex                   dof;

      /// In the order of the frame.
      struct End
      {
        std::uint64_t           vertex;
        Point                   in_mesh, real;
        std::array<DofIndex, 3> dofs;

        /// The real unit tangent, of the curve if it has one.
        Offset direction;
      };
      std::array<End, 2> ends;

      /// On a curve, the pair's unknown is that of the curve's midpoint. These weights on the
      /// cell's vertices, which have the #cell_dofs, take the derivative there from the edge's
      /// midpoint.
      std::array<Triple, 3>   lift{};
      std::array<DofIndex, 9> cell_dofs{};

      /// Not if a condition gives it on both banks.
      bool has_unknown = true;

      bool is_turned = false;

      /// The edge that it is glued to, in #edges.
      std::size_t other = 0;

      /// The copy that stores the pair's unknown, and in which entry.
      std::uint64_t store = 0;
      unsigned int  entry = 0;

      /// The first edge of a pair keeps its unknown in an AffineConstraints object, and the stored
      /// one has its sign.
      bool
      is_first() const
      {
        return id < other_id;
      }
    };

    Seams() = default;

    /// Throws unless the sides match. Collective.
    Seams(const Discretization &d, const FixedSides &sides, const Domain *domain);

    bool
    is_turned() const
    {
      return std::any_of(
        edges.begin(), edges.end(), [](const Edge &edge) { return edge.is_turned; });
    }

    /// The vertices beyond the geometry's layout that this rank's own ones depend on.
    std::vector<std::uint64_t>
    needed_by(const Geometry &geometry) const;

    std::vector<Edge>               edges;
    std::map<std::uint64_t, Vertex> vertices;

    /// If so, each of the #vertices is an original.
    bool may_kink = false;

  private:
    /// Sets Edge::other and Edge::is_turned on two sides.
    void
    match(dealii::types::boundary_id id, dealii::types::boundary_id other_id, bool is_mapped);

    void
    glue_vertices();

    void
    store_edge_unknowns();
  };

  /// The matrix that turns a value and a gradient as the direction @p from turns into @p to.
  Block
  turning(const Offset &from, const Offset &to);

  /// Warns if the image of the mesh under a MappingMacro meets itself at an edge that is not
  /// periodic. Collective.
  void
  warn_of_open_seam(const Discretization     &d,
                    const FixedSides         &sides,
                    std::vector<std::string> &warnings);
} // namespace MacroFE::internal
