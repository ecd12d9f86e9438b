#include <support/meshes.h>

#include <deal.II/grid/grid_generator.h>

namespace
{
  namespace MPI = dealii::Utilities::MPI;

  /// The owned triangles of all ranks, by their sorted vertices.
  std::vector<std::array<std::array<double, 2>, 3>>
  triangle_set(const MacroFE::DistributedTriangulation &triangulation)
  {
    std::vector<std::array<std::array<double, 2>, 3>> all;
    for (const auto &cell : owned_cells_of(triangulation))
      {
        auto &t = all.emplace_back();
        for (unsigned int i = 0; i < 3; ++i)
          t[i] = {{cell->vertex(i)[0], cell->vertex(i)[1]}};
        std::sort(t.begin(), t.end());
      }
    all =
      MacroFE::internal::gather_all(all, MacroFE::internal::compat::communicator(triangulation));
    std::sort(all.begin(), all.end());
    return all;
  }

  /// A hanging vertex or a missing ghost would show as a boundary that is too long.
  void
  expect_unit_square(const MacroFE::DistributedTriangulation &triangulation,
                     const unsigned int                       first_id)
  {
    std::vector<double> sums(5);
    for (const auto &cell : owned_cells_of(triangulation))
      {
        EXPECT_GT(cell->measure(), 0);
        sums[4] += cell->measure();
        for (const auto &face : cell->face_iterators())
          if (face->at_boundary())
            {
              const unsigned int side = (face->boundary_id() - first_id) % 4;
              EXPECT_NEAR(face->center()[side / 2], side % 2, 1e-15);
              sums[side] += face->measure();
            }
      }
    MacroFE::internal::sum_over_ranks(sums, MPI_COMM_WORLD);
    EXPECT_THAT(sums, testing::Each(testing::DoubleNear(1, 1e-12)));
  }

  void
  expect_balanced(const MacroFE::DistributedTriangulation &triangulation)
  {
    const auto cells =
      MPI::min_max_avg(triangulation.n_locally_owned_active_cells(), MPI_COMM_WORLD);
    EXPECT_LE(cells.max, 1.1 * cells.avg);
    EXPECT_GE(cells.min, 0.9 * cells.avg);
  }

  void
  refine_at_random(MacroFE::Forest &forest, const unsigned int seed)
  {
    for (unsigned int round = 0; round < 3; ++round)
      {
        for (const auto &cell : forest.active_cell_iterators())
          if (cell->is_locally_owned() &&
              std::sin(seed + round + 1e3 * cell->center()[0] + 777 * cell->center()[1]) > 0.85)
            cell->set_refine_flag();
        forest.execute_coarsening_and_refinement();
      }
  }
} // namespace

TEST(ParallelDistribution, RefinementKeepsIdsAndBalancesEvenTwoCells)
{
  for (const auto &[n, n_refinements] : {std::pair(1U, 4U), std::pair(1U, 5U), std::pair(7U, 1U)})
    {
      const Model together(random_square(91, n), Space::zienkiewicz, n_refinements);
      const Model alone(random_square(91, n), Space::zienkiewicz, n_refinements, {}, MPI_COMM_SELF);
      expect_unit_square(together.triangulation, 1);
      expect_balanced(together.triangulation);
      EXPECT_EQ(triangle_set(together.triangulation), triangle_set(alone.triangulation));
      EXPECT_EQ(together.dof_handler.n_dofs(), 3 * std::pow((n << n_refinements) + 1, 2));
    }
}

TEST(ParallelDistribution, RectanglesAreDealIIsAndStayBalancedWhenTrimmed)
{
  MacroFE::DistributedTriangulation ours(MPI_COMM_WORLD);
  MacroFE::distribute_rectangle({0, 0}, {1, 1}, {{32, 16}}, ours);
  dealii::Triangulation<2> serial;
  dealii::GridGenerator::subdivided_hyper_rectangle_with_simplices(
    serial, {8, 4}, Position(0, 0), Position(1, 1));
  for (const auto &cell : serial.active_cell_iterators())
    cell->set_material_id(7);
  MacroFE::DistributedTriangulation theirs(MPI_COMM_WORLD);
  MacroFE::distribute_mesh(serial, 2, theirs);
  EXPECT_EQ(triangle_set(ours), triangle_set(theirs));
  EXPECT_EQ(theirs.begin_active()->material_id(), 7U);

  MacroFE::distribute_rectangle({0, 0}, {1, 1}, {{23, 13}}, ours);
  expect_unit_square(ours, 0);
  expect_balanced(ours);
  MacroFE::trim_mesh([](const auto &cell) { return cell[0][0] + cell[0][1] < 0.6; }, ours);
  expect_balanced(ours);
  EXPECT_LT(ours.n_global_active_cells(), 150U);
}

TEST(ParallelDistribution, RefusesAHugeMeshAtOnce)
{
  MacroFE::DistributedTriangulation triangulation(MPI_COMM_WORLD);
  EXPECT_ERROR(MacroFE::distribute_mesh(square16(), 40, triangulation), "index type");
  EXPECT_ERROR(
    MacroFE::distribute_rectangle({0, 0}, {1, 1}, {{4000000000U, 4000000000U}}, triangulation),
    "index type");
  EXPECT_ERROR(MacroFE::distribute_mesh(MacroFE::CoarseMesh(), 0, triangulation), "no cells");
}

TEST(ParallelForest, GivesTheSameConformingTrianglesOnAnyNumberOfRanks)
{
  MacroFE::CoarseMesh one_quadrilateral;
  one_quadrilateral.vertices       = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
  one_quadrilateral.quadrilaterals = {{{0, 1, 2, 3}}};
  one_quadrilateral.boundary_ids   = {{{0, 3}, 1}, {{1, 2}, 2}, {{0, 1}, 3}, {{2, 3}, 4}};

  for (unsigned int seed = 0; seed < 4; ++seed)
    {
      const auto      coarse = seed == 0 ? one_quadrilateral : random_square(seed, 2);
      MacroFE::Forest forest(MPI_COMM_WORLD);
      MacroFE::Forest whole_forest(MPI_COMM_SELF);
      for (MacroFE::Forest *each : {&forest, &whole_forest})
        {
          MacroFE::make_forest(coarse, *each);
          EXPECT_EQ(each->n_global_active_cells(), seed == 0 ? 1U : 24U);
          refine_at_random(*each, seed);
        }
      MacroFE::DistributedTriangulation whole(MPI_COMM_SELF);
      MacroFE::triangulate_forest(whole_forest, whole);

      Model model(random_square(0, 1), Space::clough_tocher);
      model.dof_handler.clear();
      const auto origins = MacroFE::triangulate_forest(forest, model.triangulation);
      model.dof_handler.reinit(model.triangulation);
      model.dof_handler.distribute_dofs(*model.fe);

      expect_unit_square(model.triangulation, 1);
      EXPECT_EQ(triangle_set(model.triangulation), triangle_set(whole));
      for (const auto &cell : owned_cells_of(model.triangulation))
        {
          const auto &origin = origins.at(cell->active_cell_index());
          EXPECT_TRUE(origin->is_locally_owned() && origin->point_inside(cell->center()));
        }
      EXPECT_LT(model.gradient_jump(model.random_spline()), 1e-8);
      EXPECT_LT(model.distance(
                  model.interpolant(Polynomial(3)), Polynomial(3), points_in(random_square(9, 6))),
                1e-11);
    }
}
