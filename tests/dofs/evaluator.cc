#include <support/meshes.h>

TEST(ParallelEvaluator, AnswersEachRanksOwnPointsAndNaNOutside)
{
  const auto       mesh = irregular_meshes()[1];
  const Model      model(mesh, Space::clough_tocher, 1);
  const Polynomial cubic(3);
  const auto       u = model.interpolant(cubic);

  const unsigned int    rank   = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD);
  std::vector<Position> points = rank == 0 ? mesh.vertices :
                                 rank == 1 ? std::vector<Position>() :
                                             points_in(mesh);
  EXPECT_LT(model.distance(u, cubic, points), 1e-12);

  const MacroFE::Evaluator    evaluator(linear_mapping(), model.dof_handler);
  const std::vector<Position> outside = {{0.5, 0.5}, {1 + 1e-7, 0.5}, {1e300, 0}, {NAN, 0}};
  EXPECT_THAT(evaluator.values(u, outside), testing::Each(testing::IsNan()));
  EXPECT_TRUE(std::isnan(evaluator.gradients(u, outside)[0][1]));
  EXPECT_ERROR(evaluator.values(dealii::Vector<double>(3), points), "size");
}

TEST(ParallelEvaluator, GivesTheSameOneSidedGradientOnEveryPartition)
{
  const auto            mesh = random_square(31, 5);
  std::vector<Position> midpoints;
  for (const auto &v : mesh.triangles)
    midpoints.push_back((mesh.vertices[v[0]] + mesh.vertices[v[2]]) / 2);
  const auto gradients = [&](const MPI_Comm communicator, const MacroFE::CoarseMesh &cells) {
    const Model model(cells, Space::zienkiewicz, 0, {}, communicator);
    return MacroFE::Evaluator(linear_mapping(), model.dof_handler)
      .gradients(model.random_spline(), midpoints);
  };
  auto reversed = mesh;
  std::reverse(reversed.triangles.begin(), reversed.triangles.end());
  const auto together = gradients(MPI_COMM_WORLD, mesh);
  const auto alone    = gradients(MPI_COMM_SELF, reversed);
  for (std::size_t k = 0; k < midpoints.size(); ++k)
    EXPECT_LT((together[k] - alone[k]).norm(), 1e-11);
}

TEST(ParallelEvaluator, FindsPointsInCurvedAndStronglyGradedMeshes)
{
  const auto square = random_square(32, 12);
  const auto graded =
    moved(square, [](const Position &p) { return p * std::pow(std::max(p[0], p[1]), 2); });
  const Model model(graded, Space::foley_opitz);
  EXPECT_LT(model.distance(model.interpolant(Polynomial(2)), Polynomial(2), points_in(graded)),
            1e-11);

  const Formula               map(quadratic_map);
  const Formula               plane("x - 2*y");
  const Model                 curved(random_square(33, 3), Space::clough_tocher);
  const MacroFE::MappingMacro mapping(curved.dof_handler, map);
  std::vector<Position>       points = square.vertices;
  for (Position &p : points)
    p = {map.value(p, 0), map.value(p, 1)};
  EXPECT_LT(curved.distance(curved.interpolant(plane, mapping), plane, points, mapping), 1e-11);
}

TEST(ParallelTransfer, CarriesACubicToAnotherMeshAndCountsWhatLiesOutside)
{
  const Polynomial cubic(3);
  const Model      from(random_square(34, 3), Space::clough_tocher);
  const auto       mesh  = random_square(35, 4);
  const auto       count = [&](const Model &to, MacroFE::SolutionVector &u) {
    return MacroFE::transfer(linear_mapping(),
                             from.dof_handler,
                             from.interpolant(cubic),
                             linear_mapping(),
                             to.dof_handler,
                             u);
  };
  const Model inside(mesh, Space::foley_opitz);
  auto        u = inside.zero_vector();
  EXPECT_EQ(count(inside, u), 0U);
  EXPECT_LT(inside.distance(u, cubic, points_in(mesh)), 1e-11);

  const Model beside(moved(mesh,
                           [](const Position &p) {
                             return p + Offset({0.1, 0});
                           }),
                     Space::foley_opitz);
  auto        v = beside.zero_vector();
  EXPECT_EQ(count(beside, v), 5U);
}
