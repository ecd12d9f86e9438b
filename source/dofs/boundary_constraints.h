#pragma once

#include "dofs/chart.h"
#include "dofs/seams.h"
#include "dofs/vertex_constraint.h"

#include <macrofe/dofs/vector.h>

#include <deal.II/lac/affine_constraints.h>

#include <set>

namespace MacroFE::internal
{
  using FunctionSet = std::set<const dealii::Function<2> *>;

  /// What boundary conditions fix of one component, on all vertices that a rank knows. A cell sees
  /// a periodic side's originals in place of its copies, through slots() and the condensations.
  class BoundaryConstraints
  {
  public:
    /// Nothing is fixed on the edges that @p domain replaces. It must outlive this object.
    /// Collective.
    BoundaryConstraints(const Discretization     &discretization,
                        const BoundaryConditions &conditions,
                        const Domain             *domain = nullptr);

    /// Without conditions, and with @p further ghosts, by their global numbers. Collective.
    BoundaryConstraints(const Discretization          &discretization,
                        const std::set<std::uint64_t> &further,
                        std::nullptr_t);

    BoundaryConstraints(const BoundaryConstraints &) = delete;

    /// Whether the data of the same conditions have changed, but for functions that are @p gone.
    /// Collective.
    bool
    has_new_data(const BoundaryConditions &conditions, const FunctionSet &gone) const;

    /// Takes them anew. Collective.
    void
    impose(const BoundaryConditions &conditions);

    /// Fixes the value at a vertex, by its global number, to zero. Collective.
    void
    pin(std::uint64_t vertex);

    /// Frees one function at each of some owned vertices, whose unknowns are fixed to zero.
    /// Collective.
    void
    release(const std::map<unsigned int, Triple> &directions);

    /// The number of free vertex unknowns. Collective.
    std::uint64_t
    n_free() const;

    /// Whether an owned cell has three neighbours, no copy among their vertices, and no wall.
    bool
    is_regular(const unsigned int cell) const
    {
      return discretization.geometry->is_inner(cell) &&
             (special_cells.empty() || !special_cells[cell]);
    }

    /// An owned cell's stencil in #layout. A periodic edge has the copy that stores its unknown.
    Slots
    slots(unsigned int cell) const;

    /// An owned cell's ordinates, and its local unknowns, in terms of those.
    Condensation
    ordinates(unsigned int cell) const;
    Condensation
    unknowns(unsigned int cell) const;

    /// What the ties and the conditions on its edges alone make of a cell's unknowns.
    Condensation
    ties(unsigned int cell) const;

    /// The original of a vertex in the geometry's layout.
    unsigned int
    original_of(const unsigned int number) const
    {
      const auto copy = copies.find(number);
      return copy == copies.end() ? number : layout.local(copy->second->original);
    }

    /// Calls write(global index, value) for the unknowns of the owned cells, some repeatedly.
    /// Collective.
    template <typename Write>
    void
    expand(Unknowns &x, const Write &write) const
    {
      const Discretization &d = discretization;
      x.resize(layout.size());
      layout.update_ghosts(x);
      const std::vector<std::array<double, 3>> tied = tied_unknowns(x);
      for (const unsigned int c : d.geometry->owned_cells)
        {
          const auto        indices = d.dofs(c);
          const Slots       own     = slots(c);
          Ordinates<double> values;
          if (is_regular(c))
            for (unsigned int i = 0; i < n_ordinates(d.space); ++i)
              values[i] = i < 9 ? x[own[i / 3]][i % 3] : tied[c][i - 9];
          else
            values = unknowns(c).apply(gather(own, x));
          for (unsigned int i = 0; i < n_ordinates(d.space); ++i)
            write(indices[i], values[i]);
        }
    }

    /// Collective.
    SolutionVector
    to_solution(Unknowns &x) const;

    /// The inverse of that, on the owned vertices. Collective.
    Unknowns
    from_solution(const SolutionVector &solution) const;

    /// What a condition makes of S3's unknown on an edge: a value, plus weights on the unknowns of
    /// the cell's vertices and of the copy #store.
    struct EdgeRule
    {
      unsigned int          side;
      bool                  is_clamped  = false;
      double                value       = 0;
      std::array<Triple, 3> on_vertices = {};
      unsigned int          store       = none;
      Triple                on_store    = {};

      /// Null unless the edge is periodic.
      const Seams::Edge *seam = nullptr;
    };

    const Discretization &discretization;

    /// Null if no rank has a cut cell.
    const Domain *const domain;

    const Seams seams;

  private:
    const std::optional<VertexLayout> extended;

  public:
    /// That of the geometry, with further ghosts across periodic sides.
    const VertexLayout &layout;

    /// By the vertex's number in the layout.
    std::map<unsigned int, VertexConstraint> vertices;

    /// The vertices that Nitsche's terms hold, with about the same effect as these constraints.
    std::map<unsigned int, VertexConstraint> held;

    /// Vertices that the matrix may couple with others far away in the mesh.
    std::vector<unsigned int> glued;

    /// By owned cell.
    std::multimap<unsigned int, EdgeRule> edges;

    /// Reasons to doubt the conditions; the same on all ranks.
    std::vector<std::string> warnings;

  private:
    void
    find_held_vertices(const FixedSides &sides);

    void
    fix_mirrors(const FixedSides              &sides,
                double                         corner_angle,
                std::vector<VertexConstraint> &all) const;

    /// Gives each original the constraints of its copies. Collective.
    void
    join_copies(const FixedSides &sides, double corner_angle, std::vector<VertexConstraint> &all);

    void
    find_edge_rules(const FixedSides &sides);

    /// Turns the weights on copies into weights on their originals.
    Condensation
    on_originals(unsigned int cell, Condensation c) const;

    /// By cell, for the regular ones. The ghost entries of @p x must be current.
    std::vector<std::array<double, 3>>
    tied_unknowns(const Unknowns &x) const;

    /// Samples of each function on this rank's edges, to tell when they change.
    using Samples = std::map<const dealii::Function<2> *, std::vector<double>>;

    Samples
    sample_data(const BoundaryConditions &conditions, const FunctionSet &gone) const;

    Samples                                       samples;
    std::map<unsigned int, const Seams::Vertex *> copies;
    std::vector<bool>                             special_cells;
  };

  /// Warns once if the conditions would fix every vertex of a curve as a corner. Collective.
  void
  warn_of_locking(const Discretization &discretization, const BoundaryConditions &conditions);

  /// Adds to @p relevant the unknowns that the lines of periodic sides name on this rank.
  void
  add_partners(const BoundaryConstraints &boundary, dealii::IndexSet &relevant);

  /// Adds the lines of the ties and the boundary conditions of one component. Collective.
  void
  add_lines(const BoundaryConstraints &boundary, dealii::AffineConstraints<double> &constraints);

  /// The same for all components, with the rollers between them. Collective.
  void
  add_lines(const dealii::Mapping<2>          &mapping,
            const dealii::DoFHandler<2>       &dof_handler,
            const BoundaryConditions          &conditions,
            const Domain                      *domain,
            dealii::AffineConstraints<double> &constraints);

  /// A vector of zeros with the ghost entries of a SolutionVector. Collective.
  SolutionVector
  zero_solution(const Discretization &discretization);
} // namespace MacroFE::internal
