#include <support/meshes.h>

namespace
{
  using MacroFE::Tools::noise;

  /// This rank's share of @p n seeded points in the unit square.
  MacroFE::FitProblem
  scattered(const std::uint64_t        n,
            const dealii::Function<2> &function,
            const double               amplitude    = 0,
            const MPI_Comm             communicator = MPI_COMM_WORLD)
  {
    MacroFE::FitProblem problem;
    const std::uint64_t rank    = dealii::Utilities::MPI::this_mpi_process(communicator);
    const std::uint64_t n_ranks = dealii::Utilities::MPI::n_mpi_processes(communicator);
    for (std::uint64_t k = n * rank / n_ranks; k < n * (rank + 1) / n_ranks; ++k)
      {
        problem.points.emplace_back(0.5 + 0.5 * noise(1, k), 0.5 + 0.5 * noise(2, k));
        problem.values.push_back(function.value(problem.points.back()) + amplitude * noise(3, k));
      }
    return problem;
  }

  MacroFE::FitResult
  fitted(const Model &model, const MacroFE::FitProblem &problem)
  {
    return without_warnings(MacroFE::solve_fit(linear_mapping(), model.dof_handler, problem));
  }
} // namespace

TEST(ParallelFit, ReproducesAPlaneForEveryLambdaAndACubicWithout)
{
  const auto    mesh = random_square(71, 3);
  const Formula plane("3 - 2*x + 5*y");
  for (const Space space : all_spaces)
    {
      const Model model(mesh, space);
      // Fewer points than unknowns, so some cells are empty.
      auto few = scattered(20, plane);
      for (int exponent = -8; exponent <= 2; ++exponent)
        {
          few.smoothing = std::pow(10., exponent);
          EXPECT_LT(model.distance(fitted(model, few).solution, plane, points_in(mesh)), 1e-9);
        }
      few.smoothing.reset();
      EXPECT_LT(model.distance(fitted(model, few).solution, plane, points_in(mesh)), 1e-9);

      const Polynomial polynomial(space);
      auto             many = scattered(600, polynomial);
      many.smoothing        = 0;
      const auto result     = fitted(model, many);
      EXPECT_LT(model.distance(result.solution, polynomial, points_in(mesh)), 1e-9);
      EXPECT_LT(result.max_residual, 1e-9);
    }
}

TEST(ParallelFit, CountsEachPointOnceAndReportsTheResiduals)
{
  // Each vertex and each midpoint of an edge comes twice, with the values 1 and -1.
  const auto          mesh = random_square(72, 4);
  const Model         model(mesh, Space::clough_tocher);
  MacroFE::FitProblem problem;
  problem.smoothing = 1e-3;
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    {
      problem.points = {{2, 2}};
      problem.values = {7};
      for (const auto &v : mesh.triangles)
        for (const Position &p :
             {mesh.vertices[v[0]], (mesh.vertices[v[0]] + mesh.vertices[v[2]]) / 2})
          {
            problem.points.insert(problem.points.end(), {p, p});
            problem.values.insert(problem.values.end(), {1, -1});
          }
    }
  const auto result = MacroFE::solve_fit(linear_mapping(), model.dof_handler, problem);
  EXPECT_EQ(result.n_points, 4 * mesh.triangles.size());
  EXPECT_EQ(result.n_outside, 1U);
  EXPECT_NEAR(result.rms_residual, 1, 1e-12);
  EXPECT_NEAR(result.max_residual, 1, 1e-12);
  EXPECT_THAT(result.warnings,
              testing::ElementsAre(testing::HasSubstr("1 data points lie outside")));
}

TEST(ParallelFit, CrossValidationDependsNeitherOnTheRanksNorOnThePlaceOrUnits)
{
  const Formula function("sin(4*x)*cos(3*y)");
  const auto    mesh   = random_square(73, 4);
  const auto    probes = points_in(mesh);
  const auto    fit_at =
    [&](const Position &origin, const Offset &units, const MPI_Comm communicator) {
      const auto place = [&](const Position &p) {
        return origin + Offset({units[0] * p[0], units[1] * p[1]});
      };
      auto problem = scattered(500, function, 0.3, communicator);
      auto at      = probes;
      std::transform(at.begin(), at.end(), at.begin(), place);
      std::transform(problem.points.begin(), problem.points.end(), problem.points.begin(), place);
      problem.rescale_axes = true;
      const Model model(moved(mesh, place), Space::clough_tocher, 0, {}, communicator);
      return model.values(fitted(model, problem).solution, at);
    };
  const auto expected = fit_at({0, 0}, Offset({1e3, 1e3}), MPI_COMM_SELF);
  EXPECT_NEAR(expected[20], function.value(probes[20]), 0.15);
  EXPECT_THAT(fit_at({0, 0}, Offset({1e3, 1e3}), MPI_COMM_WORLD),
              testing::Pointwise(testing::DoubleNear(1e-9), expected));
  EXPECT_THAT(fit_at({5e5, 5e6}, Offset({1e3, 1e3}), MPI_COMM_WORLD),
              testing::Pointwise(testing::DoubleNear(1e-7), expected));
  EXPECT_THAT(fit_at({0, 0}, Offset({1e3, 1e-3}), MPI_COMM_WORLD),
              testing::Pointwise(testing::DoubleNear(1e-7), expected));
}

TEST(ParallelFit, SaysWhenTheDataDoNotDetermineTheSurface)
{
  const Model model(random_square(74, 4), Space::clough_tocher);
  auto        problem = scattered(3000, Polynomial(3));
  problem.smoothing   = 0;
  for (Position &p : problem.points)
    p[0] *= 0.3;
  EXPECT_ERROR(fitted(model, problem), "Set the smoothing to auto");

  // Three lines touch every basis function, and still leave most of them free.
  problem           = scattered(3000, Polynomial(3));
  problem.smoothing = 0;
  for (Position &p : problem.points)
    p[0] = 0.1 + 0.4 * std::floor(3 * p[0]);
  EXPECT_ERROR(fitted(model, problem), "Set the smoothing to auto");

  problem.smoothing = 1;
  for (Position &p : problem.points)
    p[0] = 0.1 + 0.7 * p[1];
  EXPECT_ERROR(fitted(model, problem), "all lie on a line");
  for (Position &p : problem.points)
    p[0] += 5;
  EXPECT_ERROR(fitted(model, problem), "None of the 3000 data points");
}

TEST(ParallelFit, WeightsAndRobustnessWorkUnderAMap)
{
  const auto                  mesh = random_square(75, 3);
  const Model                 model(mesh, Space::clough_tocher);
  const MacroFE::MappingMacro mapping(model.dof_handler, Formula("x + 0.2*x*(1-x)*y; y"));
  const Formula               plane("3 - 2*x + 5*y");
  auto                        problem = scattered(400, plane);
  problem.robust                      = true;
  for (std::size_t k = 0; k < problem.points.size(); ++k)
    {
      problem.uncertainties.push_back(1 + problem.points[k][0]);
      problem.values[k] += k == 5 ? 50 : 0;
    }
  const auto result = MacroFE::solve_fit(mapping, model.dof_handler, problem);
  EXPECT_LT(model.distance(result.solution, plane, points_in(mesh), mapping), 1e-6);
  EXPECT_EQ(result.n_outliers, dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD));
  problem.uncertainties.pop_back();
  EXPECT_ERROR(fitted(model, problem), "one uncertainty for each point");
}

TEST(ParallelProjection, ReproducesPolynomialsAndEstimatesItsOwnError)
{
  for (const Space space : all_spaces)
    {
      const auto       mesh = irregular_meshes()[2];
      const Model      model(mesh, space);
      MacroFE::Options options;
      options.estimate  = true;
      const auto result = without_warnings(
        MacroFE::solve_projection(linear_mapping(), model.dof_handler, Polynomial(3), options));
      EXPECT_EQ(model.distance(result.solution, Polynomial(3), points_in(mesh)) < 1e-10,
                space != Space::zienkiewicz);
      EXPECT_EQ(*result.estimate < 1e-10, space != Space::zienkiewicz);
    }
}
