#include "dofs/fixed_sides.h"

#include <macrofe/io/words.h>

#include "problems/common.h"
#include "problems/estimators.h"
#include <macrofe/dofs/constraints.h>
#include <macrofe/problems/poisson.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>

namespace MacroFE
{
  namespace
  {
    using internal::Discretization;

    /// Calls back with the Neumann and Nitsche terms of the owned cells that have any.
    void
    integrate_boundary_terms(const Discretization         &d,
                             const internal::Domain       &domain,
                             const PoissonProblem         &problem,
                             const internal::CellCallback &callback)
    {
      const unsigned int         n = d.fe.n_dofs_per_cell();
      dealii::FullMatrix<double> matrix(n, n);
      dealii::Vector<double>     rhs(n);
      dealii::FEFaceValues<2>    values(d.mapping,
                                     d.fe,
                                     dealii::QGauss<1>(5),
                                     dealii::update_values | dealii::update_quadrature_points |
                                       dealii::update_JxW_values);
      std::set<unsigned int>     cells(domain.cut_cells.begin(), domain.cut_cells.end());
      for_each_boundary_edge(*d.geometry, [&](const auto &edge) { cells.insert(edge.cell); });
      const internal::FixedSides sides(*d.geometry, problem.dirichlet, 0);

      for (const unsigned int c : cells)
        {
          const auto cell = d.iterator(c);
          matrix          = 0;
          rhs             = 0;
          bool has_terms =
            add_shallow_corner_terms(d.mapping, cell, problem.dirichlet, matrix, rhs, 1, &domain);
          if (domain.is_cut(c))
            {
              internal::CutTerms terms(d, domain, c);
              for (const auto &[unit, tangent, id] :
                   domain.surface_rule(c, internal::surface_degree))
                {
                  const internal::BoundaryChart at(d, c, unit, tangent, 1);
                  if (const internal::Condition *fixed = sides.condition_on(id))
                    terms.add_value(
                      at, internal::Sampler(*fixed->data, "boundary data").value(at.position), 1);
                  else if (const auto data = problem.neumann.find(id);
                           data != problem.neumann.end())
                    terms.add_load(
                      at.weight *
                        internal::Sampler(*data->second, "Neumann data").value(at.position),
                      at.basis());
                }
              terms.add_to(matrix, rhs);
              has_terms = true;
            }
          for (unsigned int e = 0; e < 3; ++e)
            if (const auto data = problem.neumann.find(cell->face(e)->boundary_id());
                data != problem.neumann.end() && !domain.replaces({c, e}))
              {
                const internal::Sampler flux(*data->second, "Neumann data");
                values.reinit(cell, e);
                for (const unsigned int q : values.quadrature_point_indices())
                  {
                    const double weight = flux.value(values.quadrature_point(q)) * values.JxW(q);
                    for (unsigned int i = 0; i < n; ++i)
                      rhs(i) += weight * values.shape_value(i, q);
                  }
                has_terms = true;
              }
          if (has_terms)
            callback(c, matrix, rhs);
        }
    }

    /// The components of the mesh without a Dirichlet side. On each, one value is pinned, the
    /// source is made compatible, and the solution's mean is taken off afterwards.
    class FloatingComponents
    {
    public:
      FloatingComponents(internal::BoundaryConstraints &boundary, const internal::Domain &domain)
        : d(boundary.discretization)
        , domain(domain)
        , components(components_of(boundary))
        , n_fixed(components.count)
      {
        for (const auto *vertices : {&boundary.vertices, &boundary.held})
          for (const auto &[n, constraint] : *vertices)
            if (!constraint.is_copy && constraint.fixes_value())
              n_fixed[components.of_vertex[n]] = 1;
        internal::sum_over_ranks(n_fixed, d.communicator);
        if (!exist())
          return;

        // Pin each component at its first vertex, which its owner tells the others. Some Open MPIs
        // compare these numbers with a sign, so the largest one cannot stand for none.
        std::vector<std::uint64_t> first(components.count, d.layout.n_global);
        for (unsigned int n = d.layout.n_owned; n-- > 0;)
          if (boundary.original_of(n) == n)
            first[components.of_vertex[n]] = d.layout.global(n);
        internal::MPI::min(first, d.communicator, first);
        for (unsigned int p = 0; p < components.count; ++p)
          if (n_fixed[p] == 0)
            boundary.pin(first[p]);
      }

      /// The constant to take off the source on each cell; empty if no component floats.
      std::vector<double>
      source_shifts(const PoissonProblem &problem, std::vector<std::string> &warnings) const
      {
        if (!exist())
          return {};
        // The shape functions of the vertices sum to one, together with S2's central one.
        const unsigned int  n_summed = d.space == internal::Space::foley_opitz ? 10 : 9;
        std::vector<double> total(components.count);
        std::vector<double> size(components.count);
        const auto          add = [&](const unsigned int c, const auto &, const auto &rhs) {
          const double integral = std::accumulate(rhs.begin(), rhs.begin() + n_summed, 0.);
          total[component_of(c)] += integral;
          size[component_of(c)] += std::abs(integral);
        };
        internal::collectively(d.communicator, [&] {
          integrate_with_fe_values(d, &domain, 0, {problem.source}, add);
          integrate_boundary_terms(d, domain, problem, add);
        });
        internal::sum_over_ranks(total, d.communicator);
        internal::sum_over_ranks(size, d.communicator);

        const std::vector<double> area = integrals([](unsigned int, const auto &) { return 1.; });
        std::vector<std::string>  totals;
        std::vector<std::string>  constants;
        for (unsigned int p = 0; p < components.count; ++p)
          if (n_fixed[p] == 0 && std::abs(total[p]) > 1e-4 * size[p])
            {
              totals.push_back(Tools::text("{}", total[p]));
              constants.push_back(Tools::text("{}", total[p] / area[p]));
            }
        if (!totals.empty())
          warnings.push_back(
            Tools::text("The pure Neumann data are incompatible{}: the source and the flux "
                        "integrate to {}, not 0. The constant{} {} {} taken off the source.",
                        totals.size() == 1 ? "" : Tools::text(" on {} components", totals.size()),
                        Tools::first_few(totals),
                        totals.size() == 1 ? "" : "s",
                        Tools::first_few(constants),
                        totals.size() == 1 ? "was" : "were"));

        std::vector<double> shifts(d.geometry->cells.size());
        for (const unsigned int c : d.geometry->owned_cells)
          if (const unsigned int p = component_of(c); n_fixed[p] == 0)
            shifts[c] = total[p] / area[p];
        return shifts;
      }

      void
      subtract_means(const internal::BoundaryConstraints &boundary, internal::Unknowns &x) const
      {
        if (!exist())
          return;
        boundary.layout.update_ghosts(x);
        const auto area = integrals([](unsigned int, const auto &) { return 1.; });
        const auto sum  = integrals([&](const unsigned int c, const internal::Point &unit) {
          const auto ordinates = boundary.ordinates(c).apply(gather(boundary.slots(c), x));
          return internal::CellSpline<double>(d.space, ordinates).value(unit);
        });
        for (unsigned int n = 0; n < d.layout.n_owned; ++n)
          if (const unsigned int p = components.of_vertex[n];
              n_fixed[p] == 0 && boundary.original_of(n) == n)
            x[n] -= sum[p] / area[p] * internal::Triple(1, 1, 1);
      }

    private:
      bool
      exist() const
      {
        return std::count(n_fixed.begin(), n_fixed.end(), 0.) > 0;
      }

      unsigned int
      component_of(const unsigned int cell) const
      {
        return components.of_vertex[d.geometry->slots(cell)[0]];
      }

      template <typename Integrand>
      std::vector<double>
      integrals(const Integrand &integrand) const
      {
        const dealii::Quadrature<2> rule = d.fe.quadrature(d.curved != nullptr ? 7 : 3);
        std::vector<double>         sums(components.count);
        for (const unsigned int c : d.geometry->owned_cells)
          {
            const auto add = [&](const internal::Point &unit, const double weight) {
              sums[component_of(c)] += weight * d.area_element(c, unit) * integrand(c, unit);
            };
            if (domain.is_cut(c))
              for (const auto &point : domain.volume_rule(c, d.curved != nullptr ? 7 : 3))
                add(point.unit, point.weight);
            else
              for (unsigned int q = 0; q < rule.size(); ++q)
                add(rule.point(q), rule.weight(q));
          }
        internal::sum_over_ranks(sums, d.communicator);
        return sums;
      }

      const Discretization   &d;
      const internal::Domain &domain;
      internal::Components    components;
      std::vector<double>     n_fixed;
    };

  } // namespace

  void
  internal::check_neumann_ids(const Discretization   &d,
                              const internal::Domain &domain,
                              const PoissonProblem   &problem)
  {
    std::vector<dealii::types::boundary_id> ids;
    ids.reserve(problem.neumann.size());
    for (const auto &entry : problem.neumann)
      ids.push_back(entry.first);
    check_boundary_ids(*d.geometry, &domain, ids);
    internal::collectively(d.communicator, [&] {
      for (const auto &entry : problem.neumann)
        AssertThrow(entry.second != nullptr,
                    ExcBadInput("A Neumann condition lacks its function."));
      for (const internal::Condition &condition : internal::conditions_of(problem.dirichlet))
        AssertThrow(!condition.clamped && problem.neumann.count(condition.id) == 0,
                    ExcBadInput(internal::text("Boundary {} has both {} and a normal derivative. "
                                               "In Poisson's problem give it one of the two.",
                                               condition.id,
                                               condition.data ? "a value" : "a symmetry")));
    });
  }

  void
  internal::warn_of_closed_walls(const Discretization     &d,
                                 const PoissonProblem     &problem,
                                 std::vector<std::string> &warnings)
  {
    const FixedSides    sides(*d.geometry, problem.dirichlet, 0);
    std::vector<double> counts(2);
    for (const auto &[side, id] : d.geometry->wall_ids)
      if (problem.domain == nullptr)
        {
          counts[0] += sides.condition_on(id) != nullptr ? 1 : 0;
          counts[1] += problem.neumann.count(id);
        }
    sum_over_ranks(counts, d.communicator);
    if (counts[0] > 0)
      warnings.emplace_back("The gradient jumps at a wall with a value, which the element cannot "
                            "follow, so the error falls like h only. Cut the mesh there with "
                            "open_walls(); a wall needs two edges for that.");
    if (counts[1] > 0)
      warnings.emplace_back("A Neumann condition names a curve inside the mesh, where it is left "
                            "out. Give that part no condition, or mesh a slit there.");
  }

  void
  internal::add_boundary_terms(System &system, const Domain &domain, const PoissonProblem &problem)
  {
    const Discretization &d = system.discretization;
    collectively(d.communicator, [&] {
      integrate_boundary_terms(
        d, domain, problem, [&](const auto &...cell) { system.add(cell...); });
    });
  }

  Result
  solve_poisson(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const PoissonProblem        &problem,
                const Options               &options)
  {
    internal::Stopwatch  stopwatch;
    Result               result;
    const Discretization d(mapping, dof_handler);
    internal::check_options(options, d.communicator, true);
    const internal::Domain domain = checked_domain(d, problem.domain, problem.dirichlet);
    AssertThrow(problem.domain == nullptr || options.method != SolverOptions::Method::amg,
                ExcBadInput("The solver method amg does not take an outline. Take auto."));
    check_flat_cells(*d.geometry, 1e-7);
    check_neumann_ids(d, domain, problem);
    internal::BoundaryConstraints boundary(d, problem.dirichlet, &domain);
    add_warnings(boundary, problem.dirichlet, result.warnings);
    warn_of_closed_walls(d, problem, result.warnings);
    const FloatingComponents floating(boundary, domain);
    internal::Load           load{problem.source};
    load.shifts          = floating.source_shifts(problem, result.warnings);
    internal::Unknowns x = first_guess(boundary, options);
    result.setup_seconds = stopwatch.lap();

    const auto solve_condensed = [&](SolverOptions chosen, Result &report) {
      // The penalties inflate the right-hand side, which the tolerance is relative to.
      chosen.tolerance /= domain.polygon != nullptr ? 10 : 1;
      internal::System system(boundary);
      report.setup_seconds += stopwatch.lap();
      system.add({}, load);
      add_boundary_terms(system, domain, problem);

      report.assemble_seconds = stopwatch.lap();
      solve(system, 1, chosen, x, report);
    };
    if (options.method != SolverOptions::Method::amg)
      solve_condensed(options, result);
    else
      {
        const auto assemble = [&](const internal::CellCallback &add) {
          integrate_with_fe_values(d, &domain, 1, load, add);
          integrate_boundary_terms(d, domain, problem, add);
        };
        solve_with_plain_amg(boundary, assemble, options, x, result);
        if (Result other; options.condition_number)
          {
            solve_condensed({{}, options.tolerance, options.max_iterations, true}, other);
            result.condition_number = other.condition_number;
          }
      }
    floating.subtract_means(boundary, x);
    const std::vector<unsigned int> narrows = warn_of_narrows(
      boundary,
      1,
      [&](const unsigned int c, const auto &u) {
        return cut_indicator(boundary, problem, internal::forcing_of(problem), c, u);
      },
      x,
      result.warnings);
    store_solution(result, boundary, x);

    if (options.estimate)
      {
        std::vector<double> squares =
          poisson_indicators(boundary, problem, internal::forcing_of(problem), result.solution);
        result.relative_error = relative_error(boundary, 1, squares, result.solution);
        internal::set_estimate(result, std::move(squares), d.communicator, narrows);
      }
    return result;
  }

  dealii::Vector<double>
  estimate_error(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PoissonProblem        &problem,
                 const SolutionVector        &solution)
  {
    const internal::Discretization d(mapping, dof_handler);
    const internal::Domain         domain = checked_domain(d, problem.domain, problem.dirichlet);
    check_neumann_ids(d, domain, problem);
    return internal::roots_of(internal::poisson_indicators({d, problem.dirichlet, &domain},
                                                           problem,
                                                           internal::forcing_of(problem),
                                                           ghosted_copy(d, solution)));
  }
} // namespace MacroFE
