// Sources and coefficients with a peak between the samples. Interval arithmetic shows where one may
// be, and subdivision finds it or rules it out.
#include "forms/checks.h"
#include "forms/closed_terms.h"
#include "lac/subcells.h"

#include "expression/function.h"
#include "fe/quadrature.h"

#include <queue>

namespace MacroFE::internal
{
  namespace
  {
    /// A peak counts if it may hold this share of the whole integral.
    constexpr double hidden_share = 1e-3;

    /// The samples that stand for many cells, and the triangles that one cell is searched in.
    constexpr std::size_t n_scouts = 16, most_triangles = 400;

    /// What some samples show of a function.
    struct SampledRange
    {
      void
      include(const double value)
      {
        low  = std::min(low, value);
        high = std::max(high, value);
      }

      /// By how much other values lie beyond what a resolved function may reach between them.
      double
      excess_of(const Bounds &bounds) const
      {
        const double slack = 3 * (high - low) + std::max(std::abs(low), std::abs(high)) / 2;
        return std::max(bounds.high - high, low - bounds.low) - slack;
      }

      double low = HUGE_VAL, high = -HUGE_VAL;
    };

    class PeakSearch
    {
    public:
      PeakSearch(const Setting &setting, const Expression &formula)
        : d(setting.d)
        , domain(setting.domain)
        , outline(setting.form.outline)
        , function({formula})
        , cells(d.geometry->owned_cells)
        , plain(piecewise_quadrature(d.space, 3))
      {
        const std::size_t stride = 1 + cells.size() / (16 * n_scouts);
        for (std::size_t k = 0; k < cells.size(); k += stride)
          if (const double value = middle_value(cells[k]); std::isfinite(value))
            total += std::abs(value) * static_cast<double>(stride) *
                     d.area_element(cells[k], {0.3, 0.3}) / 2;
      }

      /// Cells that follow each other lie near each other, so most are cleared many at a time.
      void
      search(const std::size_t begin, const std::size_t end)
      {
        if (end - begin <= 1)
          return begin < end ? search_cell(cells[begin]) : void();
        SampledRange range;
        for (std::size_t k = begin; k < end; k += 1 + (end - begin) / n_scouts)
          range.include(middle_value(cells[k]));
        Box box;
        for (std::size_t k = begin; k < end; ++k)
          box.include(d.curved != nullptr ? d.curved->box(cells[k]) :
                                            Box::round(d.geometry->corners(cells[k])));
        if (range.low <= range.high && !domain.is_cut(cells[begin]) &&
            range.excess_of(bounds_on(box, d.position(cells[begin], {0.3, 0.3}))) * box.size()[0] *
                box.size()[1] <=
              hidden_share * total)
          return;
        search(begin, (begin + end) / 2);
        search((begin + end) / 2, end);
      }

      double total = 0;

      std::vector<unsigned int> found;

      /// The largest that was found, with its place.
      std::pair<double, Point> peak;

    private:
      /// NaN for a cut cell, where the function may be undefined.
      double
      middle_value(const unsigned int c) const
      {
        return domain.is_cut(c) ? NAN : function.value(d.position(c, {0.31, 0.35}));
      }

      Bounds
      bounds_on(const Box &box, const Point &inside) const
      {
        return function.bounds(dealii::BoundingBox<2>({box.lower, box.upper}), inside);
      }

      void
      search_cell(const unsigned int c)
      {
        // The triangle of a curved cell reaches across a jump that follows the curve.
        if (outline == nullptr && domain.is_cut(c) && !function.level_sets.empty())
          return;
        std::vector<Point> units = plain.get_points();
        if (auto rule = rule_across_jumps(d, &domain, c, &function);
            !rule.empty() || domain.is_cut(c))
          units = CellRule(rule.empty() ? domain.volume_rule(c, 2) : rule).units;
        if (units.empty())
          return;
        SampledRange range;
        for (const Point &unit : units)
          range.include(function.value(d.position(c, unit)));
        const Point inside = d.position(c, units[0]);

        using Part       = std::pair<double, Triangle>;
        const auto order = [](const Part &a, const Part &b) { return a.first < b.first; };
        std::priority_queue<Part, std::vector<Part>, decltype(order)> parts(order);
        const auto offer = [&](const Triangle &t) {
          const Triangle real = {{d.position(c, t[0]), d.position(c, t[1]), d.position(c, t[2])}};
          if (const double excess = range.excess_of(bounds_on(Box::round(real), inside));
              std::isfinite(excess) &&
              excess * std::abs(determinant(real)) / 2 > hidden_share * total &&
              (outline == nullptr || outline->meets(real)))
            parts.emplace(excess, t);
        };
        offer(unit_triangle());
        for (std::size_t n = 0; !parts.empty() && n < most_triangles; ++n)
          {
            const Triangle t = parts.top().second;
            parts.pop();
            const Point  unit = (t[0] + t[1] + t[2]) / 3;
            const Point  p    = d.position(c, unit);
            const double value =
              outline == nullptr || outline->contains(p) ? function.value(p) : NAN;
            if (const double mass = range.excess_of({value, value}) * std::abs(determinant(t)) *
                                    d.area_element(c, unit) / 2;
                mass > hidden_share * total / 4 && mass > 0)
              {
                found.push_back(c);
                peak = mass > peak.first ? std::pair(mass, p) : peak;
                return;
              }
            for (const Triangle &quarter : quarters(t))
              offer(quarter);
          }
      }

      const Discretization            &d;
      const Domain                    &domain;
      const Outline                   *outline;
      const ExpressionFunction         function;
      const std::vector<unsigned int> &cells;
      const dealii::Quadrature<2>      plain;
    };

    /// Adds the cells with such a peak to the result, and gives the place of the largest.
    std::optional<Point>
    hidden_peak(const Setting &setting, const Expression &given, Result &result)
    {
      const Expression formula = substituted(given, Variable::parameter, [&](const Variable &v) {
        return setting.arguments().parameters[v.index];
      });
      if (formula->has(~(Variable::position | Variable::function)) || !has_formula(formula) ||
          needs_cell(formula))
        return {};
      const MPI_Comm            communicator = setting.d.communicator;
      std::optional<PeakSearch> search;
      collectively(communicator, [&] { search.emplace(setting, formula); });
      search->total = MPI::sum(search->total, communicator);
      collectively(communicator,
                   [&] { search->search(0, setting.d.geometry->owned_cells.size()); });
      result.unresolved_cells.insert(
        result.unresolved_cells.end(), search->found.begin(), search->found.end());
      std::pair<double, Point> peak;
      for (const auto &other : gather_all(std::vector{search->peak}, communicator))
        peak = other.first > peak.first ? other : peak;
      return peak.first > 0 ? std::optional(peak.second) : std::nullopt;
    }
  } // namespace

  bool
  warn_of_hidden_source(const Setting &setting, const unsigned int f, Result &result)
  {
    const Expression source = setting.form.source(f);
    const auto       place  = hidden_peak(setting, source, result);
    if (place)
      result.warnings.push_back(
        text("The {} has a peak near {} that is too narrow for the cells there, and is missed. Ask "
             "for an accuracy, refine the mesh, or give it at a point.",
             OwnedLoad(source).role,
             *place));
    return place.has_value();
  }

  void
  warn_of_hidden_coefficients(const Setting &setting, Result &result)
  {
    // A barrier is a peak of the inverse.
    std::vector<Expression> formulas;
    for (const auto &[key, entry] : setting.form.volume.matrix)
      if (const Expression factor = split_factor(entry).second; !factor->has(any_field))
        for (const Expression &own :
             {factor,
              key.first.order() > 0 && key.first.order() == key.second.order() &&
                  key.first.n_y == key.second.n_y && key.first.index == key.second.index ?
                1 / factor :
                factor})
          if (std::none_of(formulas.begin(), formulas.end(), [&](const Expression &e) {
                return are_same(e, own);
              }))
            formulas.push_back(own);
    for (const Expression &formula : formulas)
      if (const auto place = hidden_peak(setting, formula, result))
        return result.warnings.push_back(
          text("A coefficient has a peak or a dip near {} that is too narrow for the cells there, "
               "and is missed. Ask for an accuracy, or refine the mesh.",
               *place));
  }
} // namespace MacroFE::internal
