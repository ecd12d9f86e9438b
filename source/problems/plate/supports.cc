#include "dofs/locator.h"
#include "problems/plate/system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The first of all ranks' places, by a rule that does not depend on the partition.
    std::optional<Point>
    first_of(const std::vector<Point> &own, const MPI_Comm communicator)
    {
      const std::vector<Point> all = gather_all(own, communicator);
      return all.empty() ? std::nullopt :
                           std::optional(*std::min_element(all.begin(), all.end(), precedes));
    }

    bool
    is_simple(const Condition *condition)
    {
      return condition != nullptr && !condition->clamped;
    }

    /// Whether a simply supported line that turns by so much locks there.
    bool
    is_locking_turn(const Offset &in, const Offset &out)
    {
      const double turn = std::abs(std::atan2(cross(in, out), in * out));
      return turn > 2e-4 && turn < 0.8;
    }

    /// Babuska's paradox: simply supported polygons do not tend to the plate within their curve.
    void
    warn_of_supported_polygon(const OutlineGeometry    &outline,
                              const FixedSides         &sides,
                              std::vector<std::string> &warnings)
    {
      for (const Loop &loop : outline.loops)
        for (std::size_t i = 0, n = loop.ids.size(); i < n && !loop.curve; ++i)
          if (const std::size_t before = (i + n - 1) % n;
              is_simple(sides.condition_on(loop.ids[i])) &&
              is_simple(sides.condition_on(loop.ids[before])) &&
              is_locking_turn(loop.nodes[i] - loop.nodes[before],
                              loop.nodes[i + 1] - loop.nodes[i]))
            {
              warnings.push_back(
                text("The simply supported outline is a polygon with shallow corners, as at {}. "
                     "Each acts like a clamp, so the plate may be far too stiff. If it stands for "
                     "a curve, give it as Boundary curves; if not, mesh it.",
                     loop.nodes[i]));
              return;
            }
    }
  } // namespace

  void
  warn_of_supports(const BoundaryConstraints &boundary,
                   const PlateProblem        &problem,
                   std::vector<std::string>  &warnings)
  {
    const Geometry  &geometry = *boundary.discretization.geometry;
    const FixedSides sides(geometry, problem.supports, 0);
    if (problem.domain != nullptr)
      return warn_of_supported_polygon(geometry_of(*problem.domain), sides, warnings);

    // The shared gradient would carry a moment, which no point can.
    std::vector<Point> places;
    for (const auto &[v, edges] : geometry.boundary)
      if (edges.size() > 2)
        places.push_back(geometry.points[v]);
    if (const auto pinch = first_of(places, geometry.communicator))
      warnings.push_back(
        text("Parts of the plate touch at the vertex {} only, and are welded there. Pass the mesh "
             "through distribute_mesh() as a CoarseMesh, which parts them.",
             *pinch));

    places.clear();
    for (const auto &[v, edges] : geometry.walls)
      {
        std::vector<Point> ends;
        bool               is_clamped = false;
        for (const Geometry::Edge &edge : edges)
          if (const Condition *condition = sides.condition(edge))
            {
              ends.push_back(geometry.points[geometry.other_end(edge, v)]);
              is_clamped = is_clamped || condition->clamped;
            }
        if (const Point &p = geometry.points[v];
            ends.size() == 2 && !is_clamped && is_locking_turn(p - ends[0], ends[1] - p))
          places.push_back(p);
      }
    if (const auto kink = first_of(places, geometry.communicator))
      warnings.push_back(
        text("A simply supported wall has shallow corners, as at {}. Each acts like a clamp, so "
             "the plate may be far too stiff there. Give such a wall as a row of Point supports.",
             *kink));
  }

  void
  check_is_held(const BoundaryConstraints                &boundary,
                const PlateProblem                       &problem,
                const std::optional<std::vector<double>> &masses)
  {
    // No plane but zero may meet the conditions on any component.
    if (problem.foundation > 0)
      return;
    const Discretization &d = boundary.discretization;
    const FixedSides      sides(*d.geometry, problem.supports, 0);
    const Components      components = components_of(boundary);
    const Box             box        = d.extent();
    std::vector<Spread>   supports(components.count);
    const auto            add = [&](const unsigned int               c,
                         const Point                     &unit,
                         const Offset                    &tangent,
                         const dealii::types::boundary_id id) {
      Spread          &spread = supports[components.of_vertex[d.geometry->slots(c)[0]]];
      const Condition *fixed  = sides.condition_on(id);
      if (fixed != nullptr)
        spread.add((d.position(c, unit) - box.lower) / box.size().norm());
      if (sides.is_mirror(id) || (fixed != nullptr && fixed->clamped))
        {
          const auto [a, b] = d.axes(c, unit);
          spread.add_direction(right_of(tangent[0] * a + tangent[1] * b));
        }
    };
    for (const auto &[c, unit] : locate_supports(d, problem))
      supports[components.of_vertex[d.geometry->slots(c)[0]]].add(
        (d.position(c, unit) - box.lower) / box.size().norm());
    for_each_tagged_edge(*d.geometry, [&](const Geometry::Edge &edge) {
      const Triangle unit = unit_triangle();
      for (const unsigned int end : {edge.side, next(edge.side)})
        if (boundary.domain == nullptr || !boundary.domain->replaces(edge))
          add(
            edge.cell, unit[end], unit[next(edge.side)] - unit[edge.side], d.geometry->id_of(edge));
    });
    for (const Seams::Edge &edge : boundary.seams.edges)
      if (const Offset period = boundary.seams.edges[edge.other].frame.middle - edge.frame.middle;
          edge.rank == d.geometry->rank && period.norm() > 1e-2 * edge.frame.length)
        supports[components.of_vertex[d.geometry->slots(edge.edge.cell)[0]]].add_direction(period);
    for (std::size_t k = 0; boundary.domain != nullptr && k < boundary.domain->cut_cells.size();
         ++k)
      for (const auto &[unit, tangent, id] :
           boundary.domain->surface_rule(boundary.domain->cut_cells[k], 2))
        add(boundary.domain->cut_cells[k], unit, tangent, id);
    sum_over_ranks(supports, d.communicator);

    std::vector<double> inertias(components.count);
    for (unsigned int n = 0; masses && n < masses->size(); ++n)
      inertias[components.of_vertex[n]] += std::abs((*masses)[n]);
    sum_over_ranks(inertias, d.communicator);

    for (unsigned int p = 0; p < components.count; ++p)
      AssertThrow(supports[p].spans_plane() || inertias[p] > 0,
                  ExcBadInput(text("Nothing holds {}the plate{}: it can move or tilt freely. Clamp "
                                   "a side, or support sides or points that are not on one line.",
                                   components.count > 1 ? "one component of " : "",
                                   masses ? ", which has no mass" : "")));
  }

  std::vector<std::pair<unsigned int, Point>>
  locate_supports(const Discretization &d, const PlateProblem &problem)
  {
    std::vector<std::pair<unsigned int, Point>> own;
    if (problem.point_supports.empty())
      return own;
    const Locator locator(*d.geometry, d.curved);
    for (const Point &p : problem.point_supports)
      {
        const Locator::Location at = locator.locate(p);
        const bool              is_here =
          at.cell != none &&
          (problem.domain != nullptr ? problem.domain->contains(p) : locator.is_in_domain(at));
        AssertThrow(MPI::max(is_here ? 1U : 0U, d.communicator) == 1,
                    ExcBadInput(text("The point support at {} lies outside the plate. Move it "
                                     "inside, or give it more digits.",
                                     p)));
        if (is_here)
          own.emplace_back(at.cell, at.unit);
      }
    return own;
  }

  std::vector<Support>
  describe_supports(const BoundaryConstraints &boundary, const PlateProblem &problem)
  {
    const Discretization &d = boundary.discretization;
    const FixedSides      sides(*d.geometry, problem.supports, 0);
    std::vector<Support>  supports;
    const auto add = [&](const dealii::types::boundary_id id, const Point &from, const Point &to) {
      if (const Condition *fixed = sides.condition_on(id); fixed != nullptr || sides.is_mirror(id))
        supports.push_back({fixed == nullptr ? Support::Kind::mirror :
                            fixed->clamped   ? Support::Kind::clamped :
                                               Support::Kind::simple,
                            from,
                            to});
    };
    if (problem.domain == nullptr)
      for_each_tagged_edge(*d.geometry, [&](const Geometry::Edge &edge) {
        add(d.geometry->id_of(edge),
            d.position(edge.cell, unit_triangle()[edge.side]),
            d.position(edge.cell, unit_triangle()[next(edge.side)]));
      });
    if (d.geometry->rank != 0)
      return supports;
    for (const Point &p : problem.point_supports)
      supports.push_back({Support::Kind::point, p, p});
    for (std::size_t l = 0;
         problem.domain != nullptr && l < geometry_of(*problem.domain).loops.size();
         ++l)
      {
        const Loop &loop = geometry_of(*problem.domain).loops[l];
        for (std::size_t k = 0, step = loop.curve ? 32 : 1; k < loop.ids.size(); k += step)
          add(loop.ids[k], loop.nodes[k], loop.nodes[std::min(k + step, loop.ids.size())]);
      }
    return supports;
  }
} // namespace MacroFE::internal
