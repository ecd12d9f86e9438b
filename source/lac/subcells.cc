#include "lac/subcells.h"

#include "fe/quadrature.h"
#include "lac/cut_forms.h"

#include <macrofe/base/jumps.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Cuts the triangles of one cell along the zeros of a function.
    class Cutter
    {
    public:
      Cutter(const Discretization &d, const unsigned int cell, const dealii::Function<2> &level_set)
        : d(d)
        , cell(cell)
        , level_set(level_set)
      {
      }

      /// Appends the parts of @p whole. Where the function bends near its zeros, it takes quarters.
      void
      cut(const Triangle &whole, std::vector<Triangle> &parts) const
      {
        for (std::vector<std::pair<Triangle, unsigned int>> open = {{whole, 0}}; !open.empty();)
          {
            const auto [t, depth] = open.back();
            open.pop_back();
            const Samples g = sampled(t);
            if (g.is_clear())
              {
                parts.push_back(t);
                continue;
              }
            if ((g.bend <= 0.05 * g.range() || depth == deepest) &&
                cut_straight(t, g, depth == deepest, parts))
              continue;

            // The function may itself jump along an edge of the triangle.
            Triangle inner = t;
            for (Point &p : inner)
              p += 1e-7 * ((t[0] + t[1] + t[2]) / 3 - p);
            if (sampled(inner).is_clear())
              parts.push_back(t);
            else
              for (const Triangle &quarter : quarters(t))
                open.emplace_back(quarter, depth + 1);
          }
      }

    private:
      static constexpr unsigned int deepest = 14;

      /// The values at the corners, and how far the function lies off their plane.
      struct Samples
      {
        std::array<double, 3> at;
        double                bend;

        double
        range() const
        {
          return std::max({at[0], at[1], at[2]}) - std::min({at[0], at[1], at[2]});
        }

        /// Whether it keeps its sign. A kink can hide a dip of twice what the samples show.
        bool
        is_clear() const
        {
          return std::min({at[0], at[1], at[2]}) >= 3 * bend ||
                 std::max({at[0], at[1], at[2]}) <= -3 * bend || !std::isfinite(bend);
        }
      };

      Samples
      sampled(const Triangle &t) const
      {
        const std::array<double, 3> g = {{at(t[0]), at(t[1]), at(t[2])}};
        double bend = std::abs(at((t[0] + t[1] + t[2]) / 3) - (g[0] + g[1] + g[2]) / 3);
        for (unsigned int i = 0; i < 3; ++i)
          bend = std::max(bend, std::abs(at((t[i] + t[next(i)]) / 2) - (g[i] + g[next(i)]) / 2));
        return {g, bend};
      }

      /// The zero between two points at which the function has these values, by false position.
      Point
      zero_between(Point a, double at_a, Point b, double at_b) const
      {
        Point p;
        for (unsigned int step = 0; step < 6 && at_a != at_b; ++step)
          {
            p                  = a + at_a / (at_a - at_b) * (b - a);
            const double value = at(p);
            if ((value > 0) == (at_a > 0))
              std::tie(a, at_a) = std::pair(p, value);
            else
              std::tie(b, at_b) = std::pair(p, value);
          }
        return p;
      }

      double
      at(const Point &unit) const
      {
        return level_set.value(d.position(cell, unit));
      }

      /// Fails, unless it @p must not, where the zeros stray from a line.
      bool
      cut_straight(const Triangle        &t,
                   const Samples         &samples,
                   const bool             must,
                   std::vector<Triangle> &parts) const
      {
        const auto &g = samples.at;
        for (unsigned int i = 0; i < 3; ++i)
          if (const unsigned int j = next(i), k = previous(i);
              (g[i] > 0) != (g[j] > 0) && (g[i] > 0) != (g[k] > 0))
            {
              const Point a = zero_between(t[i], g[i], t[j], g[j]);
              const Point b = zero_between(t[i], g[i], t[k], g[k]);
              if (!must && std::abs(at((a + b) / 2)) > 1e-4 * samples.range())
                return false;
              for (const Triangle &part :
                   {Triangle{{t[i], a, b}}, Triangle{{a, t[j], t[k]}}, Triangle{{a, t[k], b}}})
                if (std::abs(determinant(part)) > 1e-14 * std::abs(determinant(t)))
                  parts.push_back(part);
              return true;
            }
        if (must || samples.bend <= 1e-3 * samples.range())
          parts.push_back(t);
        return must || samples.bend <= 1e-3 * samples.range();
      }

      const Discretization      &d;
      unsigned int               cell;
      const dealii::Function<2> &level_set;
    };

    std::vector<Domain::VolumePoint>
    rule_on(const std::vector<Triangle> &triangles)
    {
      static const dealii::Quadrature<2> rule = triangle_quadrature(7);
      std::vector<Domain::VolumePoint>   points;
      for (const Triangle &t : triangles)
        for (unsigned int q = 0; q < rule.size(); ++q)
          points.push_back(
            {point_in(t, rule.point(q)), rule.weight(q) * std::abs(determinant(t)), {}});
      return points;
    }
  } // namespace

  std::vector<Domain::VolumePoint>
  rule_across_jumps(const Discretization      &d,
                    const Domain              *domain,
                    const unsigned int         cell,
                    const dealii::Function<2> *function)
  {
    const auto *jumps = dynamic_cast<const HasJumps *>(function);
    if (jumps == nullptr || jumps->level_sets.empty())
      return {};
    std::vector<Triangle> triangles = subcells(d, domain, cell, 256);
    const std::size_t     n_whole   = triangles.size();
    for (const auto &level_set : jumps->level_sets)
      {
        AssertThrow(level_set != nullptr,
                    ExcBadInput("A level set of a function with jumps is null. Give a function."));
        std::vector<Triangle> parts;
        for (const Triangle &t : triangles)
          Cutter(d, cell, *level_set).cut(t, parts);
        triangles.swap(parts);
      }
    return triangles.size() == n_whole ? std::vector<Domain::VolumePoint>() : rule_on(triangles);
  }

  std::vector<Triangle>
  subcells(const Discretization &d,
           const Domain         *domain,
           const unsigned int    cell,
           const unsigned int    n_chords)
  {
    std::vector<Triangle> triangles;
    if (domain == nullptr || !domain->is_cut(cell))
      for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
        triangles.push_back(piece_corners(d.space, piece));
    else
      for (const Domain::Region &region : domain->regions(cell))
        for (unsigned int k = 0, n = region.curve ? n_chords : 1; k < n; ++k)
          {
            const auto corner = [&](const double s, const double step) {
              return region.at(s, (k + step) / n).first;
            };
            for (const Triangle &t : {Triangle{{corner(0, 0), corner(1, 0), corner(1, 1)}},
                                      Triangle{{corner(0, 0), corner(1, 1), corner(0, 1)}}})
              if (determinant(t) > 0)
                triangles.push_back(t);
          }
    return triangles;
  }

  bool
  has_jumps(const Load &load)
  {
    const auto *jumps = dynamic_cast<const HasJumps *>(load.source);
    return jumps != nullptr && !jumps->level_sets.empty();
  }

  void
  integrate_across_jumps(const Discretization &d,
                         const Domain         *domain,
                         const Load           &load,
                         const CellCallback   &callback)
  {
    std::vector<Point>  points;
    std::vector<double> samples;
    for (const unsigned int c : d.geometry->owned_cells)
      {
        std::vector<Domain::VolumePoint> rule = rule_across_jumps(d, domain, c, load.source);
        if (rule.empty())
          rule = domain != nullptr && domain->is_cut(c) ? domain->volume_rule(c, 7) :
                                                          rule_on(subcells(d, nullptr, c, 1));
        points.resize(rule.size());
        for (std::size_t q = 0; q < rule.size(); ++q)
          points[q] = d.position(c, rule[q].unit);
        Sampler(*load.source, load.role).values(points, samples);
        if (std::all_of(
              samples.begin(), samples.end(), [](const double sample) { return sample == 0; }))
          continue;

        CutTerms terms(d, c);
        for (std::size_t q = 0; q < rule.size(); ++q)
          if (samples[q] != 0)
            {
              const Chart chart(d, c, rule[q].unit, 0);
              terms.add_load(samples[q] * rule[q].weight * std::abs(chart.determinant),
                             chart.basis());
            }
        terms.pass_to(callback);
      }
  }
} // namespace MacroFE::internal
