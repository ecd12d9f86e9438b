#pragma once

#include "dofs/edge_frame.h"
#include "dofs/fixed_sides.h"

namespace MacroFE::internal
{
  /// The periodic sides of one component. Every rank holds all of them, by global vertex numbers.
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
      };
      std::array<End, 2> ends;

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
    Seams(const Discretization &d, const FixedSides &sides);

    /// The vertices beyond the geometry's layout that this rank's own ones depend on.
    std::vector<std::uint64_t>
    needed_by(const Geometry &geometry) const;

    std::vector<Edge>               edges;
    std::map<std::uint64_t, Vertex> vertices;

  private:
    /// Sets Edge::other on two sides, and tells whether they match under a translation in real
    /// space.
    bool
    match(dealii::types::boundary_id id, dealii::types::boundary_id other_id, bool is_mapped);

    void
    glue_vertices(const std::set<dealii::types::boundary_id> &turned);

    void
    store_edge_unknowns();
  };

  /// Warns if the image of the mesh under a MappingMacro meets itself at an edge that is not
  /// periodic. Collective.
  void
  warn_of_open_seam(const Discretization     &d,
                    const FixedSides         &sides,
                    std::vector<std::string> &warnings);
} // namespace MacroFE::internal
