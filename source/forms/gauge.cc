#include "forms/gauge.h"

#include "forms/rules.h"

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// A cell's largest error over the largest difference between its third derivative along an
    /// edge and that at a vertex, as measured on projections of waves and fronts.
    constexpr double error_of_jump = 1. / 300;

    /// Third derivatives, by how many of them are by the second coordinate.
    using Thirds = std::array<double, 4>;

    double
    along(const Thirds &c, const double x, const double y)
    {
      return ((c[0] * x + 3 * c[1] * y) * x + 3 * c[2] * y * y) * x + c[3] * y * y * y;
    }

    /// In the numbering of the layout.
    std::array<unsigned int, 3>
    corners_of(const Geometry &geometry, const unsigned int cell)
    {
      const auto &v = geometry.cells[cell].vertices;
      return {{geometry.number[v[0]], geometry.number[v[1]], geometry.number[v[2]]}};
    }

    /// The mean of the three pieces'.
    std::array<Ordinates<double>, 4>
    unit_cubics(const Space space)
    {
      std::array<Ordinates<double>, 4> means{};
      for (const Point &p : {Point(4, 1) / 9, Point(4, 4) / 9, Point(1, 4) / 9})
        for (auto [k, all] = std::pair(0U, reference_derivatives(space, p, p, 3)); k < 48; ++k)
          means[k / 12][k % 12] += all[6 + k / 12][k % 12] / 3;
      return means;
    }

    /// From those on the unit triangle, through the derivatives along four directions.
    Thirds
    in_mesh(const Thirds &unit, const Triangle &corners)
    {
      const Offset a       = corners[1] - corners[0];
      const Offset b       = corners[2] - corners[0];
      const double inverse = 1 / cross(a, b);
      const auto   towards = [&](const double x, const double y) {
        return along(unit, inverse * (x * b[1] - y * b[0]), inverse * (y * a[0] - x * a[1]));
      };
      const double xxx  = towards(1, 0);
      const double yyy  = towards(0, 1);
      const double up   = towards(1, 1);
      const double down = towards(1, -1);
      return {{xxx, ((up - down) / 2 - yyy) / 3, ((up + down) / 2 - xxx) / 3, yyy}};
    }
  } // namespace

  Gauge::Gauge(const Discretization &d, const Domain &domain)
    : d(d)
    , shares(d.geometry->cells.size())
  {
    collectively(d.communicator, [&] {
      CellPoints points(d, 1);
      VolumeRules(d, domain, 1).for_each_cell(points, [&] {
        shares[points.cell] =
          std::max(std::accumulate(points.weights.begin(), points.weights.end(), 0.), 0.);
      });
    });
    const double area = MPI::sum(std::accumulate(shares.begin(), shares.end(), 0.), d.communicator);
    for (double &share : shares)
      share /= area;
  }

  std::vector<Gauge::Extent>
  Gauge::extents(const CellValues &function) const
  {
    const std::size_t  n     = d.dof_handler.get_fe().n_components();
    const unsigned int n_own = n_ordinates(d.space);

    // The squares come second, so that those of a large constant cancel nothing.
    std::vector<double> means(n);
    std::vector<double> squares(n);
    std::vector<double> ends(2 * n, -HUGE_VAL);
    for (const unsigned int c : d.geometry->owned_cells)
      for (std::size_t f = 0; f < n; ++f)
        means[f] +=
          shares[c] / n_own *
          std::accumulate(function[n * c + f].begin(), function[n * c + f].begin() + n_own, 0.);
    sum_over_ranks(means, d.communicator);
    for (const unsigned int c : d.geometry->owned_cells)
      for (std::size_t f = 0; f < n && shares[c] > 0; ++f)
        {
          double sum  = 0;
          double high = ends[2 * f];
          double low  = -ends[2 * f + 1];
          for (unsigned int a = 0; a < n_own; ++a)
            {
              const double value = function[n * c + f][a] - means[f];
              sum += value * value;
              high = std::max(high, value);
              low  = std::min(low, value);
            }
          squares[f] += shares[c] / n_own * sum;
          ends[2 * f]     = high;
          ends[2 * f + 1] = -low;
        }
    sum_over_ranks(squares, d.communicator);
    MPI::max(ends, d.communicator, ends);

    std::vector<Extent> all;
    for (std::size_t f = 0; f < n; ++f)
      all.push_back({means[f], std::sqrt(squares[f]), ends[2 * f] + ends[2 * f + 1]});
    return all;
  }

  std::vector<double>
  Gauge::errors(const CellValues &function, const std::vector<double> &scales) const
  {
    const Geometry     &geometry = *d.geometry;
    const auto          table    = unit_cubics(d.space);
    std::vector<double> result(geometry.cells.size());
    std::vector<Thirds> cubics(result.size());
    for (std::size_t f = 0; f < scales.size(); ++f)
      {
        // The sums at the vertices: three derivatives; the fourth, and the number of cells.
        std::array<Unknowns, 2> sums;
        sums.fill(Unknowns(d.layout.size()));
        for (const unsigned int c : geometry.owned_cells)
          {
            const Ordinates<double> &own = function[scales.size() * c + f];
            Thirds                   unit{};
            for (unsigned int k = 0; k < 48; ++k)
              unit[k / 12] += table[k / 12][k % 12] * (own[k % 12] - own[0]);
            const Thirds &cubic = cubics[c] = in_mesh(unit, geometry.corners(c));
            for (const unsigned int v : corners_of(geometry, c))
              {
                sums[0][v] += Triple(cubic[0], cubic[1], cubic[2]);
                sums[1][v] += Triple(cubic[3], 1, 0);
              }
          }
        for (Unknowns &sum : sums)
          {
            d.layout.collect_sum(sum);
            d.layout.update_ghosts(sum);
          }

        for (const unsigned int c : geometry.owned_cells)
          for (const unsigned int v : corners_of(geometry, c))
            {
              const Triangle corners = geometry.corners(c);
              Thirds         jump    = cubics[c];
              for (unsigned int k = 0; k < 4; ++k)
                jump[k] -= sums[k / 3][v][k % 3] / sums[1][v][1];
              for (unsigned int e = 0; e < 3 && scales[f] > 0; ++e)
                {
                  const Offset edge = corners[next(e)] - corners[e];
                  result[c]         = std::max(
                    result[c], error_of_jump * std::abs(along(jump, edge[0], edge[1])) / scales[f]);
                }
            }
      }
    return result;
  }

  std::vector<double>
  Gauge::spread(const std::vector<double> &errors) const
  {
    const Geometry &geometry = *d.geometry;
    const auto      area_of  = [&](const unsigned int c) {
      return std::abs(determinant(geometry.corners(c)));
    };

    // An error goes with the square of the area. Fourth powers favour the largest.
    Unknowns sums(d.layout.size());
    for (const unsigned int c : geometry.owned_cells)
      for (const unsigned int v : corners_of(geometry, c))
        {
          const double weight = errors[c] * errors[c] * errors[c] * errors[c];
          sums[v] += weight * Triple(errors[c], area_of(c), 1);
        }
    d.layout.collect_sum(sums);
    d.layout.update_ghosts(sums);

    std::vector<double> result = errors;
    for (const unsigned int c : geometry.owned_cells)
      for (const unsigned int v : corners_of(geometry, c))
        if (const Triple &sum = sums[v]; sum[1] > 0)
          result[c] =
            std::max(result[c], sum[0] / sum[2] * std::pow(area_of(c) * sum[2] / sum[1], 2));
    return result;
  }

  double
  Gauge::mean_of(const std::vector<double> &errors) const
  {
    double sum = 0;
    for (const unsigned int c : d.geometry->owned_cells)
      sum += shares[c] * errors[c] * errors[c];
    return std::sqrt(MPI::sum(sum, d.communicator));
  }
} // namespace MacroFE::internal
