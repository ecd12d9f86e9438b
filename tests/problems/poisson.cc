#include <support/meshes.h>
#include <support/packages.h>

namespace
{
  using Method = MacroFE::SolverOptions::Method;

  MacroFE::Result
  solve_dirichlet(const Model               &model,
                  const dealii::Function<2> &u,
                  const dealii::Function<2> &source,
                  const double               corner_angle = 0,
                  const Method               method       = Method::automatic,
                  const dealii::Mapping<2>  &mapping      = linear_mapping())
  {
    MacroFE::PoissonProblem problem;
    problem.source = &source;
    problem.dirichlet.set_corner_angle(corner_angle);
    for (const auto id : model.triangulation.get_boundary_ids())
      problem.dirichlet.set_value(id, u);
    MacroFE::Options options;
    options.method    = method;
    options.tolerance = 1e-14;
    return without_warnings(MacroFE::solve_poisson(mapping, model.dof_handler, problem, options));
  }

  dealii::ScalarFunctionFromFunctionObject<2>
  flux_of(const Polynomial &u, const Offset &normal)
  {
    return dealii::ScalarFunctionFromFunctionObject<2>(
      [&u, normal](const Position &p) { return u.gradient(p) * normal / normal.norm(); });
  }

  const char *const sine_solution = "sin(2*pi*(1-x)*(1-y))";
  const char *const sine_source   = "4*pi^2*((1-x)^2 + (1-y)^2)*sin(2*pi*(1-x)*(1-y))";
} // namespace

TEST(ParallelPoisson, EveryMethodReproducesPolynomialsOnIrregularMeshes)
{
  for_each_model([](const Model &model, const auto &mesh, const Space space) {
    const Polynomial u(space);
    for (const Method method : {Method::multigrid, Method::direct, plain_method()})
      EXPECT_LT(model.distance(
                  solve_dirichlet(model, u, u.source(), 30, method).solution, u, points_in(mesh)),
                1e-10)
        << "method " << static_cast<int>(method);
  });
}

TEST(ParallelPoisson, TheTunedPathEqualsThePlainOne)
{
  for (const Space space : all_spaces)
    {
      const Model                 model(random_square(51, 4), space);
      const MacroFE::MappingMacro curved(model.dof_handler, Formula(quadratic_map));
      for (const auto *mapping :
           {&linear_mapping(), static_cast<const dealii::Mapping<2> *>(&curved)})
        {
          const Formula data("exp(x)*sin(3*y)");
          auto          tuned =
            solve_dirichlet(model, data, Polynomial(3), 0, Method::multigrid, *mapping).solution;
          tuned -=
            solve_dirichlet(model, data, Polynomial(3), 0, plain_method(), *mapping).solution;
          EXPECT_LT(tuned.linfty_norm(), 1e-11);
        }
    }
}

TEST(ParallelPoisson, MixedDataReproduceACubicOnASkewedPolygon)
{
  const auto       mesh = moved(random_square(52, 4), [](const Position &p) {
    return Position(p[0] + 0.4 * p[1], 0.3 * p[0] + 0.9 * p[1]);
  });
  const Polynomial u(3);
  const auto       source = u.source();
  const auto       right  = flux_of(u, Offset({0.9, -0.4}));
  const auto       top    = flux_of(u, Offset({-0.3, 1}));
  for (const Space space : {Space::foley_opitz, Space::clough_tocher})
    for (const Method method : {Method::automatic, plain_method()})
      {
        const Model             model(mesh, space);
        MacroFE::PoissonProblem problem;
        problem.source  = &source;
        problem.neumann = {{2, &right}, {4, &top}};
        problem.dirichlet.set_value(1, u);
        problem.dirichlet.set_value(3, u);
        MacroFE::Options options;
        options.method    = method;
        options.estimate  = true;
        const auto result = without_warnings(
          MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, options));
        EXPECT_LT(model.distance(result.solution, u, points_in(mesh)), 1e-10);
        EXPECT_LT(*result.estimate, 1e-8);
        // Nine vertices lose two unknowns, and the corner of the two Dirichlet sides all three.
        EXPECT_EQ(result.matrix_size, 3 * 25U - 2 * 9 - 1);
      }
}

TEST(ParallelPoisson, PureNeumannHasMeanZeroOnEachComponentAndWarnsOfIncompatibleData)
{
  // Two strips, x < 1/3 and x > 2/3, where the vertices on those lines are moved back onto them.
  auto mesh = random_square(53, 3, [](const Position &p) { return std::abs(p[0] - 0.5) > 0.1; });
  mesh = moved(mesh, [](const Position &p) { return Position(std::round(3 * p[0]) / 3, p[1]); });
  const Formula u("y^2*(3 - 2*y) - 0.5");
  for (const Method method : {Method::automatic, Method::direct, plain_method()})
    for (const bool compatible : {true, false})
      {
        const Model      model(mesh, Space::clough_tocher);
        const Formula    source(compatible ? "12*y - 6" : "12*y - 5");
        MacroFE::Options options;
        options.method = method;
        const auto result =
          MacroFE::solve_poisson(linear_mapping(), model.dof_handler, {&source, {}, {}}, options);
        EXPECT_LT(model.distance(result.solution, u, points_in(mesh)), 1e-10);
        EXPECT_EQ(result.warnings.size(), compatible ? 0U : 1U);
        EXPECT_THAT(result.warnings,
                    testing::Each(testing::HasSubstr("incompatible on 2 components")));
      }
}

TEST(ParallelPoisson, PureNeumannPinsOneValueThoughARankHasNoCells)
{
  const auto       mesh = random_square(57, 1);
  const Model      model(mesh, Space::clough_tocher);
  const Formula    source("12*y - 6");
  MacroFE::Options options;
  options.method    = Method::direct;
  const auto result = without_warnings(
    MacroFE::solve_poisson(linear_mapping(), model.dof_handler, {&source, {}, {}}, options));
  EXPECT_EQ(result.matrix_size, 3 * mesh.vertices.size() - 1);
  EXPECT_LT(model.distance(result.solution, Formula("y^2*(3 - 2*y) - 0.5"), points_in(mesh)),
            1e-10);
}

TEST(ParallelLargePoisson, APolygonForADiscDoesNotLock)
{
  const auto            mesh = unit_disc(20);
  const Model           model(mesh, Space::clough_tocher);
  std::vector<Position> points = points_in(mesh);
  const Polynomial      cubic(3);
  EXPECT_LT(
    model.distance(solve_dirichlet(model, cubic, cubic.source(), 30).solution, cubic, points),
    1e-10);

  points.erase(std::remove_if(
                 points.begin(), points.end(), [](const Position &p) { return p.norm() >= 0.95; }),
               points.end());
  const auto error = [&](const double angle) {
    return model.distance(solve_dirichlet(model, Formula("0"), Formula("1"), angle).solution,
                          Formula("(1 - x^2 - y^2)/4"),
                          points);
  };
  RecordProperty("error", MacroFE::Tools::text("{}", error(30)));
  EXPECT_LT(error(30), 2e-4);
  EXPECT_GT(error(0), 1e-3);
}

TEST(ParallelLargePoisson, HasL2OrdersThreeFourFourWithAndWithoutTheMap)
{
  const Formula u(sine_solution);
  for (const Space space : all_spaces)
    for (const char *map : {"", quadratic_map})
      {
        std::vector<double> errors;
        for (const unsigned int n_refinements : {3, 4})
          {
            const Model                          model(square16(), space, n_refinements);
            std::optional<MacroFE::MappingMacro> curved;
            const dealii::Mapping<2>            &mapping =
              *map == 0 ? linear_mapping() : curved.emplace(model.dof_handler, Formula(map));
            const auto result =
              solve_dirichlet(model, u, Formula(sine_source), 0, Method::automatic, mapping);
            errors.push_back(
              MacroFE::error_norms(mapping, model.dof_handler, result.solution, u).l2);
          }
        const double order = std::log2(errors[0] / errors[1]);
        RecordProperty(MacroFE::Tools::text(
                         "order_S{}{}", static_cast<int>(space) + 1, *map == 0 ? "" : "_mapped"),
                       MacroFE::Tools::text("{}", order));
        EXPECT_NEAR(order, space == Space::zienkiewicz ? 3 : 4, 0.15);
      }
}

TEST(ParallelPoisson, ScaledStretchedAndMovedMeshesReproduceACubic)
{
  // Near 1e6, coordinates are rounded to 1e-10, and the cubic's gradient is about 10.
  const std::vector<std::tuple<Position, Offset, double>> cases = {
    {{0, 0}, Offset({1e-6, 1e-6}), 1e-12},
    {{0, 0}, Offset({1e6, 1e6}), 1e-12},
    {{0, 0}, Offset({100, 1}), 1e-10},
    {{1e6, 1e6}, Offset({1, 1}), 2e-9}};
  for (const auto &[origin, units, tolerance] : cases)
    {
      const Polynomial u(3, origin, units);
      const auto       mesh = moved(random_square(54, 5), [&u](const Position &p) {
        return u.origin + Offset({u.units[0] * p[0], u.units[1] * p[1]});
      });
      const Model      model(mesh, Space::clough_tocher);
      EXPECT_LT(
        model.distance(solve_dirichlet(model, u, u.source(), 30).solution, u, points_in(mesh)),
        tolerance)
        << units;
      EXPECT_LT(model.distance(model.interpolant(u), u, points_in(mesh)), tolerance) << units;
    }
}

TEST(ParallelPoisson, TheBanksOfASlitAreApart)
{
  // The slit runs from the centre to the right. Its tip is the only vertex that both banks share.
  MacroFE::CoarseMesh mesh;
  mesh.vertices  = {{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 0}};
  mesh.triangles = {{{0, 1, 2}}, {{0, 2, 3}}, {{0, 3, 4}}, {{0, 4, 5}}};
  const Model model(mesh, Space::clough_tocher, 3);
  const auto  u         = solve_dirichlet(model, Formula("0"), Formula("1"), 30).solution;
  const auto  gradients = MacroFE::Evaluator(linear_mapping(), model.dof_handler)
                           .gradients(u, {{0.4, 1e-6}, {0.4, -1e-6}});
  EXPECT_GT(gradients[0][1], 0.1);
  EXPECT_NEAR(gradients[0][1], -gradients[1][1], 1e-9);
}

TEST(ParallelPoisson, RefusesBadDataOnAllRanks)
{
  const Model             model(random_square(55, 4), Space::clough_tocher);
  const Formula           zero("0");
  MacroFE::PoissonProblem problem;
  MacroFE::Options        options;
  const auto              solve = [&] {
    without_warnings(MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, options));
  };

  EXPECT_ERROR(solve_dirichlet(model, zero, Formula("sqrt(x + y - 0.2)")),
               "source is not finite at (");
  EXPECT_ERROR(solve_dirichlet(model, Formula("log(x)"), zero), "boundary data is not finite");
  problem.dirichlet.set_value(1, Polynomial(3));
  options.max_iterations = 2;
  EXPECT_ERROR(solve(), "did not converge");
  problem.neumann = {{1, &zero}};
  EXPECT_ERROR(solve(), "both a value and a normal derivative");
  problem.neumann = {{9, &zero}};
  EXPECT_ERROR(solve(), "id 9, which the mesh lacks. Use one of 1, 2, 3, 4.");
}
