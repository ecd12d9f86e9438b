#include "grid/geometry.h"

#include "grid/edge_curve.h"
#include "grid/side_manifolds.h"
#include <macrofe/base/compat.h>

#include <deal.II/distributed/tria_base.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Regular meshes repeat a few patches to the last bit, and those have the same triangle.
    class RecentPatches
    {
    public:
      explicit RecentPatches(const std::size_t n_vertices)
        : entries(std::min<std::size_t>(n_vertices, 256))
      {
      }

      /// An earlier vertex with this patch, or else @p vertex.
      unsigned int
      find_or_insert(const unsigned int         vertex,
                     const std::vector<Offset> &offsets,
                     const bool                 straight)
      {
        std::uint64_t hash = 0;
        for (const Offset &offset : offsets)
          for (unsigned int d = 0; d < 2; ++d)
            {
              std::uint64_t bits = 0;
              std::memcpy(&bits, &offset[d], sizeof(bits));
              hash = 33 * hash + bits;
            }
        Entry &entry = entries[mix(0, hash) % entries.size()];
        if (entry.straight != straight || entry.offsets != offsets)
          {
            entry.offsets  = offsets;
            entry.straight = straight;
            entry.vertex   = vertex;
          }
        return entry.vertex;
      }

    private:
      struct Entry
      {
        std::vector<Offset> offsets;
        bool                straight = false;
        unsigned int        vertex   = none;
      };

      std::vector<Entry> entries;
    };
  } // namespace

  Geometry::Geometry(const dealii::Triangulation<2> &triangulation,
                     const VertexTriangleOptions    &options)
    : triangulation(triangulation)
    , communicator(compat::communicator(triangulation))
    , rank(MPI::this_mpi_process(communicator))
    , points(triangulation.get_vertices())
    , triangles(points.size())
    , has_triangle(points.size())
    , cells(triangulation.n_active_cells())
  {
    AssertThrow(!cells.empty(), ExcBadInput("The triangulation is empty. Fill it first."));
    std::vector<Edge> boundary_edges;
    read_cells(boundary_edges);
    patches = {points.size(), [this](const auto &add) {
                 for (unsigned int c = 0; c < cells.size(); ++c)
                   for (unsigned int i = 0; i < 3 && cells[c].vertices[0] != none; ++i)
                     add(cells[c].vertices[i], c);
               }};

    // Only a distributed mesh has ghosts with incomplete patches and false boundaries.
    const bool distributed =
      dynamic_cast<const dealii::parallel::DistributedTriangulationBase<2> *>(&triangulation) !=
      nullptr;
    for (const Cell &cell : cells)
      if (cell.owner == rank || !distributed)
        for (unsigned int i = 0; i < 3; ++i)
          has_triangle[cell.vertices[i]] = true;
    for (const Edge &edge : boundary_edges)
      for (const unsigned int end : {edge.side, next(edge.side)})
        if (const unsigned int vertex = cells[edge.cell].vertices[end]; has_triangle[vertex])
          boundary[vertex].push_back(edge);
    for (const auto &[c, side] : boundary_edges)
      if (const auto id = iterator(c)->face(side)->boundary_id(); is_bank_id(id))
        banks[{c, side}] = id;

    read_walls();
    find_triangles(options);
  }

  void
  Geometry::read_walls()
  {
    const SideManifolds *sides = side_manifolds(triangulation);
    if (sides != nullptr ? !sides->has_inner_edges :
                           dynamic_cast<const dealii::parallel::DistributedTriangulationBase<2> *>(
                             &triangulation) != nullptr)
      return;
    for (unsigned int c = 0; c < cells.size(); ++c)
      for (unsigned int e = 0; e < 3; ++e)
        if (const auto id = cells[c].vertices[3 + e] != none ? wall_of(iterator(c), e) : no_wall;
            id != no_wall)
          {
            wall_ids[{c, e}] = id;
            const Triangle t = corners(c);
            for (const unsigned int end : {e, next(e)})
              if (const unsigned int v = cells[c].vertices[end];
                  has_triangle[v] && precedes(t[e], t[next(e)]) == (determinant(t) > 0))
                walls[v].push_back({c, e});
          }
  }

  std::vector<Geometry::Edge>
  Geometry::tagged_edges(const unsigned int vertex) const
  {
    std::vector<Edge> edges;
    for (const auto *lists : {&boundary, &walls})
      if (const auto list = lists->find(vertex); list != lists->end())
        edges.insert(edges.end(), list->second.begin(), list->second.end());
    return edges;
  }

  void
  Geometry::read_cells(std::vector<Edge> &boundary_edges)
  {
    const bool parallel =
      dynamic_cast<const dealii::parallel::TriangulationBase<2> *>(&triangulation) != nullptr;
    const bool distributed =
      dynamic_cast<const dealii::parallel::DistributedTriangulationBase<2> *>(&triangulation) !=
      nullptr;

    for (const auto &cell : triangulation.active_cell_iterators())
      {
        const unsigned int owner = parallel ? cell->subdomain_id() : rank;
        if (distributed && owner == dealii::numbers::artificial_subdomain_id)
          continue;
        AssertThrow(cell->n_vertices() == 3,
                    ExcBadInput("Macro-elements need a mesh of triangles. Convert quadrilaterals "
                                "with MacroFE::triangulate_forest() or "
                                "GridGenerator::convert_hypercube_to_simplex_mesh()."));
        const unsigned int c = cell->active_cell_index();
        cells[c].level       = cell->level();
        cells[c].index       = cell->index();
        cells[c].owner       = owner;
        for (unsigned int i = 0; i < 3; ++i)
          cells[c].vertices[i] = cell->vertex_index(i);
        AssertThrow(std::isnormal(determinant(corners(c))),
                    ExcBadInput(text("The cell at {} has no area. Remove it.", cell->center())));
        if (owner == rank)
          owned_cells.push_back(c);
      }

    for (unsigned int c = 0; c < cells.size(); ++c)
      if (auto &v = cells[c].vertices; v[0] != none)
        {
          const auto cell = iterator(c);
          for (unsigned int e = 0; e < 3; ++e)
            {
              if (cell->neighbor_index(e) < 0)
                {
                  boundary_edges.push_back({c, e});
                  continue;
                }
              const auto neighbor   = cell->neighbor(e);
              const bool conforming = neighbor->level() == cell->level() && neighbor->is_active();
              AssertThrow(
                conforming || cells[c].owner != rank,
                ExcBadInput(text(
                  "The cell at {} has a hanging vertex, which macro-elements cannot have. Refine a "
                  "p4est forest instead and convert it with MacroFE::triangulate_forest().",
                  cell->center())));
              if (!conforming)
                continue;
              if (const auto &w = cells[neighbor->active_cell_index()].vertices; w[0] != none)
                v[3 + e] = w[0] ^ w[1] ^ w[2] ^ v[e] ^ v[next(e)];
            }
        }
  }

  void
  Geometry::find_triangles(const VertexTriangleOptions &options)
  {
    const double              fraction = options.nonnegative ? 1. / 3 : 1. / 6;
    std::vector<unsigned int> seen_from(points.size(), none);
    std::vector<Offset>       offsets;
    RecentPatches             recent(points.size());
    auto                      next_on_boundary = boundary.begin();
    for (unsigned int v = 0; v < points.size(); ++v)
      if (has_triangle[v])
        {
          offsets.clear();
          seen_from[v] = v;
          for (const unsigned int c : patches[v])
            {
              Offset sum;
              for (unsigned int i = 0; i < 3; ++i)
                {
                  const unsigned int w = cells[c].vertices[i];
                  sum += points[w] - points[v];
                  if (std::exchange(seen_from[w], v) != v)
                    offsets.push_back(fraction * (points[w] - points[v]));
                }
              if (options.nonnegative)
                offsets.push_back(0.25 * sum);
            }

          bool straight = false;
          if (next_on_boundary != boundary.end() && next_on_boundary->first == v)
            {
              const auto &edges = (next_on_boundary++)->second;
              straight          = edges.size() == 2 && turn(v, edges[0], edges[1]) == 0;
            }

          if (const unsigned int twin = recent.find_or_insert(v, offsets, straight); twin != v)
            {
              triangles[v] = triangles[twin];
              continue;
            }

          auto corners = smallest_triangle(offsets, straight);
          for (Offset &corner : corners)
            corner *= options.scale;
          triangles[v] = VertexTriangle(corners);
        }
  }

  void
  Geometry::number_owned_vertices()
  {
    number.assign(points.size(), none);
    vertex_of.clear();
    // The lowest rank with a cell at a vertex owns it.
    std::vector<bool> open(points.size());
    for (const unsigned int c : owned_cells)
      for (unsigned int i = 0; i < 3; ++i)
        open[cells[c].vertices[i]] = true;
    for (const Cell &cell : cells)
      for (unsigned int i = 0; i < 3 && cell.owner < rank; ++i)
        open[cell.vertices[i]] = false;

    // Breadth first. Multigrid forms aggregates greedily, and needs an advancing front to pack them
    // well.
    const auto visit = [&](const unsigned int c) {
      for (unsigned int i = 0; i < 3; ++i)
        if (const unsigned int v = cells[c].vertices[i]; open[v])
          {
            open[v]   = false;
            number[v] = vertex_of.size();
            vertex_of.push_back(v);
          }
    };
    std::size_t front = 0;
    for (const unsigned int c : owned_cells)
      for (visit(c); front < vertex_of.size(); ++front)
        for (const unsigned int round : patches[vertex_of[front]])
          visit(round);
  }

  void
  Geometry::connect_ranks()
  {
    number_owned_vertices();
    const unsigned int  n_owned = vertex_of.size();
    const std::uint64_t first   = sum_below(n_owned, communicator);

    // The first round completes the numbers on the owned cells, the second on the ghost cells.
    std::map<unsigned int, std::uint64_t> foreign;
    const auto                            pack = [&](const unsigned int c) {
      CellMessage message{};
      for (unsigned int i = 0; i < 3; ++i)
        {
          const unsigned int v = cells[c].vertices[i];
          for (unsigned int k = 0; k < 6; ++k)
            message[8 * i + k] = triangles[v].corners[k / 2][k % 2];
          message[8 * i + 6] = number[v] != none ? static_cast<double>(first + number[v]) :
                                                          foreign.count(v) != 0 ? static_cast<double>(foreign[v]) :
                                                                                  -1;
        }
      return message;
    };
    const auto unpack = [&](const unsigned int c, const CellMessage &message) {
      for (unsigned int i = 0; i < 3; ++i)
        {
          const unsigned int v = cells[c].vertices[i];
          if (number[v] == none && message[8 * i + 6] >= 0)
            foreign[v] = static_cast<std::uint64_t>(message[8 * i + 6]);
          if (!has_triangle[v])
            {
              std::array<Offset, 3> corners;
              for (unsigned int k = 0; k < 6; ++k)
                corners[k / 2][k % 2] = message[8 * i + k];
              triangles[v]    = VertexTriangle(corners);
              has_triangle[v] = true;
            }
        }
    };
    send_to_ghost_cells(triangulation, pack, unpack);
    send_to_ghost_cells(triangulation, pack, unpack);

    std::vector<std::uint64_t> ghosts;
    ghosts.reserve(foreign.size());
    for (const auto &[vertex, global] : foreign)
      ghosts.push_back(global);
    layout = VertexLayout(n_owned, std::move(ghosts), communicator);
    vertex_of.resize(layout.size());
    for (const auto &[vertex, global] : foreign)
      vertex_of[number[vertex] = layout.local(global)] = vertex;
    has_banks = MPI::max(banks.size(), communicator) > 0;
    connected = true;
  }

  Stencil
  Geometry::stencil(const unsigned int cell) const
  {
    Stencil stencil{corners(cell), {}, {}};
    for (unsigned int slot = 0; slot < 6; ++slot)
      if (const unsigned int v = cells[cell].vertices[slot]; v != none)
        {
          stencil.triangles[slot] = &triangles[v];
          if (slot >= 3)
            stencil.far_vertices[slot - 3] = points[v];
        }
    return stencil;
  }

  dealii::Triangulation<2>::active_cell_iterator
  Geometry::iterator(const unsigned int cell) const
  {
    return {&triangulation, cells[cell].level, cells[cell].index};
  }

  dealii::types::boundary_id
  Geometry::id_of(const Edge &edge) const
  {
    if (const auto wall = wall_ids.find({edge.cell, edge.side}); wall != wall_ids.end())
      return wall->second;
    const auto id = iterator(edge.cell)->face(edge.side)->boundary_id();
    return !is_bank_id(id) ? id : id - first_bank < 2 ? first_bank : (id - first_bank) / 2 - 1;
  }

  unsigned int
  Geometry::other_end(const Edge &edge, const unsigned int vertex) const
  {
    const auto &v = cells[edge.cell].vertices;
    return v[edge.side] ^ v[next(edge.side)] ^ vertex;
  }

  double
  Geometry::turn(const unsigned int vertex, const Edge &a, const Edge &b) const
  {
    const Offset in       = points[vertex] - points[other_end(a, vertex)];
    const Offset out      = points[other_end(b, vertex)] - points[vertex];
    const double angle    = std::atan2(std::abs(cross(in, out)), in * out);
    const double rounding = 1e-15 * points[vertex].norm() / std::min(in.norm(), out.norm());
    return angle <= 1e-10 + rounding ? 0 : angle;
  }

  bool
  Geometry::has_moved(const unsigned int cell) const
  {
    const std::vector<Point> &now   = triangulation.get_vertices();
    bool                      moved = false;
    for (unsigned int i = 0; i < 3; ++i)
      {
        const unsigned int v = cells[cell].vertices[i];
        for (const unsigned int c : patches[v])
          for (unsigned int j = 0; j < 3; ++j)
            moved |= now[cells[c].vertices[j]] != points[cells[c].vertices[j]];
      }
    return moved;
  }

  namespace
  {
    void
    for_each_edge_of(const std::map<unsigned int, std::vector<Geometry::Edge>> &lists,
                     const Geometry                                            &geometry,
                     const std::function<void(const Geometry::Edge &)>         &action)
    {
      for (const auto &[vertex, edges] : lists)
        for (const Geometry::Edge &edge : edges)
          if (const auto &cell = geometry.cells[edge.cell];
              cell.owner == geometry.rank && cell.vertices[edge.side] == vertex)
            action(edge);
    }
  } // namespace

  void
  for_each_boundary_edge(const Geometry                                    &geometry,
                         const std::function<void(const Geometry::Edge &)> &action)
  {
    for_each_edge_of(geometry.boundary, geometry, action);
  }

  void
  for_each_tagged_edge(const Geometry                                    &geometry,
                       const std::function<void(const Geometry::Edge &)> &action)
  {
    for_each_edge_of(geometry.boundary, geometry, action);
    for_each_edge_of(geometry.walls, geometry, action);
  }

} // namespace MacroFE::internal
