// Whether the mesh resolves the sources and the outline.
#include "base/functions.h"
#include "boundary/outline_geometry.h"
#include "expression/function.h"
#include "forms/checks.h"
#include "forms/closed_terms.h"
#include "forms/estimator.h"

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// Two rules whose totals differ by a larger share have not resolved a source.
    constexpr double source_doubt = 1e-3;

    /// A gap is felt if the error there may be this share of the solution's range. The indicators
    /// are about ten times the error, so the number is too.
    constexpr double felt_share = 0.03;

    /// Across a gap with free shores, a small force may move much, and whole modes go missing. So
    /// it counts once its cells are as long as this share of the domain, or if it parts two bodies.
    constexpr double free_gap_share = 0.2;
  } // namespace

  void
  warn_of_sharp_source(const Setting            &setting,
                       const unsigned int        f,
                       std::vector<std::string> &warnings)
  {
    const Discretization &d      = setting.d;
    const Expression      source = with_parameter(setting.form.source(f), Parameter::load, 1);
    if (source->op == Op::number)
      return;
    const OwnedLoad load(source);
    if (has_jumps(load) || ExpressionFunction({source}, nullptr, false).is_flat)
      return;

    const std::array<LoadRule, 2> rules = {{LoadRule(d.space), LoadRule(d.space, 8)}};
    std::vector<double>           sums(3);
    collectively(d.communicator, [&] {
      std::vector<Point>  points;
      std::vector<double> samples;
      for (const unsigned int c : d.geometry->owned_cells)
        for (unsigned int k = 0; k < 2 && !setting.domain.is_cut(c); ++k)
          {
            points.clear();
            for (const Point &unit : rules[k].points)
              points.push_back(d.position(c, unit));
            Sampler(*load.source, load.role).values(points, samples);
            const Ordinates<double> parts = rules[k].integrate(
              d.geometry->corners(c), [&](const std::size_t q) { return samples[q]; });
            const Ordinates<double> sizes = rules[k].integrate(
              d.geometry->corners(c), [&](const std::size_t q) { return std::abs(samples[q]); });
            sums[k] += std::accumulate(parts.begin(), parts.end(), 0.);
            sums[2] += std::accumulate(sizes.begin(), sizes.end(), 0.) / 2;
          }
    });
    sum_over_ranks(sums, d.communicator);
    if (const double doubt = std::abs(sums[0] - sums[1]) / sums[2]; doubt > source_doubt)
      warnings.push_back(
        text("The {} changes too sharply within the cells, so its total may be off by {} % or "
             "more. Refine the mesh, or take {}.",
             load.role,
             std::ceil(1000 * doubt) / 10,
             std::string(load.role) == "load" ? "Patch loads, Line loads or Point loads" :
                                                "a source at a point"));
  }

  NarrowPlaces::NarrowPlaces(const Setting &setting)
    : setting(setting)
    , places(setting.domain.narrows())
    , exist(setting.domain.polygon != nullptr &&
            MPI::max(places.size(), setting.d.communicator) > 0)
  {
    for (const Domain::Narrows &place : places)
      cells.push_back(place.cell);
  }

  bool
  NarrowPlaces::warn(const Arguments           &arguments,
                     const std::vector<double> &coupled_sizes,
                     Result                    &result) const
  {
    const Discretization &d       = setting.d;
    const FieldSquares    squares = squared_indicators(setting, arguments, &cells);
    const double          extent  = setting.domain.polygon->polygon->box.size().norm();
    for (unsigned int f = 0; f < squares.size(); ++f)
      {
        double                             sum         = 0;
        double                             free_length = 0;
        std::pair<double, Domain::Narrows> worst{-1, {}};
        for (const Domain::Narrows &place : places)
          {
            sum += squares[f][place.cell];
            if (setting.form.side(place.id).values.empty() && !place.is_hole)
              free_length += place.parts_loops ?
                               extent :
                               std::sqrt(std::abs(determinant(d.geometry->corners(place.cell))));
            worst = squares[f][place.cell] > worst.first ?
                      std::pair(squares[f][place.cell], place) :
                      worst;
          }
        for (const auto &other : gather_all(std::vector{worst}, d.communicator))
          worst = other.first > worst.first ? other : worst;

        Box values;
        for (const unsigned int c : d.geometry->owned_cells)
          for (unsigned int i = 0; i < 3; ++i)
            values.include(Point((*arguments.fields)[squares.size() * c + f][3 * i], 0));
        values             = merged(values, d.communicator);
        const double range = values.size()[0] + 1e-6 * std::abs(values.upper[0]) +
                             (coupled_sizes.empty() ? 0 : coupled_sizes[f]);

        // Each further derivative is about ten times its scale.
        if (std::sqrt(MPI::sum(sum, d.communicator)) <=
              felt_share * range * std::pow(10 / extent, setting.form.fields[f].order - 1.) &&
            MPI::sum(free_length, d.communicator) <= free_gap_share * extent)
          continue;
        result.unresolved_cells.insert(result.unresolved_cells.end(), cells.begin(), cells.end());
        const auto &[cell, place, width, is_hole, id, parts_loops] = worst.second;
        result.warnings.push_back(
          text("The {} at {} is about {} wide, too narrow for the cells there, so the solution is "
               "coupled across it. Refine until the cells are under half as wide, or ask for an "
               "accuracy.",
               is_hole ? "hole" : "gap",
               place,
               dealii::Utilities::truncate_to_n_digits(width, 2)));
        return true;
      }
    return false;
  }
} // namespace MacroFE::internal
