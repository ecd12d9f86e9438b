#include <support/meshes.h>

#include <deal.II/fe/fe_values.h>

namespace
{
  /// Under unit load. Each letter of @p sides stands for a boundary id: c clamps, s supports.
  MacroFE::Result
  loaded_plate(const Model &model, const std::string &sides, const double corner_angle = 0)
  {
    const dealii::Functions::ConstantFunction<2> one(1);
    MacroFE::PlateProblem                        problem;
    problem.load = &one;
    problem.supports.set_corner_angle(corner_angle);
    for (unsigned int id = 0; id < sides.size(); ++id)
      if (sides[id] == 'c')
        problem.supports.set_clamped(id, dealii::Functions::ZeroFunction<2>());
      else if (sides[id] == 's')
        problem.supports.set_value(id, dealii::Functions::ZeroFunction<2>());
    return without_warnings(MacroFE::solve_plate(linear_mapping(), model.dof_handler, problem));
  }

  Position
  turned(const Position &p, const double degrees)
  {
    const double a = degrees * M_PI / 180;
    return {std::cos(a) * p[0] - std::sin(a) * p[1], std::sin(a) * p[0] + std::cos(a) * p[1]};
  }
} // namespace

TEST(ParallelLargePlate, TheSquareHasItsKnownDeflectionsInAnyDirection)
{
  for (const double degrees : {0, 30})
    {
      const Model model(moved(square16(), [=](const Position &p) { return turned(p, degrees); }),
                        Space::clough_tocher,
                        4);
      const auto  error = [&](const char *sides, const double exact) {
        const double relative =
          model.values(loaded_plate(model, sides).solution, {turned({0.5, 0.5}, degrees)})[0] /
            exact -
          1;
        RecordProperty(MacroFE::Tools::text("{}{}", sides[1], degrees),
                       MacroFE::Tools::text("{}", relative));
        return std::abs(relative);
      };
      EXPECT_LT(error("-cccc", 0.001265319087), 4e-6);
      EXPECT_LT(error("-ssss", 0.004062352660675), 5e-7);
    }
}

// Levy's series for two supported and two free sides, with nu = 0.3, gives 0.0130937 at the centre
// and 0.0150113 at the middle of a free side.
TEST(ParallelPlate, FreeSidesFollowLevysSolution)
{
  const Model model(square16(), Space::clough_tocher, 2);
  const auto  w = model.values(loaded_plate(model, "-ss").solution, {{0.5, 0.5}, {0.5, 0}});
  EXPECT_NEAR(w[0], 0.0130937, 1e-6);
  EXPECT_NEAR(w[1], 0.0150113, 1e-6);
}

TEST(ParallelLargePlate, APolygonForADiscHasTheDiscsDeflections)
{
  const Model  model(unit_disc(20), Space::clough_tocher);
  const double clamped = model.values(loaded_plate(model, "c", 30).solution, {{0, 0}})[0] * 64;
  const double supported =
    model.values(loaded_plate(model, "s", 30).solution, {{0, 0}})[0] * 64 * 1.3 / 5.3;
  RecordProperty("ratios", MacroFE::Tools::text("{} {}", clamped, supported));
  EXPECT_NEAR(clamped, 1, 0.005);
  EXPECT_NEAR(supported, 1, 0.005);
}

TEST(ParallelLargePlate, ClampedDataGiveH2OrderTwoAndAnEstimateToMatch)
{
  const Formula w("exp(x)*sin(2*y)");
  const Formula load("18*exp(x)*sin(2*y)");
  for (const char *map : {"", quadratic_map})
    {
      std::vector<double> errors;
      std::vector<double> estimates;
      for (const unsigned int n_refinements : {3, 4})
        {
          const Model model(square16(), Space::clough_tocher, n_refinements);
          std::optional<MacroFE::MappingMacro> curved;
          const dealii::Mapping<2>            &mapping =
            *map == 0 ? linear_mapping() : curved.emplace(model.dof_handler, Formula(map));
          MacroFE::PlateProblem problem{&load, 2, 0.3, {}};
          for (const dealii::types::boundary_id id : {1, 2, 3, 4})
            problem.supports.set_clamped(id, w);
          MacroFE::Options options;
          options.estimate = true;
          const auto result =
            without_warnings(MacroFE::solve_plate(mapping, model.dof_handler, problem, options));
          result.solution.update_ghost_values();

          dealii::FEValues<2>               values(mapping,
                                     *model.fe,
                                     model.fe->quadrature(4),
                                     dealii::update_hessians | dealii::update_quadrature_points |
                                       dealii::update_JxW_values);
          std::vector<dealii::Tensor<2, 2>> hessians(values.n_quadrature_points);
          double                            sum = 0;
          for (const auto &cell : owned_cells_of(model.dof_handler))
            {
              values.reinit(cell);
              values.get_function_hessians(result.solution, hessians);
              for (const unsigned int q : values.quadrature_point_indices())
                {
                  const Position &p = values.quadrature_point(q);
                  const double    s = std::exp(p[0]) * std::sin(2 * p[1]);
                  const double    c = std::exp(p[0]) * std::cos(2 * p[1]);
                  sum += (hessians[q] - dealii::Tensor<2, 2>({{s, 2 * c}, {2 * c, -4 * s}}))
                           .norm_square() *
                         values.JxW(q);
                }
            }
          errors.push_back(std::sqrt(dealii::Utilities::MPI::sum(sum, MPI_COMM_WORLD)));
          estimates.push_back(*result.estimate);
        }
      RecordProperty(*map == 0 ? "order" : "order_mapped",
                     MacroFE::Tools::text("{}", std::log2(errors[0] / errors[1])));
      EXPECT_NEAR(std::log2(errors[0] / errors[1]), 2, 0.15);
      EXPECT_NEAR(std::log2(estimates[0] / estimates[1]), 2, 0.2);
    }
}

TEST(ParallelPlate, AClampedCubicIsExactAndHasNoEstimate)
{
  const auto            mesh = random_square(61, 3);
  const Model           model(mesh, Space::clough_tocher);
  const Polynomial      w(3);
  MacroFE::PlateProblem problem;
  for (const dealii::types::boundary_id id : {1, 2, 3, 4})
    problem.supports.set_clamped(id, w);
  MacroFE::Options options;
  options.estimate = true;
  const auto result =
    without_warnings(MacroFE::solve_plate(linear_mapping(), model.dof_handler, problem, options));
  EXPECT_LT(model.distance(result.solution, w, points_in(mesh)), 1e-11);
  EXPECT_LT(*result.estimate, 1e-6);
}

TEST(ParallelPlate, RefusesElementsThatAreNotSmoothAndAPlateThatNothingHolds)
{
  EXPECT_ERROR(loaded_plate(Model(square16(), Space::foley_opitz), "-c"), "only C0");
  const Model model(square16(), Space::clough_tocher);
  EXPECT_ERROR(loaded_plate(model, ""), "Nothing holds the plate");
  EXPECT_ERROR(loaded_plate(model, "-s"), "Nothing holds the plate");
  EXPECT_GT(loaded_plate(model, "-c").solution.linfty_norm(), 0.1);
  const Model strips(
    random_square(62, 3, [](const Position &p) { return std::abs(p[0] - 0.5) > 0.1; }),
    Space::clough_tocher);
  EXPECT_ERROR(loaded_plate(strips, "-c"), "one component of the plate");
}

TEST(ParallelPlate, ForcesAreReciprocalAndBalancedOnAnIrregularMesh)
{
  const Model                   model(random_square(63, 4), Space::clough_tocher, 1);
  const Formula                 taper("1 + x*y");
  const std::array<Position, 2> places = {{{0.23, 0.71}, {0.84, 0.37}}};
  std::array<double, 2>         deflections{};
  for (const unsigned int k : {0, 1})
    {
      MacroFE::PlateProblem problem;
      problem.supports.set_value(1, dealii::Functions::ZeroFunction<2>());
      problem.point_supports   = {{0.9, 0.9}};
      problem.foundation       = 3;
      problem.stiffness_factor = &taper;
      problem.point_loads      = {{places[k], 2}};
      const auto result =
        without_warnings(MacroFE::solve_plate(linear_mapping(), model.dof_handler, problem));
      EXPECT_NEAR(*result.total_load, 2, 1e-12);
      EXPECT_NEAR(*result.total_reaction, 2, 2e-8);
      deflections[k] = model.values(result.solution, {places[1 - k]})[0];
    }
  EXPECT_NEAR(deflections[0] / deflections[1], 1, 1e-8);
}

TEST(ParallelEigenvalues, ModesBelongToTheirValuesAndBoundTheTrueOnesFromAbove)
{
  const Model                                  model(random_square(64, 4), Space::clough_tocher, 2);
  const dealii::Functions::ConstantFunction<2> pressure(-1);
  MacroFE::PlateProblem                        plate;
  MacroFE::PoissonProblem                      membrane;
  plate.membrane_forces = {{&pressure, &pressure, nullptr}};
  for (const dealii::types::boundary_id id : {1, 2, 3, 4})
    {
      plate.supports.set_value(id, dealii::Functions::ZeroFunction<2>());
      membrane.dirichlet.set_value(id, dealii::Functions::ZeroFunction<2>());
    }
  // All three have the modes of the Laplacian.
  for (const auto &[result, power] :
       {std::pair(
          without_warnings(MacroFE::solve_vibration(linear_mapping(), model.dof_handler, plate, 3)),
          2),
        {without_warnings(MacroFE::solve_buckling(linear_mapping(), model.dof_handler, plate, 3)),
         1},
        {without_warnings(
           MacroFE::solve_membrane(linear_mapping(), model.dof_handler, membrane, 3)),
         1}})
    {
      ASSERT_EQ(result.eigenvalues.size(), 3U);
      for (unsigned int k = 0; k < 3; ++k)
        EXPECT_THAT(result.eigenvalues[k] / std::pow((k == 0 ? 2 : 5) * M_PI * M_PI, power),
                    testing::AllOf(testing::Gt(1), testing::Lt(1.02)));
      const auto w = model.values(result.modes[0], {{0.5, 0.5}, {0.25, 0.5}});
      EXPECT_NEAR(w[1] / w[0], std::sqrt(0.5), 2e-3);
    }
  EXPECT_ERROR(MacroFE::solve_vibration(linear_mapping(), model.dof_handler, plate, 0),
               "at least one");
}
