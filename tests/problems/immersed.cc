#include <support/meshes.h>

namespace
{
  using Polygons = std::vector<std::vector<Position>>;

  std::vector<Position>
  square_loop(const double from, const double to)
  {
    return {{from, from}, {to, from}, {to, to}, {from, to}};
  }
} // namespace

TEST(Outline, HasHolesInEitherDirection)
{
  auto hole = square_loop(0.4, 0.6);
  std::reverse(hole.begin(), hole.end());
  hole.push_back(hole[0]);
  const MacroFE::Outline outline(Polygons{square_loop(0.13, 0.9), hole});
  EXPECT_TRUE(outline.contains({0.2, 0.4}));
  EXPECT_TRUE(outline.contains({0.6, 0.5}));
  EXPECT_FALSE(outline.contains({0.5, 0.5}));
  EXPECT_FALSE(outline.contains({0.05, 0.4}));
  EXPECT_FALSE(outline.meets({{{0.4, 0.4}, {0.6, 0.4}, {0.4, 0.6}}}));
  EXPECT_TRUE(outline.meets({{{-5, -5}, {9, -5}, {0, 50}}}));
}

TEST(Outline, RefusesLoopsThatCrossWithThePlace)
{
  EXPECT_ERROR(MacroFE::Outline(Polygons{{{0, 0}, {2, 2}, {2, 0}, {0, 2}}}), "itself at (1, 1)");
  EXPECT_ERROR(MacroFE::Outline(Polygons{square_loop(0, 2), square_loop(1, 3)}),
               "loop 1 at (2, 1)");
  EXPECT_ERROR(MacroFE::Outline(Polygons{{{0, 0}, {1, 0}, {0, 0}}}), "fewer than three");
  using Curves = std::vector<std::function<Position(double)>>;
  EXPECT_ERROR(
    MacroFE::Outline(Curves{[](double t) { return Position(std::cos(5 * t), std::sin(5 * t)); }}),
    "not closed");
  EXPECT_ERROR(MacroFE::Outline(Curves{[](double t) {
                 return Position(std::sin(2 * M_PI * t), std::sin(4 * M_PI * t));
               }}),
               "crosses");
}

TEST(ParallelImmersed, ReproducesPolynomialsOnATrimmedMesh)
{
  const MacroFE::Outline outline(Polygons{{{0.1, 0.15}, {0.9, 0.2}, {0.5, 0.45}, {0.2, 0.8}}});
  for (const Space space : all_spaces)
    {
      Model model(random_square(82, 5), space);
      model.dof_handler.clear();
      MacroFE::trim_mesh([&](const auto &cell) { return outline.meets(cell); },
                         model.triangulation);
      EXPECT_LT(model.triangulation.n_global_active_cells(), 35U);
      model.dof_handler.reinit(model.triangulation);
      model.dof_handler.distribute_dofs(*model.fe);

      const Polynomial         u(space);
      const auto               source = u.source();
      MacroFE::ImmersedProblem problem;
      problem.source    = &source;
      problem.dirichlet = {{0, &u}};
      const auto result =
        without_warnings(MacroFE::solve_immersed(model.dof_handler, outline, problem));
      EXPECT_LT(model.distance(result.solution, u, {{0.3, 0.3}, {0.8, 0.21}, {0.21, 0.7}}), 1e-10);
      EXPECT_LT(result.boundary_error + result.max_xi, 1e-10);
    }
}

TEST(ParallelImmersed, CountsPointsBetweenRanksOnceAndRefusesABoundaryOutsideTheMesh)
{
  const auto               mesh = random_square(83, 1);
  const Model              model(mesh, Space::foley_opitz);
  const Polynomial         u(2);
  MacroFE::ImmersedProblem problem;
  problem.dirichlet         = {{0, &u}};
  problem.n_boundary_points = 40;
  const MacroFE::Outline square(Polygons{square_loop(0, 1)});
  EXPECT_EQ(
    without_warnings(MacroFE::solve_immersed(model.dof_handler, square, problem)).n_boundary_points,
    40U);
  EXPECT_ERROR(MacroFE::solve_immersed(
                 model.dof_handler, MacroFE::Outline(Polygons{square_loop(0.5, 1.5)}), problem),
               "leaves the mesh at (1.1, 0.5)");
  problem.dirichlet = {};
  EXPECT_ERROR(MacroFE::solve_immersed(model.dof_handler, square, problem),
               "Boundary 0 has no value");
}
