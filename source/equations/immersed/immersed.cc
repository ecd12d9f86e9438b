#include "boundary/outline_geometry.h"
#include "dofs/fixed_sides.h"
#include "dofs/locator.h"
#include "forms/rules.h"
#include "lac/cut_forms.h"
#include "schemes/results.h"
#include "solvers/direct_solver.h"
#include "solvers/flat_matrix.h"
#include "solvers/row_matrix.h"
#include <macrofe/dofs/evaluator.h>
#include <macrofe/problems/immersed.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A boundary point on the rank that owns it.
    struct OwnedPoint
    {
      Locator::Location location;
      double            value;
    };

    /// Every rank knows all points; one keeps each. Collective.
    std::vector<OwnedPoint>
    claim_points(const Discretization             &d,
                 const Locator                    &locator,
                 const ImmersedProblem            &problem,
                 const std::vector<BoundaryPoint> &points)
    {
      std::vector<Locator::Location> locations;
      std::vector<std::uint64_t>     owners;
      for (const BoundaryPoint &p : points)
        {
          locations.push_back(locator.locate(p.point));
          owners.push_back(locations.back().cell != none ? d.geometry->rank : none);
        }
      MPI::min(owners, d.communicator, owners);

      std::vector<OwnedPoint> owned;
      collectively(d.communicator, [&] {
        for (std::size_t k = 0; k < points.size(); ++k)
          {
            AssertThrow(owners[k] != none,
                        ExcBadInput(text("The boundary leaves the mesh at {}. Give a mesh or a "
                                         "rectangle that covers the domain.",
                                         points[k].point)));
            const auto data = problem.dirichlet.find(points[k].id);
            AssertThrow(data != problem.dirichlet.end() && data->second != nullptr,
                        ExcBadInput(text("Boundary {} has no value. The immersed method needs a "
                                         "Dirichlet condition on the whole boundary.",
                                         points[k].id)));
            if (owners[k] == d.geometry->rank)
              owned.push_back(
                {locations[k], Sampler(*data->second, "boundary data").value(points[k].point)});
          }
      });
      return owned;
    }

    /// A quarter of the size of the smallest cell that the boundary cuts or runs along.
    double
    point_spacing(const Discretization &d, const Outline &outline)
    {
      double smallest = std::numeric_limits<double>::max();
      for (const unsigned int c : d.geometry->owned_cells)
        {
          Triangle     t      = d.geometry->corners(c);
          const double size   = std::sqrt(std::abs(determinant(t)));
          const Point  centre = (t[0] + t[1] + t[2]) / 3;
          for (Point &p : t)
            p += 0.01 * (p - centre);
          if (size < smallest && geometry_of(outline).cuts(t))
            smallest = size;
        }
      return MPI::min(smallest, d.communicator) / 4;
    }

    /// The three sums of squares as one overdetermined system R x = b. Its rows are the equation
    /// tested with each basis function, the boundary points, and for S1 and S2 the edges.
    class LeastSquares
    {
    public:
      explicit LeastSquares(const BoundaryConstraints &ties)
        : ties(ties)
        , d(ties.discretization)
        , matrix(d.layout)
      {
      }

      void
      add_equation(const dealii::Function<2> *source)
      {
        const ClosedForm laplacian = ClosedForm::strong_laplacian(d.space);
        const LoadRule   rule(d.space);
        BlockMatrix      upper(make_pattern({d, {}}));
        BlockMatrix      mirrored(upper.pattern);
        Unknowns         load(d.layout.size());
        collectively(d.communicator, [&] {
          const dealii::Functions::ZeroFunction<2> zero;
          const Sampler sampler(source != nullptr ? *source : zero, "source");
          for (const unsigned int c : d.geometry->owned_cells)
            {
              const Triangle   cell = d.geometry->corners(c);
              const CellMatrix k    = laplacian.matrix(cell);
              CellMatrix       transpose;
              for (unsigned int a = 0; a < 12; ++a)
                for (unsigned int b = 0; b < 12; ++b)
                  transpose[b][a] = k[a][b];
              const Slots        slots     = d.geometry->slots(c);
              const Condensation ordinates = ties.ordinates(c);
              add_condensed_parts(upper, upper, slots, ordinates, k);
              add_condensed_parts(mirrored, mirrored, slots, ordinates, transpose);
              add_condensed(load, slots, ordinates, rule.integrate(cell, [&](const std::size_t q) {
                return sampler.value(point_in(cell, rule.points[q]));
              }));
            }
        });
        matrix.add(upper, mirrored);
        d.layout.collect_sum(load);
        rhs = flattened(load, d.layout.n_owned);
      }

      void
      add_points(const std::vector<OwnedPoint> &points, const double penalty)
      {
        for (const auto &[at, value] : points)
          {
            add_row(d.geometry->rank,
                    3 * d.layout.n_global + rhs.size(),
                    at.cell,
                    std::sqrt(penalty),
                    reference_derivative(d.space, at.unit, 0, 0));
            rhs.push_back(std::sqrt(penalty) * value);
          }
      }

      /// Both cells of an edge add their normal derivative to one row, which its ends name.
      /// The weight gives the mean of the two sides' xi^2.
      void
      add_edges(const double penalty)
      {
        const std::uint64_t first = 3 * d.layout.n_global + MPI::max(rhs.size(), d.communicator);
        for_each_inner_side([&](const unsigned int c, const unsigned int e, const auto &factors) {
          const Slots slots = d.geometry->slots(c);
          const auto [a, b] =
            std::minmax({d.layout.global(slots[e]), d.layout.global(slots[next(e)])});
          add_row(d.layout.owner(a),
                  first + a * d.layout.n_global + b,
                  c,
                  std::sqrt(penalty / 2) * std::hypot(factors[0], factors[1]),
                  outward_derivative(c, e));
        });
      }

      /// Solves the normal equations, and refines on the residual of R itself, which wins back
      /// the digits that squaring the condition number costs.
      Unknowns
      solve(const SolverOptions &options, SolverReport &report)
      {
        Stopwatch stopwatch;
        matrix.compress();
        const Operator factors = factorize(matrix.normal_matrix());
        const Operator inverse = [&](Unknowns &y, Unknowns &b) {
          factors(y, b);
          y.resize(d.layout.size());
        };
        const Operator defect = [this](Unknowns &y, const Unknowns &u) {
          y = matrix.transposed_times(matrix.residual(rhs, u));
        };

        Unknowns x(d.layout.size());
        const auto [steps, uncertainty] = refine_iteratively(d.layout, inverse, defect, x);
        AssertThrow(std::isfinite(uncertainty),
                    Exception("The immersed system is singular. Give more boundary points, or "
                              "trim the mesh."));
        if (uncertainty > 1e-5)
          report.warnings.push_back(
            text("The immersed system is nearly singular: rounding leaves a relative error of "
                 "about {} in the coefficients. Trim the mesh, or give more boundary points.",
                 uncertainty));
        report.iterations    = steps;
        report.matrix_size   = 3 * d.layout.n_global;
        report.solve_seconds = stopwatch.lap();

        if (options.condition_number)
          {
            const Operator normal = [this](Unknowns &y, Unknowns &u) {
              y = matrix.transposed_times(matrix.residual({}, u));
              for (Triple &entry : y)
                entry = -1. * entry;
            };
            report.condition_number =
              largest_eigenvalue(d.layout, normal) * largest_eigenvalue(d.layout, inverse);
          }
        return x;
      }

      /// The equation's residual, tested with the sum of each owned vertex's functions.
      std::vector<double>
      equation_residuals(const Unknowns &x) const
      {
        const std::vector<double> all = matrix.residual(rhs, x);
        std::vector<double>       sums(d.layout.n_owned);
        for (std::size_t row = 0; row < 3 * sums.size(); ++row)
          sums[row / 3] += all[row];
        return sums;
      }

      double
      largest_xi(const LocalFunction &solution) const
      {
        const auto slope = [&](const unsigned int c, const unsigned int e) {
          const Triangle unit     = unit_triangle();
          const Point    midpoint = (unit[e] + unit[next(e)]) / 2;
          return d.real_gradient(c, midpoint, solution.on(c).slopes(midpoint)) *
                 outward_normal(c, e);
        };
        double largest = 0;
        for_each_inner_side([&](const unsigned int c, const unsigned int e, const auto &factors) {
          const auto   cell = d.geometry->iterator(c);
          const double jump = slope(c, e) + slope(cell->neighbor(e)->active_cell_index(),
                                                  cell->neighbor_of_neighbor(e));
          largest           = std::max(largest, factors[0] * std::abs(jump));
        });
        return MPI::max(largest, d.communicator);
      }

    private:
      /// Adds a function of a cell's ordinates to a row.
      void
      add_row(const unsigned int       owner,
              const std::uint64_t      key,
              const unsigned int       cell,
              const double             factor,
              const Ordinates<double> &on_ordinates)
      {
        Unknowns    weights(6);
        const Slots slots = d.geometry->slots(cell);
        add_condensed(weights, {{0, 1, 2, 3, 4, 5}}, ties.ordinates(cell), on_ordinates);
        for (unsigned int k = 0; k < (d.space == Space::zienkiewicz ? 3 : 6); ++k)
          if (slots[k] != none)
            matrix.add(owner, key, slots[k], factor * weights[k]);
      }

      /// Visits the owned cells' sides that have a neighbour, with the xi factors of both cells.
      template <typename Visit>
      void
      for_each_inner_side(const Visit &visit) const
      {
        if (d.space == Space::clough_tocher)
          return;
        for (const unsigned int c : d.geometry->owned_cells)
          {
            const Stencil s = d.geometry->stencil(c);
            for (unsigned int e = 0; e < 3; ++e)
              if (s.triangles[3 + e] != nullptr)
                visit(c,
                      e,
                      std::array{xi_factor(s.cell, e, s.far_vertices[e]),
                                 xi_factor(s.cell, e, s.cell[previous(e)])});
          }
      }

      Offset
      outward_normal(const unsigned int c, const unsigned int e) const
      {
        const Offset inward = barycentric_gradients(d.geometry->corners(c))[previous(e)];
        return -inward / inward.norm();
      }

      Ordinates<double>
      outward_derivative(const unsigned int c, const unsigned int e) const
      {
        const EdgeForm form = midpoint_derivative(d.geometry->corners(c), e, outward_normal(c, e));
        Ordinates<double> weights{};
        for (unsigned int a = 0; a < 9; ++a)
          weights[a] = form.on_ordinates[a] +
                       (d.space == Space::zienkiewicz ? form.on_extra * zienkiewicz_weights[a] : 0);
        weights[9] = form.on_extra;
        return weights;
      }

      const BoundaryConstraints &ties;
      const Discretization      &d;
      RowMatrix                  matrix;
      std::vector<double>        rhs;
    };

    /// Why the solution may not extend over the mesh, as the paper's method needs it to.
    std::string
    likely_cause(const Discretization &d, const Outline &outline)
    {
      const Domain domain(*d.geometry, d.space, &outline, false);
      const auto   narrows = gather_all(domain.narrows(), d.communicator);
      for (const Domain::Narrows &found : narrows)
        if (!found.is_hole)
          return text("The gap at {} is narrower than the cells", found.place);
      for (const InnerPolygon::Segment &out : domain.polygon->segments)
        if (const Offset &in = domain.polygon->segments[out.before].chord;
            std::atan2(cross(in, out.chord), in * out.chord) < -0.3)
          return text("No smooth solution extends across the re-entrant corner at {}", out.start);
      for (std::size_t l = 0; l < domain.polygon->is_hole.size(); ++l)
        if (const Box &box = domain.polygon->loop_boxes[l]; domain.polygon->is_hole[l])
          return text("The solution may not extend smoothly into the hole at {}",
                      (box.lower + box.upper) / 2);
      return "The solution may not extend smoothly past the boundary and its corners, or the mesh "
             "or the penalties do not suit it";
    }

    /// Sets the two misfits, and warns if one is large against the solution's range.
    void
    judge_misfit(const Discretization          &d,
                 const Outline                 &outline,
                 const std::vector<OwnedPoint> &points,
                 const Unknowns                &x,
                 const LocalFunction           &solution,
                 const std::vector<double>     &residuals,
                 ImmersedResult                &result)
    {
      Box values;
      for (const OwnedPoint &p : points)
        {
          const double u        = solution.on(p.location.cell).value(p.location.unit);
          result.boundary_error = std::max(result.boundary_error, std::abs(u - p.value));
          values.include(Point(p.value, 0));
        }
      for (unsigned int n = 0; n < d.layout.n_owned; ++n)
        if (const unsigned int v = d.geometry->vertex_of[n];
            outline.contains(d.geometry->points[v]))
          {
            values.include(Point(dot(d.geometry->triangles[v].value, x[n]), 0));
            result.equation_residual += std::abs(residuals[n]);
          }
      result.equation_residual = MPI::sum(result.equation_residual, d.communicator);
      values                   = merged(values, d.communicator);
      result.boundary_error    = MPI::max(result.boundary_error, d.communicator);

      // Where the solution does not extend over the mesh, a fine mesh meets the boundary data all
      // the same, by a thin false source. Over a disc, that shifts the centre by its total
      // over 4 pi.
      const double range   = values.size()[0] + 1e-8 * std::abs(values.upper[0]);
      const double shift   = result.equation_residual / (4 * dealii::numbers::PI);
      const auto   percent = [range](const double misfit) {
        return std::round(1e3 * (misfit < 1e3 * range ? misfit / range :
                                   misfit > 0           ? 1e3 :
                                                          0)) /
               10;
      };
      if (std::max(result.boundary_error, shift) > 0.05 * range)
        result.warnings.push_back(
          text("The solution cannot be trusted: its boundary misfit is {} % of its range, and its "
               "residual in the equation amounts to {} %. {}. Take Galerkin's method, which needs "
               "no such extension: Immersed/Method = galerkin, or PoissonProblem::domain.",
               percent(result.boundary_error),
               percent(shift),
               likely_cause(d, outline)));
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  ImmersedResult
  solve_immersed(const dealii::DoFHandler<2> &dof_handler,
                 const Outline               &outline,
                 const ImmersedProblem       &problem,
                 const SolverOptions         &options)
  {
    internal::require_mpi();
    internal::Stopwatch            stopwatch;
    ImmersedResult                 result;
    const internal::Discretization d(internal::linear_mapping(), dof_handler);
    internal::collectively(d.communicator, [&] {
      AssertThrow(options.method == SolverOptions::Method::automatic ||
                    options.method == SolverOptions::Method::direct,
                  ExcBadInput("The immersed method needs the direct solver. Take auto or direct."));
      AssertThrow(problem.boundary_penalty > 0 && problem.smoothness_penalty >= 0 &&
                    std::isfinite(problem.boundary_penalty + problem.smoothness_penalty),
                  ExcBadInput("The boundary penalty must be positive, and the smoothness penalty "
                              "must not be negative."));
    });
    internal::check_same_outline(&outline, d.communicator);
    const internal::BoundaryConstraints ties(d, {});
    const internal::Locator             locator(*d.geometry, nullptr);
    const double spacing = problem.n_boundary_points == 0 ? internal::point_spacing(d, outline) : 0;
    const auto   sample  = [&](const double phase) {
      return internal::geometry_of(outline).sample(problem.n_boundary_points, spacing, phase);
    };
    auto points              = internal::claim_points(d, locator, problem, sample(0));
    result.n_boundary_points = internal::MPI::sum(points.size(), d.communicator);
    internal::LeastSquares system(ties);
    result.setup_seconds = stopwatch.lap();

    system.add_equation(problem.source);
    system.add_points(points, problem.boundary_penalty);
    system.add_edges(problem.smoothness_penalty);
    result.assemble_seconds = stopwatch.lap();

    internal::Unknowns x = system.solve(options, result);
    store_solution(result, ties, x);

    for (const auto &between : internal::claim_points(d, locator, problem, sample(0.5)))
      points.push_back(between);
    const internal::LocalFunction solution(d, {result.solution.begin(), result.solution.end()});
    judge_misfit(d, outline, points, x, solution, system.equation_residuals(x), result);
    result.max_xi = system.largest_xi(solution);
    return result;
  }

  ImmersedResult
  immersed_misfits(const dealii::DoFHandler<2> &dof_handler,
                   const PoissonProblem        &problem,
                   const Result                &solved)
  {
    using namespace internal;
    const Discretization d(linear_mapping(), dof_handler);
    const Domain         domain = domain_of(d, problem.domain);
    const LocalFunction  solution(d, owned_entries(dof_handler, solved.solution));
    const FixedSides     sides(*d.geometry, problem.dirichlet, 0);
    const CellValues     values = cell_values(linear_mapping(), dof_handler, solved.solution);
    const Expression     u      = Expression::field(0);
    const Expression     k =
      problem.conductivity != nullptr ? given(problem.conductivity, "conductivity") : 1.;
    const Tape equation({given(problem.source, "source") + dx(k * dx(u)) + dy(k * dy(u))});

    ImmersedResult result{solved};
    collectively(d.communicator, [&] {
      CellPoints          points(d, 2);
      std::vector<double> residuals;
      VolumeRules(d, domain, 1).for_each_cell(points, [&] {
        points.evaluate(equation, {1, &values}, residuals);
        result.equation_residual += std::abs(
          std::inner_product(residuals.begin(), residuals.end(), points.weights.begin(), 0.));
      });
      for (const unsigned int c : domain.cut_cells)
        for (const auto &[unit, tangent, id, bank] : domain.surface_rule(c, surface_degree))
          if (const Condition *fixed = sides.condition_on(id))
            {
              const double misfit =
                solution.on(c).value(unit) -
                Sampler(*fixed->data, "boundary data").value(d.position(c, unit));
              result.boundary_error = std::max(result.boundary_error, std::abs(misfit));
              ++result.n_boundary_points;
            }
    });
    result.equation_residual = MPI::sum(result.equation_residual, d.communicator);
    result.boundary_error    = MPI::max(result.boundary_error, d.communicator);
    result.n_boundary_points = MPI::sum(result.n_boundary_points, d.communicator);
    result.max_xi            = LeastSquares(BoundaryConstraints(d, {})).largest_xi(solution);
    return result;
  }
} // namespace MacroFE
