#include "grid/check_mesh.h"
#include "grid/mesh_part.h"
#include <macrofe/base/compat.h>
#include <macrofe/grid/forest.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_tools.h>

namespace MacroFE
{
  using internal::MeshPart;

  namespace
  {
    bool
    is_convex(const std::vector<internal::Point> &p, const std::array<unsigned int, 4> &v)
    {
      for (unsigned int i = 0; i < 4; ++i)
        {
          const internal::Offset in  = p[v[(i + 1) % 4]] - p[v[i]];
          const internal::Offset out = p[v[(i + 2) % 4]] - p[v[(i + 1) % 4]];
          if (internal::cross(in, out) <= 1e-6 * in.norm() * out.norm())
            return false;
        }
      return true;
    }

    /// Joins the centre of each cell to the midpoints of its edges.
    CoarseMesh
    cut_into_quadrilaterals(const CoarseMesh &mesh)
    {
      CoarseMesh result;
      result.vertices = mesh.vertices;
      std::map<std::pair<unsigned int, unsigned int>, unsigned int> midpoints;

      const auto midpoint = [&](const unsigned int a, const unsigned int b) {
        const auto [entry, is_new] =
          midpoints.try_emplace(std::minmax(a, b), result.vertices.size());
        if (is_new)
          {
            result.vertices.push_back((mesh.vertices[a] + mesh.vertices[b]) / 2);
            if (const auto nodes = mesh.curved_edges.find(entry->first);
                nodes != mesh.curved_edges.end())
              {
                const auto [first, second] = entry->first;
                const internal::EdgeCurve curve(
                  mesh.vertices[first], nodes->second, mesh.vertices[second]);
                result.vertices.back() = curve.at(0.5).first;
                for (unsigned int k = 1, n = internal::EdgeCurve::n_inner_nodes + 1; k < n; ++k)
                  {
                    result.curved_edges[{first, entry->second}].push_back(
                      curve.at(0.5 * k / n).first);
                    result.curved_edges[{second, entry->second}].push_back(
                      curve.at(1 - 0.5 * k / n).first);
                  }
              }
            if (const auto id = mesh.boundary_ids.find(entry->first); id != mesh.boundary_ids.end())
              for (const unsigned int end : {a, b})
                result.boundary_ids[{end, entry->second}] = id->second;
            if (const auto id = mesh.wall_ids.find(entry->first); id != mesh.wall_ids.end())
              for (const unsigned int end : {a, b})
                result.wall_ids[{end, entry->second}] = id->second;
          }
        return entry->second;
      };
      std::size_t origin = 0;
      const auto  cut    = [&](const auto &v) {
        result.material_ids.insert(
          result.material_ids.end(), v.size(), internal::material_of(mesh, origin));
        const unsigned int n      = v.size();
        const unsigned int centre = result.vertices.size();
        internal::Point    sum;
        for (const unsigned int corner : v)
          sum += mesh.vertices[corner];
        result.vertices.push_back(sum / n);
        for (unsigned int i = 0; i < n; ++i)
          result.quadrilaterals.push_back(
            {{v[i], midpoint(v[i], v[(i + 1) % n]), centre, midpoint(v[i], v[(i + n - 1) % n])}});
      };

      for (; origin < mesh.triangles.size(); ++origin)
        cut(mesh.triangles[origin]);
      for (; origin < mesh.triangles.size() + mesh.quadrilaterals.size(); ++origin)
        if (const auto &quadrilateral = mesh.quadrilaterals[origin - mesh.triangles.size()];
            is_convex(mesh.vertices, quadrilateral))
          cut(quadrilateral);
        else
          for (const auto &half : internal::split_quadrilateral(mesh.vertices, quadrilateral))
            cut(half);
      return result;
    }

    void
    drop_unused_vertices(MeshPart &part)
    {
      std::vector<unsigned int>     index(part.vertices.size(), internal::none);
      std::vector<MeshPart::Vertex> used;
      for (MeshPart::Cell &cell : part.cells)
        for (unsigned int &v : cell.vertices)
          {
            if (index[v] == internal::none)
              {
                index[v] = used.size();
                used.push_back(part.vertices[v]);
              }
            v = index[v];
          }
      part.vertices = std::move(used);
    }

    /// A vertex on the rim of a quadrilateral, with the tags of the edge that follows it.
    struct RimVertex
    {
      unsigned int   index;
      std::uint64_t  key;
      MeshPart::Side side;
    };

    /// The corners and hanging nodes of a cell, counterclockwise. Bilinear unknowns are the keys.
    std::vector<RimVertex>
    rim_of(const dealii::DoFHandler<2>::active_cell_iterator &cell)
    {
      constexpr std::array<unsigned int, 4> corners = {{0, 1, 3, 2}};
      constexpr std::array<unsigned int, 4> faces   = {{2, 1, 3, 0}};

      std::vector<RimVertex> rim;
      for (unsigned int k = 0; k < 4; ++k)
        {
          const auto face = cell->face(faces[k]);
          rim.push_back({cell->vertex_index(corners[k]),
                         cell->vertex_dof_index(corners[k], 0),
                         MeshPart::side_of(cell, faces[k])});
          if (face->has_children())
            {
              const auto finer = cell->neighbor_child_on_subface(faces[k], 0);
              for (const unsigned int i : finer->vertex_indices())
                if (finer->vertex_index(i) == face->child(0)->vertex_index(1))
                  rim.push_back(
                    {finer->vertex_index(i), finer->vertex_dof_index(i, 0), rim.back().side});
            }
        }
      return rim;
    }
  } // namespace

  void
  make_forest(const CoarseMesh &coarse, Forest &forest)
  {
    const MPI_Comm communicator = internal::compat::communicator(forest);

    AssertThrow(forest.n_levels() == 0,
                ExcBadInput("The forest is not empty. Call its clear() first."));

    CoarseMesh mesh = internal::checked_on_root(coarse, communicator);
    if (!mesh.triangles.empty() ||
        !std::all_of(mesh.quadrilaterals.begin(),
                     mesh.quadrilaterals.end(),
                     [&](const auto &corners) { return is_convex(mesh.vertices, corners); }))
      mesh = cut_into_quadrilaterals(mesh);
    std::map<std::pair<unsigned int, unsigned int>, dealii::types::manifold_id> curved;
    const auto                                                                  manifolds =
      internal::shared_manifolds(internal::curves_of(mesh, curved), communicator);
    const auto share = [communicator](auto &ids) {
      std::vector<std::array<unsigned int, 3>> edges;
      edges.reserve(ids.size());
      for (const auto &[edge, id] : ids)
        edges.push_back({{edge.first, edge.second, id}});
      internal::broadcast(edges, 0, communicator);
      for (const auto &[a, b, id] : edges)
        ids[{a, b}] = id;
    };
    share(mesh.boundary_ids);
    share(curved);
    share(mesh.wall_ids);
    internal::broadcast(mesh.vertices, 0, communicator);
    internal::broadcast(mesh.quadrilaterals, 0, communicator);
    internal::broadcast(mesh.material_ids, 0, communicator);

    std::vector<dealii::CellData<2>> cells;
    for (const auto &v : mesh.quadrilaterals)
      {
        cells.emplace_back().vertices = {v[0], v[1], v[3], v[2]};
        cells.back().material_id      = internal::material_of(mesh, cells.size() - 1);
      }
    dealii::GridTools::consistently_order_cells(cells);
    forest.create_triangulation(mesh.vertices, cells, dealii::SubCellData());

    for (const auto &[id, manifold] : manifolds)
      forest.set_manifold(id, *manifold);
    for (const auto &face : forest.active_face_iterators())
      {
        const auto edge = std::minmax({face->vertex_index(0), face->vertex_index(1)});
        if (const auto id = mesh.boundary_ids.find(edge); id != mesh.boundary_ids.end())
          face->set_boundary_id(id->second);
        if (const auto id = curved.find(edge); id != curved.end())
          face->set_manifold_id(id->second);
        else if (const auto wall = mesh.wall_ids.find(edge); wall != mesh.wall_ids.end())
          {
            forest.set_manifold(internal::first_wall + wall->second, dealii::FlatManifold<2>());
            face->set_manifold_id(internal::first_wall + wall->second);
          }
      }
  }

  std::vector<Forest::active_cell_iterator>
  triangulate_forest(const Forest                                          &forest,
                     DistributedTriangulation                              &triangulation,
                     const std::function<bool(const internal::Triangle &)> &keep)
  {
    int relation = MPI_UNEQUAL;
    MPI_Comm_compare(internal::compat::communicator(forest),
                     internal::compat::communicator(triangulation),
                     &relation);
    AssertThrow(
      forest.n_levels() > 0 && (relation == MPI_IDENT || relation == MPI_CONGRUENT),
      ExcBadInput(
        "triangulate_forest() needs a filled forest, and a triangulation on the same ranks."));
    dealii::DoFHandler<2> numbering(forest);
    numbering.distribute_dofs(dealii::FE_Q<2>(1));

    MeshPart                                  part;
    std::vector<Forest::active_cell_iterator> origins;
    std::vector<unsigned int>                 index(forest.n_vertices(), internal::none);
    const auto                                place = [&](const RimVertex &vertex) {
      if (index[vertex.index] == internal::none)
        {
          index[vertex.index] = part.vertices.size();
          part.vertices.push_back({forest.get_vertices()[vertex.index], vertex.key});
        }
      return index[vertex.index];
    };

    for (const auto &cell : numbering.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          const std::vector<RimVertex> rim = rim_of(cell);
          const unsigned int           n   = rim.size();
          const auto                   add = [&](const std::array<unsigned int, 3> &vertices,
                               const MeshPart::Side              &first_side,
                               const MeshPart::Side              &second_side) {
            const auto corner = [&](const unsigned int i) {
              return part.vertices[vertices[i]].point;
            };
            if (keep && !keep({{corner(0), corner(1), corner(2)}}))
              return;
            part.cells.push_back(
              {vertices, {{{first_side, second_side, {}}}, cell->material_id()}});
            origins.emplace_back(&forest, cell->level(), cell->index());
          };

          if (n == 4)
            {
              const auto halves = internal::split_quadrilateral(
                forest.get_vertices(), {{rim[0].index, rim[1].index, rim[2].index, rim[3].index}});
              for (unsigned int k = halves[0][0] == rim[0].index ? 0 : 1; k < 4; k += 2)
                add({{place(rim[k]), place(rim[(k + 1) % 4]), place(rim[(k + 2) % 4])}},
                    rim[k].side,
                    rim[(k + 1) % 4].side);
              continue;
            }

          const unsigned int centre = part.vertices.size();
          part.vertices.push_back({cell->center(), internal::mix(rim[0].key, rim[1].key)});
          for (unsigned int k = 0; k < n; ++k)
            add({{place(rim[k]), place(rim[(k + 1) % n]), centre}}, rim[k].side, {});
        }
    part.manifolds = internal::manifolds_of(forest);
    if (keep)
      drop_unused_vertices(part);
    fill_triangulation(std::move(part), triangulation);
    return origins;
  }
} // namespace MacroFE
