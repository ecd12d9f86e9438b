#include "base/groups.h"
#include "grid/boundary_checks.h"
#include "grid/side_manifolds.h"
#include <macrofe/base/tools.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace MacroFE::internal
{
  namespace
  {
    /// Turns a cell counterclockwise and appends its one or two triangles.
    template <std::size_t n>
    void
    orient_cell(const std::vector<Point>    &vertices,
                std::array<unsigned int, n> &corners,
                const unsigned int           cell,
                const MeshLabels            &labels,
                std::vector<MeshTriangle>   &triangles)
    {
      for (const unsigned int v : corners)
        {
          AssertThrow(v < vertices.size(),
                      ExcBadInput(text("{}: {} uses vertex {}, but there are only {} vertices.",
                                       labels.mesh,
                                       labels.cell(cell),
                                       v,
                                       vertices.size())));
          // Beyond this, products of coordinates overflow. NaN fails too.
          AssertThrow(
            std::abs(vertices[v][0]) < 1e100 && std::abs(vertices[v][1]) < 1e100,
            ExcBadInput(text("{}: {} lies at {}. Coordinates must be finite and below 1e100.",
                             labels.mesh,
                             labels.vertex(v),
                             vertices[v])));
        }

      const auto area_of = [&](const std::array<unsigned int, 3> &c) {
        const Triangle t    = {{vertices[c[0]], vertices[c[1]], vertices[c[2]]}};
        const Offset   a    = t[1] - t[0];
        const Offset   b    = t[2] - t[0];
        const double   tiny = 1e-13 * (std::abs(a[0] * b[1]) + std::abs(a[1] * b[0]));
        return std::abs(cross(a, b)) > tiny + determinant_rounding(t) ? cross(a, b) : 0.;
      };
      const double first  = area_of({{corners[0], corners[1], corners[2]}});
      const double second = n == 4 ? area_of({{corners[0], corners[2], corners[n - 1]}}) : 0;
      AssertThrow(first != 0 || second != 0,
                  ExcBadInput(text(
                    "{}: {} at {} has zero area. Remove it, or save the mesh with more digits.",
                    labels.mesh,
                    labels.cell(cell),
                    vertices[corners[0]])));
      if (first + second < 0)
        std::swap(corners[1], corners[n - 1]);

      if constexpr (n == 3)
        triangles.push_back({corners, cell});
      else
        for (const auto &half : split_quadrilateral(vertices, corners))
          {
            AssertThrow(area_of(half) > 0,
                        ExcBadInput(text("{}: {} at {} is a folded quadrilateral. List four "
                                         "distinct corners in order round the cell.",
                                         labels.mesh,
                                         labels.cell(cell),
                                         vertices[corners[0]])));
            triangles.push_back({half, cell});
          }
    }

    /// Throws unless the triangles that have one edge in common are two, on opposite sides of it.
    void
    check_shared_edge(const std::vector<Point>        &vertices,
                      const std::vector<MeshTriangle> &triangles,
                      const TriangleEdge              *sharing,
                      const std::size_t                count,
                      const MeshLabels                &labels)
    {
      const auto corner = [&](const std::size_t i, const unsigned int k) {
        return triangles[sharing[i].triangle].corners[(sharing[i].side + k) % 3];
      };
      if (count == 2 && corner(0, 0) != corner(1, 0))
        return;

      const auto cell = [&](const std::size_t i) {
        return labels.cell(triangles[sharing[i].triangle].cell);
      };
      for (std::size_t i = 1; i < std::min<std::size_t>(count, 4); ++i)
        for (std::size_t j = 0; j < i; ++j)
          AssertThrow(corner(i, 2) != corner(j, 2),
                      ExcBadInput(text(
                        "{}: {} repeats {}. Remove one of them.", labels.mesh, cell(i), cell(j))));

      const std::string edge =
        text("the edge from {} to {}", vertices[corner(0, 0)], vertices[corner(0, 1)]);
      AssertThrow(
        count == 2,
        ExcBadInput(text(
          "{}: {} has three cells: {}, {} and {}. Remove the surface that overlaps the others.",
          labels.mesh,
          edge,
          cell(0),
          cell(1),
          cell(2))));
      throw ExcBadInput(text("{}: {} and {} are folded: both lie on the same side of {}. Move "
                             "their vertices apart, or mesh again.",
                             labels.mesh,
                             cell(0),
                             cell(1),
                             edge));
    }

    /// The edges that only one triangle has, ordered by their (smaller, larger) vertex.
    std::vector<TriangleEdge>
    unshared_edges(const std::vector<Point>        &vertices,
                   const std::vector<MeshTriangle> &triangles,
                   const MeshLabels                &labels)
    {
      const auto ends = [&](const TriangleEdge &edge) -> std::pair<unsigned int, unsigned int> {
        const auto &corners = triangles[edge.triangle].corners;
        return std::minmax(corners[edge.side], corners[next(edge.side)]);
      };
      Groups<TriangleEdge> edges(vertices.size(), [&](const auto &add) {
        for (unsigned int triangle = 0; triangle < triangles.size(); ++triangle)
          for (unsigned int side = 0; side < 3; ++side)
            add(ends({triangle, side}).first, {triangle, side});
      });

      std::vector<TriangleEdge> boundary;
      TriangleEdge             *edge = edges.items.data();
      for (std::size_t v = 0; v < vertices.size(); ++v)
        {
          TriangleEdge *const stop = edges.items.data() + edges.start[v + 1];
          std::sort(edge, stop, [&](const TriangleEdge &a, const TriangleEdge &b) {
            return std::pair(ends(a).second, a.triangle) < std::pair(ends(b).second, b.triangle);
          });
          while (edge != stop)
            {
              std::size_t count = 1;
              while (edge + count != stop && ends(edge[count]) == ends(*edge))
                ++count;
              if (count == 1)
                boundary.push_back(*edge);
              else
                check_shared_edge(vertices, triangles, edge, count, labels);
              edge += count;
            }
        }
      return boundary;
    }

    /// Keeps the order of the other vertices. Returns the new index of each old vertex.
    std::vector<unsigned int>
    drop_unused_vertices(CoarseMesh                      &mesh,
                         const std::vector<MeshTriangle> &triangles,
                         std::vector<unsigned int>       &old_indices)
    {
      std::vector<bool> is_used(mesh.vertices.size());
      for (const MeshTriangle &triangle : triangles)
        for (const unsigned int v : triangle.corners)
          is_used[v] = true;

      std::vector<unsigned int> new_indices(is_used.size());
      for (unsigned int v = 0; v < is_used.size(); ++v)
        if (is_used[v])
          {
            new_indices[v]                = old_indices.size();
            mesh.vertices[new_indices[v]] = mesh.vertices[v];
            old_indices.push_back(v);
          }
      mesh.vertices.resize(old_indices.size());

      const auto renumber = [&](auto &cells) {
        for (auto &cell : cells)
          for (unsigned int &v : cell)
            v = new_indices[v];
      };
      renumber(mesh.triangles);
      renumber(mesh.quadrilaterals);
      return new_indices;
    }

    /// Puts the smaller vertex first in each key. An entry that is already so prevails.
    void
    sort_edge_keys(CoarseMesh &mesh)
    {
      const auto sort_keys = [](auto &edges, const auto &turn) {
        for (auto entry = edges.begin(); entry != edges.end();)
          if (const auto [a, b] = entry->first; a > b)
            {
              edges.try_emplace({b, a}, turn(entry->second));
              entry = edges.erase(entry);
            }
          else
            ++entry;
      };
      sort_keys(mesh.boundary_ids, [](const auto id) { return id; });
      sort_keys(mesh.wall_ids, [](const auto id) { return id; });
      sort_keys(mesh.curved_edges,
                [](const auto &nodes) { return std::vector<Point>(nodes.rbegin(), nodes.rend()); });
    }

    /// Finds MeshSurvey::inner. Renumbers the walls, and drops those that are no inner edges.
    void
    find_inner_edges(CoarseMesh &mesh, MeshSurvey &survey)
    {
      const auto for_each_edge = [&mesh](const auto &visit) {
        std::size_t cell      = 0;
        const auto  visit_all = [&](const auto &cells) {
          for (const auto &v : cells)
            {
              for (std::size_t i = 0, n = v.size(); i < n; ++i)
                visit(MeshSurvey::Edge{v[i], v[(i + 1) % n], v[(i + 2) % n]},
                      material_of(mesh, cell));
              ++cell;
            }
        };
        visit_all(mesh.triangles);
        visit_all(mesh.quadrilaterals);
      };
      if (mesh.wall_ids.empty() && mesh.material_ids.empty())
        return;

      std::vector<std::optional<dealii::types::material_id>> region_at(mesh.vertices.size());
      std::vector<bool>                                      is_between(region_at.size());
      for_each_edge([&](const MeshSurvey::Edge &edge, const auto id) {
        if (std::exchange(region_at[edge.from], id).value_or(id) != id)
          is_between[edge.from] = true;
      });

      using Key = std::pair<unsigned int, unsigned int>;
      std::map<Key, std::pair<MeshSurvey::Edge, dealii::types::material_id>> seen;
      decltype(mesh.wall_ids)                                                walls;
      for_each_edge([&](const MeshSurvey::Edge &edge, const auto id) {
        const auto wall = mesh.wall_ids.find(
          std::minmax(survey.old_indices[edge.from], survey.old_indices[edge.to]));
        const bool is_tagged = wall != mesh.wall_ids.end();
        if (!is_tagged && !(is_between[edge.from] && is_between[edge.to]))
          return;
        const auto [first, is_new] = seen.try_emplace(std::minmax(edge.from, edge.to), edge, id);
        if (is_new || (!is_tagged && first->second.second == id))
          return;
        survey.inner.insert(survey.inner.end(), {first->second.first, edge});
        if (!is_tagged)
          return;
        AssertThrow(
          wall->second < n_wall_ids,
          ExcBadInput(text("A wall has the id {}. Give one below {}.", wall->second, n_wall_ids)));
        walls[first->first] = wall->second;
      });
      mesh.wall_ids = std::move(walls);
    }

    void
    keep_only_boundary_tags(CoarseMesh &mesh, const MeshSurvey &survey)
    {
      decltype(mesh.boundary_ids)          ids;
      std::set<dealii::types::boundary_id> present;
      decltype(mesh.curved_edges)          curves;
      for (const auto *edges : {&survey.boundary, &survey.inner})
        for (const auto &[a, b, apex] : *edges)
          {
            const auto curve =
              mesh.curved_edges.find(std::minmax(survey.old_indices[a], survey.old_indices[b]));
            if (curve != mesh.curved_edges.end())
              {
                std::vector<Point> &nodes = curves[std::minmax(a, b)] = curve->second;
                AssertThrow(
                  std::all_of(
                    nodes.begin(), nodes.end(), [](const Point &p) { return p.norm() < 1e100; }),
                  ExcBadInput(text("The curve of the edge at {} is not finite. Correct its nodes.",
                                   mesh.vertices[a])));
                if ((a < b) != (survey.old_indices[a] < survey.old_indices[b]))
                  std::reverse(nodes.begin(), nodes.end());
              }
          }
      for (const auto &[a, b, apex] : survey.boundary)
        {
          const auto tag =
            mesh.boundary_ids.find(std::minmax(survey.old_indices[a], survey.old_indices[b]));
          present.insert(tag == mesh.boundary_ids.end() ? 0 : tag->second);
          if (tag != mesh.boundary_ids.end() &&
              tag->second != dealii::numbers::internal_face_boundary_id)
            ids.emplace(std::minmax(a, b), tag->second);
        }
      mesh.boundary_ids = std::move(ids);
      mesh.curved_edges = std::move(curves);

      for (const auto &wall : mesh.wall_ids)
        present.insert(wall.second);
      decltype(mesh.boundary_names) names;
      for (const auto &[name, named_ids] : mesh.boundary_names)
        for (const auto id : named_ids)
          if (present.count(id) > 0)
            names[name].push_back(id);
      mesh.boundary_names = std::move(names);
    }
  } // namespace

  std::array<std::array<unsigned int, 3>, 2>
  split_quadrilateral(const std::vector<Point>          &vertices,
                      const std::array<unsigned int, 4> &corners)
  {
    const auto corner = [&](const unsigned int i) { return vertices[corners[i % 4]]; };
    const auto inside = [&](const unsigned int i) {
      const double first  = determinant({{corner(i), corner(i + 1), corner(i + 2)}});
      const double second = determinant({{corner(i), corner(i + 2), corner(i + 3)}});
      return std::min(first, second) > 1e-9 * (first + second);
    };

    const Offset even   = corner(2) - corner(0);
    const Offset odd    = corner(3) - corner(1);
    const double excess = (even.norm() - odd.norm()) / even.norm();
    bool take_odd = std::abs(excess) > 1e-7 ? excess > 0 : odd[0] * odd[1] < even[0] * even[1];
    if (!inside(0) || !inside(1))
      take_odd = inside(1);

    const unsigned int i = take_odd ? 1 : 0;
    return {{{{corners[i], corners[i + 1], corners[i + 2]}},
             {{corners[i], corners[i + 2], corners[(i + 3) % 4]}}}};
  }

  MeshSurvey
  check_and_repair(CoarseMesh &mesh, const MeshLabels &given)
  {
    sort_edge_keys(mesh);
    AssertThrow(mesh.material_ids.empty() ||
                  mesh.material_ids.size() == mesh.triangles.size() + mesh.quadrilaterals.size(),
                ExcBadInput(given.mesh + " needs a material id for each cell, or none at all."));
    MeshSurvey                     survey;
    const std::size_t              n_given = mesh.triangles.size();
    const std::vector<std::size_t> kept    = mend_flat_triangles(mesh, survey);
    MeshLabels                     labels  = given;
    labels.cell                            = [&](const std::size_t c) {
      return given.cell(c < kept.size() ? kept[c] : c - kept.size() + n_given);
    };

    std::vector<MeshTriangle> triangles;
    triangles.reserve(mesh.triangles.size() + 2 * mesh.quadrilaterals.size());
    unsigned int cell = 0;
    for (auto &corners : mesh.triangles)
      orient_cell(mesh.vertices, corners, cell++, labels, triangles);
    for (auto &corners : mesh.quadrilaterals)
      orient_cell(mesh.vertices, corners, cell++, labels, triangles);
    AssertThrow(
      !triangles.empty(),
      ExcBadInput(
        text("{} has no cells: it has no triangles or quadrilaterals. In Gmsh, mesh in 2D, and "
             "add a Physical Surface if there is any other physical group.",
             labels.mesh)));

    const std::vector<TriangleEdge> boundary = unshared_edges(mesh.vertices, triangles, labels);
    survey.slit = check_boundary(mesh.vertices, triangles, boundary, labels);

    const auto new_indices = drop_unused_vertices(mesh, triangles, survey.old_indices);
    survey.boundary.reserve(boundary.size());
    for (const auto [triangle, side] : boundary)
      {
        const auto &corners = triangles[triangle].corners;
        survey.boundary.push_back({new_indices[corners[side]],
                                   new_indices[corners[next(side)]],
                                   new_indices[corners[previous(side)]]});
      }
    split_pinched_vertices(mesh, survey);
    find_inner_edges(mesh, survey);
    keep_only_boundary_tags(mesh, survey);
    return survey;
  }

  CoarseMesh
  checked_on_root(const CoarseMesh &mesh, const MPI_Comm communicator)
  {
    CoarseMesh copy;
    collectively(communicator, [&] {
      if (MPI::this_mpi_process(communicator) == 0)
        straighten_thin_cells(copy, check_and_repair(copy = mesh));
    });
    return copy;
  }
} // namespace MacroFE::internal
