#include "dofs/roller_rows.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A corner between rollers that turns by less, in radians, is hardly meant as one.
    constexpr double shallow_turn = 0.4;

    void
    check_is_straight(const BoundaryConstraints &boundary, const Geometry::Edge &edge)
    {
      const Discretization &d = boundary.discretization;
      const auto [a, b]       = EdgeFrame(d, edge).tangents;
      const Offset normal     = stretch_of(d, edge, 0).direction;
      AssertThrow(!curve_of(d.geometry->iterator(edge.cell), edge.side) &&
                    std::abs(a * normal) + std::abs(b * normal) < 1e-6 * a.norm(),
                  ExcBadInput(text("set_normal_value() takes straight sides, and boundary {} is "
                                   "curved. Add Nitsche's terms for n . u there, with "
                                   "TrueDomain::get_surface_quadrature().",
                                   d.geometry->id_of(edge))));
      AssertThrow(d.geometry->wall_ids.count({edge.cell, edge.side}) == 0 &&
                    !d.geometry->is_bank(edge),
                  ExcBadInput(text("set_normal_value() needs an outward normal, and boundary {} "
                                   "runs inside the mesh. Cut it open with open_walls().",
                                   d.geometry->id_of(edge))));
    }

  } // namespace

  HeldDirection
  stretch_of(const Discretization &d, const Geometry::Edge &edge, const unsigned int first)
  {
    const EdgeFrame frame(d, edge);
    const Point     from = d.corner(edge.cell, frame.corners[0]);
    const Point     to   = d.corner(edge.cell, frame.corners[1]);
    return {from, to, right_of(to - from) / from.distance(to), first};
  }

  void
  add_rows(const BoundaryConstraints &boundary,
           const BoundaryConditions  &conditions,
           const Geometry::Edge      &edge,
           const Roller              &roller,
           std::vector<RollerRow>    &rows)
  {
    check_is_straight(boundary, edge);
    const Discretization &d        = boundary.discretization;
    const Geometry       &geometry = *d.geometry;
    const Triangle        t        = geometry.corners(edge.cell);
    const Offset          normal   = stretch_of(d, edge, 0).direction;
    const Sampler         g(*roller.data, "normal value");
    for (const auto &[end, other] :
         {std::pair(edge.side, next(edge.side)), {next(edge.side), edge.side}})
      {
        const VertexTriangle &plane  = geometry.triangles[geometry.cells[edge.cell].vertices[end]];
        const Offset          along  = t[other] - t[end];
        const Offset          inward = t[previous(edge.side)] - t[end];
        const Offset          slope  = d.mesh_gradient(g,
                                             edge.cell,
                                             unit_triangle()[end],
                                             {{along / 40, (along + inward) / 80}},
                                             Sampler::Difference::one_sided);
        std::uint64_t         vertex = geometry.layout.global(geometry.slots(edge.cell)[end]);
        Block                 to_own = identity_block();
        if (const auto copy = boundary.seams.vertices.find(vertex);
            copy != boundary.seams.vertices.end() && copy->second.original != vertex)
          std::tie(vertex, to_own) = std::pair(copy->second.original, copy->second.from_original);

        RollerRow row{};
        row.vertex   = vertex;
        row.other    = geometry.layout.global(geometry.slots(edge.cell)[other]);
        row.first    = roller.first;
        row.position = d.corner(edge.cell, end);
        row.tangent  = d.corner(edge.cell, other) - row.position;
        row.tangent /= row.tangent.norm();
        row.normal = normal;
        for (unsigned int k = 0; k < 2; ++k)
          if (const auto corner =
                FixedSides(geometry, conditions, roller.first + k, boundary.domain)
                  .corner(geometry.cells[edge.cell].vertices[end]);
              corner.clamped != nullptr && corner.tangents.size() == 1)
            {
              const Sampler data(*corner.clamped->data, "boundary data", roller.first + k);
              const double  datum = data.value(row.position);
              row.across[k]       = plane.coefficients(0, right_of(corner.tangents[0]));
              row.scale += std::abs(data.value(d.position(edge.cell, {1. / 3, 1. / 3})) - datum) +
                           1e-4 * std::abs(datum);
            }
        for (const bool is_slope : {false, true})
          {
            const Triple w = combine_rows(to_own, is_slope ? plane.slope(along) : plane.value);
            row.weights    = {{{normal[0] * w, normal[1] * w}}};
            row.value      = is_slope ? slope * along : g.value(row.position);
            row.is_slope   = is_slope;
            rows.push_back(row);
          }
      }
  }

  std::optional<std::string>
  sort_rows(std::vector<RollerRow> &rows)
  {
    const auto key = [](const RollerRow &row) {
      return std::tuple(row.vertex, row.first, row.is_slope, row.tangent[0], row.tangent[1]);
    };
    std::sort(rows.begin(), rows.end(), [&](const RollerRow &a, const RollerRow &b) {
      return key(a) < key(b);
    });

    std::vector<RollerRow>          kept;
    std::map<std::uint64_t, double> turns;
    std::optional<Point>            doubt;
    const auto                      note = [&doubt](const Point &p) {
      doubt = doubt && precedes(*doubt, p) ? *doubt : p;
    };
    for (const RollerRow &row : rows)
      {
        const bool is_second = !kept.empty() && kept.back().vertex == row.vertex &&
                               kept.back().first == row.first &&
                               kept.back().is_slope == row.is_slope;
        const double gap = is_second ? (kept.back().normal - row.normal).norm() : 1;
        if (gap < same_normal)
          turns[row.vertex] = kept.back().normal * row.tangent;
        else
          kept.push_back(row);
        if (gap >= same_normal && gap < shallow_turn)
          note(row.position);
      }

    // Rounded coordinates make a side turn to and fro. A curve keeps turning one way.
    double           products = 0;
    double           count    = 0;
    const RollerRow *sharpest = nullptr;
    for (const RollerRow &row : rows)
      if (!row.is_slope && turns.count(row.vertex) != 0 && turns.count(row.other) != 0)
        {
          products += turns[row.vertex] * turns[row.other] / 2;
          count += 0.5;
          if (sharpest == nullptr ||
              std::abs(turns[row.vertex]) > std::abs(turns[sharpest->vertex]))
            sharpest = &row;
        }
    if (sharpest != nullptr && products * count > 1e-2)
      note(sharpest->position);
    rows = std::move(kept);
    if (!doubt)
      return {};
    return text(
      "The sides of set_normal_value() bend slightly at {}, which stops the slip there. If "
      "they are straight, give the mesh more digits. If they stand for a curve, take a "
      "TrueDomain and Nitsche's terms for n . u.",
      *doubt);
  }
} // namespace MacroFE::internal
