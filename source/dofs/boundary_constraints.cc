#include "dofs/boundary_constraints.h"

#include "dofs/boundary_values.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Checks the conditions, and finds their periodic sides. Collective.
    Seams
    checked_seams(const Discretization     &d,
                  const BoundaryConditions &conditions,
                  const Domain             *domain)
    {
      check_same({domain != nullptr ? 1. : 0.}, "the domain", d.communicator);
      if (MPI::max(conditions_of(conditions).size(), d.communicator) == 0 && !d.geometry->has_banks)
        return {};
      AssertThrow(
        !d.geometry->has_banks || domain == nullptr || domain->polygon == nullptr,
        ExcBadInput("Opened interfaces do not go with an outline. Mesh the domain instead."));

      const FixedSides                        sides(*d.geometry, conditions, d.component, domain);
      std::vector<dealii::types::boundary_id> ids;
      collectively(d.communicator, [&] {
        check_components(conditions, d.dof_handler.get_fe().n_components());
        for (const Condition &condition : conditions_of(conditions))
          {
            ids.push_back(condition.id);
            AssertThrow(
              !condition.partner || domain == nullptr || domain->polygon == nullptr,
              ExcBadInput("Periodic sides do not go with an outline. Mesh the domain instead."));
          }
        for_each_boundary_edge(*d.geometry, [&](const Geometry::Edge &edge) {
          AssertThrow(
            domain == nullptr || !sides.partner_of(d.geometry->id_of(edge)) ||
              !domain->replaces(edge),
            ExcBadInput(text("The periodic boundary {} is curved, which a TrueDomain does not "
                             "take. Give it the flat manifold; its shape does not matter.",
                             d.geometry->id_of(edge))));
        });
      });
      check_boundary_ids(*d.geometry, domain, ids);
      collectively(d.communicator, [&] {
        for (const auto *inner : {&d.geometry->wall_ids, &d.geometry->banks})
          for (const auto &entry : *inner)
            {
              const auto id = d.geometry->id_of({entry.first.first, entry.first.second});
              AssertThrow(
                !sides.partner_of(id),
                ExcBadInput(text(
                  "The periodic boundary {} runs inside the mesh too. Give that part another id.",
                  id)));
            }
      });
      sides.check_ranks_agree();
      return {d, sides, domain};
    }

    /// Directions that differ by less than this count as one. With a corner angle, the mesh is not
    /// taken literally.
    double
    direction_tolerance(const double corner_angle)
    {
      return corner_angle > 0 ? 1e-2 : 1e-6;
    }
  } // namespace

  BoundaryConstraints::BoundaryConstraints(const Discretization     &discretization,
                                           const BoundaryConditions &conditions,
                                           const Domain             *given)
    : discretization(discretization)
    , domain(given != nullptr && given->has_cuts ? given : nullptr)
    , seams(checked_seams(discretization, conditions, domain))
    , extended(seams.edges.empty() ? std::nullopt :
                                     std::optional(discretization.layout.extended(
                                       seams.needed_by(*discretization.geometry))))
    , layout(extended ? *extended : discretization.layout)
  {
    const Geometry &geometry = *discretization.geometry;
    for (const auto &[number, vertex] : seams.vertices)
      if (const unsigned int n = geometry.layout.local(number);
          n != none && vertex.original != number)
        copies[n] = &vertex;
    special_cells.resize(copies.empty() && geometry.wall_ids.empty() ? 0 : geometry.cells.size());
    for (const auto &wall : geometry.wall_ids)
      special_cells[wall.first.first] = true;
    for (std::size_t k = 0; k < geometry.owned_cells.size() && !copies.empty(); ++k)
      for (const unsigned int n : geometry.slots(geometry.owned_cells[k]))
        if (copies.count(n) != 0)
          special_cells[geometry.owned_cells[k]] = true;

    if (MPI::max(conditions_of(conditions).size() + rollers_of(conditions).size(),
                 layout.communicator) > 0 ||
        geometry.has_banks)
      impose(conditions);
  }

  BoundaryConstraints::BoundaryConstraints(const Discretization          &discretization,
                                           const std::set<std::uint64_t> &further,
                                           std::nullptr_t)
    : discretization(discretization)
    , domain(nullptr)
    , seams()
    , extended(discretization.layout.extended({further.begin(), further.end()}))
    , layout(*extended)
  {
  }

  BoundaryConstraints::Samples
  BoundaryConstraints::sample_data(const BoundaryConditions &conditions,
                                   const FunctionSet        &gone) const
  {
    const Discretization &d = discretization;
    const FixedSides      sides(*d.geometry, conditions, d.component, domain);
    Samples               values;
    collectively(d.communicator, [&] {
      for_each_tagged_edge(*d.geometry, [&](const Geometry::Edge &edge) {
        const auto sample = [&](const dealii::Function<2>           &data,
                                const std::vector<dealii::Point<1>> &fractions) {
          std::vector<double> &own = values[&data];
          const Sampler        sampler(data, "boundary data", d.component);
          for (const dealii::Point<1> &t : fractions)
            own.push_back(sampler.value(point_on_edge(d, edge, t[0])));
          own.push_back(data.get_time());
        };
        if (const Condition *condition = sides.condition(edge);
            condition != nullptr && gone.count(condition->data.get()) == 0)
          {
            sample(*condition->data, edge_rule().get_points());
            if (condition->clamped)
              values[condition->data.get()].push_back(clamped_edge_unknown(d, edge, *condition));
          }
        for (auto [roller, end] = rollers_of(conditions).equal_range(d.geometry->id_of(edge));
             roller != end;
             ++roller)
          if (roller->second.first == d.component && gone.count(roller->second.data.get()) == 0)
            sample(*roller->second.data,
                   {dealii::Point<1>(0.),
                    dealii::Point<1>(0.025),
                    dealii::Point<1>(0.975),
                    dealii::Point<1>(1.)});
      });
    });
    return values;
  }

  bool
  BoundaryConstraints::has_new_data(const BoundaryConditions &conditions,
                                    const FunctionSet        &gone) const
  {
    const Samples now = sample_data(conditions, gone);
    return MPI::max(std::includes(samples.begin(), samples.end(), now.begin(), now.end()) ? 0U : 1U,
                    layout.communicator) == 1;
  }

  void
  BoundaryConstraints::impose(const BoundaryConditions &conditions)
  {
    const Discretization &d = discretization;
    const FixedSides      sides(*d.geometry, conditions, d.component, domain);
    warnings.clear();
    glued.clear();
    std::vector<VertexConstraint> all = fix_values(d, sides, warnings);
    all.resize(layout.size());
    fix_mirrors(sides, conditions.get_corner_angle(), all);
    if (!seams.edges.empty() && !seams.may_kink)
      join_copies(sides, conditions.get_corner_angle(), all);
    layout.update_ghosts(all);
    vertices.clear();
    for (unsigned int n = 0; n < all.size(); ++n)
      if (all[n].n_free < 3)
        vertices.emplace_hint(vertices.end(), n, all[n]);

    if (domain != nullptr)
      find_held_vertices(sides);
    if (d.space == Space::clough_tocher)
      collectively(d.communicator, [&] { find_edge_rules(sides); });
    samples = sample_data(conditions, {});
  }

  void
  BoundaryConstraints::fix_mirrors(const FixedSides              &sides,
                                   const double                   corner_angle,
                                   std::vector<VertexConstraint> &all) const
  {
    const Geometry &geometry = *discretization.geometry;
    for (const auto *lists : {&geometry.boundary, &geometry.walls})
      for (const auto &entry : *lists)
        if (const unsigned int v = entry.first; geometry.number[v] < layout.n_owned)
          {
            const std::vector<Geometry::Edge> mirrors = sides.mirror_edges(v);
            std::vector<Triple>               slopes;
            for (const Geometry::Edge &edge : mirrors)
              {
                const EdgeFrame frame(discretization, edge);
                slopes.push_back(frame.across_at(
                  geometry.cells[edge.cell].vertices[frame.corners[0]] == v ? 0 : 1));
              }
            if (mirrors.size() == 2 && geometry.turn(v, mirrors[0], mirrors[1]) <
                                         corner_angle * dealii::numbers::PI / 180 - 1e-7)
              slopes = {dot(slopes[0], slopes[1]) > 0 ? slopes[0] + slopes[1] :
                                                        slopes[0] - slopes[1]};
            for (const Triple &slope : slopes)
              all[geometry.number[v]].fix(slope, 0, direction_tolerance(corner_angle));
          }
  }

  void
  BoundaryConstraints::join_copies(const FixedSides              &sides,
                                   const double                   corner_angle,
                                   std::vector<VertexConstraint> &all)
  {
    const Discretization &d = discretization;
    struct Fixed
    {
      VertexConstraint constraint;
      std::uint64_t    vertex;
      Point            in_mesh;
      double           datum;
    };
    std::vector<Fixed> fixed;
    collectively(d.communicator, [&] {
      for (const auto &entry : seams.vertices)
        if (const unsigned int n = layout.local(entry.first);
            n < layout.n_owned && all[n].n_free < 3)
          {
            const unsigned int v = d.geometry->vertex_of[n];
            const VertexProbe  probe(*d.geometry, v);
            const auto         with_data = sides.corner(v).edges;
            fixed.push_back(
              {all[n],
               entry.first,
               d.geometry->points[v],
               with_data.empty() ?
                 NAN :
                 Sampler(*sides.condition(with_data[0])->data, "boundary data", d.component)
                   .value(d.position(probe.cell, probe.unit))});
          }
    });
    fixed = gather_all(fixed, d.communicator);
    std::sort(fixed.begin(), fixed.end(), [](const Fixed &a, const Fixed &b) {
      return precedes(a.in_mesh, b.in_mesh);
    });

    double largest = 0;
    for (const VertexConstraint &constraint : all)
      largest = std::max(largest, std::abs(constraint.particular.sum()) / 3);
    largest = MPI::max(largest, d.communicator);

    std::map<std::uint64_t, VertexConstraint> joined;
    std::map<std::uint64_t, Fixed>            first_with_data;
    const std::size_t                         n_warnings = warnings.size();
    for (const Fixed &member : fixed)
      {
        const Seams::Vertex &vertex = seams.vertices.at(member.vertex);
        Block                rows   = identity_block();
        add_to(rows, member.constraint.projector(), -1);
        for (const Triple &row : rows)
          if (dot(row, row) > 0.2)
            joined[vertex.original].fix(combine_rows(vertex.from_original, row),
                                        dot(row, member.constraint.particular),
                                        direction_tolerance(corner_angle));
        if (std::isnan(member.datum))
          continue;
        if (const Fixed &first = first_with_data.emplace(vertex.original, member).first->second;
            warnings.size() == n_warnings &&
            std::abs(first.datum - member.datum) > 1e-3 * largest + 1e-13)
          warnings.push_back(text("The boundary data are not periodic: they are {} at {} and {} at "
                                  "{} of the mesh. The first is taken. Give periodic data.",
                                  first.datum,
                                  first.in_mesh,
                                  member.datum,
                                  member.in_mesh));
      }

    for (const auto &[number, vertex] : seams.vertices)
      for (const Triple &row : vertex.closures)
        joined[number].fix(row, 0, direction_tolerance(90));
    for (const auto &[number, vertex] : seams.vertices)
      if (const unsigned int n = layout.local(number); n < layout.n_owned)
        all[n] =
          vertex.original == number ?
            joined[number] :
            VertexConstraint{{},
                             {vertex.n_stored == 1 ? 1. : 0., 0, vertex.n_stored == 2 ? 1. : 0.},
                             vertex.n_stored,
                             true};
  }

  void
  BoundaryConstraints::find_edge_rules(const FixedSides &sides)
  {
    const Discretization &d = discretization;
    // The derivative across the edge is a multiple of the mean of those at its ends.
    const auto with_slope =
      [](const unsigned int side, const EdgeFrame &frame, const double multiple) {
        EdgeRule rule{side};
        for (unsigned int k = 0; k < 2; ++k)
          rule.on_vertices[frame.corners[k]] =
            (1 / frame.on_unknown) *
            (multiple / 2 * frame.across_at(k) - frame.on_along * frame.along[k]);
        return rule;
      };

    edges.clear();
    const auto add = [&](const Geometry::Edge &edge) {
      if (const Condition *data = sides.condition(edge); data != nullptr && data->clamped)
        edges.insert({edge.cell, {edge.side, true, clamped_edge_unknown(d, edge, *data)}});
      else if (sides.is_mirror(d.geometry->id_of(edge)) &&
               (domain == nullptr || !domain->replaces(edge)))
        edges.insert({edge.cell, with_slope(edge.side, {d, edge}, 0)});
    };
    for_each_boundary_edge(*d.geometry, add);
    for (const auto &[side, id] : d.geometry->wall_ids)
      if (d.geometry->cells[side.first].owner == d.geometry->rank)
        add({side.first, side.second});
    for (const Seams::Edge &seam : seams.edges)
      if (seam.rank == d.geometry->rank && seam.has_unknown && !seams.may_kink)
        {
          EdgeRule rule = with_slope(seam.edge.side, seam.frame, 1);
          for (unsigned int i = 0; i < 3; ++i)
            rule.on_vertices[i] -= (1 / seam.frame.on_unknown) * seam.lift[i];
          rule.seam  = &seam;
          rule.store = layout.local(seam.store);
          rule.on_store[seam.entry] =
            (seam.is_first() ? 1 / seam.frame.length : -1 / seams.edges[seam.other].frame.length) /
            seam.frame.on_unknown;
          edges.insert({seam.edge.cell, rule});
        }
  }

  void
  BoundaryConstraints::find_held_vertices(const FixedSides &sides)
  {
    // The sum of n n^T over the directions in which a vertex may not tilt.
    const Geometry &geometry = *discretization.geometry;
    Unknowns        spreads(geometry.layout.size());
    for (const unsigned int c : domain->cut_cells)
      if (domain->polygon != nullptr)
        {
          const auto rule = domain->surface_rule(c, 0);
          if (std::any_of(rule.begin(), rule.end(), [&](const auto &point) {
                return sides.condition_on(point.id);
              }))
            for (unsigned int i = 0; i < 3; ++i)
              spreads[geometry.slots(c)[i]] += Triple(1, 0, 1);
        }
      else
        for (unsigned int e = 0; e < 3; ++e)
          if (const Condition *condition = sides.condition_on(geometry.id_of({c, e}));
              condition != nullptr && domain->replaces({c, e}))
            for (const unsigned int end : {0, 1})
              {
                const Offset t = curve_of(geometry.iterator(c), e)->at(end).second;
                spreads[geometry.slots(c)[(e + end) % 3]] +=
                  condition->clamped ?
                    Triple(1, 0, 1) :
                    (1 / (t * t)) * Triple(t[0] * t[0], t[0] * t[1], t[1] * t[1]);
              }
    geometry.layout.collect_sum(spreads);
    geometry.layout.update_ghosts(spreads);

    for (unsigned int n = 0; n < spreads.size(); ++n)
      if (const Triple &s = spreads[n]; s[0] * s[2] - s[1] * s[1] > 1e-3)
        held[n].n_free = 0;
      else if (s[0] + s[2] > 0)
        {
          const Offset tangent = s[0] > s[2] ? Offset({s[0], s[1]}) : Offset({s[1], s[2]});
          held[n]              = {{},
                                  VertexConstraint::unit(geometry.triangles[geometry.vertex_of[n]].coefficients(
                       0, right_of(tangent))),
                                  1};
        }
  }

  void
  BoundaryConstraints::pin(const std::uint64_t vertex)
  {
    const Geometry               &geometry = *discretization.geometry;
    std::vector<VertexConstraint> pinned;
    const unsigned int            n = layout.local(vertex);
    if (n < layout.n_owned)
      {
        vertices[n].fix(geometry.triangles[geometry.vertex_of[n]].value, 0);
        pinned = {vertices[n]};
      }
    broadcast(pinned, layout.owner(vertex), layout.communicator);
    if (n != none)
      vertices[n] = pinned[0];
  }

  void
  BoundaryConstraints::release(const std::map<unsigned int, Triple> &directions)
  {
    Unknowns all(layout.size());
    for (const auto &[n, direction] : directions)
      all[n] = direction;
    layout.update_ghosts(all);
    for (auto &[n, constraint] : vertices)
      if (dot(all[n], all[n]) > 0)
        constraint = {{}, VertexConstraint::unit(all[n]), 1};
  }

  std::uint64_t
  BoundaryConstraints::n_free() const
  {
    std::uint64_t n_fixed = 0;
    for (const auto &[n, constraint] : vertices)
      n_fixed += n < layout.n_owned ? 3 - constraint.n_free : 0;
    return 3 * layout.n_global - MPI::sum(n_fixed, layout.communicator);
  }
} // namespace MacroFE::internal
