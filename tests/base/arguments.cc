#include <support/files.h>
#include <support/meshes.h>

#include <deal.II/grid/grid_generator.h>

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
