#include "forms/batch_points.h"

#include "grid/cell_batch.h"

namespace MacroFE::internal
{
  BatchPoints::BatchPoints(const Discretization &d,
                           const CellRule       &rule,
                           const unsigned int    highest)
    : width(vector_width())
    , d(d)
    , rule(rule)
    , order(std::min(highest, 3U))
    , single(d, order)
    , single_values(rule.units.size())
    , table(derivative_index(order + 1, 0) * rule.units.size())
    , chains(std::size_t{4} * width * derivative_index(order + 1, 0))
    , areas(width)
  {
    single.use(rule);
    const std::size_t n = rule.units.size();
    for (std::size_t q = 0; q < n; ++q)
      {
        const auto all =
          reference_derivatives(d.space, rule.units[q], rule.inside.value_or(rule.units[q]), order);
        for (std::size_t k = 0; k < table.size() / n; ++k)
          table[k * n + q] = all[k];
      }
  }

  void
  BatchPoints::move_to(const dealii::ArrayView<const unsigned int> given)
  {
    cells.reinit(given.data(), given.size());
    with_widest_lanes([&](const auto n_lanes) {
      constexpr unsigned int w = decltype(n_lanes)::value;
      using Real               = Lanes<w>;
      TriangleOf<Real> corners;
      for (unsigned int i = 0; i < 3; ++i)
        corners[i] = pair_from<w>([&](const unsigned int lane) -> auto & {
          return d.geometry->points[d.geometry->cells[cell_in(lane)].vertices[i]];
        });
      abs(determinant<Real>(corners)).store(areas.data());

      // The real axes, in unit coordinates.
      const auto           gradients = barycentric_gradients<Real>(corners);
      const OffsetOf<Real> x{gradients[1][0], gradients[2][0]};
      const OffsetOf<Real> y{gradients[1][1], gradients[2][1]};
      double              *next = chains.data();
      for (unsigned int o = 0; o <= order; ++o)
        for (unsigned int n_y = 0; n_y <= o; ++n_y)
          for (const Real &weight :
               expanded<3, Real>({{n_y > 0 ? y : x, n_y > 1 ? y : x, n_y > 2 ? y : x}}, o))
            weight.store(std::exchange(next, next + w));
    });
  }

  const std::vector<double> &
  BatchPoints::derivatives(const Variable &v, const CellValues &source, const std::size_t n_fields)
  {
    for (std::size_t k = 0; k < n_known; ++k)
      if (known[k].source == &source && known[k].field == v.index && known[k].order == v.order())
        return known[k].values;
    known.resize(std::max(known.size(), n_known + 1));
    Derivatives &result = known[n_known++];
    result.source       = &source;
    result.field        = v.index;
    result.order        = v.order();

    const std::size_t n_rows = (v.order() + 1) * rule.units.size();
    result.values.resize(n_rows * width);
    with_widest_lanes([&](const auto n_lanes) {
      constexpr unsigned int w   = decltype(n_lanes)::value;
      const auto             own = [&](const unsigned int lane) -> auto &
      {
        return source[n_fields * cell_in(lane) + v.index];
      };
      // The reference functions sum to one, so the derivatives need not feel a large constant.
      const Lanes<w>      first = entries_from<w>(own, 0);
      const Lanes<w>      base  = v.order() == 0 ? first : Lanes<w>();
      Ordinates<Lanes<w>> rest;
      for (unsigned int a = 1; a < 12; ++a)
        rest[a] = entries_from<w>(own, a) - first;
      const Ordinates<double> *rows = &table[derivative_index(v.order(), 0) * rule.units.size()];
      double                  *sums = result.values.data();
      for (std::size_t k = 0; k < n_rows; ++k)
        {
          Lanes<w> sum;
          for (unsigned int a = 1; a < 12; ++a)
            sum += rows[k][a] * rest[a];
          (base + sum).store(sums + k * w);
        }
    });
    return result.values;
  }

  void
  BatchPoints::fill(const Node &leaf, const Arguments &arguments, double *values)
  {
    const Variable   &v = leaf.variable;
    const std::size_t n = rule.units.size();
    if (v.kind == Variable::parameter)
      std::fill_n(values, n * width, arguments.parameters[v.index]);
    else if (const CellValues *source = arguments.values_of(v))
      {
        const double *unit = derivatives(v, *source, arguments.n_fields).data();
        with_widest_lanes([&](const auto n_lanes) {
          constexpr std::size_t w      = decltype(n_lanes)::value;
          const std::size_t     size   = n * w;
          const double         *from   = unit;
          double *const         to     = values;
          Lanes<w>              weight = Lanes<w>::load(chain_of(v));
          for (std::size_t k = 0; k < size; k += w)
            (weight * Lanes<w>::load(from + k)).store(to + k);
          for (std::size_t j = 1; j <= v.order(); ++j)
            {
              weight = Lanes<w>::load(chain_of(v) + j * w);
              from += size;
              for (std::size_t k = 0; k < size; k += w)
                (Lanes<w>::load(to + k) + weight * Lanes<w>::load(from + k)).store(to + k);
            }
        });
      }
    else
      for (unsigned int lane = 0; lane < width; ++lane)
        {
          single.place_in_straight(cell_in(lane));
          single.fill(leaf, arguments, single_values.data());
          for (std::size_t q = 0; q < n; ++q)
            values[q * width + lane] = single_values[q];
        }
  }

  void
  BatchPoints::evaluate(const Tape &tape, const Arguments &arguments, std::vector<double> &results)
  {
    const auto leaves = [&](const Node &leaf, double *values) { fill(leaf, arguments, values); };
    n_known           = 0;
    results.resize(tape.outputs.size() * rule.units.size() * width);
    tape.run(rule.units.size() * width, std::cref(leaves), results.data());
    if (are_finite(results))
      return;

    // A cell on its own tells where and why. If it has other roundings, its values serve.
    std::vector<double> own;
    for (unsigned int lane = 0; lane < width; ++lane)
      {
        single.move_to(cell_in(lane));
        single.evaluate(tape, arguments, own);
        for (std::size_t k = 0; k < own.size(); ++k)
          results[k * width + lane] = own[k];
      }
  }

  void
  BatchPoints::subtract_integrals(const std::vector<Variable> &tests,
                                  const std::vector<double>   &results,
                                  std::vector<CellTerms>      &terms) const
  {
    const std::size_t n = rule.units.size();
    with_widest_lanes([&](const auto n_lanes) {
      constexpr std::size_t w = decltype(n_lanes)::value;
      // Tests of one field and order that follow each other share their sums.
      for (std::size_t first = 0, end = 0; first < tests.size(); first = end)
        {
          const Variable &v = tests[first];
          while (end < tests.size() && tests[end].index == v.index &&
                 tests[end].order() == v.order())
            ++end;
          Ordinates<Lanes<w>> sums;
          for (unsigned int j = 0; j <= v.order(); ++j)
            {
              const Ordinates<double> *rows = &table[derivative_index(v.order(), j) * n];
              for (std::size_t q = 0; q < n; ++q)
                {
                  Lanes<w> factor;
                  for (std::size_t t = first; t < end; ++t)
                    factor += Lanes<w>::load(chain_of(tests[t]) + j * w) *
                              Lanes<w>::load(&results[(t * n + q) * w]);
                  factor = rule.weights[q] * factor;
                  for (unsigned int a = 0; a < 12; ++a)
                    sums[a] += rows[q][a] * factor;
                }
            }
          for (std::size_t a = 0; a < 12; ++a)
            {
              const Lanes<w> integral = Lanes<w>::load(areas.data()) * sums[a];
              for (unsigned int lane = 0; lane < w; ++lane)
                terms[lane].rhs[v.index][a] -= integral[lane];
            }
        }
    });
  }
} // namespace MacroFE::internal
