#pragma once

#include "base/groups.h"
#include "base/vertex_layout.h"
#include "spline/constructions.h"

#include <deal.II/grid/tria.h>

#include <atomic>
#include <map>
#include <memory>
#include <mutex>

namespace MacroFE::internal
{
  /// What the constructions need of a triangulation in one state, as flat arrays. Cells are
  /// named by their active index and vertices by the triangulation's index.
  class Geometry
  {
  public:
    struct Cell
    {
      /// The vertices of the stencil; a far vertex is #none where there is no neighbour.
      std::array<unsigned int, 6> vertices = {{none, none, none, none, none, none}};
      int                         level    = 0;
      int                         index    = 0;
      unsigned int                owner    = none;
    };

    struct Edge
    {
      unsigned int cell;
      unsigned int side;
    };

    /// Finds the triangles of the vertices whose patches this rank knows. Does not communicate.
    Geometry(const dealii::Triangulation<2> &triangulation, const VertexTriangleOptions &options);

    /// Numbers the vertices and fetches the triangles of the outer ghost vertices. Collective.
    void
    connect_ranks();

    Triangle
    corners(const unsigned int cell) const
    {
      const auto &v = cells[cell].vertices;
      return {{points[v[0]], points[v[1]], points[v[2]]}};
    }

    /// Whether a cell is owned or a ghost.
    bool
    is_relevant(const unsigned int cell) const
    {
      return cells[cell].owner != none &&
             cells[cell].owner != dealii::numbers::artificial_subdomain_id;
    }

    /// Whether a cell has three neighbours.
    bool
    is_inner(const unsigned int cell) const
    {
      const auto &v = cells[cell].vertices;
      return v[3] != none && v[4] != none && v[5] != none;
    }

    /// Far vertices are valid on owned cells, after connect_ranks().
    Stencil
    stencil(unsigned int cell) const;

    /// The stencil's vertices in the numbering of #layout.
    std::array<unsigned int, 6>
    slots(const unsigned int cell) const
    {
      std::array<unsigned int, 6> result;
      for (unsigned int slot = 0; slot < 6; ++slot)
        {
          const unsigned int v = cells[cell].vertices[slot];
          result[slot]         = v != none ? number[v] : none;
        }
      return result;
    }

    dealii::Triangulation<2>::active_cell_iterator
    iterator(unsigned int cell) const;

    /// That of a boundary edge or a wall, and else deal.II's id of inner faces. A bank has that of
    /// its wall, or else #first_bank.
    dealii::types::boundary_id
    id_of(const Edge &edge) const;

    /// Whether it is a boundary edge that open_interfaces() has made.
    bool
    is_bank(const Edge &edge) const
    {
      return banks.count({edge.cell, edge.side}) != 0;
    }

    /// What a wall has of its own counts on the first bank alone.
    bool
    is_second_bank(const Edge &edge) const
    {
      const auto found = banks.find({edge.cell, edge.side});
      return found != banks.end() && found->second % 2 == 1;
    }

    /// The boundary edges and the walls at a vertex.
    std::vector<Edge>
    tagged_edges(unsigned int vertex) const;

    /// The vertex at the other end of @p edge.
    unsigned int
    other_end(const Edge &edge, unsigned int vertex) const;

    /// The angle in radians by which the boundary turns between two edges at @p vertex; zero if
    /// rounding explains it.
    double
    turn(unsigned int vertex, const Edge &a, const Edge &b) const;

    /// Whether a vertex that the cell's shape functions depend on has moved without a signal.
    bool
    has_moved(unsigned int cell) const;

    const dealii::Triangulation<2> &triangulation;
    MPI_Comm                        communicator;
    unsigned int                    rank;
    std::vector<Point>              points;
    std::vector<VertexTriangle>     triangles;
    std::vector<bool>               has_triangle;
    std::vector<Cell>               cells;
    std::vector<unsigned int>       owned_cells;

    /// The boundary edges at each boundary vertex whose patch is known.
    std::map<unsigned int, std::vector<Edge>> boundary;

    /// The same for walls, each edge from the cell on its left; and their ids, from both cells.
    std::map<unsigned int, std::vector<Edge>>                                   walls;
    std::map<std::pair<unsigned int, unsigned int>, dealii::types::boundary_id> wall_ids;

    /// The boundary ids of the banks; and after connect_ranks(), whether any rank has one.
    std::map<std::pair<unsigned int, unsigned int>, dealii::types::boundary_id> banks;
    bool                                                                        has_banks = false;

    /// The cells round each vertex.
    Groups<unsigned int, unsigned int> patches;

    /// Set by connect_ranks(): each vertex's local number, and the vertex of each number.
    VertexLayout              layout;
    std::vector<unsigned int> number;
    std::vector<unsigned int> vertex_of;
    bool                      connected = false;

    std::atomic<bool> stale{false};

  private:
    void
    read_cells(std::vector<Edge> &boundary_edges);

    void
    read_walls();

    void
    number_owned_vertices();

    void
    find_triangles(const VertexTriangleOptions &options);
  };

  /// Calls @p action for each boundary edge of an owned cell.
  void
  for_each_boundary_edge(const Geometry                                    &geometry,
                         const std::function<void(const Geometry::Edge &)> &action);

  /// The same, and once for each edge of a wall.
  void
  for_each_tagged_edge(const Geometry                                    &geometry,
                       const std::function<void(const Geometry::Edge &)> &action);

  /// Keeps a Geometry in step with a triangulation. Elements on one triangulation with the same
  /// options share one cache, and so do their clones.
  class GeometryCache
  {
  public:
    static std::shared_ptr<GeometryCache>
    of(const dealii::Triangulation<2> &triangulation, const VertexTriangleOptions &options);

    GeometryCache(const dealii::Triangulation<2> &mesh, const VertexTriangleOptions &options);

    /// Makes @p geometry current for @p cell. Thread-safe; does not communicate.
    void
    refresh(std::shared_ptr<const Geometry>               &geometry,
            const dealii::Triangulation<2>::cell_iterator &cell);

    /// The current geometry, with its ranks connected. Collective.
    std::shared_ptr<const Geometry>
    collective(const dealii::Triangulation<2> &mesh);

    /// An empty or destroyed triangulation passes.
    void
    check_has_no_quadrilaterals() const;

    const VertexTriangleOptions options;

  private:
    void
    check_is_own(const dealii::Triangulation<2> &mesh) const;

    const dealii::Triangulation<2>                   *triangulation;
    std::array<boost::signals2::scoped_connection, 2> connections;
    std::mutex                                        mutex;
    std::shared_ptr<Geometry>                         current;
  };

  using CellMessage = std::array<double, 24>;

  /// Sends a message from each owned cell to its ghosts. Cells are named by their active index.
  /// Collective.
  void
  send_to_ghost_cells(const dealii::Triangulation<2>                               &triangulation,
                      const std::function<CellMessage(unsigned int)>               &pack,
                      const std::function<void(unsigned int, const CellMessage &)> &unpack);
} // namespace MacroFE::internal
