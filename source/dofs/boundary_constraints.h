#pragma once

#include "dofs/chart.h"
#include "dofs/fixed_sides.h"
#include <macrofe/dofs/boundary_conditions.h>
#include <macrofe/dofs/vector.h>

#include <deal.II/lac/affine_constraints.h>

namespace MacroFE::internal
{
  /// The unknowns of a vertex are #particular plus anything free.
  struct VertexConstraint
  {
    /// The orthogonal projection onto the free unknowns.
    Block
    projector() const;

    Triple particular;

    /// A unit vector: the free one if n_free is 1, the fixed one if it is 2.
    Triple       direction;
    unsigned int n_free = 3;
  };

  /// What boundary conditions fix of one component, on all vertices that a rank knows.
  class BoundaryConstraints
  {
  public:
    /// Nothing is fixed on the edges that @p domain replaces. It must outlive this object.
    /// Collective.
    BoundaryConstraints(const Discretization     &discretization,
                        const BoundaryConditions &conditions,
                        const Domain             *domain = nullptr);

    /// Fixes the value at a vertex to zero. Every rank that knows the vertex must do so.
    void
    pin(unsigned int vertex_number);

    /// The number of free vertex unknowns. Collective.
    std::uint64_t
    n_free() const;

    /// An owned cell's ordinates, and its local unknowns, with clamped edges tied to their data.
    Condensation
    ordinates(unsigned int cell) const;

    Condensation
    unknowns(unsigned int cell) const;

    /// Calls write(global index, value) for the unknowns of the owned cells, some repeatedly.
    /// Collective.
    template <typename Write>
    void
    expand(Unknowns &vertex_unknowns, const Write &write) const
    {
      const Discretization &d = discretization;
      d.layout.update_ghosts(vertex_unknowns);
      const std::vector<std::array<double, 3>> tied = tied_unknowns(vertex_unknowns);
      for (const unsigned int c : d.geometry->owned_cells)
        {
          const auto &vertices = d.geometry->cells[c].vertices;
          const auto  indices  = d.dofs(c);
          for (unsigned int i = 0; i < 9; ++i)
            write(indices[i], vertex_unknowns[d.geometry->number[vertices[i / 3]]][i % 3]);
          for (unsigned int t = 0; t < n_tied(d.space); ++t)
            write(indices[9 + t], tied[c][t]);
        }
    }

    /// Collective.
    SolutionVector
    to_solution(Unknowns &vertex_unknowns) const;

    const Discretization &discretization;

    /// By the vertex's number in the layout.
    std::map<unsigned int, VertexConstraint> vertices;

    /// Null if no rank has a cut cell.
    const Domain *const domain;

    /// The vertices that Nitsche's terms hold, with about the same effect as these constraints.
    std::map<unsigned int, VertexConstraint> held;

  private:
    void
    find_held_vertices(const FixedSides &sides);

    /// By cell, for the owned ones. The ghost entries of @p x must be current.
    std::vector<std::array<double, 3>>
    tied_unknowns(const Unknowns &x) const;

    /// The unknowns of the clamped edges of S3, by cell and side.
    std::multimap<unsigned int, std::pair<unsigned int, double>> clamped_edges;
  };

  /// Prints one warning if the conditions would fix every vertex of a curve as a corner.
  /// Collective.
  void
  warn_of_locking(const Discretization &discretization, const BoundaryConditions &conditions);

  /// Adds the lines of the ties and the boundary conditions.
  void
  add_lines(const BoundaryConstraints &boundary, dealii::AffineConstraints<double> &constraints);

  /// The unknowns of the owned vertices. Collective.
  Unknowns
  vertex_unknowns(const Discretization &discretization, const SolutionVector &solution);
} // namespace MacroFE::internal
