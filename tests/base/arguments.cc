#include <support/files.h>
#include <support/meshes.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_vector.h>

// A public call works or throws, in Release too.

TEST(ParallelArguments, MeshesAreCheckedOnAllRanks)
{
  MacroFE::DistributedTriangulation triangulation(MPI_COMM_WORLD);
  MacroFE::Forest                   forest(MPI_COMM_WORLD);
  auto                              mesh = random_square(1, 2);
  mesh.triangles[3][1]                   = 99;
  EXPECT_ERROR(distribute_mesh(mesh, 1, triangulation), "uses vertex 99");
  EXPECT_ERROR(make_forest(mesh, forest), "uses vertex 99");
  EXPECT_ERROR(MacroFE::triangulate_forest(forest, triangulation), "filled forest");
  make_forest(square16(), forest);
  EXPECT_ERROR(make_forest(square16(), forest), "not empty");
  EXPECT_ERROR(MacroFE::distribute_rectangle({0, 0}, {HUGE_VAL, 1}, {{1, 1}}, triangulation),
               "finite");
}

TEST(ParallelArguments, VectorsNeedTheOwnedEntriesAndNoMore)
{
  const Model             model(random_square(2, 3), Space::clough_tocher);
  const Polynomial        u(3);
  MacroFE::SolutionVector bare(model.dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
  MacroFE::interpolate(linear_mapping(), model.dof_handler, u, bare);
  EXPECT_LT(MacroFE::error_norms(linear_mapping(), model.dof_handler, bare, u).h1, 1e-11);

  double               worst = 0;
  MacroFE::VtuContents contents;
  contents.point_fields = {{"a<b", [&](const MacroFE::SolutionPoint &p) {
                              return worst =
                                       worse(worst, (p.hessian - u.hessian(p.position)).norm());
                            }}};
  const ScratchFolder folder;
  const auto          write = [&] {
    write_vtu(linear_mapping(), model.dof_handler, bare, folder.path / "u", contents);
  };
  write();
  EXPECT_LT(worst, 1e-9);
  contents.cell_fields = {{"absent", nullptr}};
  EXPECT_ERROR(write(), "'absent' needs");

  bare.reinit(3);
  MacroFE::Options options;
  options.method      = MacroFE::SolverOptions::Method::amg;
  options.first_guess = &bare;
  EXPECT_ERROR(solve_poisson(linear_mapping(), model.dof_handler, {}, options),
               "size of the DoFHandler");
}

TEST(Arguments, WhatIsOutOfDateIsRefused)
{
  dealii::Triangulation<2> triangulation;
  dealii::GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, 2);
  dealii::DoFHandler<2> dof_handler(triangulation);
  dof_handler.distribute_dofs(MacroFE::FE_Zienkiewicz(triangulation));
  MacroFE::CondensedSystem system(linear_mapping(), dof_handler);
  MacroFE::SolutionVector  u;
  EXPECT_ERROR(system.solve(MacroFE::CondensedSystem::Kind::second_order, u), "diagonal entry");
  dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(triangulation));
  EXPECT_ERROR(system.add_mass(), "has changed");

  const MacroFE::Evaluator evaluator(linear_mapping(), dof_handler);
  u.reinit(dof_handler.n_dofs());
  triangulation.refine_global();
  EXPECT_ERROR(evaluator.values(u, {{0.9, 0.9}}), "distribute_dofs()");
}

TEST(ParallelArguments, APlateIsWarnedOfAMappingWithKinks)
{
  const Model           model(random_square(3, 3), Space::clough_tocher);
  dealii::DoFHandler<2> continuous(model.triangulation);
  continuous.distribute_dofs(MacroFE::FE_Zienkiewicz(model.triangulation));
  MacroFE::PlateProblem plate;
  plate.supports.set_clamped(1, Polynomial(2));
  const auto warnings = [&](const char *map) {
    return solve_plate(MacroFE::MappingMacro(continuous, Formula(map)), model.dof_handler, plate)
      .warnings;
  };
  EXPECT_THAT(warnings("exp(x)*cos(y); exp(x)*sin(y)"),
              testing::ElementsAre(testing::HasSubstr("not C1")));
  EXPECT_THAT(warnings(quadratic_map), testing::IsEmpty());
}

namespace MacroFE
{
  class ParallelArgumentsOnASquare : public testing::Test
  {
  public:
    using Kind   = CondensedSystem::Kind;
    using Method = SolverOptions::Method;

    ParallelArgumentsOnASquare()
    {
      distribute_rectangle({0, 0}, {1, 1}, {{4, 4}}, mesh);
      dofs.reinit(mesh);
      dofs.distribute_dofs(FE_CloughTocher(mesh));
      u.reinit(dofs.locally_owned_dofs(), MPI_COMM_WORLD);
      poisson.dirichlet.set_value(0, f);
    }

    const unsigned int n_ranks = dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD);
    const bool last = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) + 1 == n_ranks;
    const dealii::Mapping<2>       &linear = linear_mapping();
    const dealii::MappingQ<2>       bilinear{1};
    const dealii::FunctionParser<2> f{"1 + x + 2*y"};
    const Outline triangle{std::vector<std::vector<dealii::Point<2>>>{{{0, 0}, {1, 0}, {0, 1}}}};
    DistributedTriangulation mesh{MPI_COMM_WORLD};
    DistributedTriangulation other{MPI_COMM_WORLD};
    dealii::DoFHandler<2>    dofs;
    SolutionVector           u;
    PoissonProblem           poisson{&f};
  };

  TEST_F(ParallelArgumentsOnASquare, OneRankEndsAll)
  {
    Options options;
    options.tolerance = last ? 0 : 1e-12;
    EXPECT_ERROR(solve_poisson(linear, dofs, poisson, options), "tolerance 0");
    EXPECT_ERROR(solve_projection(linear, dofs, f, options), "tolerance 0");
    EXPECT_ERROR(solve_plate(linear, dofs, {&f, last ? NAN : 1.}), "positive stiffness");
    FitProblem fit;
    fit.smoothing = last ? -1 : 1;
    EXPECT_ERROR(solve_fit(linear, dofs, fit), "smoothing must");
    EXPECT_ERROR(solve_poisson(last ? bilinear : linear, dofs, poisson), "MappingMacro");
    EXPECT_ERROR(Evaluator(linear, dofs, last ? 1 : 0), "no component 1");
    EXPECT_ERROR(distribute_rectangle({0, 0}, {last ? 0. : 1., 1}, {{4, 4}}, other), "x0 < x1");
    EXPECT_ERROR(check_mesh_size(last ? NAN : 5, MPI_COMM_WORLD), "cells");
    poisson.neumann[1] = last ? nullptr : &f;
    EXPECT_ERROR(solve_poisson(linear, dofs, poisson), "lacks its function");
    poisson.neumann.clear();
    poisson.dirichlet.set_value(last ? 9 : 1, f);
    EXPECT_ERROR(solve_poisson(linear, dofs, poisson), "boundary id 9");
  }

  TEST_F(ParallelArgumentsOnASquare, RanksMustAgree)
  {
    CoarseMesh square;
    square.vertices             = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
    square.quadrilaterals       = {{{0, 1, 2, 3}}};
    square.boundary_ids[{1, 0}] = 5;
    distribute_mesh(square, last && n_ranks > 1 ? 0 : 5, other);
    EXPECT_EQ(other.n_global_active_cells(), 2048U);
    EXPECT_THAT(other.get_boundary_ids(), testing::ElementsAre(0, 5));
    if (n_ranks == 1)
      return;

    Options options;
    options.first_guess = last ? nullptr : &u;
    EXPECT_ERROR(solve_poisson(linear, dofs, poisson, options), "first guess");
    EXPECT_ERROR(TrueDomain(linear, dofs, last ? &triangle : nullptr), "differ in the outline");
    poisson.domain = last ? &triangle : nullptr;
    EXPECT_ERROR(solve_poisson(linear, dofs, poisson), "differ in the outline");
    PoissonProblem partial{&f};
    for (unsigned int id = 0; id < 4 && last; ++id)
      partial.dirichlet.set_value(id, f);
    EXPECT_ERROR(solve_poisson(linear, dofs, partial), "get_boundary_ids()");
  }

  TEST_F(ParallelArgumentsOnASquare, ASingularMatrixIsRefusedHoweverItIsRounded)
  {
    for (unsigned int k = 0; k < 60; ++k)
      {
        SCOPED_TRACE(k);
        CondensedSystem floating(linear, dofs);
        floating.add_laplace(1 + 0.0137 * k);
        floating.add_source(f);
        const Method method = k % 6 == 0 ? Method::automatic : Method::direct;
        EXPECT_ERROR(floating.solve(Kind::second_order, u, {method}), "singular");
      }
  }

  TEST_F(ParallelArgumentsOnASquare, ASystemSurvivesItsErrors)
  {
    CondensedSystem system(linear, dofs, poisson.dirichlet);
    system.add_laplace();
    EXPECT_ERROR(system.add_source(dealii::FunctionParser<2>("sqrt(0.9 - y)")), "not finite");
    system.add_source(f);
    EXPECT_ERROR(system.solve(Kind::second_order, u, {Method::multigrid, 1e-12, 1}), "direct");
    without_warnings(system.solve(Kind::second_order, u, {Method::direct}));
    EXPECT_NEAR(
      u.l2_norm(), without_warnings(solve_poisson(linear, dofs, poisson)).solution.l2_norm(), 1e-8);
  }

  TEST_F(ParallelArgumentsOnASquare, OtherLayoutsAndNaN)
  {
    SolutionVector whole(dofs.n_dofs());
    interpolate(linear, dofs, f, whole);
    interpolate(linear, dofs, f, u);
    EXPECT_NEAR(whole.l2_norm(), u.l2_norm(), 1e-10);

    dealii::IndexSet all_on_one(dofs.n_dofs());
    all_on_one.add_range(0, last ? dofs.n_dofs() : 0);
    dealii::TrilinosWrappers::MPI::Vector lopsided(all_on_one, MPI_COMM_WORLD);
    interpolate(linear, dofs, f, lopsided);
    EXPECT_NEAR(lopsided.l2_norm(), u.l2_norm(), 1e-10);
    EXPECT_ERROR(Evaluator(linear, dofs).values(lopsided, {}),
                 n_ranks > 1 ? "other ranks own" : "no error");

    std::fill(whole.begin(), whole.end(), NAN);
    EXPECT_TRUE(std::isnan(max_error(linear, dofs, whole, f, {{0.3, 0.4}}).value_or(0)));
    EXPECT_ERROR(transfer(linear, dofs, whole, linear, dofs, u), "not finite");
  }

  TEST_F(ParallelArgumentsOnASquare, MisuseThrows)
  {
    dealii::Triangulation<2> quadrilaterals;
    const FE_CloughTocher    fe(quadrilaterals);
    dealii::GridGenerator::hyper_cube(quadrilaterals);
    EXPECT_ERROR(dealii::DoFHandler<2>(quadrilaterals).distribute_dofs(fe), "mesh of triangles");
    EXPECT_ERROR(
      dealii::FEValues<2>(bilinear, dofs.get_fe(), fe.quadrature(2), dealii::update_gradients),
      "not for triangles");
    EXPECT_ERROR(interpolate(linear, dofs, dealii::FunctionParser<2>(), u), "initialize()");
    EXPECT_ERROR(trim_mesh({}, mesh), "empty function");
    EXPECT_ERROR(Outline(std::vector<std::function<dealii::Point<2>(double)>>(1)),
                 "empty function");

    // NOLINTBEGIN(bugprone-use-after-move, performance-move-const-arg)
    MappingMacro curved(dofs, Formula(quadratic_map));
    Evaluator    evaluator(linear, dofs);
    Outline      outline = triangle;
    const auto taken = std::make_tuple(std::move(curved), std::move(evaluator), std::move(outline));
    EXPECT_TRUE(outline.contains({0.1, 0.1}));
    EXPECT_EQ(evaluator.values(u, {{0.3, 0.4}})[0], 0);
    dealii::FEFaceValues<2> values(
      curved, dofs.get_fe(), dealii::QGauss<1>(2), dealii::update_normal_vectors);
// NOLINTEND(bugprone-use-after-move, performance-move-const-arg)
#ifndef DEBUG // deal.II aborts first.
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          EXPECT_ERROR(values.reinit(cell, 3), "faces 0, 1 and 2");
        }
#endif
  }
} // namespace MacroFE
