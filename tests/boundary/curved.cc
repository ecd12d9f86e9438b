#include <support/meshes.h>
#include <support/packages.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>

namespace
{
  /// A fan round the origin, with one edge for each pair of neighbouring points.
  MacroFE::CoarseMesh
  fan(const std::vector<Position> &rim)
  {
    MacroFE::CoarseMesh mesh;
    mesh.vertices = rim;
    mesh.vertices.emplace_back(0, 0);
    for (unsigned int k = 0, n = rim.size(); k < n; ++k)
      mesh.triangles.push_back({{k, (k + 1) % n, n}});
    return mesh;
  }

  Position
  polar(const double radius, const double angle)
  {
    return {radius * std::cos(angle), radius * std::sin(angle)};
  }

  std::array<std::size_t, 3>
  corners_curves_and_edges(const std::vector<Position> &rim, const double angle = 30)
  {
    MacroFE::CoarseMesh          mesh  = fan(rim);
    const MacroFE::BoundaryShape shape = find_curves(mesh, angle);
    return {{shape.n_corners, shape.n_curves, mesh.curved_edges.size()}};
  }

  void
  make_ball(dealii::Triangulation<2> &triangulation, const unsigned int n_refinements)
  {
    dealii::Triangulation<2> squares;
    dealii::GridGenerator::hyper_ball(squares);
    dealii::GridGenerator::convert_hypercube_to_simplex_mesh(squares, triangulation);
    triangulation.set_manifold(0, dealii::SphericalManifold<2>());
    triangulation.refine_global(n_refinements);
  }

  const char *const bump        = "(1 - x^2 - y^2) * exp(x)";
  const char *const bump_source = "(3 + 4*x + x^2 + y^2) * exp(x)";
} // namespace

TEST(Curves, PolygonsStayAndArcsDoNotBendStraightSides)
{
  using testing::ElementsAre;
  std::vector<Position> circle, polygon, lens, stadium, long_stadium, wave;
  for (unsigned int k = 0; k < 48; ++k)
    {
      circle.push_back(polar(1, (k + 0.4 * std::sin(2.3 * k)) * M_PI / 24));
      polygon.push_back((polar(1, (k - k % 2) * M_PI / 24) + polar(1, (k + k % 2) * M_PI / 24)) /
                        2);
      lens.push_back((k < 24 ? 1 : -1) *
                     (polar(1, 0.15 + (k % 24) * (M_PI - 0.3) / 24) - Offset({0, std::sin(0.15)})));
      wave.push_back(polar(1 + 0.1 * std::cos(k * M_PI / 6), k * M_PI / 24));
    }
  for (const double side : {1, -1})
    {
      for (int k = -6; k <= 6; ++k)
        for (auto *rim : {&stadium, &long_stadium})
          rim->push_back(side * (polar(1, k * M_PI / 12) + Offset({1, 0})));
      for (const double x : {0.5, 0., -0.5})
        stadium.push_back(side * Position(x, 1));
    }
  EXPECT_THAT(corners_curves_and_edges(circle), ElementsAre(0, 1, 48));
  EXPECT_THAT(corners_curves_and_edges(circle, 0), ElementsAre(48, 0, 0));
  EXPECT_THAT(corners_curves_and_edges(polygon), ElementsAre(24, 0, 0));
  EXPECT_THAT(corners_curves_and_edges(lens), ElementsAre(2, 2, 48));
  EXPECT_THAT(corners_curves_and_edges(wave), ElementsAre(0, 1, 48));
  EXPECT_THAT(corners_curves_and_edges(stadium), ElementsAre(0, 2, 24));
  EXPECT_THAT(corners_curves_and_edges(long_stadium), ElementsAre(0, 2, 24));

  // Turns of exactly the corner angle.
  std::vector<Position> rounded;
  std::vector<Position> twelve;
  for (int corner = 0; corner < 4; ++corner)
    {
      for (int k = 0; k <= 3; ++k)
        rounded.push_back(polar(1, (corner + 0.5) * M_PI / 2) +
                          polar(0.2, (3 * corner + k) * M_PI / 6));
      rounded.push_back(polar(std::sqrt(0.5) + 0.2, (corner + 1) * M_PI / 2));
      for (int k = 0; k < 3; ++k)
        twelve.push_back(polar(1, (3 * corner + k) * M_PI / 6));
    }
  EXPECT_THAT(corners_curves_and_edges(rounded), ElementsAre(0, 4, 12));
  EXPECT_THAT(corners_curves_and_edges(twelve), ElementsAre(12, 0, 0));

  MacroFE::CoarseMesh mesh = fan(stadium);
  find_curves(mesh);
  for (const auto &[edge, nodes] : mesh.curved_edges)
    for (const Position &p : nodes)
      EXPECT_NEAR(std::hypot(std::abs(p[0]) - 1, p[1]), 1, 1e-13);
}

TEST(Curves, FromTheVerticesOfAnEllipseHaveOrderSix)
{
  std::vector<double> errors;
  for (const unsigned int n : {40, 80})
    {
      std::vector<Position> rim;
      for (unsigned int k = 0; k < n; ++k)
        rim.push_back(polar(1, (k + 0.3 * std::sin(2.3 * k)) * 2 * M_PI / n));
      MacroFE::CoarseMesh mesh =
        moved(fan(rim), [](const Position &p) { return Position(1.5 * p[0], p[1]); });
      find_curves(mesh);
      ASSERT_EQ(mesh.curved_edges.size(), n);
      double &error = errors.emplace_back();
      for (const auto &[edge, nodes] : mesh.curved_edges)
        for (const Position &p : nodes)
          error = std::max(error, std::abs(std::hypot(p[0] / 1.5, p[1]) - 1));
    }
  EXPECT_GT(std::log2(errors[0] / errors[1]), 5.5);
}

TEST(ParallelCurves, CubicsAreExactAndReachTheCurveAlsoThroughTheForest)
{
  MacroFE::CoarseMesh mesh = unit_disc(3);
  find_curves(mesh);
  Model                   model(mesh, Space::clough_tocher, 1);
  const Polynomial        u(3);
  const auto              source = u.source();
  MacroFE::PoissonProblem poisson{&source};
  poisson.dirichlet.set_value(0, u);
  MacroFE::PlateProblem plate;
  plate.supports.set_clamped(0, u);
  std::vector<Position> rim;
  for (unsigned int k = 0; k < 50; ++k)
    rim.push_back(polar(1, k));

  for (const bool is_adaptive : {false, true})
    {
      if (is_adaptive)
        {
          MacroFE::Forest forest(MPI_COMM_WORLD);
          make_forest(mesh, forest);
          for (const auto &cell : forest.active_cell_iterators())
            if (cell->is_locally_owned() && cell->center()[0] > 0.5)
              cell->set_refine_flag();
          forest.execute_coarsening_and_refinement();
          MacroFE::triangulate_forest(forest, model.triangulation);
          model.dof_handler.distribute_dofs(*model.fe);
        }
      for (const auto &cell : model.triangulation.active_cell_iterators())
        for (unsigned int e = 0; e < 3 && cell->is_locally_owned(); ++e)
          EXPECT_TRUE(!cell->at_boundary(e) || std::abs(cell->vertex(e).norm() - 1) < 1e-11);
      EXPECT_LT(model.distance(without_warnings(MacroFE::solve_poisson(
                                                  linear_mapping(), model.dof_handler, poisson))
                                 .solution,
                               u,
                               rim),
                1e-9);
      EXPECT_LT(
        model.distance(
          without_warnings(solve_plate(linear_mapping(), model.dof_handler, plate)).solution,
          u,
          rim),
        1e-8);
      const dealii::Functions::ConstantFunction<2> one(1);
      EXPECT_NEAR(
        MacroFE::error_norms(linear_mapping(), model.dof_handler, model.zero_vector(), one).l2,
        std::sqrt(M_PI),
        1e-11);
      EXPECT_THAT(MacroFE::TrueDomain(linear_mapping(), model.dof_handler)
                    .contains({polar(0.9999, 0.05), polar(1.001, 0.05)}),
                  testing::ElementsAre(true, false));
    }

  // In Debug, deal.II's own mapping checks the manifold ids.
  const dealii::MappingFE<2> plain(dealii::FE_SimplexP<2>(1));
  for (const auto &cell : model.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      {
        EXPECT_LT(plain.transform_unit_to_real_cell(cell, {1, 0}).distance(cell->vertex(1)), 1e-14);
      }

  // Under a linear map the cubic is still in the space.
  const MacroFE::MappingMacro mapping(model.dof_handler, Formula("2*x + y; -y"));
  const auto result = without_warnings(solve_plate(mapping, model.dof_handler, plate));
  EXPECT_LT(MacroFE::error_norms(mapping, model.dof_handler, result.solution, u).l2, 1e-8);
}

TEST(ParallelLargeCurves, ADiscOfSixtyVerticesHasItsCentreValues)
{
  MacroFE::CoarseMesh mesh = unit_disc(10);
  find_curves(mesh);
  ASSERT_EQ(mesh.curved_edges.size(), 60U);
  const Model                                  model(mesh, Space::clough_tocher, 1);
  const dealii::Functions::ConstantFunction<2> one(1);
  const dealii::Functions::ZeroFunction<2>     zero;
  MacroFE::PlateProblem                        plate{&one};
  plate.supports.set_value(0, zero);
  const auto centre = [&](const MacroFE::Result &result) {
    return model.values(result.solution, {{0, 0}})[0];
  };
  EXPECT_NEAR(centre(without_warnings(MacroFE::solve_poisson(
                linear_mapping(), model.dof_handler, {&one, plate.supports}))) *
                4,
              1,
              1e-5);
  EXPECT_NEAR(centre(without_warnings(solve_plate(linear_mapping(), model.dof_handler, plate))) *
                64 * 1.3 / 5.3,
              1,
              1e-5);
  plate.supports.set_clamped(0, zero);
  EXPECT_NEAR(centre(without_warnings(solve_plate(linear_mapping(), model.dof_handler, plate))) *
                64,
              1,
              1e-5);
}

TEST(Curves, DealIIsBallHasOrderFourInSolvePoissonAndInAUsersLoop)
{
  const Formula                      u(bump);
  const Formula                      f(bump_source);
  std::array<std::vector<double>, 2> errors;
  for (const unsigned int n_refinements : {1, 2})
    {
      dealii::Triangulation<2> triangulation;
      make_ball(triangulation, n_refinements);
      const MacroFE::FE_CloughTocher fe(triangulation);
      dealii::DoFHandler<2>          dof_handler(triangulation);
      dof_handler.distribute_dofs(fe);
      MacroFE::PoissonProblem problem{&f};
      problem.dirichlet.set_value(0, dealii::Functions::ZeroFunction<2>());
      MacroFE::SolutionVector solution =
        without_warnings(MacroFE::solve_poisson(linear_mapping(), dof_handler, problem)).solution;
      errors[0].push_back(MacroFE::error_norms(linear_mapping(), dof_handler, solution, u).l2);

      const dealii::MappingFE<2>        mapping(dealii::FE_SimplexP<2>(1));
      const MacroFE::TrueDomain         domain(mapping, dof_handler);
      dealii::AffineConstraints<double> constraints;
      make_constraints(domain, problem.dirichlet, constraints);
      constraints.close();
      dealii::DynamicSparsityPattern entries(dof_handler.n_dofs());
      dealii::DoFTools::make_sparsity_pattern(dof_handler, entries, constraints);
      dealii::SparsityPattern pattern;
      pattern.copy_from(entries);
      dealii::SparseMatrix<double> matrix(pattern);
      dealii::Vector<double>       x(dof_handler.n_dofs());
      for (const auto &cell : dof_handler.active_cell_iterators())
        {
          dealii::FEValues<2> values(domain.get_mapping(),
                                     fe,
                                     domain.get_inside_quadrature(cell, 4),
                                     dealii::update_values | dealii::update_gradients |
                                       dealii::update_quadrature_points |
                                       dealii::update_JxW_values);
          values.reinit(cell);
          dealii::FullMatrix<double> cell_matrix(12, 12);
          dealii::Vector<double>     cell_rhs(12);
          for (const unsigned int q : values.quadrature_point_indices())
            for (const unsigned int i : values.dof_indices())
              {
                cell_rhs(i) +=
                  f.value(values.quadrature_point(q)) * values.shape_value(i, q) * values.JxW(q);
                for (const unsigned int j : values.dof_indices())
                  cell_matrix(i, j) +=
                    values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
              }
          domain.add_nitsche_terms(cell, problem.dirichlet, cell_matrix, cell_rhs);
          std::vector<dealii::types::global_dof_index> indices(12);
          cell->get_dof_indices(indices);
          constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, x);
        }
      dealii::SparseDirectUMFPACK().solve(matrix, x);
      constraints.distribute(x);
      std::copy(x.begin(), x.end(), solution.begin());
      errors[1].push_back(MacroFE::error_norms(linear_mapping(), dof_handler, solution, u).l2);
    }
  for (const auto &error : errors)
    EXPECT_GT(std::log2(error[0] / error[1]), 3.7) << error[1];
}

TEST(ParallelCurves, AManifoldOnRankZeroReachesAllRanks)
{
  dealii::Triangulation<2> ball;
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    make_ball(ball, 0);
  MacroFE::DistributedTriangulation triangulation(MPI_COMM_WORLD);
  MacroFE::distribute_mesh(ball, 3, triangulation);
  dealii::DoFHandler<2> dof_handler(triangulation);
  dof_handler.distribute_dofs(MacroFE::FE_FoleyOpitz(triangulation));

  // Only Neumann's condition: the solution is the bump less its mean.
  const Formula f(bump_source);
  const Formula flux("-2*exp(x)");
  for (const auto method : {MacroFE::SolverOptions::Method::automatic, plain_method()})
    {
      const auto result = without_warnings(
        MacroFE::solve_poisson(linear_mapping(), dof_handler, {&f, {}, {{0, &flux}}}, {{method}}));
      const Formula u(MacroFE::Tools::text("{} - {}", bump, 4 * std::cyl_bessel_i(2, 1.)));
      EXPECT_LT(MacroFE::error_norms(linear_mapping(), dof_handler, result.solution, u).l2, 3e-6);
    }
}

TEST(ParallelFlatCells, AreDroppedOrFlippedOrRefusedAndPinchesParted)
{
  const auto repaired = [](MacroFE::CoarseMesh mesh) {
    find_curves(mesh, 0);
    return mesh;
  };
  MacroFE::CoarseMesh mesh =
    fan({{-1, -1}, {-0.3, -1 + 2e-8}, {0.4, -1 + 1e-8}, {1, -1}, {1, 1}, {-1, 1}});
  mesh.triangles.insert(mesh.triangles.end(), {{{0, 2, 1}}, {{0, 3, 2}}});
  mesh.boundary_ids[{0, 3}] = 7;
  EXPECT_EQ(repaired(mesh).triangles.size(), 6U);
  EXPECT_EQ(repaired(mesh).boundary_ids.size(), 3U);

  mesh.vertices.emplace_back(0, -2);
  mesh.triangles.push_back({{0, 7, 3}});
  const MacroFE::CoarseMesh flipped = repaired(mesh);
  EXPECT_EQ(flipped.triangles.size(), 9U);
  for (const auto &[a, b, c] : flipped.triangles)
    EXPECT_GT(MacroFE::internal::determinant(
                {{flipped.vertices[a], flipped.vertices[b], flipped.vertices[c]}}),
              0.5);

  const Model           needle(fan({{-1, -1}, {1, -1}, {1, 0}, {1, 1e-7}, {1, 1}, {-1, 1}}),
                     Space::clough_tocher);
  MacroFE::PlateProblem plate;
  plate.supports.set_clamped(0, Polynomial(2));
  EXPECT_ERROR(solve_plate(linear_mapping(), needle.dof_handler, plate), "too flat");

  const MacroFE::CoarseMesh pinched{
    {{0, 0}, {1, 0}, {1, 1}, {-1, 0}, {-1, -1}}, {{{0, 1, 2}}, {{0, 3, 4}}}, {}, {{{0, 1}, 1}}, {}};
  plate.supports = {};
  plate.supports.set_clamped(1, Polynomial(2));
  EXPECT_ERROR(
    solve_plate(linear_mapping(), Model(pinched, Space::clough_tocher, 1).dof_handler, plate),
    "Nothing holds one component");
}
