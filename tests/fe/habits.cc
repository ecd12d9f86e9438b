#include <support/files.h>
#include <support/meshes.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/vector_tools.h>

TEST(Habits, ARuleThatIgnoresThePiecesIsNamedOnce)
{
  const Model model(random_square(91, 2), Space::clough_tocher);
  const auto  use = [&](const dealii::FiniteElement<2> &fe,
                       const dealii::Quadrature<2>    &rule,
                       const dealii::UpdateFlags       flags = dealii::update_JxW_values) {
    return warnings_of([&] {
      for (unsigned int k = 0; k < 2; ++k)
        dealii::FEValues<2>(linear_mapping(), fe, rule, dealii::update_gradients | flags);
    });
  };
  for (unsigned int n = 1; n <= 4; ++n)
    for (const dealii::Quadrature<2> &rule :
         {dealii::Quadrature<2>(dealii::QGaussSimplex<2>(n)),
          dealii::Quadrature<2>(dealii::QWitherdenVincentSimplex<2>(n + 3))})
      {
        const std::string warnings = use(*model.fe, rule);
        EXPECT_THAT(warnings, testing::HasSubstr("fe.quadrature"));
        EXPECT_EQ(warnings.find("fe.quadrature"), warnings.rfind("fe.quadrature"));
        EXPECT_EQ(use(dealii::FESystem<2>(*model.fe, 2), rule), warnings);
        EXPECT_EQ(use(*model.fe, rule, dealii::update_quadrature_points), "");
        EXPECT_EQ(use(MacroFE::FE_FoleyOpitz(model.triangulation), rule), "");
      }

  const auto before = MacroFE::set_warning_handler({});
  EXPECT_NO_THROW(dealii::FEValues<2>(linear_mapping(),
                                      *model.fe,
                                      dealii::QGaussSimplex<2>(3),
                                      dealii::update_values | dealii::update_JxW_values));
  MacroFE::set_warning_handler(before);
}

TEST(Habits, TheConstraintsOfDoFToolsAreNamed)
{
  for (const Space space : all_spaces)
    {
      Model model(random_square(92, 2), space);
      for (const unsigned int n_components : {0, 1, 2})
        {
          if (n_components > 0)
            model.dof_handler.distribute_dofs(dealii::FESystem<2>(*model.fe, n_components));
          std::map<unsigned int, dealii::DoFHandler<2>::face_iterator> faces;
          for (const auto &cell : model.dof_handler.active_cell_iterators())
            for (const auto &face : cell->face_iterators())
              faces[face->boundary_id()] = face;
          dealii::AffineConstraints<double> constraints;
          const auto                        glue = [&] {
            dealii::DoFTools::make_periodicity_constraints(faces[1], faces[2], constraints);
            MacroFE::make_constraints(model.dof_handler, constraints);
          };
          EXPECT_WARNING(glue(), "set_periodic");

          constraints.clear();
          dealii::DoFTools::make_zero_boundary_constraints(model.dof_handler, 1, constraints);
          EXPECT_WARNING(MacroFE::make_constraints(model.dof_handler, constraints), "set_value");
        }
    }
}

TEST(ParallelHabits, ASecondCallCannotClampATiedEdge)
{
  const Model                 model(random_square(93, 3), Space::clough_tocher);
  MacroFE::BoundaryConditions conditions;
  conditions.set_clamped(1, Polynomial(2));
  dealii::AffineConstraints<double> constraints;
  MacroFE::make_constraints(linear_mapping(), model.dof_handler, conditions, constraints);
  MacroFE::make_constraints(linear_mapping(), model.dof_handler, conditions, constraints);
  conditions.set_symmetry(2);
  EXPECT_WARNING(
    MacroFE::make_constraints(linear_mapping(), model.dof_handler, conditions, constraints),
    "Call it once");

  // Two sides with different values, which meet at a re-entrant corner.
  MacroFE::CoarseMesh fan;
  fan.vertices     = {{0, 0}, {1, 0.1}, {0.2, 1}, {-1, 0.3}, {-0.1, -1}};
  fan.triangles    = {{{0, 1, 2}}, {{0, 2, 3}}, {{0, 3, 4}}};
  fan.boundary_ids = {{{0, 1}, 1}, {{0, 4}, 3}};
  const Model notched(fan, Space::clough_tocher, 1);
  constraints.clear();
  const auto fix = [&](const dealii::types::boundary_id id) {
    MacroFE::BoundaryConditions one;
    one.set_value(id, dealii::Functions::ConstantFunction<2>(id));
    MacroFE::make_constraints(linear_mapping(), notched.dof_handler, one, constraints);
  };
  fix(1);
  EXPECT_WARNING(fix(3), "one call");
}

TEST(ParallelHabits, TiesThatWereNeverSetAreNamed)
{
  const Polynomial    cubic(3);
  const ScratchFolder folder;
  const std::string   stem =
    dealii::Utilities::MPI::broadcast(MPI_COMM_WORLD, (folder.path / "u").string());
  for (const Space space : {Space::foley_opitz, Space::clough_tocher})
    {
      const Model                       model(random_square(94, 3), space);
      MacroFE::SolutionVector           u = model.interpolant(cubic);
      dealii::AffineConstraints<double> ties;
      MacroFE::make_constraints(model.dof_handler, ties);
      ties.close();
      ties.set_zero(u);
      EXPECT_WARNING(model.values(u, {{0.5, 0.5}}), "distribute");
      EXPECT_WARNING(MacroFE::error_norms(linear_mapping(), model.dof_handler, u, cubic),
                     "distribute");
      EXPECT_WARNING(MacroFE::write_vtu(linear_mapping(), model.dof_handler, u, stem),
                     "distribute");
      EXPECT_WARNING(MacroFE::save(stem, model.dof_handler, u), "distribute");
      EXPECT_EQ(
        warnings_of([&] {
          model.values(model.interpolant(dealii::Functions::ConstantFunction<2>(3)), {{0.5, 0.5}});
        }),
        "");
    }
}

TEST(ParallelHabits, KellyIsNamedAndHasACounterpart)
{
  const Model                 model(random_square(95, 3), Space::clough_tocher);
  const Polynomial            source(3);
  MacroFE::BoundaryConditions conditions;
  conditions.set_value(1, Polynomial(2));
  conditions.set_value(3, Polynomial(2));
  MacroFE::Options options;
  options.estimate = true;
  const auto check = [&](const MacroFE::Result &result, const auto &problem) {
    const dealii::Vector<double> indicators = MacroFE::estimate_error(
      linear_mapping(), model.dof_handler, problem, MacroFE::SolutionVector(result.solution));
    EXPECT_GT(*result.estimate, 1e-4);
    EXPECT_THAT(std::vector<double>(indicators.begin(), indicators.end()),
                testing::Pointwise(testing::DoubleNear(1e-12), result.indicators));
  };
  const MacroFE::PoissonProblem poisson{&source, conditions};
  const MacroFE::PlateProblem   plate{&source, 2, 0.2, conditions};
  check(
    without_warnings(MacroFE::solve_poisson(linear_mapping(), model.dof_handler, poisson, options)),
    poisson);
  check(without_warnings(MacroFE::solve_plate(linear_mapping(), model.dof_handler, plate, options)),
        plate);

  dealii::Vector<float> errors(model.triangulation.n_active_cells());
  EXPECT_WARNING(dealii::KellyErrorEstimator<2>::estimate(linear_mapping(),
                                                          model.dof_handler,
                                                          dealii::QGauss<1>(3),
                                                          {},
                                                          model.interpolant(source),
                                                          errors),
                 "estimate_error");
}

TEST(LargeHabits, BoundaryValuesBySupportPointsAreRefused)
{
  Model model(random_square(96, 2), Space::clough_tocher);
  model.dof_handler.distribute_dofs(dealii::FESystem<2>(*model.fe, 2));
  dealii::AffineConstraints<double> constraints;
  EXPECT_ERROR(dealii::VectorTools::compute_no_normal_flux_constraints(
                 model.dof_handler, 0, {1}, constraints, linear_mapping()),
               "BoundaryConditions");
}
