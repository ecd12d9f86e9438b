#include "problems/estimators.h"
#include "problems/plate/system.h"
#include "solvers/direct_solver.h"
#include "solvers/eigensolver.h"

#include <macrofe/problems/eigenvalues.h>

#include <deal.II/lac/lapack_full_matrix.h>

namespace MacroFE::internal
{
  namespace
  {
    /// K x = lambda B x, with K semidefinite.
    struct EigenProblem
    {
      /// K, which becomes K + shift B for the solver. That must be definite.
      System       &stiffness;
      const System &other;
      double        shift;

      /// The unconstrained K, as exactly as it can be had.
      Operator exact;

      /// The order of K, and the squared indicators of a mode.
      unsigned int                                                       order;
      std::function<std::vector<double>(double, const SolutionVector &)> indicators;
    };

    Operator
    on_free_unknowns(const System &system, const Operator &product)
    {
      return [&system, product](Unknowns &result, Unknowns &x) {
        system.project(x);
        product(result, x);
        system.project(result);
      };
    }

    /// The eigenpairs within the span of some vectors, ascending. The solver's matrix has the
    /// rounding of its entries, which enters these values by its square only.
    std::vector<std::pair<double, Unknowns>>
    ritz_pairs(const EigenProblem &problem, std::vector<Unknowns> vectors)
    {
      const VertexLayout              &layout = problem.other.layout;
      const std::size_t                n      = vectors.size();
      dealii::LAPACKFullMatrix<double> a(n);
      dealii::LAPACKFullMatrix<double> b(n);
      Unknowns                         stiff;
      Unknowns                         other;
      for (std::size_t j = 0; j < n; ++j)
        {
          on_free_unknowns(problem.other, problem.exact)(stiff, vectors[j]);
          on_free_unknowns(problem.other, as_operator(problem.other.matrix))(other, vectors[j]);
          for (std::size_t i = 0; i <= j; ++i)
            {
              b(i, j) = b(j, i) = inner_product(layout, vectors[i], other);
              a(i, j)           = a(j, i) =
                inner_product(layout, vectors[i], stiff) + problem.shift * b(i, j);
            }
        }
      std::vector<dealii::Vector<double>> weights(n);
      if (n > 0)
        b.compute_generalized_eigenvalues_symmetric(a, weights);

      std::vector<std::pair<double, Unknowns>> pairs;
      for (std::size_t k = n;
           k-- > 0 && b.eigenvalue(k).real() > 1e-12 * std::abs(b.eigenvalue(n - 1).real());)
        {
          const double lambda = 1 / b.eigenvalue(k).real() - problem.shift;
          Unknowns    &mode =
            pairs.emplace_back(lambda > 1e-8 * problem.shift ? lambda : 0, layout.size()).second;
          for (std::size_t j = 0; j < n; ++j)
            for (unsigned int i = 0; i < layout.n_owned; ++i)
              mode[i] += weights[k][j] * vectors[j][i];
        }
      return pairs;
    }

    /// Scales the largest value at a vertex to 1; of a mode with equal extremes, that furthest
    /// along a skew direction.
    void
    normalize(const BoundaryConstraints &boundary, Unknowns &x)
    {
      const Geometry           &geometry = *boundary.discretization.geometry;
      const Box                 box      = boundary.discretization.extent();
      std::pair<double, double> best;
      for (unsigned int n = 0; n < boundary.layout.n_owned; ++n)
        if (const unsigned int v = geometry.vertex_of[n]; boundary.original_of(n) == n)
          {
            const double value = dot(geometry.triangles[v].value, x[n]);
            best               = std::max(
              best,
              {std::abs(value) * (1 + 1e-6 * std::tanh((geometry.points[v] - box.lower) *
                                                       Offset({1, 0.618}) / box.size().norm())),
                             value});
          }
      const auto all = gather_all(std::vector{best}, geometry.communicator);
      // On a very coarse mesh, the mode may vanish at every vertex.
      const double size    = norm(boundary.layout, x);
      const double largest = std::max_element(all.begin(), all.end())->second;
      for (Triple &entry : x)
        entry = (1 / (std::abs(largest) > 1e-8 * size ? largest : size)) * entry;
    }

    void
    find_modes(const EigenProblem &problem,
               const unsigned int  count,
               const Options      &options,
               EigenResult        &result)
    {
      System                    &system       = problem.stiffness;
      const BoundaryConstraints &boundary     = system.boundary;
      const MPI_Comm             communicator = system.layout.communicator;
      check_options(options, communicator);
      check_same({1. * count, options.estimate ? 1. : 0.},
                 "the number of eigenvalues or the estimate",
                 communicator);
      result.matrix_size = boundary.n_free();
      AssertThrow(count > 0 && count < result.matrix_size,
                  ExcBadInput(text("The mesh has {} free unknowns, so it cannot give {} "
                                   "eigenvalues. Ask for 1 to {}, or refine it.",
                                   result.matrix_size,
                                   count,
                                   std::max<std::uint64_t>(result.matrix_size, 2) - 1)));
      bool has_data = false;
      for (const auto &entry : boundary.vertices)
        has_data = has_data || dot(entry.second.particular, entry.second.particular) > 0;
      AssertThrow(MPI::max(has_data ? 1U : 0U, communicator) == 0,
                  ExcBadInput("An eigenvalue problem has no boundary data. Give 0 on each side."));

      Stopwatch stopwatch;
      for (std::size_t k = 0; k < system.matrix.blocks.size(); ++k)
        add_to(system.matrix.blocks[k], problem.other.matrix.blocks[k], problem.shift);
      system.constrain();
      const Pencil pencil{system.layout,
                          as_operator(system.matrix),
                          factorize(system.matrix),
                          on_free_unknowns(system, as_operator(problem.other.matrix)),
                          result.matrix_size};
      for (auto &[value, x] :
           ritz_pairs(problem, largest_eigenvectors(pencil, count, result.iterations)))
        {
          normalize(boundary, x);
          result.eigenvalues.push_back(value);
          result.modes.push_back(boundary.to_solution(x));
        }
      result.solve_seconds = stopwatch.lap();
      AssertThrow(!result.modes.empty(),
                  Exception("No eigenvalue was found. In buckling, tension may far outweigh the "
                            "pressure; refine the mesh, or check the forces."));
      if (result.modes.size() < count)
        result.warnings.push_back(
          text("Only {} of {} eigenvalues were found. Ask for fewer, or refine the mesh.",
               result.modes.size(),
               count));
      for (const SolutionVector &mode : result.modes)
        mode.update_ghost_values();
      result.solution = result.modes[0];
      result.solution.update_ghost_values();
      if (!options.estimate)
        return;

      // Each mode counts by its relative error.
      std::vector<double> sums(boundary.discretization.geometry->cells.size());
      result.relative_error = 0;
      for (std::size_t k = 0; k < result.modes.size(); ++k)
        if (result.eigenvalues[k] > 0)
          {
            const std::vector<double> squares =
              problem.indicators(result.eigenvalues[k], result.modes[k]);
            const double error = relative_error(boundary, problem.order, squares, result.modes[k]);
            const double total =
              MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), communicator);
            result.relative_error = std::max(*result.relative_error, error);
            for (std::size_t c = 0; c < sums.size() && total > 0; ++c)
              sums[c] += error / total * squares[c];
          }
      set_estimate(result, std::move(sums), communicator);
    }

    /// Whether the membrane forces press in some direction, somewhere.
    bool
    has_pressure(const PlateSystem &plate, const PlateProblem &problem)
    {
      const dealii::Quadrature<2> rule    = plate.d.fe.quadrature(6);
      bool                        presses = false;
      const auto                  look    = [&](const unsigned int c, const Point &unit) {
        std::array<double, 3> n{};
        for (unsigned int k = 0; k < 3; ++k)
          if (problem.membrane_forces[k] != nullptr)
            n[k] = Sampler(*problem.membrane_forces[k], "membrane force")
                     .value(plate.d.position(c, unit));
        presses = presses || (n[0] + n[1]) / 2 < (1 - 1e-10) * std::hypot((n[0] - n[1]) / 2, n[2]);
      };
      collectively(plate.d.communicator, [&] {
        for (const unsigned int c : plate.d.geometry->owned_cells)
          if (plate.domain.is_cut(c))
            for (const Domain::VolumePoint &point : plate.domain.volume_rule(c, 4))
              look(c, point.unit);
          else
            for (unsigned int q = 0; q < rule.size() && !presses; ++q)
              look(c, rule.point(q));
      });
      return MPI::max(presses ? 1U : 0U, plate.d.communicator) == 1;
    }

    /// The indicators of a plate's mode, on which the eigenvalue times @p force acts.
    auto
    mode_indicators(const PlateSystem &plate, const PlateProblem &problem, const Forcing &force)
    {
      return [&plate, &problem, force](const double lambda, const SolutionVector &w) {
        PlateProblem unloaded    = problem;
        unloaded.load            = nullptr;
        const Forcing foundation = forcing_of(unloaded);
        return plate_indicators(
          plate.boundary,
          problem,
          [&](const Point &p, const Jet &jet) {
            return lambda * force(p, jet) + foundation(p, jet);
          },
          w);
      };
    }

    /// The lowest stiffness over mass at the centres of the whole cells; or that of the factors 1.
    double
    typical_ratio(const PlateSystem &plate, const PlateProblem &problem, const Form &mass)
    {
      double lowest = HUGE_VAL;
      collectively(plate.d.communicator, [&] {
        for (const unsigned int c : plate.d.geometry->owned_cells)
          if (const Point p = plate.d.position(c, {1. / 3, 1. / 3}); !plate.domain.is_cut(c))
            lowest = std::min(lowest, stiffness_at(problem, p) / mass.factor_at(p));
      });
      lowest = MPI::min(lowest, plate.d.communicator);
      return std::isfinite(lowest) ? lowest : problem.stiffness / problem.mass;
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  EigenResult
  solve_vibration(const dealii::Mapping<2>    &mapping,
                  const dealii::DoFHandler<2> &dof_handler,
                  const PlateProblem          &problem,
                  const unsigned int           count,
                  const Options               &options)
  {
    using namespace internal;
    Stopwatch   stopwatch;
    EigenResult result;
    PlateSystem plate(mapping, dof_handler, problem, false, result);
    AssertThrow(problem.mass > 0, ExcBadInput("A plate that vibrates needs a positive mass."));
    result.setup_seconds = stopwatch.lap() - result.assemble_seconds;
    Form         form{0, problem.mass, identity_block(), problem.mass_factor, "mass"};
    const double shift =
      30 * typical_ratio(plate, problem, form) / std::pow(plate.d.extent().size().norm(), 4);
    // A ghost penalty in the mass would bring modes of its own.
    form.is_definite = false;
    System mass(plate.boundary, plate.whole->matrix.pattern);
    mass.add(form, {});
    result.assemble_seconds += stopwatch.lap();

    const Forcing inertia = [form](const Point &p, const Jet &w) {
      return form.factor_at(p) * w.value;
    };
    find_modes({*plate.whole,
                mass,
                shift,
                plate.exact_product(),
                2,
                mode_indicators(plate, problem, inertia)},
               count,
               options,
               result);
    return result;
  }

  EigenResult
  solve_buckling(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 const unsigned int           count,
                 const Options               &options)
  {
    using namespace internal;
    Stopwatch   stopwatch;
    EigenResult result;
    PlateSystem plate(mapping, dof_handler, problem, true, result);
    result.setup_seconds = stopwatch.lap() - result.assemble_seconds;
    if (!has_pressure(plate, problem))
      {
        result.warnings.emplace_back("The plate does not buckle: its membrane forces are tension, "
                                     "or zero, in every direction. A pressure is negative.");
        result.solution = zero_solution(plate.d);
        result.solution.update_ghost_values();
        result.matrix_size = plate.boundary.n_free();
        if (options.estimate)
          set_estimate(
            result, std::vector<double>(plate.d.geometry->cells.size()), plate.d.communicator);
        return result;
      }

    // Minus N grad w . grad w, as a sum of squares: 2 w_x w_y is half of a difference of two.
    const auto &forces = problem.membrane_forces;
    System      pressure(plate.boundary, plate.whole->matrix.pattern);
    for (const auto &[k, factor, direction] : {std::tuple(0, -1., Triple(1, 0, 0)),
                                               {1, -1., Triple(0, 1, 0)},
                                               {2, -0.5, Triple(1, 1, 0)},
                                               {2, 0.5, Triple(1, -1, 0)}})
      if (const auto *constant =
            dynamic_cast<const dealii::Functions::ConstantFunction<2> *>(forces[k]);
          forces[k] != nullptr)
        pressure.add({1,
                      factor * (constant != nullptr ? constant->value({}) : 1),
                      {{direction}},
                      constant != nullptr ? nullptr : forces[k],
                      "membrane force",
                      false},
                     {});
    result.assemble_seconds += stopwatch.lap();

    const Forcing thrust = [&forces](const Point &p, const Jet &w) {
      const auto at = [&](const unsigned int k) {
        return forces[k] != nullptr ? forces[k]->value(p) : 0;
      };
      return at(0) * w.hessian[0][0] + at(1) * w.hessian[1][1] + 2 * at(2) * w.hessian[0][1];
    };
    find_modes({*plate.whole,
                pressure,
                0,
                plate.exact_product(),
                2,
                mode_indicators(plate, problem, thrust)},
               count,
               options,
               result);
    return result;
  }

  EigenResult
  solve_membrane(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PoissonProblem        &problem,
                 const unsigned int           count,
                 const Options               &options)
  {
    using namespace internal;
    Stopwatch            stopwatch;
    EigenResult          result;
    const Discretization d(mapping, dof_handler);
    const PoissonProblem sides{nullptr, problem.dirichlet, {}, problem.domain};
    const Domain         domain = checked_domain(d, problem.domain, problem.dirichlet);
    check_flat_cells(*d.geometry, 1e-7);
    check_neumann_ids(d, domain, problem);
    const BoundaryConstraints boundary(d, problem.dirichlet, &domain);
    add_warnings(boundary, problem.dirichlet, result.warnings);
    warn_of_closed_walls(d, sides, result.warnings);
    System laplace(boundary);
    System mass(boundary, laplace.matrix.pattern);
    result.setup_seconds = stopwatch.lap();

    laplace.add({}, {});
    add_boundary_terms(laplace, domain, sides);
    mass.add({0, 1, identity_block(), nullptr, "", false}, {});
    const BlockMatrix unshifted = laplace.matrix;
    result.assemble_seconds     = stopwatch.lap();

    const auto indicators = [&](const double lambda, const SolutionVector &u) {
      return poisson_indicators(
        boundary, sides, [lambda](const Point &, const Jet &jet) { return lambda * jet.value; }, u);
    };
    find_modes(
      {laplace, mass, 3 / d.extent().size().norm_square(), as_operator(unshifted), 1, indicators},
      count,
      options,
      result);
    return result;
  }
} // namespace MacroFE
