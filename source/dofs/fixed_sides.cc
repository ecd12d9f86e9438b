#include "dofs/fixed_sides.h"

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
} // namespace MacroFE

namespace MacroFE::internal
{
  const std::vector<Condition> &
  conditions_of(const BoundaryConditions &conditions)
  {
    return conditions.conditions;
  }

  void
  check_components(const BoundaryConditions &conditions, const unsigned int n_components)
  {
    for (const Condition &condition : conditions_of(conditions))
      AssertThrow(
        condition.mask.represents_n_components(n_components) &&
          (condition.data->n_components == 1 || condition.data->n_components == n_components),
        ExcBadInput(text("The function or the mask on boundary {} does not fit an element with {} "
                         "components. Give a scalar function, or one with as many.",
                         condition.id,
                         n_components)));
  }

  FixedSides::FixedSides(const Geometry           &geometry,
                         const BoundaryConditions &conditions,
                         const unsigned int        component,
                         const Domain             *domain)
    : geometry(geometry)
    , conditions(conditions)
    , component(component)
    , domain(domain)
  {
  }

  const Condition *
  FixedSides::condition(const Geometry::Edge &edge) const
  {
    if (domain != nullptr && domain->replaces(edge))
      return nullptr;
    return condition_on(geometry.iterator(edge.cell)->face(edge.side)->boundary_id());
  }

  const Condition *
  FixedSides::condition_on(const dealii::types::boundary_id id) const
  {
    const auto &all  = conditions_of(conditions);
    const auto  last = std::find_if(all.rbegin(), all.rend(), [&](const Condition &condition) {
      return condition.id == id && condition.mask[component];
    });
    return last == all.rend() ? nullptr : &*last;
  }

  void
  FixedSides::check_ranks_agree() const
  {
    std::vector<std::pair<dealii::types::boundary_id, bool>> named;
    for (const Condition &given : conditions_of(conditions))
      if (&given == condition_on(given.id))
        named.emplace_back(given.id, given.clamped);
    named = gather_all(named, geometry.communicator);

    std::set<dealii::types::boundary_id> seen;
    for (const auto &[vertex, edges] : geometry.boundary)
      if (geometry.number[vertex] != none)
        for (const Geometry::Edge &edge : edges)
          seen.insert(geometry.iterator(edge.cell)->face(edge.side)->boundary_id());
    const bool sees_all = domain != nullptr && domain->polygon != nullptr;
    collectively(geometry.communicator, [&] {
      for (const auto &[id, clamped] : named)
        if (const Condition *own = condition_on(id); sees_all || seen.count(id) != 0)
          AssertThrow(own != nullptr && own->clamped == clamped,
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
    for (const Geometry::Edge &edge : geometry.boundary.at(vertex))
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
            // A regular polygon with just the corner angle has corners everywhere.
            result.shallow =
              edges.size() == 2 &&
              turn < conditions.get_corner_angle() * dealii::numbers::PI / 180 - 1e-7;
          }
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
      for_each_boundary_edge(geometry, [&](const Geometry::Edge &edge) {
        ids.insert(geometry.iterator(edge.cell)->face(edge.side)->boundary_id());
      });
    for (const auto id : gather_all(std::vector(ids.begin(), ids.end()), geometry.communicator))
      ids.insert(id);
    std::string list;
    for (const auto id : ids)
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
