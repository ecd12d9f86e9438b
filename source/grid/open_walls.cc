#include "grid/check_mesh.h"

#include <deal.II/base/array_view.h>

#include <set>

namespace MacroFE
{
  void
  open_walls(CoarseMesh &mesh, const std::vector<dealii::types::boundary_id> &ids)
  {
    using Edge = std::pair<unsigned int, unsigned int>;
    struct Corner
    {
      unsigned int *cell;
      std::size_t   size, i;
    };
    if (mesh.wall_ids.empty())
      return;
    // The ids may be those of one of the mesh's own names, which the check replaces.
    const std::set<dealii::types::boundary_id> wanted(ids.begin(), ids.end());
    internal::check_and_repair(mesh);
    std::set<Edge>                              cuts;
    std::map<unsigned int, std::vector<Corner>> corners_at;
    for (const auto &[edge, id] : mesh.wall_ids)
      if (wanted.count(id) != 0)
        {
          cuts.insert(edge);
          corners_at[edge.first];
          corners_at[edge.second];
        }
    const auto for_each_corner = [&mesh](const auto &visit) {
      const auto visit_all = [&](auto &cells) {
        for (auto &cell : cells)
          for (std::size_t i = 0; i < cell.size(); ++i)
            visit(dealii::ArrayView<unsigned int>(cell.data(), cell.size()), i);
      };
      visit_all(mesh.triangles);
      visit_all(mesh.quadrilaterals);
    };
    for_each_corner([&](const auto &cell, const std::size_t i) {
      if (corners_at.count(cell[i]) != 0)
        corners_at[cell[i]].push_back({cell.data(), cell.size(), i});
    });

    // Each fan of cells between two cuts gets its own copy of the vertex.
    std::vector<unsigned int> original(mesh.vertices.size());
    std::iota(original.begin(), original.end(), 0);
    for (auto &[v, corners] : corners_at)
      for (unsigned int copy = v; !corners.empty(); copy = mesh.vertices.size())
        {
          if (copy != v)
            {
              mesh.vertices.push_back(mesh.vertices[v]);
              original.push_back(v);
            }
          std::set<unsigned int> open;
          const auto             beside = [&](const auto &corner) {
            const auto &[cell, size, i] = corner;
            return std::array{original[cell[(i + 1) % size]],
                              original[cell[(i + size - 1) % size]]};
          };
          for (auto corner = corners.begin(); corner != corners.end();)
            {
              for (const unsigned int w : beside(*corner))
                if (cuts.count(std::minmax(v, w)) == 0)
                  open.insert(w);
              corner->cell[corner->i] = copy;
              *corner                 = corners.back();
              corners.pop_back();
              corner = std::find_if(corners.begin(), corners.end(), [&](const auto &other) {
                return open.count(beside(other)[0]) + open.count(beside(other)[1]) > 0;
              });
            }
        }

    CoarseMesh                   tags;
    std::map<Edge, unsigned int> n_cells;
    for_each_corner([&](const auto &cell, const std::size_t i) {
      const Edge edge   = std::minmax(cell[i], cell[(i + 1) % cell.size()]);
      const Edge before = std::minmax(original[edge.first], original[edge.second]);
      if (mesh.boundary_ids.count(before) != 0)
        tags.boundary_ids[edge] = mesh.boundary_ids[before];
      // A cut of one edge has no vertex to part, and stays a wall.
      if (mesh.wall_ids.count(before) != 0)
        (++n_cells[edge] == 2 ? tags.wall_ids : tags.boundary_ids)[edge] = mesh.wall_ids[before];
      if (mesh.curved_edges.count(before) != 0)
        if (auto &nodes = tags.curved_edges[edge] = mesh.curved_edges[before];
            original[edge.first] != before.first)
          std::reverse(nodes.begin(), nodes.end());
    });
    for (const auto &wall : tags.wall_ids)
      tags.boundary_ids.erase(wall.first);
    mesh.boundary_ids = std::move(tags.boundary_ids);
    mesh.wall_ids     = std::move(tags.wall_ids);
    mesh.curved_edges = std::move(tags.curved_edges);
  }
} // namespace MacroFE
