#include "base/plane.h"
#include "grid/check_mesh.h"

#include <set>

namespace MacroFE::internal
{
  namespace
  {
    using VertexIndices = std::array<unsigned int, 3>;

    /// The corners with the ends of the long edge first, if the third angle is nearly straight.
    std::optional<VertexIndices>
    as_cap(const std::vector<Point> &vertices, VertexIndices v)
    {
      if (*std::max_element(v.begin(), v.end()) >= vertices.size())
        return {};
      for (unsigned int i = 0; i < 3; ++i, std::rotate(v.begin(), v.begin() + 1, v.end()))
        if (const Offset a = vertices[v[0]] - vertices[v[2]], b = vertices[v[1]] - vertices[v[2]];
            std::abs(cross(a, b)) < -0.01 * (a * b))
          return v;
      return {};
    }

    /// The cells at each of some vertices. Quadrilaterals are counted after the triangles.
    std::map<unsigned int, std::vector<std::size_t>>
    cells_round(const CoarseMesh &mesh, const std::set<unsigned int> &centres)
    {
      std::map<unsigned int, std::vector<std::size_t>> round;
      std::size_t                                      index   = 0;
      const auto                                       collect = [&](const auto &cells) {
        for (const auto &cell : cells)
          {
            for (const unsigned int v : cell)
              if (centres.count(v) != 0)
                round[v].push_back(index);
            ++index;
          }
      };
      if (!centres.empty())
        {
          collect(mesh.triangles);
          collect(mesh.quadrilaterals);
        }
      return round;
    }

    dealii::ArrayView<unsigned int>
    corners_of(CoarseMesh &mesh, const std::size_t cell)
    {
      if (cell < mesh.triangles.size())
        return {mesh.triangles[cell].data(), 3};
      return {mesh.quadrilaterals[cell - mesh.triangles.size()].data(), 4};
    }

    bool
    has(const dealii::ArrayView<unsigned int> corners, const unsigned int v)
    {
      return std::find(corners.begin(), corners.end(), v) != corners.end();
    }
  } // namespace

  std::vector<std::size_t>
  mend_flat_triangles(CoarseMesh &mesh, MeshSurvey &survey)
  {
    const std::vector<Point>            &p = mesh.vertices;
    std::map<std::size_t, VertexIndices> caps;
    std::set<unsigned int>               centres;
    for (std::size_t c = 0; c < mesh.triangles.size(); ++c)
      if (const auto cap = as_cap(p, mesh.triangles[c]))
        {
          caps[c] = *cap;
          centres.insert(cap->begin(), cap->end());
        }
    auto round = cells_round(mesh, centres);

    // In a mesh that is stretched as a whole, the cells beside a cap are no higher than it.
    for (auto cap = caps.begin(); cap != caps.end();)
      {
        const auto [a, b, apex] = cap->second;
        const auto height       = [base = p[b] - p[a], &p, origin = p[a]](const unsigned int v) {
          return v < p.size() ? std::abs(cross(base, p[v] - origin)) : 0;
        };
        double highest = 0;
        for (const std::size_t c : round[apex])
          for (const unsigned int v : corners_of(mesh, c))
            highest = std::max(highest, height(v));
        cap = height(apex) < 2e-3 * highest ? std::next(cap) : caps.erase(cap);
      }

    // Caps lie on top of each other, so each pass takes off those that have come free.
    std::set<std::size_t>             dropped;
    std::array<std::vector<Point>, 2> places;
    for (std::size_t n_before = 0; n_before != caps.size();)
      {
        n_before = caps.size();
        for (auto cap = caps.begin(); cap != caps.end();)
          {
            const std::size_t own   = cap->first;
            const auto [a, b, apex] = cap->second;
            std::vector<std::size_t> across;
            std::copy_if(round[a].begin(),
                         round[a].end(),
                         std::back_inserter(across),
                         [&, a = a, b = b](const std::size_t c) {
                           return c != own && dropped.count(c) == 0 &&
                                  has(corners_of(mesh, c), a) && has(corners_of(mesh, c), b);
                         });
            if (across.empty())
              {
                dropped.insert(own);
                survey.dropped.push_back({a, b, apex});
                if (const auto tag = mesh.boundary_ids.find(std::minmax(a, b));
                    tag != mesh.boundary_ids.end())
                  for (const unsigned int end : {a, b})
                    mesh.boundary_ids.emplace(std::minmax(end, apex), tag->second);
              }
            else if (across.size() == 1 && across[0] < mesh.triangles.size() &&
                     caps.count(across[0]) == 0 && !has(corners_of(mesh, across[0]), apex))
              {
                VertexIndices     &other = mesh.triangles[across[0]];
                const unsigned int far   = other[0] ^ other[1] ^ other[2] ^ a ^ b;
                mesh.triangles[own]      = {{a, apex, far}};
                other                    = {{apex, b, far}};
                if (!mesh.material_ids.empty())
                  mesh.material_ids[own] = mesh.material_ids[across[0]];
                round[apex].push_back(across[0]);
                round[far].push_back(own);
              }
            else
              {
                ++cap;
                continue;
              }
            places[across.size()].push_back(p[apex]);
            cap = caps.erase(cap);
          }
      }
    if (!places[0].empty())
      survey.repairs.push_back(
        text("dropped the flat triangles along the hull: {}, the first at {}.",
             places[0].size(),
             places[0][0]));
    if (!places[1].empty())
      survey.repairs.push_back(
        text("mended flat triangles by flipping their long edge: {}, the first at {}.",
             places[1].size(),
             places[1][0]));

    std::vector<std::size_t> kept;
    for (std::size_t c = 0; c < mesh.triangles.size(); ++c)
      if (dropped.count(c) == 0)
        {
          mesh.triangles[kept.size()] = mesh.triangles[c];
          kept.push_back(c);
        }
    mesh.triangles.resize(kept.size());
    for (auto c = dropped.rbegin(); c != dropped.rend() && !mesh.material_ids.empty(); ++c)
      mesh.material_ids.erase(mesh.material_ids.begin() + static_cast<std::ptrdiff_t>(*c));
    return kept;
  }

  void
  split_pinched_vertices(CoarseMesh &mesh, MeshSurvey &survey)
  {
    std::set<unsigned int> seen;
    std::set<unsigned int> pinched;
    for (const MeshSurvey::Edge &edge : survey.boundary)
      if (!seen.insert(edge.from).second)
        pinched.insert(edge.from);

    for (auto &[v, cells] : cells_round(mesh, pinched))
      while (true)
        {
          // Grow a fan from the last cell, through the vertices next to v.
          std::vector<std::size_t> fan;
          std::set<unsigned int>   beside;
          for (auto c = cells.end() - 1; c != cells.end();)
            {
              const auto        corners = corners_of(mesh, *c);
              const std::size_t i = std::find(corners.begin(), corners.end(), v) - corners.begin();
              beside.insert({corners[(i + 1) % corners.size()],
                             corners[(i + corners.size() - 1) % corners.size()]});
              fan.push_back(*c);
              cells.erase(c);
              c = std::find_if(cells.begin(), cells.end(), [&](const std::size_t other) {
                return std::any_of(beside.begin(), beside.end(), [&](const unsigned int w) {
                  return has(corners_of(mesh, other), w);
                });
              });
            }
          if (cells.empty())
            break;

          const auto copy = static_cast<unsigned int>(mesh.vertices.size());
          mesh.vertices.push_back(mesh.vertices[v]);
          survey.old_indices.push_back(survey.old_indices[v]);
          for (const std::size_t c : fan)
            std::replace(corners_of(mesh, c).begin(), corners_of(mesh, c).end(), v, copy);
          for (auto &[from, to, apex] : survey.boundary)
            if (beside.count(from == v ? to : from) != 0 && (from == v || to == v))
              (from == v ? from : to) = copy;
        }
    if (!pinched.empty())
      survey.repairs.push_back(text("cells touch at one vertex only, at {}. Such a point carries "
                                    "no heat, force or moment, so they were parted there.",
                                    mesh.vertices[*pinched.begin()]));
  }
} // namespace MacroFE::internal
