#include "grid/jumps.h"

#include "expression/function.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A jump runs along an edge if it keeps within this share of the way to the centroids.
    constexpr double nearness = 1e-3;

    double
    relative_difference(const double a, const double b)
    {
      return a == b || !std::isfinite(a - b) ? 0 :
                                               std::abs(a - b) / std::max(std::abs(a), std::abs(b));
    }
  } // namespace

  JumpFinder::JumpFinder(const Geometry                &geometry,
                         const std::vector<Expression> &coefficients,
                         Place                          given)
    : geometry(geometry)
    , place(std::move(given))
    , tape(coefficients)
    , level_sets(level_sets_of(coefficients))
    , classes(geometry.cells.size())
  {
    std::vector<unsigned int> cells;
    std::vector<Point>        centroids;
    for (unsigned int c = 0; c < classes.size() && !coefficients.empty(); ++c)
      if (geometry.is_relevant(c))
        {
          classes[c] = geometry.iterator(c)->material_id();
          if (!has_level_sets())
            continue;
          cells.push_back(c);
          centroids.push_back(place(c, {1. / 3, 1. / 3}));
        }
    const std::vector<std::uint64_t> signs = signs_at(centroids);
    for (std::size_t k = 0; k < cells.size(); ++k)
      classes[cells[k]] = mix(classes[cells[k]], signs[k]);
  }

  std::vector<double>
  JumpFinder::values_at(const unsigned int cell, const std::vector<Point> &points) const
  {
    const auto fill = [&](const Node &leaf, double *values) {
      if (is_material(leaf))
        std::fill_n(values, points.size(), geometry.iterator(cell)->material_id());
      else if (leaf.variable.kind == Variable::function)
        sample_function(leaf, points, {}, values);
      else
        for (const Point &p : points)
          *values++ = p[leaf.variable.index];
    };
    std::vector<double> values(tape.outputs.size() * points.size());
    tape.run(points.size(), std::cref(fill), values.data());
    return values;
  }

  std::vector<std::uint64_t>
  JumpFinder::signs_at(const std::vector<Point> &points) const
  {
    std::vector<std::uint64_t> signs(points.size());
    std::vector<double>        values(points.size());
    for (const auto &level_set : level_sets)
      {
        level_set->value_list(points, values);
        for (std::size_t q = 0; q < points.size(); ++q)
          signs[q] = mix(signs[q], values[q] > 0 ? 1 : 0);
      }
    return signs;
  }

  double
  JumpFinder::along(const Geometry::Edge &edge) const
  {
    const auto         cell  = geometry.iterator(edge.cell);
    const unsigned int other = cell->neighbor(edge.side)->active_cell_index();
    if (classes[edge.cell] == classes[other])
      return 0;

    // On each side, a line through two samples gives the limit at each of two points.
    const Triangle                     unit = unit_triangle();
    std::array<std::vector<double>, 2> values;
    for (const unsigned int k : {0, 1})
      {
        const unsigned int c = k == 0 ? edge.cell : other;
        const unsigned int e = k == 0 ? edge.side : cell->neighbor_of_neighbor(edge.side);
        const bool         is_forward =
          geometry.cells[c].vertices[e] == geometry.cells[edge.cell].vertices[edge.side];
        std::vector<Point> points;
        for (const double t : {is_forward ? 0.3 : 0.7, is_forward ? 0.7 : 0.3})
          for (const double share : {nearness, 2 * nearness})
            points.push_back(place(c,
                                   (1 - share) * ((1 - t) * unit[e] + t * unit[next(e)]) +
                                     share * Point(1. / 3, 1. / 3)));
        values[k] = values_at(c, points);
      }
    const auto jump_at = [&](const std::size_t q) {
      return relative_difference(2 * values[0][q] - values[0][q + 1],
                                 2 * values[1][q] - values[1][q + 1]);
    };
    double largest = 0;
    for (std::size_t q = 0; q < values[0].size(); q += 4)
      largest = std::max(largest, std::min(jump_at(q), jump_at(q + 2)));
    return largest;
  }

  std::pair<double, Point>
  JumpFinder::within(const unsigned int cell, const std::vector<Point> &units) const
  {
    std::vector<Point> points;
    points.reserve(units.size());
    for (const Point &unit : units)
      points.push_back(place(cell, unit));
    const std::vector<std::uint64_t> signs = signs_at(points);

    std::pair<double, Point> largest;
    for (std::size_t q = 1; q < points.size(); ++q)
      if (signs[q] != signs[0])
        {
          std::vector<Point> ends = {points[0], points[q]};
          for (unsigned int step = 0; step < 20; ++step)
            {
              const Point middle                              = (ends[0] + ends[1]) / 2;
              ends[signs_at({middle})[0] == signs[0] ? 0 : 1] = middle;
            }
          const std::vector<double> values = values_at(cell, ends);
          for (std::size_t k = 0; k < values.size(); k += 2)
            if (const double jump = relative_difference(values[k], values[k + 1]);
                jump > largest.first)
              largest = {jump, ends[0]};
        }
    return largest;
  }
} // namespace MacroFE::internal
