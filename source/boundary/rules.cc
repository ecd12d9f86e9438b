#include "boundary/compression.h"
#include "boundary/domain.h"
#include "spline/reference_basis.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <complex>

// The quadrature of a Domain's cut cells.
namespace MacroFE::internal
{
  namespace
  {
    /// See RuleSize. Its moments number 91 at the highest degree that this allows.
    constexpr std::size_t  most_points    = 100;
    constexpr unsigned int highest_degree = 12;

    /// Those of a line, which are taken three times.
    constexpr unsigned int highest_surface_degree = 6;

    void
    scale(Domain::VolumePoint &point, const double factor)
    {
      point.weight *= factor;
    }

    void
    scale(Domain::SurfacePoint &point, const double factor)
    {
      point.tangent *= factor;
    }

    /// Slivers may have negative weights. With the sum of their sizes kept, they stay small.
    void
    add_moments(const Domain::VolumePoint &point,
                const std::vector<double> &monomials,
                std::vector<double>       &moments)
    {
      for (const double monomial : monomials)
        moments.push_back(point.weight * monomial);
      moments.push_back(std::abs(point.weight));
    }

    /// Polynomials times the length and times the normal, which Green's formula needs. The terms
    /// of plates and rollers have up to three normals.
    void
    add_moments(const Domain::SurfacePoint &point,
                const std::vector<double>  &monomials,
                std::vector<double>        &moments)
    {
      const double               length = point.tangent.norm();
      const std::complex<double> turn =
        std::complex(point.tangent[0], point.tangent[1]) / (length + 1e-300);
      std::complex<double> wave = length;
      for (unsigned int n = 0; n <= 3; ++n, wave *= turn)
        for (std::size_t k = 0; k < (n < 2 ? monomials.size() : 3); ++k)
          {
            moments.push_back(wave.real() * monomials[k]);
            if (n > 0)
              moments.push_back(wave.imag() * monomials[k]);
          }
    }

    /// Compresses each group of points, by key(point), that is too large.
    template <typename RulePoint, typename Key>
    std::vector<RulePoint>
    thinned(std::vector<RulePoint> rule, const unsigned int degree, const Key &key)
    {
      if (rule.size() <= most_points)
        return rule;
      std::map<decltype(key(rule[0])), std::vector<RulePoint>> groups;
      for (const RulePoint &point : std::exchange(rule, {}))
        groups[key(point)].push_back(point);
      for (const auto &[name, group] : groups)
        {
          if (group.size() <= most_points)
            {
              rule.insert(rule.end(), group.begin(), group.end());
              continue;
            }
          std::vector<Point> units;
          for (const RulePoint &point : group)
            units.push_back(point.unit);
          Monomials           monomials(units, degree);
          std::vector<double> moments;
          for (const RulePoint &point : group)
            add_moments(point, monomials.at(point.unit), moments);
          for (const auto &[k, factor] : compressed(moments, moments.size() / group.size()))
            scale(rule.emplace_back(group[k]), factor);
        }
      return rule;
    }
  } // namespace

  const dealii::Quadrature<1> &
  line_rule(const unsigned int degree, const bool is_curved)
  {
    thread_local std::map<unsigned int, dealii::QGauss<1>> rules;
    const unsigned int                                     n = degree / 2 + (is_curved ? 6 : 1);
    return rules.try_emplace(n, n).first->second;
  }

  std::pair<Point, std::array<Offset, 2>>
  Domain::Region::at(const double s, const double t) const
  {
    const Point from = first[0] + t * (first[1] - first[0]);
    const auto [to, along] =
      curve ? curve->at(t) :
              std::pair(second[0] + t * (second[1] - second[0]), second[1] - second[0]);
    return {from + s * (to - from), {{to - from, (1 - s) * (first[1] - first[0]) + s * along}}};
  }

  Offset
  Domain::unit_tangent(const unsigned int cell, const Offset &tangent) const
  {
    const Triangle t = geometry.corners(cell);
    return Offset({cross(tangent, t[2] - t[0]), cross(t[1] - t[0], tangent)}) /
           std::abs(determinant(t));
  }

  std::vector<Domain::VolumePoint>
  Domain::volume_rule(const unsigned int cell, const unsigned int degree, const RuleSize size) const
  {
    const CutCell           &cut = cuts[index[cell]];
    std::vector<VolumePoint> rule;
    for (const Region &region : cut.regions)
      {
        const dealii::Quadrature<1> &across = line_rule(degree + 1);
        const dealii::Quadrature<1> &along  = line_rule(degree + 1, region.curve.has_value());
        for (unsigned int j = 0; j < along.size(); ++j)
          for (unsigned int i = 0; i < across.size(); ++i)
            if (const auto [unit, axes] = region.at(across.point(i)[0], along.point(j)[0]);
                cross(axes[0], axes[1]) != 0)
              rule.push_back(
                {unit, across.weight(i) * along.weight(j) * cross(axes[0], axes[1]), axes});
      }

    // The slivers between the inner polygon and the outline are too thin to need a rule across.
    const Triangle               corners = geometry.corners(cell);
    const dealii::Quadrature<1> &along   = line_rule(std::min(degree, 5U));
    for (const Stretch &stretch : cut.stretches)
      for (unsigned int j = 0; j < along.size(); ++j)
        {
          const auto [first, last]             = stretch.range;
          const double                 t       = first + along.point(j)[0] * (last - first);
          const InnerPolygon::Segment &segment = polygon->segments[stretch.segment];
          const Offset                 gap     = (segment.start - segment.from) +
                             t * (segment.chord - (segment.to - segment.from)) +
                             4 * t * (1 - t) * segment.bulge;
          const double area =
            (last - first) * cross(gap, segment.outer(t).second + (segment.to - segment.from)) / 2;
          rule.push_back({unit_coordinates(corners, inner_point(stretch, t)),
                          along.weight(j) * area / std::abs(determinant(corners)),
                          {}});
        }
    if (size == RuleSize::any || polygon == nullptr || degree > highest_degree)
      return rule;

    // The thin regions' own rules are better than their degree, which two more make up for.
    return thinned(
      std::move(rule), std::min(degree + 2, highest_degree), [this](const VolumePoint &point) {
        return find_piece(space, point.unit).piece;
      });
  }

  std::vector<Domain::SurfacePoint>
  Domain::surface_rule(const unsigned int cell,
                       const unsigned int degree,
                       const RuleSize     size) const
  {
    const CutCell            &cut     = cuts[index[cell]];
    const Triangle            corners = geometry.corners(cell);
    std::vector<SurfacePoint> rule;
    for (const auto &[s, range, piece] : cut.stretches)
      {
        const dealii::Quadrature<1> &along = line_rule(degree);
        for (unsigned int j = 0; j < along.size(); ++j)
          {
            const double share = range[1] - range[0];
            const auto [p, tangent] =
              polygon->segments[s].outer(range[0] + along.point(j)[0] * share);
            rule.push_back({unit_coordinates(corners, p),
                            along.weight(j) * share * unit_tangent(cell, tangent),
                            polygon->segments[s].id});
          }
      }
    for (unsigned int e = 0; e < 3; ++e)
      if (cut.curves[e])
        {
          const dealii::Quadrature<1> &along = line_rule(degree, true);
          for (unsigned int j = 0; j < along.size(); ++j)
            {
              const auto [unit, tangent] = cut.curves[e]->at(along.point(j)[0]);
              rule.push_back({unit,
                              along.weight(j) * tangent,
                              geometry.id_of({cell, e}),
                              geometry.is_bank({cell, e}) ? e : none});
            }
        }
    if (size == RuleSize::any || polygon == nullptr || degree > highest_surface_degree)
      return rule;
    return thinned(std::move(rule), std::max(degree, 1U), [this](const SurfacePoint &point) {
      return std::pair(find_piece(space, point.unit).piece, point.id);
    });
  }

  std::vector<Domain::Joint>
  Domain::joints(const unsigned int cell) const
  {
    const CutCell     &cut                 = cuts[index[cell]];
    const Triangle     corners             = geometry.corners(cell);
    const bool         is_counterclockwise = determinant(corners) > 0;
    std::vector<Joint> result;
    for (const auto &[s, range, piece] : cut.stretches)
      for (const unsigned int end : {0, 1})
        if (const auto &own = polygon->segments[s],
            &other          = polygon->segments[end == 1 ? own.after : own.before];
            range[end] == end && other.id != own.id)
          result.push_back({unit_coordinates(corners, own.outer(end).first),
                            own.id,
                            other.id,
                            unit_tangent(cell, other.outer(1 - end).second),
                            (end == 1) == is_counterclockwise});

    const auto id_of = [this](const Geometry::Edge &edge) { return geometry.id_of(edge); };
    for (unsigned int e = 0; e < 3; ++e)
      for (unsigned int end = 0; end < 2 && cut.curves[e]; ++end)
        {
          const unsigned int corner = end == 1 ? next(e) : e;
          const unsigned int v      = geometry.cells[cell].vertices[corner];
          for (const Geometry::Edge &other : geometry.boundary.at(v))
            if (id_of(other) != id_of({cell, e}))
              {
                const bool   leaves = geometry.cells[other.cell].vertices[other.side] == v;
                const auto   curve  = curve_of(geometry.iterator(other.cell), other.side);
                const Offset away =
                  curve ? (leaves ? curve->at(0).second : -curve->at(1).second) :
                          geometry.points[geometry.other_end(other, v)] - geometry.points[v];
                result.push_back(
                  {unit_triangle()[corner],
                   id_of({cell, e}),
                   id_of(other),
                   unit_tangent(cell, (end == 1) == is_counterclockwise ? away : -away),
                   end == 1});
              }
        }
    return result;
  }
} // namespace MacroFE::internal
