#include <support/shapes.h>

#include <deal.II/grid/grid_generator.h>

namespace
{
  double
  integral_on(const MacroFE::AdaptiveMesh   &mesh,
              const MacroFE::SolutionVector &u,
              const MacroFE::Expression     &integrand)
  {
    return integrate(MacroFE::TrueDomain(mesh.mapping(), mesh.dof_handler()), u, integrand);
  }
} // namespace

TEST(ParallelTime, FixedStepsHaveOrderFour)
{
  // Without conditions, a constant obeys the logistic equation, or that of a damped spring.
  const Model model(random_square(2, 2), Space::foley_opitz);
  for (const bool has_inertia : {false, true})
    {
      MacroFE::Equation equation;
      const auto        u    = equation.add_field("u");
      const auto        rate = time_derivative(u);
      equation.add_energy(dx(u) * dx(u) + dy(u) * dy(u));
      equation.add_weak_form(
        (has_inertia ? time_derivative(rate) + 2 * rate + 2 * u : rate - u * (1 - u)) * test(u));
      equation.set_initial_value(u, 0.1);
      const double right =
        has_inertia ? 0.1 * std::exp(-2) * (std::cos(2) + std::sin(2)) : 1 / (1 + 9 * std::exp(-2));

      std::vector<double> errors;
      for (const double step : {0.25, 0.125})
        {
          const MacroFE::TimeResult result = without_warnings(
            solve_in_time(linear_mapping(), model.dof_handler, equation, {2, 1e-4, step, 1}));
          EXPECT_EQ(result.time_steps, 2 / step);
          errors.push_back(model.values(result.solution, {Position(0.4, 0.3)})[0] - right);
        }
      EXPECT_NEAR(std::log2(errors[0] / errors[1]), 4, 0.25) << errors[1];
    }
}

TEST(ParallelTime, FunctionsMoveThroughSetTime)
{
  const Model               model(random_square(4, 3), Space::clough_tocher);
  dealii::FunctionParser<2> data(1);
  dealii::FunctionParser<2> source(1);
  data.initialize("x,y,t", "t^2 * (x^3 + y)", {}, true);
  source.initialize("x,y,t", "2 * t * (x^3 + y) - 6 * x * t^2", {}, true);

  MacroFE::Equation equation;
  const auto        u = equation.add_field("u");
  equation.add_energy((dx(u) * dx(u) + dy(u) * dy(u)) / 2 - MacroFE::coefficient(source) * u);
  equation.add_weak_form(time_derivative(u) * test(u));
  for (const dealii::types::boundary_id id : {1, 2, 3, 4})
    equation.conditions.set_value(id, data);

  MacroFE::TimeOptions options;
  options.set_time = [&](const double time) {
    data.set_time(time);
    source.set_time(time);
  };
  unsigned int n_outputs = 0;
  options.at_output      = [&](const MacroFE::TimeResult &now) {
    EXPECT_NEAR(now.time, 0.1 * n_outputs++, 1e-14);
    EXPECT_LT(model.distance(now.solution, data, {Position(0.3, 0.6), Position(0.8, 0.1)}), 1e-7);
  };
  without_warnings(solve_in_time(linear_mapping(), model.dof_handler, equation, options));
  EXPECT_EQ(n_outputs, 11U);
}

TEST(ParallelAdaptiveMesh, KeepsCubicsAndIntegralsThroughRandomChanges)
{
  MacroFE::AdaptiveMesh mesh(
    [](MacroFE::Forest &forest) { MacroFE::make_forest(random_square(7, 2), forest); });
  const auto              u = MacroFE::Expression::field(0);
  const Polynomial        cubic(3);
  MacroFE::SolutionVector exact = mesh.approximate(cubic, 1e-6);
  MacroFE::SolutionVector wave;
  wave.reinit(exact);
  MacroFE::interpolate(mesh.mapping(), mesh.dof_handler(), Formula("2 + sin(9*x*y)"), wave);
  const double integral = integral_on(mesh, wave, u);
  const auto   n_first  = mesh.triangulation().n_global_active_cells();

  // Two rounds refine round different places, and the others coarsen.
  for (unsigned int round = 0; round < 5; ++round)
    {
      std::vector<double> indicators;
      for (const auto &cell : mesh.triangulation().active_cell_iterators())
        indicators.push_back(round < 2 && cell->center().distance({0.3 + 0.2 * round, 0.4}) < 0.3);
      const bool has_changed = mesh.adapt({&exact, &wave}, indicators, 0.5, 0.5);
      EXPECT_TRUE(has_changed || round > 2);
      EXPECT_NEAR(integral_on(mesh, wave, u), integral, 1e-13);
      EXPECT_LT(MacroFE::error_norms(mesh.mapping(), mesh.dof_handler(), exact, cubic).l2, 1e-7);
      const auto n_own = mesh.triangulation().n_locally_owned_active_cells();
      EXPECT_LT(dealii::Utilities::MPI::max(n_own, MPI_COMM_WORLD), 1.5 * n_own);
    }
  EXPECT_EQ(mesh.triangulation().n_global_active_cells(), n_first);
}

TEST(ParallelAdaptiveMesh, MeetsItsToleranceOnAFront)
{
  const Formula front("tanh((0.8*x + 0.6*y - 0.5) / 0.08) / 2");
  for (const double tolerance : {1e-3, 1e-4})
    {
      MacroFE::AdaptiveMesh mesh(
        [](MacroFE::Forest &forest) { dealii::GridGenerator::subdivided_hyper_cube(forest, 4); });
      MacroFE::SolutionVector u     = mesh.approximate(front, tolerance);
      const double            error = *MacroFE::max_error(
        mesh.mapping(), mesh.dof_handler(), u, front, points_in(random_square(1, 20)));
      EXPECT_LT(error, tolerance);
      EXPECT_GT(error, tolerance / 20);
      EXPECT_FALSE(mesh.follow({&u}, tolerance));
      EXPECT_TRUE(mesh.follow({&u}, 0.1));
      EXPECT_ERROR(mesh.follow({&u}, 0), "tolerance");
      EXPECT_ERROR(mesh.follow({nullptr}, 0.1), "null");
    }
}
