#include "dofs/boundary_values.h"
#include "dofs/roller_rows.h"

namespace MacroFE::internal
{
  namespace
  {
    void
    check_fields(const std::vector<BoundaryConstraints *> &fields,
                 const BoundaryConditions                 &conditions)
    {
      std::set<unsigned int> firsts;
      for (const auto &[id, roller] : rollers_of(conditions))
        {
          const unsigned int f = roller.first;
          firsts.insert(f);
          AssertThrow(f + std::size_t{1} < fields.size() && fields[f] != nullptr &&
                        fields[f + 1] != nullptr &&
                        fields[f]->discretization.fe == fields[f + 1]->discretization.fe &&
                        roller.data->n_components == 1,
                      ExcBadInput(text("set_normal_value() on boundary {} needs a scalar function, "
                                       "and the same macro-element in the components {} and {}.",
                                       id,
                                       f,
                                       f + std::size_t{1})));
          const Domain *domain = fields[f]->domain;
          AssertThrow(domain == nullptr || domain->polygon == nullptr,
                      ExcBadInput("set_normal_value() does not go with an outline. Add Nitsche's "
                                  "terms for n . u, with TrueDomain::get_surface_quadrature()."));
          const Geometry &geometry = *fields[f]->discretization.geometry;
          for (const Condition &condition : conditions_of(conditions))
            AssertThrow(!condition.partner ||
                          FixedSides(geometry, conditions, f).partner_of(condition.id) ==
                            FixedSides(geometry, conditions, f + 1).partner_of(condition.id),
                        ExcBadInput("set_normal_value() needs both of its components periodic, or "
                                    "neither. Give set_periodic() a mask with both."));
        }
      for (const unsigned int first : firsts)
        AssertThrow(firsts.count(first + 1) == 0,
                    ExcBadInput(text("Component {} belongs to two vectors of set_normal_value(). "
                                     "Give the first component of the vector each time.",
                                     first + 1)));
    }

    /// Changes the slopes across a clamped side if they contradict a row, and tells whether they
    /// did.
    bool
    yield_to(const RollerRow &row, std::array<VertexConstraint, 2> &own)
    {
      double misfit = row.value;
      double square = 0;
      for (unsigned int k = 0; k < 2; ++k)
        {
          const Triple rest = combine_rows(own[k].projector(), row.weights[k]);
          if (dot(rest, rest) > settled_share * settled_share * dot(row.weights, row.weights))
            return false;
          misfit -= dot(row.weights[k], own[k].particular);
          square += std::pow(dot(row.weights[k], row.across[k]), 2);
        }
      if (!row.is_slope ||
          square <= settled_share * settled_share * dot(row.weights, row.weights) *
                      dot(row.across, row.across) ||
          std::abs(misfit) <= 1e-3 * (row.scale + std::abs(row.value)))
        return false;
      for (unsigned int k = 0; k < 2; ++k)
        own[k].particular += misfit / square * dot(row.weights[k], row.across[k]) * row.across[k];
      return true;
    }

    /// Gives the fields what the rows at one vertex demand of each alone. Appends its position to
    /// @p conflicts if a clamped side has yielded.
    void
    fix_alone(const std::vector<BoundaryConstraints *> &fields,
              const RollerRow                          *begin,
              const RollerRow                          *end,
              std::vector<Point>                       &conflicts)
    {
      const unsigned int              first  = begin->first;
      const unsigned int              vertex = fields[first]->layout.local(begin->vertex);
      std::array<VertexConstraint, 2> own;
      for (unsigned int k = 0; k < 2; ++k)
        {
          auto &vertices = fields[first + k]->vertices;
          if (const auto found = vertices.find(vertex); found != vertices.end())
            own[k] = found->second;
          for (const RollerRow *row = begin; row != end; ++row)
            if (const Triple &other = row->weights[1 - k];
                dot(other, other) < 1e-24 * dot(row->weights, row->weights))
              own[k].fix(row->weights[k], row->value, settled_share);
        }
      for (const RollerRow *row = begin; row != end; ++row)
        if (yield_to(*row, own))
          conflicts.push_back(row->position);
      for (unsigned int k = 0; k < 2; ++k)
        if (own[k].n_free < 3)
          fields[first + k]->vertices[vertex] = own[k];
    }

    /// By a later value or periodicity. A mirror line fixes something else, and holds beside it.
    bool
    is_replaced(const BoundaryConditions        &conditions,
                const dealii::types::boundary_id id,
                const unsigned int               component)
    {
      const Condition *later = last_condition(conditions, id, component);
      return later != nullptr && (later->data || later->partner);
    }

    /// Joins the edges that lie on one line.
    std::vector<HeldDirection>
    joined_sides(const std::vector<HeldDirection> &edges)
    {
      std::vector<HeldDirection> sides;
      for (const HeldDirection &edge : edges)
        {
          const Offset along = (edge.to - edge.from) / edge.to.distance(edge.from);
          const auto   side =
            std::find_if(sides.begin(), sides.end(), [&](const HeldDirection &other) {
              const Offset far = other.to - other.from;
              return other.first == edge.first &&
                     (other.direction - edge.direction).norm() < same_normal && far * along > 0 &&
                     std::abs(cross(far, along)) + std::abs(cross(edge.from - other.from, along)) <
                       same_normal * (far.norm() + edge.from.distance(other.from));
            });
          if (side == sides.end())
            sides.push_back(edge);
          else if ((edge.from - side->from) * along < 0)
            side->from = edge.from;
          else if ((edge.to - side->to) * along > 0)
            side->to = edge.to;
        }
      return sides;
    }
  } // namespace

  Rollers::Rollers(const std::vector<BoundaryConstraints *> &fields,
                   const BoundaryConditions                 &conditions)
  {
    BoundaryConstraints &any = **std::find_if(
      fields.begin(), fields.end(), [](const auto *field) { return field != nullptr; });
    const Geometry &geometry     = *any.discretization.geometry;
    const MPI_Comm  communicator = geometry.communicator;
    const auto     &given        = rollers_of(conditions);
    if (MPI::max(given.size(), communicator) == 0)
      return;
    check_same(
      {static_cast<double>(given.size())}, "the sides of set_normal_value()", communicator);
    collectively(communicator, [&] { check_fields(fields, conditions); });
    std::vector<dealii::types::boundary_id> ids;
    std::set<unsigned int>                  firsts;
    for (const auto &[id, roller] : given)
      {
        ids.push_back(id);
        firsts.insert(roller.first);
      }
    check_boundary_ids(geometry, nullptr, ids);

    std::vector<RollerRow> found;
    collectively(communicator, [&] {
      for_each_tagged_edge(geometry, [&](const Geometry::Edge &edge) {
        const auto id = geometry.id_of(edge);
        for (auto [entry, end] = given.equal_range(id); entry != end; ++entry)
          if (const unsigned int f = entry->second.first;
              !is_replaced(conditions, id, f) || !is_replaced(conditions, id, f + 1))
            {
              add_rows(*fields[f], conditions, edge, entry->second, found);
              edges.push_back(stretch_of(fields[f]->discretization, edge, f));
            }
        for (const unsigned int f : firsts)
          if ((FixedSides(geometry, conditions, f).condition(edge) == nullptr) !=
              (FixedSides(geometry, conditions, f + 1).condition(edge) == nullptr))
            edges.emplace_back(stretch_of(fields[f]->discretization, edge, f)).direction =
              Offset({1, 0});
      });
    });

    found          = gather_all(found, communicator);
    const auto key = [](const RollerRow &row) { return std::pair(row.vertex, row.first); };
    if (const auto warning = sort_rows(found))
      any.warnings.push_back(*warning);
    std::vector<Point> conflicts;
    for (const RollerRow *begin = found.data(), *end = begin; begin != found.data() + found.size();
         begin = end)
      {
        while (end != found.data() + found.size() && key(*end) == key(*begin))
          ++end;
        if (fields[begin->first]->layout.local(begin->vertex) != none)
          fix_alone(fields, begin, end, conflicts);
      }
    add_corner_warning(conflicts, communicator, any.warnings);
    for (const RollerRow &row : found)
      rows.push_back(
        {{{row.first, row.vertex, row.weights[0]}, {row.first + 1, row.vertex, row.weights[1]}},
         row.value});
  }

  std::vector<HeldDirection>
  Rollers::sides(const MPI_Comm communicator) const
  {
    return joined_sides(gather_all(edges, communicator));
  }
} // namespace MacroFE::internal
