#include "dofs/boundary_values.h"

#include "base/krylov.h"

#include <deal.II/base/quadrature_lib.h>

namespace MacroFE::internal
{
  namespace
  {
    using Corners = std::map<unsigned int, FixedSides::Corner>;

    Sampler
    data_of(const Condition &condition, const Discretization &d)
    {
      return {*condition.data, "boundary data", d.component};
    }

    /// A layout of the corners alone, and each vertex's number in it.
    std::pair<VertexLayout, std::map<unsigned int, unsigned int>>
    number_corners(const Geometry &geometry, const Corners &corners)
    {
      const VertexLayout                  &all = geometry.layout;
      std::map<unsigned int, unsigned int> numbers;
      for (const auto &entry : corners)
        if (geometry.number[entry.first] < all.n_owned)
          numbers.emplace(entry.first, numbers.size());
      const unsigned int  n_owned = numbers.size();
      const std::uint64_t first   = sum_below(n_owned, all.communicator);

      std::vector<std::uint64_t> global(all.size());
      for (const auto &[vertex, number] : numbers)
        global[geometry.number[vertex]] = first + number;
      all.update_ghosts(global);

      std::vector<std::uint64_t> known;
      for (const auto &entry : corners)
        known.push_back(global[geometry.number[entry.first]]);
      const VertexLayout layout(n_owned, known, all.communicator);
      for (const auto &entry : corners)
        numbers[entry.first] = layout.local(global[geometry.number[entry.first]]);
      return {layout, numbers};
    }

    /// The derivative along an edge, as weights on the derivatives along a corner's tangents.
    Triple
    along_edge(const FixedSides::Corner &corner, const Offset &edge)
    {
      const auto &t = corner.tangents;
      if (t.size() == 1)
        return {0, edge * t[0], 0};
      // At a very shallow corner, solving for the weights would lose digits.
      if (corner.edges.size() == 2)
        return edge * t[0] > edge * t[1] ? Triple(0, edge.norm(), 0) : Triple(0, 0, edge.norm());
      return (1 / cross(t[0], t[1])) * Triple(0, cross(edge, t[1]), cross(t[0], edge));
    }

    /// The L2 projection of the data onto the traces of the space, which are Hermite cubics. For
    /// each corner it gives the value and the derivatives along the tangents.
    std::map<unsigned int, Triple>
    project_on_boundary(const Discretization &d, const FixedSides &sides, const Corners &corners)
    {
      const Geometry &geometry  = *d.geometry;
      const auto      numbering = number_corners(geometry, corners);
      const auto     &layout    = numbering.first;
      const auto     &numbers   = numbering.second;

      std::vector<Geometry::Edge> edges;
      std::vector<Slots>          ends;
      for_each_tagged_edge(geometry, [&](const Geometry::Edge &edge) {
        if (sides.condition(edge) == nullptr)
          return;
        const auto &v = geometry.cells[edge.cell].vertices;
        edges.push_back(edge);
        ends.push_back(
          {{numbers.at(v[edge.side]), numbers.at(v[next(edge.side)]), none, none, none, none}});
      });

      BlockMatrix mass(std::make_shared<BlockPattern>(layout, ends));
      Unknowns    moments(layout.size());
      const auto &rule     = edge_rule();
      const auto  add_edge = [&](const Geometry::Edge &edge, const Slots &slots) {
        const Sampler      data   = data_of(*sides.condition(edge), d);
        const unsigned int a      = geometry.cells[edge.cell].vertices[edge.side];
        const unsigned int b      = geometry.other_end(edge, a);
        const Offset       side   = geometry.points[b] - geometry.points[a];
        const Triple       from_a = along_edge(corners.at(a), side);
        const Triple       from_b = along_edge(corners.at(b), -side);
        for (unsigned int q = 0; q < rule.size(); ++q)
          {
            const double                t      = rule.point(q)[0];
            const double                s      = 1 - t;
            const double                weight = rule.weight(q) * side.norm();
            const std::array<Triple, 2> shapes = {
              {Triple(s * s * (1 + 2 * t), 0, 0) + s * s * t * from_a,
               Triple(t * t * (1 + 2 * s), 0, 0) + t * t * s * from_b}};
            const double value = data.value(point_on_edge(d, edge, t));
            for (unsigned int i = 0; i < 2; ++i)
              {
                moments[slots[i]] += weight * value * shapes[i];
                for (unsigned int j = 0; j < 2; ++j)
                  if (slots[i] <= slots[j])
                    add_to(mass.blocks[mass.pattern->find(slots[i], slots[j])],
                           outer(shapes[i], shapes[j]),
                           weight);
              }
          }
      };
      collectively(d.communicator, [&] {
        for (std::size_t k = 0; k < edges.size(); ++k)
          add_edge(edges[k], ends[k]);
      });
      layout.collect_sum(moments);
      for (const auto &[vertex, corner] : corners)
        if (const unsigned int n = numbers.at(vertex);
            n < layout.n_owned && corner.tangents.size() == 1)
          mass.blocks[mass.pattern->row_start[n]][2][2] = 1;

      // The rows of short edges and of derivatives are small, so go on far below rounding.
      Unknowns          trace(layout.size());
      const Convergence result =
        conjugate_gradients(mass, block_jacobi(mass), trace, moments, 1e-22, 2000);
      AssertThrow(result.reached,
                  Exception("The projection of the boundary data did not converge. Look for "
                            "boundary edges of almost no length."));

      std::map<unsigned int, Triple> by_vertex;
      for (const auto &[vertex, number] : numbers)
        by_vertex[vertex] = trace[number];
      return by_vertex;
    }

    /// Whether the gradient of a clamped side's data contradicts the values along another side.
    bool
    has_conflict(const Discretization     &d,
                 const FixedSides         &sides,
                 const unsigned int        vertex,
                 const FixedSides::Corner &corner)
    {
      const VertexProbe probe(*d.geometry, vertex);
      for (const Geometry::Edge &clamped : corner.edges)
        for (const Geometry::Edge &edge : corner.edges)
          {
            if (&edge == &clamped || !sides.condition(clamped)->clamped)
              continue;
            const Sampler  slopes = data_of(*sides.condition(clamped), d);
            const Sampler  values = data_of(*sides.condition(edge), d);
            const Triangle t      = d.geometry->corners(edge.cell);
            const Point   &origin = d.geometry->points[vertex];
            const Offset   along = d.geometry->points[d.geometry->other_end(edge, vertex)] - origin;
            const Offset   inward = t[previous(edge.side)] - origin;
            const Point    p      = d.position(probe.cell, probe.unit);
            const auto     map    = d.map_derivative(probe.cell, probe.unit);
            const Offset   given =
              d.mesh_gradient(slopes, probe.cell, probe.unit, probe.steps, probe.formula);

            // One function for both sides has one gradient, so its values must tell. Differences
            // are rough where it is singular.
            const bool   is_one = sides.condition(clamped)->data == sides.condition(edge)->data;
            const Offset other =
              is_one ? values.differences(p,
                                          {{map * along / 40, map * (along + inward) / 80}},
                                          Sampler::Difference::one_sided) *
                         map :
                       d.mesh_gradient(values, probe.cell, probe.unit, probe.steps, probe.formula);
            double scale =
              (given.norm() + other.norm()) * along.norm() + 1e-4 * std::abs(values.value(p));
            for (const Sampler *data : {&slopes, &values})
              scale +=
                std::abs(data->value(d.position(edge.cell, {1. / 3, 1. / 3})) - data->value(p));
            if (std::abs((given - other) * along) > (is_one ? 0.25 : 1e-3) * scale)
              return true;
          }
      return false;
    }

    VertexConstraint
    constrain_corner(const Discretization     &d,
                     const unsigned int        vertex,
                     const FixedSides::Corner &corner,
                     const Triple             &trace)
    {
      const VertexTriangle &triangle = d.geometry->triangles[vertex];
      const auto           &t        = corner.tangents;

      // The mean of the two tangents is the mirror's normal, so only the value is left to fix.
      if (VertexConstraint value; corner.mirrored && corner.clamped == nullptr)
        {
          value.fix(triangle.value, trace[0]);
          return value;
        }

      Offset data_gradient;
      if (corner.clamped != nullptr)
        {
          const VertexProbe probe(*d.geometry, vertex);
          data_gradient = d.mesh_gradient(
            data_of(*corner.clamped, d), probe.cell, probe.unit, probe.steps, probe.formula);
        }

      if (t.size() == 2 && !corner.shallow)
        {
          const Offset gradient =
            corner.clamped != nullptr ?
              data_gradient :
              (trace[1] * right_of(t[1]) - trace[2] * right_of(t[0])) / cross(t[0], t[1]);
          return {triangle.coefficients(trace[0], gradient), {}, 0};
        }

      const Offset sum     = t.size() == 2 ? t[0] - t[1] : t[0];
      const Offset tangent = sum / sum.norm();
      const Offset normal  = right_of(tangent);
      const Triple fixed   = triangle.coefficients(
        trace[0], (trace[1] - trace[2]) / sum.norm() * tangent + (data_gradient * normal) * normal);
      if (corner.clamped != nullptr)
        return {fixed, {}, 0};

      const Triple free = VertexConstraint::unit(triangle.coefficients(0, normal));
      return {fixed - dot(fixed, free) * free, free, 1};
    }

  } // namespace

  const dealii::Quadrature<1> &
  edge_rule()
  {
    static const dealii::QGauss<1> rule(8);
    return rule;
  }

  Point
  point_on_edge(const Discretization &d, const Geometry::Edge &edge, const double t)
  {
    // On a side along an axis, a + t (b - a) stays exactly on it.
    const Triangle corners = d.curved != nullptr ? unit_triangle() : d.geometry->corners(edge.cell);
    const Point    p = corners[edge.side] + t * (corners[next(edge.side)] - corners[edge.side]);
    return d.curved != nullptr ? d.position(edge.cell, p) : p;
  }

  void
  add_corner_warning(std::vector<Point>        conflicts,
                     const MPI_Comm            communicator,
                     std::vector<std::string> &warnings)
  {
    conflicts = gather_all(conflicts, communicator);
    if (!conflicts.empty())
      warnings.push_back(text(
        "At the corner {}, the slope of a clamped side contradicts the values "
        "along the other side. The values hold, and the solution is singular "
        "there. Refine towards such corners, or let the slope fall to fit.",
        *std::min_element(conflicts.begin(), conflicts.end(), [](const Point &a, const Point &b) {
          return precedes(a, b);
        })));
  }

  std::vector<VertexConstraint>
  fix_values(const Discretization &d, const FixedSides &sides, std::vector<std::string> &warnings)
  {
    const Geometry &geometry = *d.geometry;
    Corners         corners;
    for (const auto *lists : {&geometry.boundary, &geometry.walls})
      for (const auto &entry : *lists)
        if (geometry.number[entry.first] != none)
          if (auto corner = sides.corner(entry.first); !corner.edges.empty())
            corners[entry.first] = std::move(corner);
    const auto trace = project_on_boundary(d, sides, corners);

    std::vector<VertexConstraint> all(d.layout.size());
    std::vector<Point>            conflicts;
    collectively(d.communicator, [&] {
      for (auto &[vertex, corner] : corners)
        if (const unsigned int n = geometry.number[vertex]; n < d.layout.n_owned)
          {
            if (corner.tangents.size() == 2 && !corner.shallow &&
                has_conflict(d, sides, vertex, corner))
              {
                conflicts.push_back(d.vertex_position(n));
                corner.clamped = nullptr;
              }
            all[n] = constrain_corner(d, vertex, corner, trace.at(vertex));
          }
    });
    add_corner_warning(conflicts, d.communicator, warnings);
    return all;
  }

  double
  clamped_edge_unknown(const Discretization &d, const Geometry::Edge &edge, const Condition &data)
  {
    const Triangle     t      = d.geometry->corners(edge.cell);
    const Triangle     unit   = unit_triangle();
    const unsigned int i      = edge.side;
    const unsigned int j      = next(i);
    const Offset       inward = (t[next(j)] - (t[i] + t[j]) / 2) / 40;
    const Offset       along  = (t[j] - t[i]) / 80;
    return edge_normal(t[i], t[j]) * d.mesh_gradient(data_of(data, d),
                                                     edge.cell,
                                                     (unit[i] + unit[j]) / 2,
                                                     {{inward + along, inward - along}},
                                                     Sampler::Difference::one_sided);
  }
} // namespace MacroFE::internal
