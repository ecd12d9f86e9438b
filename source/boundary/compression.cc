#include "boundary/compression.h"

#include "base/lanes.h"

#include <algorithm>
#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// Relative to the sum of the weights' sizes. A moment below the first counts as settled by
    /// the others; an error beyond the second is no longer rounding.
    constexpr double negligible_moment = 2e-15;
    constexpr double spoiled_moment    = 1e-12;

    /// The simplex method's tableau for A s = A 1 with s >= 0, where A has a column for each
    /// group of points.
    class Tableau
    {
    public:
      Tableau(const std::size_t n_rows, const std::size_t n_columns)
        : n_columns(n_columns)
        , entries(n_rows * n_columns)
        , basic(n_rows, n_columns)
      {
      }

      double &
      operator()(const std::size_t row, const std::size_t column)
      {
        return entries[row * n_columns + column];
      }

      /// A solution with no more entries than A has independent rows.
      std::vector<double>
      sparse_solution(const double negligible)
      {
        std::vector<bool> is_basic(n_columns);
        for (std::size_t row = 0; row < basic.size(); ++row)
          {
            const double     *own    = &(*this)(row, 0);
            const std::size_t column = std::max_element(own,
                                                        own + n_columns,
                                                        [](const double a, const double b) {
                                                          return std::abs(a) < std::abs(b);
                                                        }) -
                                       own;
            if (std::abs(own[column]) > negligible)
              {
                pivot(row, column);
                is_basic[column] = true;
              }
            else
              void_rows.push_back(row);
          }

        std::vector<double> shares(n_columns, 1);
        for (std::size_t column = 0; column < n_columns; ++column)
          if (!is_basic[column])
            drain(column, shares);
        return shares;
      }

    private:
      void
      pivot(const std::size_t row, const std::size_t column)
      {
        vectorized([&] {
          double *__restrict own = &(*this)(row, 0);
          const double inverse   = 1 / own[column];
          for (std::size_t j = 0; j < n_columns; ++j)
            own[j] *= inverse;
          own[column]  = 1;
          auto skipped = void_rows.begin();
          for (std::size_t i = 0; i < basic.size(); ++i)
            if (skipped != void_rows.end() && *skipped == i)
              ++skipped;
            else if (i != row)
              {
                double *__restrict other = &(*this)(i, 0);
                const double factor      = other[column];
                for (std::size_t j = 0; j < n_columns; ++j)
                  other[j] -= factor * own[j];
              }
        });
        basic[row] = column;
      }

      /// Moves a column's share to the basic ones, until it or one of those is spent.
      void
      drain(const std::size_t column, std::vector<double> &shares)
      {
        double      step     = shares[column];
        std::size_t blocking = basic.size();
        for (std::size_t i = 0; i < basic.size(); ++i)
          if (basic[i] < n_columns && shares[basic[i]] + step * (*this)(i, column) < 0)
            {
              step     = -shares[basic[i]] / (*this)(i, column);
              blocking = i;
            }
        for (std::size_t i = 0; i < basic.size(); ++i)
          if (basic[i] < n_columns)
            shares[basic[i]] =
              i == blocking ? 0 : std::max(0., shares[basic[i]] + step * (*this)(i, column));
        shares[column] -= step;
        if (blocking < basic.size())
          pivot(blocking, column);
      }

      std::size_t         n_columns;
      std::vector<double> entries;

      /// Each row's column, or #n_columns; and the rows that have turned out to need none.
      std::vector<std::size_t> basic, void_rows;
    };
  } // namespace

  std::vector<std::pair<std::size_t, double>>
  compressed(const std::vector<double> &moments, const std::size_t m)
  {
    using Kept = std::vector<std::pair<std::size_t, double>>;
    Kept   all;
    double size = 0;
    for (std::size_t k = 0; k < moments.size() / m; ++k)
      {
        all.emplace_back(k, 1);
        size += std::abs(moments[k * m]);
      }

    // Each round acts on a few groups of points, and drops about half of them. Interleaved groups
    // would be nearly alike, so they are runs.
    Kept kept = all;
    for (std::size_t n_groups = std::min<std::size_t>(2 * m, 48);;)
      {
        const std::size_t n = std::min(kept.size(), n_groups);
        const auto group = [&, count = kept.size()](const std::size_t k) { return k * n / count; };
        Tableau    tableau(m, n);
        for (std::size_t k = 0; k < kept.size(); ++k)
          for (std::size_t i = 0, j = group(k); i < m; ++i)
            tableau(i, j) += kept[k].second * moments[kept[k].first * m + i];
        const std::vector<double> shares = tableau.sparse_solution(negligible_moment * size);

        Kept fewer;
        for (std::size_t k = 0; k < kept.size(); ++k)
          if (shares[group(k)] > 0)
            fewer.emplace_back(kept[k].first, kept[k].second * shares[group(k)]);
        const bool is_last = n == kept.size();
        kept.swap(fewer);
        if (is_last)
          break;
        n_groups =
          std::max<std::size_t>(n_groups, 2 * (n - std::count(shares.begin(), shares.end(), 0.)));
      }

    std::vector<double> errors(m);
    for (const Kept *points : {&all, &kept})
      for (const auto &[k, factor] : *points)
        for (std::size_t i = 0; i < m; ++i)
          errors[i] += (points == &all ? -factor : factor) * moments[k * m + i];
    const bool is_sound = std::all_of(errors.begin(), errors.end(), [&](const double error) {
      return std::abs(error) <= spoiled_moment * size;
    });
    return is_sound ? kept : all;
  }

  Monomials::Monomials(const std::vector<Point> &points, const unsigned int degree)
    : centre(std::accumulate(points.begin(), points.end(), Point()) /
             static_cast<double>(points.size()))
    , degree(degree)
  {
    // The principal axes, so that a thin slanted sliver fills the square too.
    double mixed      = 0;
    double difference = 0;
    for (const Point &p : points)
      {
        const Offset v = p - centre;
        mixed += 2 * v[0] * v[1];
        difference += v[0] * v[0] - v[1] * v[1];
      }
    const double angle = std::atan2(mixed, difference) / 2;
    axes[0]            = Offset({std::cos(angle), std::sin(angle)});
    axes[1]            = right_of(axes[0]);

    // Across a straight line there is only rounding.
    double extent = 1e-290;
    for (Offset &axis : axes)
      {
        extent *= 1e-6;
        for (const Point &p : points)
          extent = std::max(extent, std::abs(axis * (p - centre)));
        axis /= extent;
      }
  }

  const std::vector<double> &
  Monomials::at(const Point &p)
  {
    const double s = axes[0] * (p - centre);
    const double t = axes[1] * (p - centre);
    values         = {1};
    for (std::size_t n = 1; n <= degree; ++n)
      {
        for (std::size_t k = 0; k < n; ++k)
          values.push_back(s * values[values.size() - n]);
        values.push_back(t * values[values.size() - n - 1]);
      }
    return values;
  }
} // namespace MacroFE::internal
