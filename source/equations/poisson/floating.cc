#include "equations/poisson/floating.h"

#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Quadrature leaves up to this share of compatible data over.
    constexpr double compatible_share = 1e-4;
  } // namespace

  FloatingComponents::FloatingComponents(DiscreteEquation &equation)
    : equation(equation)
    , d(equation.d)
    , domain(equation.domain)
    , boundary(equation.fields.boundaries[0])
    , components(equation.components)
  {
    for (const std::vector<unsigned int> &fields : equation.loose())
      floats.push_back(!fields.empty());
  }

  void
  FloatingComponents::pin() const
  {
    // Pin each component at its first vertex, which its owner tells the others. Some Open MPIs
    // compare these numbers with a sign, so the largest one cannot stand for none.
    std::vector<std::uint64_t> first(components.count, d.layout.n_global);
    for (unsigned int n = d.layout.n_owned; n-- > 0;)
      if (boundary.original_of(n) == n)
        first[components.of_vertex[n]] = d.layout.global(n);
    MPI::min(first, d.communicator, first);
    for (unsigned int p = 0; p < components.count; ++p)
      if (floats[p])
        equation.fields.boundaries[0].pin(first[p]);
    equation.fields.system.links = {equation.fields.boundaries, equation.form->conditions};
  }

  template <typename Function>
  std::vector<double>
  FloatingComponents::integrals(const Function &integrand) const
  {
    const dealii::Quadrature<2> rule = d.fe.quadrature(d.curved != nullptr ? 7 : 3);
    std::vector<double>         sums(components.count);
    for (const unsigned int c : d.geometry->owned_cells)
      {
        const auto add = [&](const Point &unit, const double weight) {
          sums[component_of(c)] += weight * d.area_element(c, unit) * integrand(c, unit);
        };
        if (domain.is_cut(c))
          for (const auto &point : domain.volume_rule(c, d.curved != nullptr ? 7 : 3))
            add(point.unit, point.weight);
        else
          for (unsigned int q = 0; q < rule.size(); ++q)
            add(rule.point(q), rule.weight(q));
      }
    sum_over_ranks(sums, d.communicator);
    return sums;
  }

  std::vector<double>
  FloatingComponents::source_shifts(Unknowns rhs, std::vector<std::string> &warnings) const
  {
    // The functions of the vertices sum to one.
    std::vector<double> total(components.count);
    std::vector<double> size(components.count);
    boundary.layout.collect_sum(rhs);
    for (unsigned int n = 0; n < boundary.layout.n_owned; ++n)
      if (boundary.original_of(n) == n)
        {
          total[components.of_vertex[n]] += rhs[n].sum();
          size[components.of_vertex[n]] += std::abs(rhs[n].sum());
        }
    sum_over_ranks(total, d.communicator);
    sum_over_ranks(size, d.communicator);

    const std::vector<double> area = integrals([](unsigned int, const auto &) { return 1.; });
    std::vector<std::string>  totals;
    std::vector<std::string>  constants;
    for (unsigned int p = 0; p < components.count; ++p)
      if (floats[p] && std::abs(total[p]) > compatible_share * size[p])
        {
          totals.push_back(text("{}", total[p]));
          constants.push_back(text("{}", total[p] / area[p]));
        }
    if (!totals.empty())
      warnings.push_back(text("The pure Neumann data are incompatible{}: the source and the flux "
                              "integrate to {}, not 0. The constant{} {} {} taken off the source.",
                              totals.size() == 1 ? "" : text(" on {} components", totals.size()),
                              first_few(totals),
                              totals.size() == 1 ? "" : "s",
                              first_few(constants),
                              totals.size() == 1 ? "was" : "were"));

    std::vector<double> shifts(d.geometry->cells.size());
    for (const unsigned int c : d.geometry->owned_cells)
      if (const unsigned int p = component_of(c); floats[p])
        shifts[c] = total[p] / area[p];
    return shifts;
  }

  void
  FloatingComponents::subtract_means(Unknowns &x) const
  {
    if (!exist())
      return;
    boundary.layout.update_ghosts(x);
    const auto area = integrals([](unsigned int, const auto &) { return 1.; });
    const auto sum  = integrals([&](const unsigned int c, const Point &unit) {
      const auto ordinates = boundary.ordinates(c).apply(gather(boundary.slots(c), x));
      return CellSpline<double>(d.space, ordinates).value(unit);
    });
    for (unsigned int n = 0; n < d.layout.n_owned; ++n)
      if (const unsigned int p = components.of_vertex[n]; floats[p] && boundary.original_of(n) == n)
        x[n] -= sum[p] / area[p] * Triple(1, 1, 1);
  }

} // namespace MacroFE::internal
