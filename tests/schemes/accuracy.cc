#include <macrofe/macrofe.h>

#include <support/errors.h>

#include <deal.II/grid/grid_generator.h>

namespace
{
  void
  make_two_by_two(MacroFE::Forest &forest)
  {
    dealii::GridGenerator::subdivided_hyper_cube(forest, 2, 0, 1, true);
  }
} // namespace

TEST(ParallelAccuracy, AProgramGetsItsNumbersWithTheirBars)
{
  // The conductivity is 1 + u, so u + u^2 / 2 rises evenly from 0 to 3 / 2.
  MacroFE::Equation         equation;
  const MacroFE::Expression u = equation.add_field("u");
  equation.add_weak_form((1 + u) * (dx(u) * dx(test(u)) + dy(u) * dy(test(u))));
  equation.add_condition(0, u);
  equation.add_condition(1, u, 1);
  const unsigned int rank = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD);
  const double       x    = 0.1 + 0.2 * rank;

  MacroFE::AdaptiveMesh         mesh(make_two_by_two);
  const MacroFE::AccurateResult result = MacroFE::solve_to_accuracy(
    mesh,
    {{{"mean", u}}, {{x, 0.3}}},
    {1e-3},
    [&](const auto &mapping, const auto &dof_handler, const auto &options) {
      return MacroFE::solve_equation(mapping, dof_handler, equation, options);
    });
  EXPECT_THAT(result.warnings, testing::IsEmpty());
  const std::map<std::string, double> known = {
    {"mean", 5. / 9}, {"reaction(0)", 1.5}, {"max(u)", 1}};
  std::size_t n_met = 0;
  for (const MacroFE::Number &number : result.numbers)
    if (const auto own = known.find(number.name); own != known.end())
      {
        EXPECT_NEAR(number.value, own->second, number.error.value()) << number.name;
        EXPECT_LE(*number.error, 1e-3 * own->second);
        ++n_met;
      }
  EXPECT_EQ(n_met, known.size());
  EXPECT_NEAR(result.probes.at(0).value, std::sqrt(1 + 3 * x) - 1, result.probes[0].error.value());
}

TEST(ParallelAccuracy, APlateSolvesAgainWithOtherLoads)
{
  const MacroFE::AdaptiveMesh mesh(make_two_by_two);
  MacroFE::LoadFactor         load;
  MacroFE::PlateProblem       plate{&load};
  plate.supports.set_clamped(0, dealii::Functions::ZeroFunction<2>());
  MacroFE::Options options;
  options.keeps_matrix = true;
  const MacroFE::Result first =
    MacroFE::solve_plate(mesh.mapping(), mesh.dof_handler(), plate, options);

  load.factor                 = -2;
  plate.point_loads           = {{{0.7, 0.2}, 5}};
  MacroFE::Result       again = MacroFE::solve_again(first);
  const MacroFE::Result alone = MacroFE::solve_plate(mesh.mapping(), mesh.dof_handler(), plate);
  EXPECT_NEAR(again.reactions.at(0).value, 3, 1e-9);
  again.solution.zero_out_ghost_values();
  again.solution -= alone.solution;
  EXPECT_LT(again.solution.linfty_norm(), 1e-10 * alone.solution.linfty_norm());

  EXPECT_ERROR(MacroFE::solve_again(alone), "has kept no matrix");
  plate.load = nullptr;
  EXPECT_ERROR(MacroFE::solve_again(first), "another function");
}
