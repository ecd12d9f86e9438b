#include "dofs/seams.h"

#include "base/unions.h"
#include "grid/side_manifolds.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Edges match if they differ by less than this part of their length, as in a file of six
    /// digits.
    constexpr double seam_tolerance = 1e-3;

    Seams::Edge
    seam_edge(const Discretization                            &d,
              const Geometry::Edge                            &edge,
              const std::array<dealii::types::boundary_id, 2> &ids,
              const bool                                       is_curved)
    {
      const Geometry &geometry = *d.geometry;
      const auto      dofs     = d.dofs(edge.cell);
      Seams::Edge result{ids[0], ids[1], geometry.rank, edge, {d, edge}, dofs[9 + edge.side], {}};
      for (unsigned int k = 0; k < 2; ++k)
        {
          const std::size_t  i = result.frame.corners[k];
          const unsigned int v = geometry.cells[edge.cell].vertices[i];
          result.ends[k]       = {geometry.layout.global(geometry.number[v]),
                                  geometry.points[v],
                                  d.position(edge.cell, unit_triangle()[i]),
                                  {{dofs[3 * i], dofs[3 * i + 1], dofs[3 * i + 2]}},
                                  result.frame.tangents[k] / result.frame.tangents[k].norm()};
        }
      std::copy_n(dofs.begin(), 9, result.cell_dofs.begin());
      if (!is_curved)
        return result;

      const EdgeCurve curve = *curve_of(geometry.iterator(edge.cell), edge.side);
      for (unsigned int k = 0; k < 2; ++k)
        {
          const unsigned int i       = result.frame.corners[k];
          const Offset       tangent = d.map_derivative(edge.cell, unit_triangle()[i]) *
                                 curve.at(i == edge.side ? 0 : 1).second;
          result.ends[k].direction =
            std::copysign(1 / tangent.norm(), tangent * result.ends[k].direction) * tangent;
        }
      const Triangle t      = geometry.corners(edge.cell);
      const Offset   bulge  = curve.at(0.5).first - (t[edge.side] + t[next(edge.side)]) / 2;
      const Offset   chord  = result.ends[1].real - result.ends[0].real;
      const Offset   normal = right_of(chord) / chord.norm();
      for (unsigned int i = 0; i < 3; ++i)
        result.lift[i] = barycentric_gradients(t)[i] * bulge *
                         combine_rows(real_jet(d, edge.cell, i), Triple(0, normal[0], normal[1]));
      return result;
    }

    Box
    box_about(const Point &centre, const double radius)
    {
      return {centre - Offset({radius, radius}), centre + Offset({radius, radius})};
    }

    /// Pairs the edges of two sides, which run in opposite directions, under a translation of the
    /// points @p place, and perhaps a turn. Returns an edge of the first that has no match.
    const Seams::Edge *
    pair_edges(std::vector<Seams::Edge>                      &edges,
               const std::array<std::vector<std::size_t>, 2> &sides,
               Point Seams::Edge::End::*place,
               const bool               may_turn = false)
    {
      std::array<Offset, 2> spans;
      for (unsigned int s = 0; s < 2; ++s)
        for (const std::size_t e : sides[s])
          spans[s] += edges[e].ends[1].*place - edges[e].ends[0].*place;
      if (may_turn && !(spans[0].norm() * spans[1].norm() > 0))
        return &edges[sides[0][0]];
      const Block turn = may_turn ? turning(spans[0], -spans[1]) : identity_block();
      const auto  end  = [&](const std::size_t e, const unsigned int k) {
        const Point &p = edges[e].ends[k].*place;
        return !edges[e].is_first() ? p :
                                        Point(turn[1][1] * p[0] + turn[1][2] * p[1],
                                            turn[2][1] * p[0] + turn[2][2] * p[1]);
      };
      const auto middle = [&](const std::size_t e) { return (end(e, 0) + end(e, 1)) / 2; };
      const auto slack  = [&](const std::size_t e) {
        return seam_tolerance * end(e, 0).distance(end(e, 1));
      };
      std::array<Box, 2> extents;
      for (unsigned int s = 0; s < 2; ++s)
        for (const std::size_t e : sides[s])
          extents[s].include(Box::round(std::array{end(e, 0), end(e, 1)}));
      const Offset shift = extents[1].lower - extents[0].lower;

      std::vector<Box> boxes;
      for (const std::size_t e : sides[1])
        boxes.push_back(box_about(middle(e), slack(e)));
      const BoxGrid grid(boxes);
      for (const std::size_t a : sides[0])
        {
          const auto        near = grid.near(middle(a) + shift);
          const auto *const found =
            std::find_if(near.begin(), near.end(), [&](const unsigned int k) {
              return std::max(end(sides[1][k], 1).distance(end(a, 0) + shift),
                              end(sides[1][k], 0).distance(end(a, 1) + shift)) <= slack(a);
            });
          if (found == near.end())
            return &edges[a];
          edges[a].other              = sides[1][*found];
          edges[edges[a].other].other = a;
        }
      return nullptr;
    }
  } // namespace

  Block
  turning(const Offset &from, const Offset &to)
  {
    const double cosine = from * to / (from.norm() * to.norm());
    const double sine   = cross(from, to) / (from.norm() * to.norm());
    return {{{1, 0, 0}, {0, cosine, -sine}, {0, sine, cosine}}};
  }

  Seams::Seams(const Discretization &d, const FixedSides &sides, const Domain *domain)
  {
    const Geometry &geometry  = *d.geometry;
    const Join      join      = join_of(sides.conditions, d.component);
    const auto      is_parted = [&, &parted = joins_of(sides.conditions).parted](const auto id) {
      return sides.is_mirror(id) ||
             std::count(parted.begin(), parted.end(), std::pair(id, d.component)) > 0;
    };
    for_each_boundary_edge(geometry, [&](const Geometry::Edge &edge) {
      const auto id = geometry.id_of(edge);
      if (const auto other_id = sides.partner_of(id))
        edges.push_back(seam_edge(d, edge, {{id, *other_id}}, false));
      // A mirror line parts a field that may kink.
      else if (geometry.is_bank(edge) && join != Join::nothing &&
               !(join == Join::value && is_parted(id)))
        {
          const unsigned int k         = geometry.is_second_bank(edge) ? 1 : 0;
          const bool         is_curved = domain != nullptr && domain->replaces(edge);
          const Condition   *fixed     = sides.condition(edge);
          edges.push_back(seam_edge(d, edge, {{first_bank + k, first_bank + 1 - k}}, is_curved));
          edges.back().has_unknown =
            is_curved || !(sides.is_mirror(id) || (fixed != nullptr && fixed->clamped));
        }
    });
    edges = gather_all(edges, d.communicator);
    // The order decides which vertices are originals, so it must not depend on the partition.
    std::sort(edges.begin(), edges.end(), [](const Edge &a, const Edge &b) {
      const unsigned int k = a.ends[0].in_mesh == b.ends[0].in_mesh ? 1 : 0;
      return a.id != b.id ? a.id < b.id : precedes(a.ends[k].in_mesh, b.ends[k].in_mesh);
    });

    std::map<dealii::types::boundary_id, dealii::types::boundary_id> partners;
    for (const Edge &edge : edges)
      partners[edge.id] = edge.other_id;
    for (const auto &[id, other_id] : partners)
      {
        AssertThrow(
          partners.count(other_id) == 1 && partners.at(other_id) == id,
          ExcBadInput(text(
            "Boundary {} is periodic with {}, which has another condition. Give each side one.",
            id,
            other_id)));
        if (id < other_id)
          match(id, other_id, d.curved != nullptr);
      }

    may_kink = !edges.empty() &&
               (join == Join::value || (vector_of(sides.conditions, d.component) && is_turned()));
    for (std::size_t e = 0; e < edges.size() && may_kink; ++e)
      for (const Edge::End &end : edges[e].ends)
        vertices[end.vertex] = {end.vertex, identity_block(), end.dofs};
    if (!may_kink)
      glue_vertices();
    if (!may_kink && d.space == Space::clough_tocher)
      store_edge_unknowns();
  }

  void
  Seams::match(const dealii::types::boundary_id id,
               const dealii::types::boundary_id other_id,
               const bool                       is_mapped)
  {
    std::array<std::vector<std::size_t>, 2> sides;
    for (std::size_t e = 0; e < edges.size(); ++e)
      if (edges[e].id == id || edges[e].id == other_id)
        sides[edges[e].id == id ? 0 : 1].push_back(e);
    if (id == first_bank)
      {
        AssertThrow(sides[0].size() == sides[1].size() &&
                      pair_edges(edges, sides, &Edge::End::in_mesh) == nullptr,
                    ExcBadInput("The two banks of an interface no longer match. Call "
                                "open_interfaces() after all other changes of the mesh."));
        return;
      }
    const char *remedy = "Mesh them alike; in Gmsh, with Periodic Curve.";
    AssertThrow(sides[0].size() == sides[1].size(),
                ExcBadInput(text("The periodic boundaries {} and {} have {} and {} edges. {}",
                                 id,
                                 other_id,
                                 sides[0].size(),
                                 sides[1].size(),
                                 remedy)));

    const Edge *lonely         = pair_edges(edges, sides, &Edge::End::real);
    const bool  is_translation = lonely == nullptr;
    AssertThrow(is_translation ||
                  (is_mapped && pair_edges(edges, sides, &Edge::End::in_mesh) == nullptr) ||
                  pair_edges(edges, sides, &Edge::End::real, true) == nullptr,
                ExcBadInput(text("The periodic boundaries {} and {} do not match under a "
                                 "translation or a turn: the edge at {} has no counterpart. {}",
                                 id,
                                 other_id,
                                 lonely->frame.middle,
                                 remedy)));
    for (const std::size_t a : sides[0])
      for (unsigned int k = 0; k < 2; ++k)
        {
          const double speed = edges[a].frame.tangents[k].norm();
          AssertThrow(
            std::abs(edges[edges[a].other].frame.tangents[1 - k].norm() - speed) <=
              2 * seam_tolerance * speed,
            ExcBadInput(text("The map stretches the periodic boundaries {} and {} differently at "
                             "{}. Give one that only moves or turns one side onto the other.",
                             id,
                             other_id,
                             edges[a].ends[k].real)));
        }
    for (const auto &side : sides)
      for (const std::size_t e : side)
        edges[e].is_turned = !is_translation;
  }

  void
  Seams::glue_vertices()
  {
    std::multimap<std::uint64_t, std::pair<const Edge *, unsigned int>> ends_at;
    for (const Edge &edge : edges)
      for (unsigned int k = 0; k < 2; ++k)
        ends_at.insert({edge.ends[k].vertex, {&edge, k}});

    for (const Edge &start : edges)
      for (const Edge::End &first : start.ends)
        {
          if (!vertices.emplace(first.vertex, Vertex{first.vertex, identity_block(), first.dofs})
                 .second)
            continue;
          for (std::vector<std::uint64_t> open = {first.vertex}; !open.empty();)
            {
              const std::uint64_t v = open.back();
              open.pop_back();
              for (auto [at, last] = ends_at.equal_range(v); at != last; ++at)
                {
                  const auto [edge, k] = at->second;
                  const Edge &other    = edges[edge->other];
                  Block       jet      = product(edge->frame.jets[k], vertices.at(v).from_original);
                  if (edge->is_turned)
                    jet =
                      product(turning(edge->frame.tangents[k], -other.frame.tangents[1 - k]), jet);
                  const Edge::End &end = other.ends[1 - k];
                  Block            map = product(inverted(other.frame.jets[1 - k]), jet);
                  const auto [entry, is_new] =
                    vertices.emplace(end.vertex, Vertex{first.vertex, map, end.dofs});
                  if (is_new)
                    open.push_back(end.vertex);
                  add_to(map, entry->second.from_original, -1);
                  for (const Triple &row : map)
                    if (edge->is_turned && dot(row, row) > 100 * seam_tolerance * seam_tolerance)
                      vertices.at(first.vertex).closures.push_back(row);
                }
            }
        }
  }

  void
  Seams::store_edge_unknowns()
  {
    for (Edge &edge : edges)
      if (Edge &other = edges[edge.other]; edge.is_first() && edge.has_unknown)
        {
          Vertex *store = nullptr;
          for (const Edge::End &end : {other.ends[0], other.ends[1], edge.ends[0], edge.ends[1]})
            if (Vertex &vertex = vertices.at(end.vertex);
                vertex.original != end.vertex &&
                (store == nullptr || vertex.n_stored < store->n_stored))
              {
                store      = &vertex;
                edge.store = other.store = end.vertex;
              }
          AssertThrow(store != nullptr && store->n_stored < 2,
                      ExcBadInput(text("The periodic edge or interface at {} has too few vertices "
                                       "of its own. Refine the mesh.",
                                       edge.frame.middle)));
          edge.entry = other.entry = store->n_stored++;
        }
  }

  std::vector<std::uint64_t>
  Seams::needed_by(const Geometry &geometry) const
  {
    std::vector<std::uint64_t> needed;
    for (const auto &[number, vertex] : vertices)
      if (geometry.layout.local(number) != none)
        needed.push_back(vertex.original);
    for (const Edge &edge : edges)
      if (edge.rank == geometry.rank && edge.has_unknown && !may_kink)
        needed.push_back(edge.store);
    if (!may_kink)
      return needed;

    // A link needs all of its members.
    Unions<std::uint64_t> unions;
    for (const Edge &edge : edges)
      unions.join(edge.ends[0].vertex, edges[edge.other].ends[1].vertex);
    std::set<std::uint64_t> known;
    for (const std::uint64_t vertex : needed)
      known.insert(unions.least(vertex));
    for (const auto &entry : vertices)
      if (known.count(unions.least(entry.first)) != 0)
        needed.push_back(entry.first);
    return needed;
  }

  void
  warn_of_open_seam(const Discretization     &d,
                    const FixedSides         &sides,
                    std::vector<std::string> &warnings)
  {
    if (d.curved == nullptr)
      return;
    // A point just beyond each edge may lie in no boundary cell, unless it does so in the mesh too.
    struct Probe
    {
      Point                      real, in_mesh;
      double                     length;
      dealii::types::boundary_id id;
    };
    const Geometry           &geometry = *d.geometry;
    std::vector<Probe>        probes;
    std::vector<unsigned int> cells;
    std::vector<Box>          boxes;
    for_each_boundary_edge(geometry, [&](const Geometry::Edge &edge) {
      const Triangle unit = unit_triangle();
      const Triangle t    = geometry.corners(edge.cell);
      const Point    beyond(0.51 * (unit[edge.side] + unit[next(edge.side)]) -
                         0.02 * unit[previous(edge.side)]);
      cells.push_back(edge.cell);
      boxes.push_back(d.curved->box(edge.cell));
      if (!sides.partner_of(geometry.id_of(edge)))
        probes.push_back({d.position(edge.cell, beyond),
                          point_in(t, beyond),
                          t[edge.side].distance(t[next(edge.side)]),
                          geometry.id_of(edge)});
    });

    const BoxGrid      grid(boxes);
    std::vector<Probe> meetings;
    for (const Probe &probe : gather_all(probes, d.communicator))
      for (const unsigned int k : grid.near(probe.real))
        if (const auto unit = d.curved->invert(cells[k], probe.real);
            unit && std::min({(*unit)[0], (*unit)[1], 1 - (*unit)[0] - (*unit)[1]}) > -1e-9 &&
            point_in(geometry.corners(cells[k]), *unit).distance(probe.in_mesh) >
              0.5 * probe.length)
          meetings.push_back(probe);
    meetings = gather_all(meetings, d.communicator);
    if (meetings.empty())
      return;
    const Probe first =
      *std::min_element(meetings.begin(), meetings.end(), [](const auto &a, const auto &b) {
        return precedes(a.in_mesh, b.in_mesh);
      });
    warnings.push_back(text("The map's image meets or overlaps itself near ({}, {}), at boundary "
                            "{}, but the domain is cut open there. Close it with Periodic, or "
                            "set_periodic() in a program. For a slit, let the map leave a gap.",
                            dealii::Utilities::truncate_to_n_digits(first.real[0], 3),
                            dealii::Utilities::truncate_to_n_digits(first.real[1], 3),
                            first.id));
  }
} // namespace MacroFE::internal
