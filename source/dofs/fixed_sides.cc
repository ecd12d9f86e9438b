#include "dofs/fixed_sides.h"

#include "grid/side_manifolds.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <set>

namespace MacroFE
{
  void
  BoundaryConditions::set_corner_angle(const double degrees)
  {
    AssertThrow(degrees >= 0 && degrees < 180,
                ExcBadInput(internal::text(
                  "The corner angle is {}. Give degrees from 0 to under 180.", degrees)));
    corner_angle = degrees;
  }

  void
  BoundaryConditions::set_periodic(const dealii::types::boundary_id id,
                                   const dealii::types::boundary_id other_id,
                                   const dealii::ComponentMask     &mask)
  {
    AssertThrow(
      id != other_id,
      ExcBadInput(internal::text(
        "Boundary {} cannot be periodic with itself. Give each of the two sides an id.", id)));
    add({id, nullptr, mask, false, other_id});
    add({other_id, nullptr, mask, false, id});
  }

  void
  BoundaryConditions::set_normal_value(const dealii::types::boundary_id id,
                                       const internal::FunctionHandle  &g,
                                       const unsigned int               first_component)
  {
    for (auto [earlier, end] = rollers.equal_range(id); earlier != end;)
      earlier =
        earlier->second.first == first_component ? rollers.erase(earlier) : std::next(earlier);
    rollers.insert({id, {g.function, first_component, conditions.size()}});
  }

  void
  BoundaryConditions::allow_kinks(const dealii::ComponentMask &mask)
  {
    if (mask.size() == 0)
      joins.usual = internal::Join::value;
    for (unsigned int c = 0; c < mask.size(); ++c)
      if (mask[c])
        joins.special[c] = internal::Join::value;
  }

  BoundaryConditions
  BoundaryConditions::with_zero_data() const
  {
    const auto         zero   = std::make_shared<dealii::Functions::ZeroFunction<2>>();
    BoundaryConditions result = *this;
    for (internal::Condition &condition : result.conditions)
      if (condition.data)
        condition.data = zero;
    for (auto &entry : result.rollers)
      entry.second.data = zero;
    return result;
  }

  void
  BoundaryConditions::add(internal::Condition condition)
  {
    positions[condition.id].push_back(conditions.size());
    shapes.try_emplace({condition.mask.size(), condition.data ? condition.data->n_components : 1},
                       conditions.size());
    conditions.push_back(std::move(condition));
  }
} // namespace MacroFE

namespace MacroFE::internal
{
  const std::vector<Condition> &
  conditions_of(const BoundaryConditions &conditions)
  {
    return conditions.conditions;
  }

  void
  add_condition(BoundaryConditions &conditions, Condition condition)
  {
    conditions.add(std::move(condition));
  }

  const RollersBySide &
  rollers_of(const BoundaryConditions &conditions)
  {
    return conditions.rollers;
  }

  const Condition *
  last_condition(const BoundaryConditions        &conditions,
                 const dealii::types::boundary_id id,
                 const unsigned int               component)
  {
    std::size_t first = 0;
    for (auto [roller, end] = conditions.rollers.equal_range(id); roller != end; ++roller)
      if (component - roller->second.first < 2)
        first = roller->second.position;
    if (const auto own = conditions.positions.find(id); own != conditions.positions.end())
      for (auto k = own->second.rbegin(); k != own->second.rend() && *k >= first; ++k)
        if (conditions.conditions[*k].mask[component])
          return &conditions.conditions[*k];
    return nullptr;
  }

  const Joins &
  joins_of(const BoundaryConditions &conditions)
  {
    return conditions.joins;
  }

  Joins &
  joins_of(BoundaryConditions &conditions)
  {
    return conditions.joins;
  }

  Join
  join_of(const BoundaryConditions &conditions, const unsigned int component)
  {
    const Joins &joins = joins_of(conditions);
    const auto   own   = joins.special.find(component);
    return own != joins.special.end() ? own->second : joins.usual;
  }

  std::optional<unsigned int>
  vector_of(const BoundaryConditions &conditions, const unsigned int component)
  {
    for (const unsigned int first : joins_of(conditions).vectors)
      if (component - first < 2)
        return first;
    return {};
  }

  void
  check_components(const BoundaryConditions &conditions, const unsigned int n_components)
  {
    for (const auto &shape : conditions.shapes)
      {
        const Condition &condition = conditions.conditions[shape.second];
        AssertThrow(condition.mask.represents_n_components(n_components) &&
                      (!condition.data || condition.data->n_components == 1 ||
                       condition.data->n_components == n_components),
                    ExcBadInput(text(
                      "The function or the mask on boundary {} does not fit an element with {} "
                      "components. Give a scalar function, or one with as many.",
                      condition.id,
                      n_components)));
      }
  }

  FixedSides::FixedSides(const Geometry           &geometry,
                         const BoundaryConditions &conditions,
                         const unsigned int        component,
                         const Domain             *domain)
    : conditions(conditions)
    , geometry(geometry)
    , component(component)
    , domain(domain)
  {
  }

  const Condition *
  FixedSides::condition(const Geometry::Edge &edge) const
  {
    if (domain != nullptr && domain->replaces(edge))
      return nullptr;
    return condition_on(geometry.id_of(edge));
  }

  const Condition *
  FixedSides::condition_on(const dealii::types::boundary_id id) const
  {
    const Condition *last = last_on(id);
    return last != nullptr && last->data ? last : nullptr;
  }

  bool
  FixedSides::is_mirror(const dealii::types::boundary_id id) const
  {
    const Condition *last = last_on(id);
    return last != nullptr && !last->data && !last->partner;
  }

  std::optional<dealii::types::boundary_id>
  FixedSides::partner_of(const dealii::types::boundary_id id) const
  {
    const Condition *last = last_on(id);
    return last != nullptr ? last->partner : std::nullopt;
  }

  std::vector<Geometry::Edge>
  FixedSides::mirror_edges(const unsigned int vertex) const
  {
    std::vector<Geometry::Edge> edges;
    for (const Geometry::Edge &edge : geometry.tagged_edges(vertex))
      if (is_mirror(geometry.id_of(edge)) && (domain == nullptr || !domain->replaces(edge)))
        edges.push_back(edge);
    return edges;
  }

  const Condition *
  FixedSides::last_on(const dealii::types::boundary_id id) const
  {
    return last_condition(conditions, id, component);
  }

  void
  FixedSides::check_ranks_agree() const
  {
    const auto kind_of = [](const Condition &condition) {
      return condition.data ? (condition.clamped ? 0 : 1) : (condition.partner ? 2 : 3);
    };
    std::vector<std::pair<dealii::types::boundary_id, int>> named;
    for (const Condition &given : conditions_of(conditions))
      if (&given == last_on(given.id))
        named.emplace_back(given.id, kind_of(given));
    named = gather_all(named, geometry.communicator);

    std::set<dealii::types::boundary_id> seen;
    for (const auto &[vertex, edges] : geometry.boundary)
      if (geometry.number[vertex] != none)
        for (const Geometry::Edge &edge : edges)
          seen.insert(geometry.id_of(edge));
    for (const auto &wall : geometry.wall_ids)
      seen.insert(wall.second);
    const bool sees_all = domain != nullptr && domain->polygon != nullptr;
    collectively(geometry.communicator, [&] {
      for (const auto &[id, kind] : named)
        if (const Condition *own = last_on(id); sees_all || seen.count(id) != 0)
          AssertThrow(own != nullptr && kind_of(*own) == kind,
                      ExcBadInput(text(
                        "The ranks differ in the condition on boundary {}. Set the same conditions "
                        "on all ranks, with the ids of triangulation.get_boundary_ids() and not "
                        "those of a rank's own cells.",
                        id)));
    });
    check_same({conditions.get_corner_angle()}, "the corner angle", geometry.communicator);
  }

  FixedSides::Corner
  FixedSides::corner(const unsigned int vertex) const
  {
    Corner result;
    for (const Geometry::Edge &edge : geometry.tagged_edges(vertex))
      if (condition(edge) != nullptr)
        result.edges.push_back(edge);
    if (result.edges.empty())
      return result;

    auto      &edges   = result.edges;
    const auto tangent = [&](const Geometry::Edge &edge) {
      const Offset along =
        geometry.points[geometry.other_end(edge, vertex)] - geometry.points[vertex];
      return along / along.norm();
    };
    // Nitsche's terms do not hold a straight bank, so only rounding may be taken as smooth there.
    constexpr double rounded_turn = 1e-3;
    // A regular polygon with just the corner angle has corners everywhere.
    const auto is_shallow = [this](const double turn) {
      return turn < conditions.get_corner_angle() * dealii::numbers::PI / 180 - 1e-7;
    };
    std::sort(edges.begin(), edges.end(), [&](const auto &a, const auto &b) {
      return precedes(tangent(a), tangent(b));
    });

    result.tangents    = {tangent(edges[0])};
    double independent = 0;
    for (const Geometry::Edge &edge : edges)
      {
        if (condition(edge)->clamped)
          result.clamped = condition(edge);
        // A turn by pi is the edge itself, or the other bank of a slit.
        const double turn = geometry.turn(vertex, edges[0], edge);
        if (turn < dealii::numbers::PI - 1e-9 && std::sin(turn) > independent)
          {
            independent     = std::sin(turn);
            result.tangents = {result.tangents[0], tangent(edge)};
            result.shallow =
              edges.size() == 2 && is_shallow(turn) &&
              (turn < rounded_turn || !(geometry.is_bank(edges[0]) || geometry.is_bank(edges[1])));
          }
      }
    if (const auto mirrors = mirror_edges(vertex); edges.size() == 1 && mirrors.size() == 1)
      {
        const double turn =
          std::abs(2 * geometry.turn(vertex, edges[0], mirrors[0]) - dealii::numbers::PI);
        result.shallow = result.mirrored = turn > 1e-9 && is_shallow(turn);
      }
    return result;
  }

  void
  check_boundary_ids(const Geometry                                &geometry,
                     const Domain                                  *domain,
                     const std::vector<dealii::types::boundary_id> &named)
  {
    std::set<dealii::types::boundary_id> ids;
    if (domain != nullptr && domain->polygon != nullptr)
      for (const auto &segment : domain->polygon->segments)
        ids.insert(segment.id);
    else
      for_each_tagged_edge(geometry,
                           [&](const Geometry::Edge &edge) { ids.insert(geometry.id_of(edge)); });
    for (const auto id : gather_all(std::vector(ids.begin(), ids.end()), geometry.communicator))
      ids.insert(id);
    std::string list;
    for (const auto id : ids)
      if (id != first_bank)
        list += text("{}{}", list.empty() ? "" : ", ", id);
    collectively(geometry.communicator, [&] {
      for (const auto id : named)
        AssertThrow(ids.count(id) != 0,
                    ExcBadInput(text(
                      "A condition names the boundary id {}, which the mesh lacks. Use one of {}.",
                      id,
                      list)));
    });
  }
} // namespace MacroFE::internal
