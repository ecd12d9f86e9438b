#include "lac/jump_rule.h"

#include "fe/quadrature.h"

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>

// Triangles are quartered until each level set is nearly linear on them. All but the last are then
// cut off along straight lines. The zeros of the last are found along parallel rays, which follows
// a curve to high order with few points (R. I. Saye, SIAM J. Sci. Comput. 37, 2015).
namespace MacroFE::internal
{
  namespace
  {
    /// After so many quarterings, the zeros are taken as straight.
    constexpr unsigned int most_divisions = 14;

    /// A quadratic that bends by this share of its range is monotone from its lowest corner to its
    /// highest, and along all parallels.
    constexpr double mild_bend = 0.05;

    /// How far the zeros may stray from a straight cut, or from the polynomial through those on the
    /// rays, as a share of the triangle. That leaves a region's area right to about 1e-6.
    constexpr double largest_stray = 1e-5;

    /// Zeros that part no corners, of a function that bends so little, only graze the triangle.
    constexpr double grazing_bend = 1e-3;

    /// A level set's values at the corners and at the middles of the edges.
    struct Samples
    {
      const dealii::Function<2> *level_set;
      std::array<double, 3>      at, middles;

      /// How far the function lies off the plane through the corners.
      double bend;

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

    using LevelSets = std::vector<const dealii::Function<2> *>;

    class JumpRule
    {
    public:
      JumpRule(const Discretization &d, const unsigned int cell)
        : d(d)
        , cell(cell)
      {
      }

      void
      add(const Triangle    &t,
          const LevelSets   &level_sets,
          const unsigned int depth,
          const double       tolerance)
      {
        const std::vector<Samples> active = sampled(t, level_sets);
        if (active.empty())
          return whole.push_back(t);
        is_cut = true;
        if (active.size() == 1 && active[0].bend <= mild_bend * active[0].range() &&
            add_along_rays(t, active[0]))
          return;

        LevelSets rest(active.size());
        std::transform(
          active.begin(), active.end(), rest.begin(), [](const Samples &g) { return g.level_set; });
        for (const Samples &g : active)
          if (const std::vector<Triangle> parts =
                cut_straight(t, g, depth == most_divisions, tolerance);
              !parts.empty())
            {
              rest.erase(std::find(rest.begin(), rest.end(), g.level_set));
              for (const Triangle &part : parts)
                add(part, rest, depth, tolerance);
              return;
            }
        // Where smooth curves cross, the same distance is twice the share of a quarter.
        const bool is_crossing =
          active.size() > 1 && std::all_of(active.begin(), active.end(), [](const Samples &g) {
            return g.bend <= mild_bend * g.range();
          });
        for (const Triangle &quarter : quarters(t))
          add(quarter, rest, depth + 1, is_crossing ? 2 * tolerance : tolerance);
      }

      std::vector<Domain::VolumePoint>
      finish() &&
      {
        for (std::size_t k = 0; is_cut && k < whole.size(); ++k)
          add_triangle_rule(whole[k], rule);
        return std::move(rule);
      }

    private:
      /// Those whose zeros may run through the triangle.
      std::vector<Samples>
      sampled(const Triangle &t, const LevelSets &level_sets)
      {
        // A function may itself jump along an edge, so each that is not clear is asked again
        // inside.
        std::array<std::vector<Point>, 2> &places = buffers;
        const Point                        centre = (t[0] + t[1] + t[2]) / 3;
        const auto sample = [&](const dealii::Function<2> *level_set, const unsigned int inner) {
          for (auto k = static_cast<unsigned int>(places[inner].size()); k < 7; ++k)
            {
              const Point p = k < 3 ? t[k] : k < 6 ? (t[k - 3] + t[next(k - 3)]) / 2 : centre;
              places[inner].push_back(d.position(cell, p + 1e-7 * inner * (centre - p)));
            }
          level_set->value_list(places[inner], values);
          const std::vector<double> &g    = values;
          double                     bend = std::abs(g[6] - (g[0] + g[1] + g[2]) / 3);
          for (unsigned int i = 0; i < 3; ++i)
            bend = std::max(bend, std::abs(g[3 + i] - (g[i] + g[next(i)]) / 2));
          return Samples{level_set, {{g[0], g[1], g[2]}}, {{g[3], g[4], g[5]}}, bend};
        };
        places[0].clear();
        places[1].clear();
        std::vector<Samples> active;
        for (const dealii::Function<2> *level_set : level_sets)
          if (const Samples g = sample(level_set, 0);
              !g.is_clear() &&
              (g.bend <= mild_bend * g.range() || !sample(level_set, 1).is_clear()))
            active.push_back(g);
        return active;
      }

      double
      at(const Samples &g, const Point &unit) const
      {
        return g.level_set->value(d.position(cell, unit));
      }

      /// The fraction of the way from @p a to @p b at which a level set with these values there
      /// vanishes, by false position. Without a change of sign, the end that is nearer to that.
      double
      zero_between(const Samples &g, const Point &a, double at_a, const Point &b, double at_b) const
      {
        if ((at_a > 0) == (at_b > 0))
          return std::abs(at_a) < std::abs(at_b) ? 0 : 1;
        const double enough = 1e-12 * std::abs(at_b - at_a);
        double       from   = 0;
        double       to     = 1;
        double       zero   = 0;
        for (unsigned int step = 0; step < 12; ++step)
          {
            zero               = from + at_a / (at_a - at_b) * (to - from);
            const double value = at(g, a + zero * (b - a));
            if (!(std::abs(value) > enough))
              break;
            ((value > 0) == (at_a > 0) ? std::tie(from, at_a) : std::tie(to, at_b)) =
              std::pair(zero, value);
          }
        return zero;
      }

      /// The parts on both sides of the zeros. None if those stray from a line, unless it @p must.
      std::vector<Triangle>
      cut_straight(const Triangle &t,
                   const Samples  &g,
                   const bool      must,
                   const double    tolerance) const
      {
        if (!must && g.bend > mild_bend * g.range())
          return {};
        for (unsigned int i = 0; i < 3; ++i)
          if (const unsigned int j = next(i), k = previous(i);
              (g.at[i] > 0) != (g.at[j] > 0) && (g.at[i] > 0) != (g.at[k] > 0))
            {
              const double s     = zero_between(g, t[i], g.at[i], t[j], g.at[j]);
              const double r     = zero_between(g, t[i], g.at[i], t[k], g.at[k]);
              const double stray = at(g, t[i] + (s * (t[j] - t[i]) + r * (t[k] - t[i])) / 2);
              if (!must && std::abs(stray) > tolerance * g.range())
                return {};
              // A cut at two thirds of a parabola's height leaves the same area on each side.
              const auto moved = [&](const double zero, const unsigned int end) {
                const double shift =
                  std::isfinite(stray) ? 2 * stray / 3 / (g.at[i] - g.at[end]) : 0;
                return t[i] + std::clamp(zero + shift, 0., 1.) * (t[end] - t[i]);
              };
              const Point           a = moved(s, j);
              const Point           b = moved(r, k);
              std::vector<Triangle> parts;
              for (const Triangle &part :
                   {Triangle{{t[i], a, b}}, Triangle{{a, t[j], t[k]}}, Triangle{{a, t[k], b}}})
                if (std::abs(determinant(part)) >= 1e-14 * std::abs(determinant(t)))
                  parts.push_back(part);
              return parts;
            }
        return must || g.bend <= grazing_bend * g.range() ? std::vector{t} :
                                                            std::vector<Triangle>();
      }

      /// Appends the fractions of the edge from corner @p i to @p j at which the level set
      /// vanishes. There may be two, on both sides of the extreme of the parabola through its
      /// samples.
      void
      add_zeros(const Triangle      &t,
                const Samples       &g,
                const unsigned int   i,
                const unsigned int   j,
                std::vector<double> &zeros) const
      {
        const double sag = 4 * (g.middles[j == next(i) ? i : j] - (g.at[i] + g.at[j]) / 2);
        std::vector<std::pair<double, double>> stations = {{0, g.at[i]}};
        const auto point = [&](const double s) { return t[i] + s * (t[j] - t[i]); };
        if (const double turn = (1 + (g.at[j] - g.at[i]) / sag) / 2; turn > 0 && turn < 1)
          stations.emplace_back(turn, at(g, point(turn)));
        stations.emplace_back(1, g.at[j]);
        for (std::size_t k = 1; k < stations.size(); ++k)
          if (const auto &[from, to] = std::tie(stations[k - 1], stations[k]);
              (from.second > 0) != (to.second > 0))
            zeros.push_back(
              from.first +
              (to.first - from.first) *
                zero_between(g, point(from.first), from.second, point(to.first), to.second));
      }

      /// The rays run parallel to the edge from the lowest corner to the highest. Adds nothing, and
      /// returns false, if the zeros on them do not lie on a smooth curve.
      bool
      add_along_rays(const Triangle &t, const Samples &g)
      {
        static const dealii::QGauss<1> across(5);
        static const dealii::QGauss<1> along(4);
        static const auto              at_ends = [] {
          std::vector<std::array<double, 2>> ends;
          for (const auto &basis :
               dealii::Polynomials::generate_complete_Lagrange_basis(across.get_points()))
            ends.push_back({{basis.value(0.), basis.value(1.)}});
          return ends;
        }();

        std::array<unsigned int, 3> order = {{0, 1, 2}};
        std::sort(order.begin(), order.end(), [&](const unsigned int a, const unsigned int b) {
          return g.at[a] < g.at[b];
        });
        const Point &low  = t[order[0]];
        const Point &apex = t[order[1]];
        const Offset base = t[order[2]] - low;

        // Ray u starts that far from the lowest corner towards the apex, and is 1 - u times the
        // base.
        const auto start   = [&](const double u) { return low + u * (apex - low); };
        const auto zero_on = [&](const double u) {
          const Point a = start(u);
          const Point b = a + (1 - u) * base;
          return (1 - u) * zero_between(g, a, at(g, a), b, at(g, b));
        };
        std::vector<double> breaks = {0, 1};
        add_zeros(t, g, order[0], order[1], breaks);
        add_zeros(t, g, order[2], order[1], breaks);
        std::sort(breaks.begin(), breaks.end());

        const std::size_t n_before = rule.size();
        for (std::size_t k = 1; k < breaks.size(); ++k)
          {
            const double          width   = breaks[k] - breaks[k - 1];
            std::array<double, 2> misfits = {{zero_on(breaks[k - 1]), zero_on(breaks[k])}};
            for (unsigned int q = 0; q < across.size() && width > 1e-14; ++q)
              {
                const double u    = breaks[k - 1] + width * across.point(q)[0];
                const double zero = zero_on(u);
                for (unsigned int end = 0; end < 2; ++end)
                  misfits[end] -= zero * at_ends[q][end];
                for (const auto &[from, to] : {std::pair(0., zero), {zero, 1 - u}})
                  for (unsigned int r = 0; r < along.size() && to > from; ++r)
                    rule.push_back({start(u) + (from + (to - from) * along.point(r)[0]) * base,
                                    std::abs(determinant(t)) * width * across.weight(q) *
                                      (to - from) * along.weight(r),
                                    {}});
              }
            if (width * (std::abs(misfits[0]) + std::abs(misfits[1])) > largest_stray)
              {
                rule.resize(n_before);
                return false;
              }
          }
        return true;
      }

      const Discretization &d;
      unsigned int          cell;

      /// The rule so far, and the triangles that no zeros run through.
      std::vector<Domain::VolumePoint> rule;
      std::vector<Triangle>            whole;
      bool                             is_cut = false;

      std::array<std::vector<Point>, 2> buffers;
      std::vector<double>               values = std::vector<double>(7);
    };
  } // namespace

  void
  add_triangle_rule(const Triangle &triangle, std::vector<Domain::VolumePoint> &rule)
  {
    static const dealii::Quadrature<2> unit = triangle_quadrature(7);
    for (unsigned int q = 0; q < unit.size(); ++q)
      rule.push_back(
        {point_in(triangle, unit.point(q)), unit.weight(q) * std::abs(determinant(triangle)), {}});
  }

  std::vector<Domain::VolumePoint>
  rule_between_zeros(const Discretization        &d,
                     const unsigned int           cell,
                     const std::vector<Triangle> &triangles,
                     const LevelSets             &level_sets)
  {
    JumpRule rule(d, cell);
    for (const Triangle &t : triangles)
      rule.add(t, level_sets, 0, largest_stray);
    return std::move(rule).finish();
  }
} // namespace MacroFE::internal
