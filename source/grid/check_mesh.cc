#include <macrofe/base/errors.h>
#include <macrofe/grid/boundary_checks.h>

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
                std::vector<MeshPiece>      &pieces)
    {
      for (const unsigned int v : corners)
        {
          AssertThrow(v < vertices.size(),
                      ExcBadInput(text(labels.mesh,
                                       ": ",
                                       labels.cell(cell),
                                       " uses vertex ",
                                       v,
                                       ", but there are only ",
                                       vertices.size(),
                                       " vertices.")));
          // Beyond this, products of coordinates overflow. NaN fails too.
          AssertThrow(std::abs(vertices[v][0]) < 1e100 && std::abs(vertices[v][1]) < 1e100,
                      ExcBadInput(text(labels.mesh,
                                       ": ",
                                       labels.vertex(v),
                                       " lies at ",
                                       vertices[v],
                                       ". Coordinates must be finite and below 1e100.")));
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
      AssertThrow(
        first != 0 || second != 0,
        ExcBadInput(text(labels.mesh,
                         ": ",
                         labels.cell(cell),
                         " at ",
                         vertices[corners[0]],
                         " has zero area. Remove it, or save the mesh with more digits.")));
      if (first + second < 0)
        std::swap(corners[1], corners[n - 1]);

      if constexpr (n == 3)
        pieces.push_back({corners, cell});
      else
        for (const auto &half : split_quadrilateral(vertices, corners))
          {
            AssertThrow(area_of(half) > 0,
                        ExcBadInput(text(labels.mesh,
                                         ": ",
                                         labels.cell(cell),
                                         " at ",
                                         vertices[corners[0]],
                                         " is a folded quadrilateral. "
                                         "List four distinct corners in order round the cell.")));
            pieces.push_back({half, cell});
          }
    }

    /// Throws unless the pieces that have one edge in common are two, on opposite sides of it.
    void
    check_shared_edge(const std::vector<Point>     &vertices,
                      const std::vector<MeshPiece> &pieces,
                      const PieceEdge              *sharing,
                      const std::size_t             count,
                      const MeshLabels             &labels)
    {
      const auto corner = [&](const std::size_t i, const unsigned int k) {
        return pieces[sharing[i].piece].corners[(sharing[i].side + k) % 3];
      };
      if (count == 2 && corner(0, 0) != corner(1, 0))
        return;

      const auto cell = [&](const std::size_t i) {
        return labels.cell(pieces[sharing[i].piece].cell);
      };
      for (std::size_t i = 1; i < std::min<std::size_t>(count, 4); ++i)
        for (std::size_t j = 0; j < i; ++j)
          AssertThrow(
            corner(i, 2) != corner(j, 2),
            ExcBadInput(
              text(labels.mesh, ": ", cell(i), " repeats ", cell(j), ". Remove one of them.")));

      const std::string edge =
        text("the edge from ", vertices[corner(0, 0)], " to ", vertices[corner(0, 1)]);
      AssertThrow(count == 2,
                  ExcBadInput(text(labels.mesh,
                                   ": ",
                                   edge,
                                   " has three cells: ",
                                   cell(0),
                                   ", ",
                                   cell(1),
                                   " and ",
                                   cell(2),
                                   ". Remove the surface that overlaps the others.")));
      throw ExcBadInput(text(labels.mesh,
                             ": ",
                             cell(0),
                             " and ",
                             cell(1),
                             " are folded: both lie on the same side of ",
                             edge,
                             ". Move their vertices apart, or mesh again."));
    }

    /// The edges that only one piece has, ordered by their (smaller, larger) vertex.
    std::vector<PieceEdge>
    unshared_edges(const std::vector<Point>     &vertices,
                   const std::vector<MeshPiece> &pieces,
                   const MeshLabels             &labels)
    {
      const auto ends = [&](const PieceEdge &edge) -> std::pair<unsigned int, unsigned int> {
        const auto &corners = pieces[edge.piece].corners;
        return std::minmax(corners[edge.side], corners[next(edge.side)]);
      };
      const auto for_each_edge = [&](const auto &action) {
        for (unsigned int piece = 0; piece < pieces.size(); ++piece)
          for (unsigned int side = 0; side < 3; ++side)
            action(PieceEdge{piece, side});
      };

      // A counting sort by the smaller vertex, after which stops[v] ends the edges of v.
      std::vector<std::size_t> stops(vertices.size() + 1);
      for_each_edge([&](const PieceEdge &edge) { ++stops[ends(edge).first + 1]; });
      std::partial_sum(stops.begin(), stops.end(), stops.begin());
      std::vector<PieceEdge> edges(3 * pieces.size());
      for_each_edge([&](const PieceEdge &edge) { edges[stops[ends(edge).first]++] = edge; });

      std::vector<PieceEdge> boundary;
      PieceEdge             *edge = edges.data();
      for (std::size_t v = 0; v < vertices.size(); ++v)
        {
          PieceEdge *const stop = edges.data() + stops[v];
          std::sort(edge, stop, [&](const PieceEdge &a, const PieceEdge &b) {
            return std::pair(ends(a).second, a.piece) < std::pair(ends(b).second, b.piece);
          });
          while (edge != stop)
            {
              std::size_t count = 1;
              while (edge + count != stop && ends(edge[count]) == ends(*edge))
                ++count;
              if (count == 1)
                boundary.push_back(*edge);
              else
                check_shared_edge(vertices, pieces, edge, count, labels);
              edge += count;
            }
        }
      return boundary;
    }

    /// Keeps the order of the other vertices. Returns the new index of each old vertex.
    std::vector<unsigned int>
    drop_unused_vertices(CoarseMesh                   &mesh,
                         const std::vector<MeshPiece> &pieces,
                         std::vector<unsigned int>    &old_indices)
    {
      std::vector<bool> is_used(mesh.vertices.size());
      for (const MeshPiece &piece : pieces)
        for (const unsigned int v : piece.corners)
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

    void
    keep_only_boundary_tags(CoarseMesh &mesh, const MeshSurvey &survey)
    {
      decltype(mesh.boundary_ids)          ids;
      std::set<dealii::types::boundary_id> present;
      for (const auto &[a, b] : survey.boundary)
        {
          const auto tag =
            mesh.boundary_ids.find(std::minmax(survey.old_indices[a], survey.old_indices[b]));
          present.insert(tag == mesh.boundary_ids.end() ? 0 : tag->second);
          if (tag != mesh.boundary_ids.end())
            ids.emplace(std::minmax(a, b), tag->second);
        }
      mesh.boundary_ids = std::move(ids);

      decltype(mesh.boundary_names) names;
      for (const auto &[name, named_ids] : mesh.boundary_names)
        for (const auto id : named_ids)
          if (present.count(id) > 0)
            names[name].push_back(id);
      mesh.boundary_names = std::move(names);
    }
  } // namespace

  MeshSurvey
  check_and_repair(CoarseMesh &mesh, const MeshLabels &labels)
  {
    std::vector<MeshPiece> pieces;
    pieces.reserve(mesh.triangles.size() + 2 * mesh.quadrilaterals.size());
    unsigned int cell = 0;
    for (auto &corners : mesh.triangles)
      orient_cell(mesh.vertices, corners, cell++, labels, pieces);
    for (auto &corners : mesh.quadrilaterals)
      orient_cell(mesh.vertices, corners, cell++, labels, pieces);
    AssertThrow(!pieces.empty(),
                ExcBadInput(text(labels.mesh,
                                 " has no triangles or quadrilaterals. In Gmsh, mesh in 2D, and "
                                 "add a Physical Surface if there is any other physical group.")));

    const std::vector<PieceEdge> boundary = unshared_edges(mesh.vertices, pieces, labels);
    MeshSurvey                   survey;
    survey.slit = check_boundary(mesh.vertices, pieces, boundary, labels);

    const auto new_indices = drop_unused_vertices(mesh, pieces, survey.old_indices);
    survey.boundary.reserve(boundary.size());
    for (const auto [piece, side] : boundary)
      {
        const auto &corners = pieces[piece].corners;
        survey.boundary.push_back({{new_indices[corners[side]], new_indices[corners[next(side)]]}});
      }
    keep_only_boundary_tags(mesh, survey);
    return survey;
  }
} // namespace MacroFE::internal
