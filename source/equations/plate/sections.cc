// The totals across a line. Where it meets the boundary, the twisting moment leaves a point force
// (Kelvin and Tait), and a beam brings its own forces.
#include "dofs/locator.h"
#include "equations/plate/forces.h"
#include "forms/domain_state.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Gauss's rule with two points on so many parts resolves the cells of any usual mesh, and a
    /// jump of the shear force to 1e-4.
    constexpr unsigned int n_section_parts = 2048;

    /// A line is moved to its right by this share of its length, so that it meets no vertex; and is
    /// longer by the second, so that it reaches a side on which it ends.
    constexpr double section_shift = 1e-7, section_reach = 1e-5;

    double
    between_directions(const Moments &m, const Offset &a, const Offset &b)
    {
      return m[0] * a[0] * b[0] + m[1] * (a[0] * b[1] + a[1] * b[0]) + m[2] * a[1] * b[1];
    }

    class SectionCut
    {
    public:
      SectionCut(PlateForces::State &plate, const Point &from, const Point &to)
        : plate(plate)
        , d(plate.sampler.d)
        , true_domain(state_of(plate.domain))
        , locator(*d.geometry, d.curved)
        , along(to - from)
        , normal(right_of(along) / along.norm())
        , from(from + (section_shift * along.norm() + 1e-13 * from.norm()) * normal)
      {
      }

      void
      cross_outline()
      {
        for (const InnerPolygon::Segment &segment : true_domain.domain.polygon->segments)
          if (const double a = distance(segment.from), b = distance(segment.to); (a < 0) != (b < 0))
            if (const Locator::Location at =
                  locator.locate(segment.from + a / (a - b) * (segment.to - segment.from));
                at.cell != none)
              {
                const double t = a / (a - b);
                add_crossing(
                  at, segment.outer(t).second, -8 * segment.bulge, segment.id, true, true);
              }
      }

      void
      cross_edge(const Geometry::Edge &edge)
      {
        const Geometry &geometry = *d.geometry;
        const Triangle  unit     = unit_triangle();
        const EdgeCurve curve    = true_domain.domain.replaces(edge) ?
                                     true_domain.domain.curve(edge) :
                                     EdgeCurve(unit[edge.side], {}, unit[next(edge.side)]);
        const auto      is_left  = [&](const double t) {
          return distance(d.position(edge.cell, curve.at(t).first)) < 0;
        };
        const auto tangent = [&](const double t) {
          const auto [p, slope] = curve.at(t);
          const auto [a, b]     = d.axes(edge.cell, p);
          return Offset(slope[0] * a + slope[1] * b);
        };
        if (is_left(0) == is_left(1))
          return;
        std::array<double, 2> range = {{0, 1}};
        for (unsigned int step = 0; step < 50; ++step)
          range[is_left((range[0] + range[1]) / 2) == is_left(0) ? 0 : 1] =
            (range[0] + range[1]) / 2;
        const double t    = range[0];
        const auto [a, b] = d.axes(edge.cell, curve.at(t).first);
        add_crossing({edge.cell, curve.at(t).first},
                     (cross(a, b) > 0 ? 1 : -1) * tangent(t),
                     (tangent(t + 1e-4) - tangent(t - 1e-4)) / 2e-4,
                     geometry.id_of(edge),
                     geometry.cells[edge.cell].vertices[3 + edge.side] == none,
                     !geometry.is_second_bank(edge));
      }

      /// Once all crossings are known. Collective.
      void
      integrate_between_crossings()
      {
        std::vector<double> ends = gather_all(fractions, d.communicator);
        ends.insert(ends.end(), {0, 1});
        std::sort(ends.begin(), ends.end());
        const dealii::Quadrature<1> &rule = line_rule(3);
        for (std::size_t k = 1; k < ends.size(); ++k)
          {
            const auto n =
              static_cast<unsigned int>(std::ceil(n_section_parts * (ends[k] - ends[k - 1])));
            const double width = (ends[k] - ends[k - 1]) / n;
            for (unsigned int q = 0; q < 2 * n; ++q)
              {
                const unsigned int part = q / 2;
                add_point(from + (ends[k - 1] + (part + rule.point(q % 2)[0]) * width) * along,
                          width * rule.weight(q % 2));
              }
          }
        sum_over_ranks(sums, d.communicator);
      }

      /// The moment, the shear force, and the share of the line that lies on the plate.
      std::vector<double> sums = std::vector<double>(3);

    private:
      double
      distance(const Point &p) const
      {
        return (p - from) * normal;
      }

      void
      add_point(const Point &p, const double share)
      {
        const Locator::Location at = locator.locate(p);
        if (at.cell == none ||
            !(true_domain.outline ? true_domain.outline->contains(p) : locator.is_in_domain(at)))
          return;
        const auto &forces = plate.at(plate.sampler.at(at.cell, at.unit, 2));
        sums[0] += share * along.norm() * between_directions(forces.moments, normal, normal);
        sums[1] += share * along.norm() * (forces.shear * normal);
        sums[2] += share;
      }

      /// The boundary has the plate on the left of its @p tangent, and this second derivative.
      void
      add_crossing(const Locator::Location         &at,
                   const Offset                    &tangent,
                   const Offset                    &bending,
                   const dealii::types::boundary_id id,
                   const bool                       is_boundary,
                   const bool                       has_own_terms)
      {
        const SolutionPoint &w        = plate.sampler.at(at.cell, at.unit, 2);
        const double         fraction = (w.position - from) * along / along.norm_square();
        if (fraction < -section_reach || fraction > 1 + section_reach)
          return;
        fractions.push_back(std::clamp(fraction, 0., 1.));

        // The sign of t is that of a way across the line; b is t turned left.
        const auto  &forces = plate.at(w);
        const double sign   = tangent * normal > 0 ? 1 : -1;
        const Offset t      = sign * tangent / tangent.norm();
        const Offset b      = -right_of(t);
        if (is_boundary)
          sums[1] += sign * between_directions(forces.moments, b, t);
        const auto beam = plate.beams.find(id);
        if (beam == plate.beams.end() || !has_own_terms)
          return;
        const auto &[second, third] = forces.derivatives;
        const double curving        = bending * b / tangent.norm_square();
        const double twist          = between_directions(second, t, b);
        const double rise = t[0] * between_directions({{third[0], third[1], third[2]}}, t, t) +
                            t[1] * between_directions({{third[1], third[2], third[3]}}, t, t);
        const double torque = -beam->second.torsion * twist;
        sums[0] += -beam->second.bending * between_directions(second, t, t) * (t * normal) +
                   torque * (b * normal);
        sums[1] += -beam->second.bending * (rise + 2 * curving * twist) - curving * torque;
      }

      PlateForces::State   &plate;
      const Discretization &d;
      const DomainState    &true_domain;
      const Locator         locator;
      const Offset          along, normal;
      const Point           from;
      std::vector<double>   fractions;
    };
  } // namespace
} // namespace MacroFE::internal

MacroFE::PlateForces::Section
MacroFE::PlateForces::across(const dealii::Point<2> &from, const dealii::Point<2> &to) const
{
  using namespace internal;
  AssertThrow(from != to && std::isfinite(from.distance(to)),
              ExcBadInput(text("The section cut at {} has no length. Give two ends.", from)));
  SectionCut cut(*state, from, to);
  collectively(state->sampler.d.communicator, [&] {
    if (state_of(state->domain).outline)
      cut.cross_outline();
    else
      for_each_tagged_edge(*state->sampler.d.geometry,
                           [&](const Geometry::Edge &edge) { cut.cross_edge(edge); });
  });
  cut.integrate_between_crossings();
  AssertThrow(cut.sums[2] > 0,
              ExcBadInput(text("The section cut from {} to {} has no plate on its right. Move it "
                               "inside, or turn it round.",
                               from,
                               to)));
  return {cut.sums[0], cut.sums[1]};
}
