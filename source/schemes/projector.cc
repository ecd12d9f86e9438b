#include "schemes/projector.h"

#include "expression/function.h"
#include "forms/kernel.h"

#include <macrofe/dofs/evaluator.h>

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// Of the solves for a projection, and for the shape of its correction.
    constexpr double projection_tolerance = 1e-12, shape_tolerance = 1e-2;

    /// Two meshes follow a curve so closely that they share all but this much of the domain.
    constexpr double uncovered_share = 1e-5;

    /// Each bank of an interface takes its own projection.
    BoundaryConditions
    unjoined()
    {
      BoundaryConditions conditions;
      joins_of(conditions).usual = Join::nothing;
      return conditions;
    }
  } // namespace

  Projector::Projector(const dealii::Mapping<2>                   &mapping,
                       const dealii::DoFHandler<2>                &dof_handler,
                       const Outline                              *outline,
                       const std::set<dealii::types::boundary_id> &straight,
                       const std::vector<Expression>              &formulas)
    : d(mapping, dof_handler, 0)
    , domain(domain_of(d, outline, true, straight))
    , outline(outline)
    , straight(straight)
    , fields(mapping, dof_handler, unjoined(), &domain)
    , mass(*fields.system.fields[0])
    , solver(mass)
  {
    const Expression u = Expression::field(0);
    const Kernel     kernel(Integrand({u * u / 2, 0., {}, {}}), true);
    CoupledSystem    single({&mass});
    collectively(d.communicator, [&] {
      CellPoints      at(d, 1);
      CellTerms       terms(1);
      const CellRule *last = nullptr;
      std::size_t     row  = 0;
      VolumeRules(d, domain, form_degree(d), formulas).for_each_cell(at, [&] {
        terms.clear();
        kernel.add_to(terms, at, {}, true);
        single.add(at.cell, terms, true);

        // The values of the basis depend on the rule alone.
        if (std::exchange(last, at.rule) != at.rule)
          {
            row = basis.size();
            for (std::size_t q = 0; q < at.size(); ++q)
              basis.push_back(at.basis({Variable::test}, q));
          }
        spans.push_back({at.cell, points.size(), at.size(), row});
        points.insert(points.end(), at.positions.begin(), at.positions.end());
        weights.insert(weights.end(), at.weights.begin(), at.weights.end());
        for (std::size_t q = 0; q < at.size() && d.curved != nullptr; ++q)
          unmapped.push_back(point_in(d.geometry->corners(at.cell), at.rule->units[q]));
      });
    });
    if (domain.polygon != nullptr)
      mass.add_ghost_penalty(0, 1.);
    solver.follow_matrix();
  }

  std::vector<double>
  Projector::samples_of(const FieldSource &source, const unsigned int f) const
  {
    std::vector<double> values;
    if (source.vector == nullptr)
      {
        collectively(d.communicator, [&] {
          ExpressionFunction({source.formulas[f]}, nullptr, false).value_list(points, values);
          for (std::size_t q = 0; q < points.size(); ++q)
            AssertThrow(
              std::isfinite(values[q]),
              ExcBadInput(text("An initial value is not finite at {}. Correct it.", points[q])));
        });
        return values;
      }

    values = Evaluator(linear_mapping(), source.level->dof_handler, f)
               .values(*source.vector, d.curved != nullptr ? unmapped : points);
    std::vector<double> areas(2);
    for (const Span &span : spans)
      {
        const auto begin = values.begin() + static_cast<std::ptrdiff_t>(span.first);
        const auto end   = begin + static_cast<std::ptrdiff_t>(span.size);
        const auto known = std::find_if(begin, end, [](const double v) { return !std::isnan(v); });
        const double substitute = known != end ? *known : 0;
        for (std::size_t q = span.first; q < span.first + span.size; ++q)
          {
            areas[std::isnan(values[q]) ? 0 : 1] += std::abs(weights[q]);
            values[q] = std::isnan(values[q]) ? substitute : values[q];
          }
      }
    sum_over_ranks(areas, d.communicator);
    AssertThrow(areas[0] <= uncovered_share * areas[1],
                ExcBadInput(text("The earlier solution leaves out {} % of the domain. Take the "
                                 "domain that it was found on.",
                                 dealii::Utilities::truncate_to_n_digits(
                                   100 * areas[0] / (areas[0] + areas[1]), 2))));
    return values;
  }

  std::vector<double>
  Projector::samples_of(const Unknowns &x) const
  {
    Unknowns whole = x;
    mass.layout.update_ghosts(whole);
    std::vector<double> values(points.size());
    for (const auto &[cell, first, size, row] : spans)
      {
        const BasisRow own =
          as_row(mass.boundary.ordinates(cell).apply(gather(mass.boundary.slots(cell), whole)));
        vectorized([&, first = first, size = size, row = row] {
          for (std::size_t q = 0; q < size; ++q)
            values[first + q] = dot(basis[row + q], own).sum();
        });
      }
    return values;
  }

  Unknowns
  Projector::moments_of(const std::vector<double> &samples)
  {
    Unknowns moments(mass.layout.size());
    for (const Span &span : spans)
      {
        Ordinates<double> own;
        vectorized([&] {
          BasisRow sum;
          for (std::size_t q = 0; q < span.size; ++q)
            sum += weights[span.first + q] * samples[span.first + q] * basis[span.row + q];
          for (std::size_t k = 0; k < 3; ++k)
            sum[k].store(&own[4 * k]);
        });
        add_condensed(
          moments, mass.boundary.slots(span.cell), mass.boundary.ordinates(span.cell), own);
      }
    mass.layout.collect_sum(moments);
    return moments;
  }

  Unknowns
  Projector::solve(const Unknowns &moments, const double tolerance)
  {
    SolverOptions options;
    options.tolerance = tolerance;
    SolverReport ignored;
    return solver.solve_for(
      moments, {0}, options, [] { return Unknowns(); }, ignored);
  }

  std::vector<double>
  Projector::integrals_of(const FieldSource &source, const std::vector<Expression> &factors) const
  {
    const MeshLevel     &level = *source.level;
    const Discretization old(level.mapping(), level.dof_handler, 0);
    const Domain         old_domain = domain_of(old, outline, true, straight);
    const CellValues     values = cell_values(level.mapping(), level.dof_handler, *source.vector);
    std::vector<Expression> integrands;
    for (unsigned int f = 0; f < factors.size(); ++f)
      integrands.push_back(factors[f] * Expression::field(f));

    std::vector<double> sums(factors.size());
    collectively(d.communicator, [&] {
      const Tape          tape(integrands);
      CellPoints          at(old, 1);
      std::vector<double> samples;
      VolumeRules(old, old_domain, form_degree(old), factors).for_each_cell(at, [&] {
        at.evaluate(tape, {factors.size(), &values}, samples);
        for (std::size_t f = 0; f < sums.size(); ++f)
          sums[f] +=
            std::inner_product(at.weights.begin(), at.weights.end(), &samples[f * at.size()], 0.);
      });
    });
    sum_over_ranks(sums, d.communicator);
    return sums;
  }

  SolutionVector
  Projector::project(const FieldSource &source, const std::vector<Expression> &factors)
  {
    const bool conserves = source.vector != nullptr && !factors.empty();
    const auto integrals = conserves ? integrals_of(source, factors) : std::vector<double>();
    Unknowns   all(fields.system.layout.size());
    for (unsigned int f = 0; f < fields.system.fields.size(); ++f)
      {
        // A large constant would take the digits of the rest.
        std::vector<double> samples = samples_of(source, f);
        std::vector<double> sums    = {
             std::inner_product(weights.begin(), weights.end(), samples.begin(), 0.),
             std::accumulate(weights.begin(), weights.end(), 0.)};
        sum_over_ranks(sums, d.communicator);
        const double mean = sums[0] / sums[1];
        for (double &sample : samples)
          sample -= mean;
        Unknowns                  x   = solve(moments_of(samples), projection_tolerance);
        const std::vector<double> own = conserves ? samples_of(x) : std::vector<double>();
        for_owned(mass.layout, [&](const unsigned int i) { x[i] += mean * Triple(1, 1, 1); });
        fields.system.add_to_field(all, f, 1, x);
        if (!conserves)
          continue;

        // Spread evenly, even a tiny correction would upset a state that is unstable.
        for (std::size_t q = 0; q < samples.size(); ++q)
          samples[q] = std::abs(samples[q] - own[q]) + entry_rounding * std::abs(samples[q] + mean);
        const Unknowns shape    = solve(moments_of(samples), shape_tolerance);
        const Unknowns integral = moments_of(samples_of({factors}, f));
        if (const double effect = inner_product(mass.layout, integral, shape); effect != 0)
          fields.system.add_to_field(
            all, f, (integrals[f] - inner_product(mass.layout, integral, x)) / effect, shape);
      }
    return fields.to_solution(all, true);
  }
} // namespace MacroFE::internal
