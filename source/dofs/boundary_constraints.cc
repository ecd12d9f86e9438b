#include "dofs/boundary_constraints.h"
#include "base/krylov.h"
#include "dofs/fixed_sides.h"
#include "grid/cell_batch.h"
#include "spline/constructions.templates.h"

#include <macrofe/dofs/evaluator.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>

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
      for_each_boundary_edge(geometry, [&](const Geometry::Edge &edge) {
        if (sides.condition(edge) == nullptr)
          return;
        const auto &v = geometry.cells[edge.cell].vertices;
        edges.push_back(edge);
        ends.push_back(
          {{numbers.at(v[edge.side]), numbers.at(v[next(edge.side)]), none, none, none, none}});
      });

      BlockMatrix             mass(std::make_shared<BlockPattern>(layout, ends));
      Unknowns                moments(layout.size());
      const dealii::QGauss<1> rule(8);
      const auto              add_edge = [&](const Geometry::Edge &edge, const Slots &slots) {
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
            const Triangle unit = unit_triangle();
            // On a side along an axis, a + t * side stays exactly on it.
            const double value =
              data.value(d.curved != nullptr ?
                           d.position(edge.cell, s * unit[edge.side] + t * unit[next(edge.side)]) :
                           geometry.points[a] + t * side);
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

    VertexConstraint
    constrain_corner(const Discretization     &d,
                     const unsigned int        vertex,
                     const FixedSides::Corner &corner,
                     const Triple             &trace)
    {
      const VertexTriangle &triangle = d.geometry->triangles[vertex];
      const auto           &t        = corner.tangents;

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

      Triple free = triangle.coefficients(0, normal);
      free        = (1 / std::sqrt(dot(free, free))) * free;
      for (unsigned int r = 0; r < 3; ++r)
        if (std::abs(free[r]) < 1e-14)
          free[r] = 0;
      return {fixed - dot(fixed, free) * free, free, 1};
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
  } // namespace

  Block
  VertexConstraint::projector() const
  {
    Block result = n_free >= 2 ? identity_block() : Block();
    add_to(result, outer(direction, direction), n_free == 1 ? 1 : -1);
    return result;
  }

  BoundaryConstraints::BoundaryConstraints(const Discretization     &discretization,
                                           const BoundaryConditions &conditions,
                                           const Domain             *given)
    : discretization(discretization)
    , domain(given != nullptr && given->has_cuts ? given : nullptr)
  {
    const Discretization &d        = discretization;
    const Geometry       &geometry = *d.geometry;
    check_same({domain != nullptr ? 1. : 0.}, "the domain", d.communicator);
    if (MPI::max(conditions_of(conditions).size(), d.communicator) == 0)
      return;

    collectively(d.communicator,
                 [&] { check_components(conditions, d.dof_handler.get_fe().n_components()); });
    std::vector<dealii::types::boundary_id> ids;
    for (const Condition &condition : conditions_of(conditions))
      ids.push_back(condition.id);
    check_boundary_ids(geometry, domain, ids);

    const FixedSides sides(geometry, conditions, d.component, domain);
    sides.check_ranks_agree();
    if (domain != nullptr)
      find_held_vertices(sides);
    Corners corners;
    for (const auto &entry : geometry.boundary)
      if (geometry.number[entry.first] != none)
        if (auto corner = sides.corner(entry.first); !corner.edges.empty())
          corners[entry.first] = std::move(corner);
    const auto trace = project_on_boundary(d, sides, corners);

    std::vector<VertexConstraint> all(d.layout.size());
    collectively(d.communicator, [&] {
      for (const auto &[vertex, corner] : corners)
        if (const unsigned int n = geometry.number[vertex]; n < d.layout.n_owned)
          all[n] = constrain_corner(d, vertex, corner, trace.at(vertex));
      if (d.space == Space::clough_tocher)
        for_each_boundary_edge(geometry, [&](const Geometry::Edge &edge) {
          if (const Condition *data = sides.condition(edge); data != nullptr && data->clamped)
            clamped_edges.insert({edge.cell, {edge.side, clamped_edge_unknown(d, edge, *data)}});
        });
    });
    d.layout.update_ghosts(all);
    for (unsigned int n = 0; n < all.size(); ++n)
      if (all[n].n_free < 3)
        vertices.emplace_hint(vertices.end(), n, all[n]);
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
          if (const Condition *condition =
                sides.condition_on(geometry.iterator(c)->face(e)->boundary_id());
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
          const Triple free =
            geometry.triangles[geometry.vertex_of[n]].coefficients(0, right_of(tangent));
          held[n] = {{}, (1 / std::sqrt(dot(free, free))) * free, 1};
        }
  }

  void
  BoundaryConstraints::pin(const unsigned int vertex_number)
  {
    const Geometry &geometry = *discretization.geometry;
    const Triple   &value    = geometry.triangles[geometry.vertex_of[vertex_number]].value;
    vertices[vertex_number]  = {{}, (1 / std::sqrt(dot(value, value))) * value, 2};
  }

  std::uint64_t
  BoundaryConstraints::n_free() const
  {
    const VertexLayout &layout  = discretization.layout;
    std::uint64_t       n_fixed = 0;
    for (const auto &[n, constraint] : vertices)
      n_fixed += n < layout.n_owned ? 3 - constraint.n_free : 0;
    return 3 * layout.n_global - MPI::sum(n_fixed, layout.communicator);
  }

  Condensation
  BoundaryConstraints::ordinates(const unsigned int cell) const
  {
    const Stencil stencil = discretization.geometry->stencil(cell);
    Condensation  result  = ordinates_from_vertices(discretization.space, stencil);
    for (auto [edge, end] = clamped_edges.equal_range(cell); edge != end; ++edge)
      {
        const auto [e, value] = edge->second;
        result.tied[e]        = ordinates_from_unknowns(discretization.space, stencil).tied[e];
        result.offset[e]      = value * std::exchange(result.tied[e][3 + e][0], 0);
      }
    return result;
  }

  Condensation
  BoundaryConstraints::unknowns(const unsigned int cell) const
  {
    Condensation result =
      unknowns_from_vertices(discretization.space, discretization.geometry->stencil(cell));
    for (auto [edge, end] = clamped_edges.equal_range(cell); edge != end; ++edge)
      {
        result.tied[edge->second.first]   = {};
        result.offset[edge->second.first] = edge->second.second;
      }
    return result;
  }

  std::vector<std::array<double, 3>>
  BoundaryConstraints::tied_unknowns(const Unknowns &x) const
  {
    const Geometry &geometry = *discretization.geometry;
    if (n_tied(discretization.space) == 0)
      return {};
    std::vector<std::array<double, 3>> tied(geometry.cells.size());
    std::vector<unsigned int>          inner;
    for (const unsigned int c : geometry.owned_cells)
      if (geometry.is_inner(c))
        inner.push_back(c);
      else
        std::copy_n(
          unknowns(c).apply(gather(geometry.slots(c), x)).begin() + 9, 3, tied[c].begin());

    with_widest_lanes([&](const auto width) {
      for (std::size_t first = 0; first < inner.size(); first += width)
        {
          const CellBatch<width> batch(geometry, inner, first);
          const auto             values =
            unknowns_from_vertices(discretization.space, batch.stencil).apply(batch.gather(x));
          for (unsigned int lane = 0; lane < batch.size; ++lane)
            for (unsigned int t = 0; t < 3; ++t)
              tied[batch.cells[lane]][t] = values[9 + t][lane];
        }
    });
    return tied;
  }

  SolutionVector
  BoundaryConstraints::to_solution(Unknowns &vertex_unknowns) const
  {
    const dealii::DoFHandler<2> &dof_handler = discretization.dof_handler;
    const dealii::IndexSet      &owned       = dof_handler.locally_owned_dofs();
    AssertThrow(MPI::min(owned.is_contiguous() ? 1U : 0U, discretization.communicator) == 1,
                ExcBadInput("Each rank must own one range of unknowns. Renumber within ranks."));

    SolutionVector solution(owned,
                            dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
                            discretization.communicator);
    const auto     range = solution.get_partitioner()->local_range();
    expand(vertex_unknowns, [&](const auto index, const double value) {
      if (range.first <= index && index < range.second)
        solution.local_element(index - range.first) = value;
    });
    solution.update_ghost_values();
    return solution;
  }

  Unknowns
  vertex_unknowns(const Discretization &discretization, const SolutionVector &solution)
  {
    const LocalFunction function(discretization,
                                 owned_entries(discretization.dof_handler, solution));
    const Geometry     &geometry = *discretization.geometry;
    Unknowns            result(geometry.layout.size());
    for (const unsigned int c : geometry.owned_cells)
      {
        const auto indices = discretization.dofs(c);
        for (unsigned int i = 0; i < 9; ++i)
          result[geometry.number[geometry.cells[c].vertices[i / 3]]][i % 3] =
            function.entry(indices[i]);
      }
    return result;
  }
} // namespace MacroFE::internal
