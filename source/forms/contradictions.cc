// check_supports_agree(): no point of a plate can have two deflections.
#include "dofs/fixed_sides.h"
#include "forms/checks.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Data agree if they differ by no more than this share of the largest, so that 0.3333 may
    /// stand for a third.
    constexpr double data_tolerance = 1e-3;

    /// A point lies on a support if it is this near, relative to the cells there.
    constexpr double place_tolerance = 1e-3;

    /// A straight stretch of a side or a wall with a given deflection.
    struct Stretch
    {
      Point            from, to;
      const Condition *condition;

      /// The size of its cell, and that cell's centre.
      double size;
      Point  inside;
    };

    double
    datum(const Condition &condition, const Point &p)
    {
      return Sampler(*condition.data, "boundary data").value(p);
    }

    /// Of this rank's cells. A curved edge is followed closely enough by 32 chords.
    std::vector<Stretch>
    supported_stretches(const BoundaryConstraints &boundary, const FixedSides &sides)
    {
      const Discretization &d = boundary.discretization;
      std::vector<Stretch>  stretches;
      const auto            add =
        [&](const unsigned int c, const Point &from, const Point &to, const Condition *condition) {
          stretches.push_back({from,
                               to,
                               condition,
                               d.position(c, {0, 0}).distance(d.position(c, {0.5, 0.5})),
                               d.position(c, {1. / 3, 1. / 3})});
        };
      if (const Domain *domain = boundary.domain; domain != nullptr && domain->polygon != nullptr)
        {
          const InnerPolygon &polygon = *domain->polygon;
          for (const unsigned int c : domain->cut_cells)
            for (const unsigned int k :
                 polygon.polygon->grid.meeting(Box::round(d.geometry->corners(c))))
              if (const auto      &segment   = polygon.segments[k];
                  const Condition *condition = sides.condition_on(segment.id))
                add(c, segment.start, segment.start + segment.chord, condition);
          return stretches;
        }
      for_each_tagged_edge(*d.geometry, [&](const Geometry::Edge &edge) {
        const Condition *condition = sides.condition(edge);
        if (condition == nullptr)
          return;
        const Triangle unit  = unit_triangle();
        const auto     curve = curve_of(d.geometry->iterator(edge.cell), edge.side);
        const auto     at    = [&](const double t) {
          return d.position(edge.cell,
                            curve ?
                                     unit_coordinates(d.geometry->corners(edge.cell), curve->at(t).first) :
                                     (1 - t) * unit[edge.side] + t * unit[next(edge.side)]);
        };
        for (unsigned int k = 0, n = curve || d.curved != nullptr ? 32 : 1; k < n; ++k)
          add(edge.cell, at(1. * k / n), at((k + 1.) / n), condition);
      });
      return stretches;
    }

    /// Data such as sin(pi x) vanish on their side only to rounding, which their size beside it
    /// shows. There they need not be defined.
    double
    least_conflict(const std::vector<Stretch> &stretches)
    {
      double least = 0;
      for (const Stretch &stretch : stretches)
        {
          for (const Point &p : {stretch.from, (stretch.from + stretch.to) / 2, stretch.to})
            if (const double size = std::abs(stretch.condition->data->value(p));
                std::isfinite(size))
              least = std::max(least, data_tolerance * size);
          if (const double beside = std::abs(stretch.condition->data->value(stretch.inside));
              std::isfinite(beside))
            least = std::max(least, 1e-8 * beside);
        }
      return least;
    }

    void
    check_joint(const Condition *a, const Condition *b, const Point &p, const double least)
    {
      if (a == nullptr || b == nullptr || a->data == b->data)
        return;
      if (b->id < a->id)
        std::swap(a, b);
      AssertThrow(std::abs(datum(*a, p) - datum(*b, p)) <= least,
                  ExcBadInput(text("The supports contradict each other at {}: boundary {} has the "
                                   "deflection {} there, and boundary {} has {}. Give data that "
                                   "agree where they meet, or leave a free stretch between them.",
                                   p,
                                   a->id,
                                   datum(*a, p),
                                   b->id,
                                   datum(*b, p))));
    }

    void
    check_joints(const BoundaryConstraints &boundary, const FixedSides &sides, const double least)
    {
      const Discretization &d = boundary.discretization;
      if (const Domain *domain = boundary.domain; domain != nullptr && domain->polygon != nullptr)
        {
          for (const InnerPolygon::Segment &segment : domain->polygon->segments)
            check_joint(sides.condition_on(segment.id),
                        sides.condition_on(domain->polygon->segments[segment.before].id),
                        segment.start,
                        least);
          return;
        }
      for_each_tagged_edge(*d.geometry, [&](const Geometry::Edge &edge) {
        for (const unsigned int end : {edge.side, next(edge.side)})
          for (const Geometry::Edge &other :
               d.geometry->tagged_edges(d.geometry->cells[edge.cell].vertices[end]))
            check_joint(sides.condition(edge),
                        sides.condition(other),
                        d.position(edge.cell, unit_triangle()[end]),
                        least);
      });
    }

    void
    check_points(const std::vector<Stretch> &stretches,
                 const std::vector<Point>   &points,
                 const double                least)
    {
      if (stretches.empty() || points.empty())
        return;
      std::vector<Box> boxes;
      for (const Stretch &stretch : stretches)
        {
          const Box    box = Box::round(std::array{stretch.from, stretch.to});
          const Offset rim = place_tolerance * stretch.size * Offset({1, 1});
          boxes.push_back({box.lower - rim, box.upper + rim});
        }
      const BoxGrid grid(std::move(boxes));
      for (const Point &p : points)
        for (const unsigned int k : grid.near(p))
          {
            const auto &[from, to, condition, size, inside] = stretches[k];
            const Offset along                              = to - from;
            const Point  nearest =
              from + std::clamp((p - from) * along / (along * along), 0., 1.) * along;
            AssertThrow(
              p.distance(nearest) > place_tolerance * size ||
                std::abs(datum(*condition, p)) <= least,
              ExcBadInput(text("The supports contradict each other: the point support at {} holds "
                               "the deflection at 0, and lies on boundary {}, which holds it at "
                               "{}. Remove that point support, or move it off the boundary.",
                               p,
                               condition->id,
                               datum(*condition, p))));
          }
    }
  } // namespace

  void
  check_supports_agree(const Setting &setting, const BoundaryConstraints &boundary)
  {
    const Discretization &d = boundary.discretization;
    const FixedSides      sides(*d.geometry, setting.form.conditions, d.component);
    std::vector<Stretch>  stretches;
    double                least = 0;
    collectively(d.communicator, [&] {
      stretches = supported_stretches(boundary, sides);
      least     = least_conflict(stretches);
    });
    least = MPI::max(least, d.communicator);
    std::vector<Point> points;
    for (const auto &[p, place] : setting.form.points)
      for (const Expression &misfit : place.values)
        if (are_same(with_parameter(misfit, Parameter::relief, 0), Expression::field(d.component)))
          points.push_back(p);
    collectively(d.communicator, [&] {
      check_joints(boundary, sides, least);
      check_points(stretches, points, least);
    });
  }
} // namespace MacroFE::internal
