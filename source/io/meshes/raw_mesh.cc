#include "io/meshes/raw_mesh.h"
#include "base/plane.h"
#include <macrofe/io/words.h>

#include <functional>
#include <limits>

namespace MacroFE::internal
{
  void
  refuse_volume_mesh(const Scanner &in)
  {
    in.fail("this is a volume mesh. Only plane meshes of triangles and quadrilaterals can be used: "
            "mesh a plane surface in 2D.");
  }

  void
  RawMesh::add_node(const std::int64_t number, const double x, const double y, const double z)
  {
    node_numbers.push_back(number);
    mesh.vertices.emplace_back(x, y);
    heights.push_back(z);
  }

  void
  RawMesh::index_nodes(const Scanner &in)
  {
    sorted_nodes.reserve(node_numbers.size());
    for (std::size_t i = sorted_nodes.size(); i < node_numbers.size(); ++i)
      sorted_nodes.emplace_back(node_numbers[i], i);
    if (!std::is_sorted(sorted_nodes.begin(), sorted_nodes.end()))
      std::sort(sorted_nodes.begin(), sorted_nodes.end());
    for (std::size_t i = 1; i < sorted_nodes.size(); ++i)
      if (sorted_nodes[i].first == sorted_nodes[i - 1].first)
        in.fail("two of the nodes above have the number {}. Give each node a number of its own.",
                sorted_nodes[i].first);
  }

  unsigned int
  RawMesh::node(const Scanner &in, const std::int64_t number) const
  {
    // Most files number their nodes without gaps.
    if (!sorted_nodes.empty())
      {
        const std::uint64_t guess =
          static_cast<std::uint64_t>(number) - static_cast<std::uint64_t>(sorted_nodes[0].first);
        if (guess < sorted_nodes.size() && sorted_nodes[guess].first == number)
          return sorted_nodes[guess].second;
      }
    const auto found =
      std::lower_bound(sorted_nodes.begin(), sorted_nodes.end(), std::pair(number, 0U));
    if (found == sorted_nodes.end() || found->first != number)
      in.fail("node {} is not in the list of nodes. {}Check whether nodes are counted from 0 or "
              "from 1, or save the mesh again.",
              number,
              in.is_exhausted() ? "The file may be cut short. " : "");
    return found->second;
  }

  void
  RawMesh::add_curved_edges(const std::vector<unsigned int> &nodes,
                            const unsigned int               n_corners,
                            const unsigned int               degree)
  {
    for (unsigned int e = 0; e < n_corners && degree > 1 && degree < 12; ++e)
      {
        const auto [a, b]        = std::minmax(nodes[e], nodes[(e + 1) % n_corners]);
        const Offset       chord = mesh.vertices[b] - mesh.vertices[a];
        std::vector<Point> inner(degree - 1);
        bool               is_bent = false;
        std::set<double>   places;
        for (std::size_t k = 0; k + 1 < degree; ++k)
          {
            // The formats differ in the direction of an edge.
            const Point &p = mesh.vertices[nodes[n_corners + e * (degree - 1) + k]];
            const double place =
              std::round(degree * ((p - mesh.vertices[a]) * chord) / chord.norm_square());
            if (place >= 1 && place < degree && places.insert(place).second)
              inner[static_cast<std::size_t>(place) - 1] = p;
            is_bent =
              is_bent || std::abs(cross(chord, p - mesh.vertices[a])) > 2e-5 * chord.norm_square();
          }
        if (is_bent && places.size() == inner.size())
          mesh.curved_edges[{a, b}] = inner;
      }
  }

  void
  RawMesh::add_cell(const std::vector<unsigned int> &nodes,
                    unsigned int                     n_corners,
                    const Origin                    &origin,
                    const unsigned int               degree,
                    const std::vector<std::int64_t> &groups)
  {
    add_curved_edges(nodes, n_corners, degree);
    std::array<unsigned int, 4> corners = {{nodes[0], nodes[1], nodes[2], nodes[n_corners - 1]}};

    // Some programs write a triangle as a quadrilateral with one corner twice.
    for (unsigned int i = 0; i < 4 && n_corners == 4; ++i)
      if (corners[i] == corners[(i + 1) % 4])
        {
          std::rotate(corners.begin() + i, corners.begin() + i + 1, corners.end());
          n_corners = 3;
        }

    if (n_corners == 3)
      mesh.triangles.push_back({{corners[0], corners[1], corners[2]}});
    else
      mesh.quadrilaterals.push_back(corners);
    origins[n_corners - 3].push_back(origin);
    cell_sets[n_corners - 3].push_back(number_of({groups.begin(), groups.end()}));
  }

  void
  RawMesh::add_edge(const unsigned int a, const unsigned int b, const std::int64_t group)
  {
    if (group != 0)
      edge_groups[std::minmax(a, b)].insert(group);
  }

  void
  RawMesh::check_plane(const MeshLabels &labels) const
  {
    std::vector<bool> is_used(heights.size());
    const auto        mark = [&](const auto &cells) {
      for (const auto &cell : cells)
        for (const unsigned int v : cell)
          is_used[v] = true;
    };
    mark(mesh.triangles);
    mark(mesh.quadrilaterals);

    const std::size_t first = std::find(is_used.begin(), is_used.end(), true) - is_used.begin();
    double            width = 0;
    for (std::size_t v = first; v < heights.size(); ++v)
      if (is_used[v])
        width = std::max(width, mesh.vertices[v].distance(mesh.vertices[first]));
    for (std::size_t v = first; v < heights.size(); ++v)
      AssertThrow(!is_used[v] || std::abs(heights[v] - heights[first]) <=
                                   1e-6 * width + 1e-14 * std::abs(heights[first]),
                  ExcBadInput(text("{}: the surface is not plane, or not parallel to the xy plane: "
                                   "{} has z = {} and {} has z = {}. Give all nodes the same z.",
                                   labels.mesh,
                                   labels.vertex(first),
                                   heights[first],
                                   labels.vertex(v),
                                   heights[v])));
  }

  void
  RawMesh::group_edges_by_nodes(const MeshSurvey &survey, std::vector<std::string> &remarks)
  {
    // Two sides meet at a corner, which has the marker of only one. So an edge between different
    // markers takes that of the end where the boundary turns less.
    std::vector<Offset> turns(mesh.vertices.size());
    for (const auto &[a, b, apex] : survey.boundary)
      {
        const Offset along = mesh.vertices[b] - mesh.vertices[a];
        turns[a] += along / along.norm();
        turns[b] -= along / along.norm();
      }

    std::size_t n_mixed = 0;
    for (const auto &[a, b, apex] : survey.boundary)
      {
        const unsigned int from = survey.old_indices[a];
        const unsigned int to   = survey.old_indices[b];
        n_mixed += node_groups[from] != node_groups[to] ? 1 : 0;
        add_edge(from, to, node_groups[turns[b].norm() < turns[a].norm() - 1e-6 ? to : from]);
      }
    if (n_mixed > 0)
      remarks.push_back(text(
        "{} boundary edges join nodes with different markers, and take the marker of the end where "
        "the boundary turns less; an .edge file (triangle -e) would give each edge its own.",
        n_mixed));
  }

  void
  RawMesh::assign_boundary_ids(const MeshSurvey &survey, std::vector<std::string> &remarks)
  {
    using Id = dealii::types::boundary_id;
    std::map<std::set<std::int64_t>, std::vector<Edge>> edges_by_groups;
    for (const auto &[a, b, apex] : survey.boundary)
      if (const auto found =
            edge_groups.find(std::minmax(survey.old_indices[a], survey.old_indices[b]));
          found != edge_groups.end())
        edges_by_groups[found->second].emplace_back(std::minmax(a, b));

    for (const auto &[edge, id] : mesh.wall_ids)
      edges_by_groups[edge_groups.at(std::minmax(survey.old_indices[edge.first],
                                                 survey.old_indices[edge.second]))]
        .push_back(edge);

    // New ids avoid the number of every group in the file, on the boundary or not.
    const auto is_id = [](const std::int64_t group) {
      return group > 0 && group <= std::numeric_limits<int>::max();
    };
    Id last_id = 0;
    for (const auto &[edge, groups] : edge_groups)
      for (const std::int64_t group : groups)
        last_id = is_id(group) ? std::max(last_id, static_cast<Id>(group)) : last_id;

    std::map<std::int64_t, std::set<Id>> ids_of_group;
    std::vector<std::string>             renumbered;
    for (const auto &[groups, edges] : edges_by_groups)
      {
        const bool keeps_number = groups.size() == 1 && is_id(*groups.begin());
        const Id   id           = keeps_number ? static_cast<Id>(*groups.begin()) : ++last_id;
        for (const Edge &edge : edges)
          (mesh.wall_ids.count(edge) != 0 ? mesh.wall_ids : mesh.boundary_ids)[edge] = id;
        std::string members;
        for (const std::int64_t group : groups)
          {
            ids_of_group[group].insert(id);
            members += text("{}{}", members.empty() ? "" : " and ", group);
          }
        if (!keeps_number)
          renumbered.push_back(
            text("{}tagged {} have the id {}", renumbered.empty() ? "" : "those ", members, id));
      }
    if (!renumbered.empty())
      remarks.push_back("the boundary edges " + first_few(renumbered) +
                        "; a condition on such a tag or its name applies to them.");

    std::map<std::string, std::set<Id>> names;
    std::vector<std::string>            unused;
    for (const auto &[group, name] : group_names)
      if (const auto ids = ids_of_group.find(group); ids != ids_of_group.end())
        names[name].insert(ids->second.begin(), ids->second.end());
      else
        unused.push_back(in_quotes(name));
    if (!unused.empty())
      remarks.push_back(
        text("{} {} has no edge in the mesh, and is ignored.{}",
             unused.size() == 1 ? "the physical curve" :
                                  text("each of the {} physical curves", unused.size()),
             first_few(unused),
             edge_groups.empty() ?
               " Gmsh's -save_all loses the tags in format 2.2; leave it out, or take format 4.1." :
               " If it lies inside, it is not embedded in the surface; in Gmsh, add Curve{...} In "
               "Surface{...}."));

    std::vector<std::string> hidden;
    for (const auto &[group, ids] : ids_of_group)
      if (const std::string number = std::to_string(group); names.count(number) == 0)
        {
          if (ids.size() > 1 || *ids.begin() != group)
            names[number] = ids;
        }
      else if (names[number] != ids)
        hidden.push_back(in_quotes(number));
    if (!hidden.empty())
      remarks.push_back(
        text("{}{} means the physical curve of that name, not the one with that number.",
             hidden.size() == 1 ? "" : "each of ",
             first_few(hidden)));
    for (const auto &[name, ids] : names)
      mesh.boundary_names[name].assign(ids.begin(), ids.end());
  }

  CoarseMesh
  RawMesh::finish(const std::string &filename, std::vector<std::string> &notes) &&
  {
    std::vector<std::string> remarks = parser_remarks;
    assign_regions();
    for (const auto &curves : periodic_curves)
      for (auto [k, middles] = std::pair(0U, &mesh.periodic_curves.emplace_back()); k < 2; ++k)
        for (const auto &[a, b] : curves[k])
          (*middles)[k].push_back((mesh.vertices[a] + mesh.vertices[b]) / 2);

    MeshLabels labels;
    labels.mesh   = filename;
    labels.vertex = [&](const std::size_t v) { return text("node {}", node_numbers[v]); };
    labels.cell   = [&](const std::size_t i) {
      const std::size_t n_triangles = origins[0].size();
      const auto [number, line]     = i < n_triangles ? origins[0][i] : origins[1][i - n_triangles];
      return line > 0 ? text("cell {} (line {})", number, line) : text("cell {}", number);
    };
    check_plane(labels);
    point_groups.erase(0);
    for (const auto &[group, nodes] : point_groups)
      for (const std::string &name :
           std::set{std::to_string(group),
                    point_names.emplace(group, std::to_string(group)).first->second})
        for (const unsigned int node : nodes)
          mesh.named_points[name].push_back(mesh.vertices[node]);
    // The check keeps those that are inner edges.
    for (const auto &entry : edge_groups)
      mesh.wall_ids[entry.first] = 0;
    const MeshSurvey survey = check_and_repair(mesh, labels);

    for (const auto &[a, b, apex] : survey.dropped)
      if (const auto groups = edge_groups.find(std::minmax(a, b)); groups != edge_groups.end())
        for (const unsigned int end : {a, b})
          edge_groups.emplace(std::minmax(end, apex), groups->second);

    remarks.insert(remarks.end(), survey.repairs.begin(), survey.repairs.end());
    if (survey.slit)
      remarks.push_back(text("distinct nodes coincide, as at {}, so the mesh has a slit there; "
                             "merge them if it should not.",
                             *survey.slit));
    if (!node_groups.empty())
      group_edges_by_nodes(survey, remarks);
    assign_boundary_ids(survey, remarks);

    for (const std::string &remark : remarks)
      notes.push_back(text("{}: {}", filename, remark));
    return std::move(mesh);
  }
} // namespace MacroFE::internal
