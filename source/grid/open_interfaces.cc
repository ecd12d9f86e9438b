#include "expression/function.h"
#include "grid/jumps.h"
#include "grid/mesh_part.h"

#include <macrofe/base/compat.h>
#include <macrofe/grid/interfaces.h>

#include <unordered_map>

namespace MacroFE::internal
{
  namespace
  {
    using Edge = Geometry::Edge;

    /// Parts the cells of a geometry along some of its inner edges.
    class Cuts
    {
    public:
      /// @p is_cut must say the same from both cells of an edge.
      Cuts(const Geometry &geometry, const std::function<bool(const Edge &)> &is_cut)
        : geometry(geometry)
        , is_touched(geometry.points.size())
      {
        for (unsigned int c = 0; c < geometry.cells.size(); ++c)
          for (unsigned int e = 0; e < 3 && geometry.is_relevant(c); ++e)
            if (const auto &v = geometry.cells[c].vertices; v[3 + e] != none && is_cut({c, e}))
              {
                edges.emplace(c, e);
                is_touched[v[e]] = is_touched[v[next(e)]] = true;
              }
      }

      bool
      empty() const
      {
        return edges.empty();
      }

      MeshPart
      part() const
      {
        MeshPart                                        result;
        std::unordered_map<std::uint64_t, unsigned int> known;
        for (const unsigned int c : geometry.owned_cells)
          {
            const auto      cell = geometry.iterator(c);
            MeshPart::Cell &copy = result.cells.emplace_back();
            copy.tags.material   = cell->material_id();
            for (unsigned int i = 0; i < 3; ++i)
              {
                const unsigned int v       = geometry.cells[c].vertices[i];
                const auto [entry, is_new] = known.try_emplace(key_of(c, v), known.size());
                if (is_new)
                  result.vertices.push_back({geometry.points[v], entry->first});
                copy.vertices[i]   = entry->second;
                copy.tags.sides[i] = side_of({c, i});
              }
          }
        return result;
      }

    private:
      unsigned int
      neighbour_of(const Edge &edge) const
      {
        return geometry.iterator(edge.cell)->neighbor(edge.side)->active_cell_index();
      }

      /// The same for the cells that hang together round a vertex, on all ranks.
      std::uint64_t
      key_of(const unsigned int cell, const unsigned int vertex) const
      {
        const auto number = [this](const unsigned int v) {
          return geometry.layout.global(geometry.number[v]);
        };
        if (!is_touched[vertex])
          return mix(0, number(vertex));
        std::vector<unsigned int> fan   = {cell};
        std::uint64_t             least = -1;
        for (std::size_t k = 0; k < fan.size(); ++k)
          {
            const auto &v = geometry.cells[fan[k]].vertices;
            least =
              std::min(least, mix(1, number(v[0])) + mix(1, number(v[1])) + mix(1, number(v[2])));
            for (unsigned int e = 0; e < 3; ++e)
              if (v[previous(e)] != vertex && v[3 + e] != none && edges.count({fan[k], e}) == 0)
                if (const unsigned int other = neighbour_of({fan[k], e});
                    std::find(fan.begin(), fan.end(), other) == fan.end())
                  fan.push_back(other);
          }
        return mix(least, number(vertex));
      }

      MeshPart::Side
      side_of(const Edge &edge) const
      {
        const auto     cell = geometry.iterator(edge.cell);
        MeshPart::Side side = MeshPart::side_of(cell, edge.side);
        if (edges.count({edge.cell, edge.side}) == 0)
          return side;

        // A cut of one edge has no vertex to part.
        const auto        &v     = geometry.cells[edge.cell].vertices;
        const unsigned int other = neighbour_of(edge);
        if (key_of(edge.cell, v[edge.side]) == key_of(other, v[edge.side]) &&
            key_of(edge.cell, v[next(edge.side)]) == key_of(other, v[next(edge.side)]))
          return side;

        const auto     wall = geometry.id_of(edge);
        const auto     far  = geometry.iterator(other)->material_id();
        const Triangle t    = geometry.corners(edge.cell);
        AssertThrow(
          wall == MeshPart::untagged || wall < n_wall_ids / 2,
          ExcBadInput(text("A wall has the id {}. Give one below {}.", wall, n_wall_ids / 2)));
        const bool is_first = cell->material_id() != far ?
                                cell->material_id() < far :
                                precedes(t[edge.side], t[next(edge.side)]) == (determinant(t) > 0);
        return {first_bank + 2 * (wall + 1) + (is_first ? 0 : 1),
                is_wall(side.manifold) ? MeshPart::flat : side.manifold};
      }

      const Geometry                                 &geometry;
      std::set<std::pair<unsigned int, unsigned int>> edges;
      std::vector<bool>                               is_touched;
    };

    using CutsOf = std::function<Cuts(const Geometry &)>;

    bool
    open_along(const CutsOf &cuts_of, DistributedTriangulation &triangulation)
    {
      MeshPart part;
      {
        const auto geometry = GeometryCache::of(triangulation, {})->collective(triangulation);
        std::optional<Cuts> cuts;
        collectively(geometry->communicator, [&] { cuts.emplace(cuts_of(*geometry)); });
        if (MPI::max(cuts->empty() ? 0U : 1U, geometry->communicator) == 0)
          return false;
        collectively(geometry->communicator, [&] { part = cuts->part(); });
      }
      part.manifolds = manifolds_of(triangulation);
      fill_triangulation(std::move(part), triangulation);
      return true;
    }

    bool
    has_curve(const Geometry &geometry, const Edge &edge)
    {
      const auto manifold = MeshPart::side_of(geometry.iterator(edge.cell), edge.side).manifold;
      return manifold != MeshPart::flat && !is_wall(manifold);
    }

    /// A glance at the cells, which costs far less than their geometry.
    bool
    may_have_any(const Interfaces &interfaces, const DistributedTriangulation &triangulation)
    {
      const SideManifolds *sides = side_manifolds(triangulation);
      bool                 may   = (sides != nullptr && sides->has_inner_edges) ||
                 !level_sets_of(interfaces.coefficients).empty();
      for (const auto &cell : triangulation.active_cell_iterators())
        if (may || interfaces.coefficients.empty())
          break;
        else
          may = cell->material_id() != triangulation.begin_active()->material_id();
      return MPI::max(may ? 1U : 0U, compat::communicator(triangulation)) == 1;
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  bool
  open_interfaces(const Interfaces &interfaces, DistributedTriangulation &triangulation)
  {
    using namespace internal;
    for (const Expression &coefficient : interfaces.coefficients)
      AssertThrow(!coefficient->has(~(Variable::position | Variable::function)),
                  ExcBadInput("The coefficients of Interfaces must be functions of the position "
                              "and of the region alone. Take interfaces_of()."));
    const auto cuts_of = [&](const Geometry &geometry) {
      const JumpFinder jumps(
        geometry, interfaces.coefficients, [&](const unsigned int c, const Point &unit) {
          const Point p = point_in(geometry.corners(c), unit);
          return interfaces.map == nullptr ?
                   p :
                   Point(interfaces.map->value(p, 0), interfaces.map->value(p, 1));
        });
      const bool has_tags = side_manifolds(triangulation) != nullptr;
      return Cuts(geometry, [&](const Edge &edge) {
        return (has_tags &&
                (has_curve(geometry, edge) || interfaces.walls.count(geometry.id_of(edge)) != 0)) ||
               jumps.along(edge) > least_jump;
      });
    };
    return may_have_any(interfaces, triangulation) && open_along(cuts_of, triangulation);
  }

  bool
  open_interfaces(DistributedTriangulation &triangulation)
  {
    using namespace internal;
    return open_along(
      [](const Geometry &geometry) {
        return Cuts(geometry, [&](const Edge &edge) {
          const auto cell = geometry.iterator(edge.cell);
          return cell->material_id() != cell->neighbor(edge.side)->material_id() ||
                 has_curve(geometry, edge);
        });
      },
      triangulation);
  }
} // namespace MacroFE
