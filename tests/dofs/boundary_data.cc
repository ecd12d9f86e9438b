// Boundary data that change, vanish, conflict or jump.
#include <support/systems.h>

namespace
{
  using MacroFE::BoundaryConditions;
  using MacroFE::CondensedSystem;
  using MacroFE::SolutionVector;

  struct Rising : dealii::Function<2>
  {
    double
    value(const Position & /*p*/, unsigned int /*component*/) const override
    {
      return 1 + get_time();
    }

    Offset
    gradient(const Position & /*p*/, unsigned int /*component*/) const override
    {
      return {};
    }
  };

  struct Step : dealii::Function<2>
  {
    double
    value(const Position &p, unsigned int /*component*/) const override
    {
      return p[0] > 0.502 ? 1 : 0;
    }

    Offset
    gradient(const Position & /*p*/, unsigned int /*component*/) const override
    {
      return {};
    }
  };
} // namespace

TEST(ParallelBoundaryData, TheFirstSolveTakesThemAsTheyAre)
{
  const Model        model(random_square(41, 3), Space::clough_tocher);
  auto               left = std::make_unique<Rising>();
  Rising             right;
  BoundaryConditions conditions;
  conditions.set_value(1, *left);
  conditions.set_value(2, right);
  CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
  left->set_time(1);
  system.add_laplace();
  SolutionVector u;
  system.solve(Kind::second_order, u);
  EXPECT_NEAR(model.values(u, {{0.25, 0.6}})[0], 1.75, 1e-9);

  left.reset();
  system.solve(Kind::second_order, u);
  EXPECT_NEAR(model.values(u, {{0.25, 0.6}})[0], 1.75, 1e-9);
  right.set_time(1);
  EXPECT_ERROR(system.solve(Kind::second_order, u), "destroyed");
}

TEST(ParallelBoundaryData, AChangeOnAPartOfAnEdgeIsSeen)
{
  const Model model(random_square(45, 1), Space::clough_tocher);
  double      height = 0;
  const dealii::ScalarFunctionFromFunctionObject<2> bump(
    [&](const Position &p) { return height * std::max(p[1] - 0.7, 0.); });
  BoundaryConditions conditions;
  conditions.set_value(1, bump);
  CondensedSystem early(linear_mapping(), model.dof_handler, conditions);
  height = 1;
  CondensedSystem               late(linear_mapping(), model.dof_handler, conditions);
  std::array<SolutionVector, 2> u;
  early.add_laplace();
  late.add_laplace();
  early.solve(Kind::second_order, u[0]);
  late.solve(Kind::second_order, u[1]);
  EXPECT_GT(u[1].linfty_norm(), 0.1);
  EXPECT_LT(difference(u[0], u[1]), 1e-12);
}

TEST(ParallelBoundaryData, SoDoesARoller)
{
  const SystemModel  model(moved(random_square(42, 3),
                                [](const Position &p) {
                                  return Position(0.8 * p[0] - 0.6 * p[1], 0.6 * p[0] + 0.8 * p[1]);
                                }),
                          Space::clough_tocher,
                          2);
  Rising             g;
  BoundaryConditions conditions;
  conditions.set_normal_value(2, g);
  conditions.set_normal_value(4, dealii::Functions::ZeroFunction<2>());
  CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
  system.add_laplace();
  g.set_time(4);
  SolutionVector u;
  system.solve(Kind::second_order, u);
  EXPECT_LT(model.error(u, Formulas("4; 3")), 1e-9);
}

TEST(ParallelBoundaryData, TheWallsOfADrivenCavityHoldWhateverTheIds)
{
  const Model model(random_square(43, 4), Space::clough_tocher);
  for (const auto &[lid, stream] : {std::pair(1, "x"), {2, "x - 1"}, {3, "y"}, {4, "y - 1"}})
    {
      const Formula      moving(stream);
      const Formula      resting("0");
      BoundaryConditions conditions;
      for (const int id : {1, 2, 3, 4})
        conditions.set_clamped(id, id == lid ? moving : resting);
      CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
      system.add_bending(1, 0);
      SolutionVector u;
      EXPECT_THAT(system.solve(Kind::fourth_order, u).warnings,
                  testing::ElementsAre(testing::HasSubstr("The values hold")));
      std::vector<Position> walls;
      for (const double t : {0.05, 0.1, 0.9, 0.95})
        walls.insert(walls.end(), {{0, t}, {1, t}, {t, 0}, {t, 1}});
      EXPECT_LT(model.distance(u, Formula("0"), walls), 1e-12);
    }
}

TEST(ParallelBoundaryData, AGradientThatIsZeroBesideAJumpStaysZero)
{
  const auto  mesh = random_square(44, 1);
  const Model model(mesh, Space::clough_tocher, 1);
  const auto  gradients = MacroFE::Evaluator(linear_mapping(), model.dof_handler)
                           .gradients(model.interpolant(Step()), {{0.5, 0}, {0.5, 0.5}, {0.5, 1}});
  for (const Offset &gradient : gradients)
    EXPECT_LT(gradient.norm(), 1e-12);
}
