#include "lac/subcells.h"
#include "problems/estimators.h"
#include "problems/modes.h"
#include "problems/plate/system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Whether the membrane forces press in some direction, somewhere.
    bool
    has_pressure(const PlateSystem &plate, const PlateProblem &problem)
    {
      // A pressure may fill only a thin strip along a side.
      std::vector<Point> places = plate.d.fe.quadrature(6).get_points();
      for (const Point &corner : unit_triangle())
        places.push_back(corner + 1e-6 * (Point(1. / 3, 1. / 3) - corner));
      bool       presses = false;
      const auto look    = [&](const unsigned int c, const Point &unit) {
        std::array<double, 3> n{};
        for (unsigned int k = 0; k < 3; ++k)
          if (problem.membrane_forces[k] != nullptr)
            n[k] = Sampler(*problem.membrane_forces[k], "membrane force")
                     .value(plate.d.position(c, unit));
        presses = presses || (n[0] + n[1]) / 2 < (1 - 1e-10) * std::hypot((n[0] - n[1]) / 2, n[2]);
      };
      collectively(plate.d.communicator, [&] {
        for (const unsigned int c : plate.d.geometry->owned_cells)
          {
            if (plate.domain.is_cut(c))
              {
                for (const Domain::VolumePoint &point : plate.domain.volume_rule(c, 4))
                  look(c, point.unit);
                for (const Domain::SurfacePoint &point : plate.domain.surface_rule(c, 0))
                  look(c, point.unit);
              }
            else
              for (const Point &unit : places)
                look(c, unit);
            for (const dealii::Function<2> *force : problem.membrane_forces)
              for (const auto &point : rule_across_jumps(plate.d, &plate.domain, c, force))
                look(c, point.unit);
            if (presses)
              return;
          }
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

    /// The mass that each owned vertex's functions carry.
    std::vector<double>
    vertex_masses(const System &mass)
    {
      Unknowns ones(mass.layout.size(), Triple(1, 1, 1));
      Unknowns image;
      multiply(mass.matrix, image, ones);
      std::vector<double> masses(mass.layout.n_owned);
      for (unsigned int n = 0; n < masses.size(); ++n)
        masses[n] = image[n].sum();
      return masses;
    }

    /// About the lowest positive eigenvalue of a plate with its least stiffness, and its mass
    /// spread over a square.
    double
    vibration_scale(const PlateSystem &plate, const PlateProblem &problem, const double mass)
    {
      double lowest = HUGE_VAL;
      collectively(plate.d.communicator, [&] {
        for (const unsigned int c : plate.d.geometry->owned_cells)
          if (!plate.domain.is_cut(c))
            lowest = std::min(lowest, stiffness_at(problem, plate.d.position(c, {1. / 3, 1. / 3})));
      });
      lowest            = MPI::min(lowest, plate.d.communicator);
      const Offset size = plate.d.extent().size();
      return 30 * (std::isfinite(lowest) ? lowest : problem.stiffness) * size[0] * size[1] /
             (mass * std::pow(size.norm(), 4));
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
    // A ghost penalty in the mass would bring modes of its own.
    const Form form{
      0, problem.mass, identity_block(), problem.mass_factor, "mass", Form::Sign::not_negative};
    System mass(plate.boundary, plate.whole->matrix.pattern);
    mass.add(form, {});
    const std::vector<double> masses = vertex_masses(mass);
    const double              total =
      MPI::sum(std::accumulate(masses.begin(), masses.end(), 0.), plate.d.communicator);
    AssertThrow(total > 0,
                ExcBadInput("The mass is zero all over the plate. Give one that is positive "
                            "somewhere on it."));
    check_is_held(plate.boundary, problem, masses);
    result.assemble_seconds += stopwatch.lap();

    // A uniform foundation under a uniform mass only shifts the eigenvalues.
    const bool is_uniform = problem.foundation_factor == nullptr && problem.mass_factor == nullptr;
    const Forcing inertia = [form](const Point &p, const Jet &w) {
      return form.factor_at(p) * w.value;
    };
    find_modes({*plate.whole,
                mass,
                plate.exact_product(),
                "mass",
                vibration_scale(plate, problem, total),
                is_uniform ? problem.foundation / problem.mass : 0,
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
                      Form::Sign::any},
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
                plate.exact_product(),
                "pressure",
                0,
                0,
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
    mass.add({0, 1, identity_block(), nullptr, "", Form::Sign::not_negative}, {});
    result.assemble_seconds = stopwatch.lap();

    const auto indicators = [&](const double lambda, const SolutionVector &u) {
      return poisson_indicators(
        boundary, sides, [lambda](const Point &, const Jet &jet) { return lambda * jet.value; }, u);
    };
    const double scale = 3 / d.extent().size().norm_square();
    find_modes({laplace, mass, as_operator(laplace.matrix), "mass", scale, 0, 1, indicators},
               count,
               options,
               result);
    return result;
  }
} // namespace MacroFE
