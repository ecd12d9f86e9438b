#include <support/meshes.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

namespace
{
  /// Compares the values and three derivatives of a cubic's interpolant with the cubic's.
  void
  expect_cubic(const dealii::FEValuesBase<2> &values, const MacroFE::SolutionVector &u)
  {
    const Polynomial                  cubic(3);
    const unsigned int                n = values.n_quadrature_points;
    std::vector<double>               heights(n);
    std::vector<Offset>               gradients(n);
    std::vector<dealii::Tensor<2, 2>> hessians(n);
    std::vector<dealii::Tensor<3, 2>> thirds(n);
    values.get_function_values(u, heights);
    values.get_function_gradients(u, gradients);
    values.get_function_hessians(u, hessians);
    values.get_function_third_derivatives(u, thirds);
    for (unsigned int q = 0; q < n; ++q)
      {
        const Position &p = values.quadrature_point(q);
        EXPECT_NEAR(heights[q], cubic.value(p), 1e-12);
        EXPECT_LT((gradients[q] - cubic.gradient(p)).norm(), 1e-11);
        EXPECT_LT((hessians[q] - dealii::Tensor<2, 2>(cubic.hessian(p))).norm(), 1e-9);
        EXPECT_NEAR(thirds[q][0][0][0], 12, 1e-7);
        EXPECT_NEAR(thirds[q][1][0][1], 6, 1e-7);
      }
  }

  const dealii::UpdateFlags all_derivatives =
    dealii::update_values | dealii::update_gradients | dealii::update_hessians |
    dealii::update_3rd_derivatives | dealii::update_quadrature_points;

  void
  expect_cubic_on_cells_and_faces(const dealii::DoFHandler<2> &dof_handler,
                                  const MacroFE::FE_Macro     &fe)
  {
    MacroFE::SolutionVector u(dof_handler.n_dofs());
    MacroFE::interpolate(linear_mapping(), dof_handler, Polynomial(3), u);
    dealii::FEValues<2>     on_cell(linear_mapping(), fe, fe.quadrature(2), all_derivatives);
    dealii::FEFaceValues<2> on_face(linear_mapping(), fe, dealii::QGauss<1>(2), all_derivatives);
    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        on_cell.reinit(cell);
        expect_cubic(on_cell, u);
        for (const unsigned int face : cell->face_indices())
          {
            on_face.reinit(cell, face);
            expect_cubic(on_face, u);
          }
      }
  }
} // namespace

TEST(Element, QuadratureIsExactOnEachPiece)
{
  const dealii::Triangulation<2> empty;
  for (unsigned int degree = 0; degree <= 21; ++degree)
    {
      // The smallest barycentric coordinate is linear on each piece, and 1/3 at the centroid.
      const auto rule      = MacroFE::FE_CloughTocher(empty).quadrature(degree);
      double     piecewise = 0;
      double     monomial  = 0;
      for (unsigned int q = 0; q < rule.size(); ++q)
        {
          const Position &p = rule.point(q);
          piecewise +=
            rule.weight(q) * std::pow(3 * std::min({p[0], p[1], 1 - p[0] - p[1]}), degree);
          monomial += rule.weight(q) * std::pow(p[0], degree);
        }
      EXPECT_NEAR(piecewise * (degree + 1) * (degree + 2), 1, 1e-12) << degree;
      EXPECT_NEAR(monomial * (degree + 1) * (degree + 2), 1, 1e-12) << degree;
    }
}

TEST(Element, FollowsAMeshThatIsFilledRefinedAndMoved)
{
  for (const Space space : {Space::foley_opitz, Space::clough_tocher})
    {
      dealii::Triangulation<2> triangulation;
      const auto               fe = make_element(space, triangulation);
      dealii::DoFHandler<2>    dof_handler(triangulation);
      dealii::GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, 2);
      dof_handler.distribute_dofs(*fe);
      expect_cubic_on_cells_and_faces(dof_handler, *fe);

      triangulation.refine_global();
      dof_handler.distribute_dofs(*fe);
      expect_cubic_on_cells_and_faces(dof_handler, *fe);

      dealii::GridTools::transform(
        [](const Position &p) { return Position(p[0] + 0.2 * p[1] * p[1], p[1]); }, triangulation);
      expect_cubic_on_cells_and_faces(dof_handler, *fe);

      // This sends no signal, and changes the triangles of the neighbouring vertices.
      const auto cell   = triangulation.begin_active();
      const auto before = fe->vertex_triangle(cell, 1);
      cell->vertex(0) += Offset({-0.05, 0.02});
      EXPECT_NE(fe->vertex_triangle(cell, 1), before);
      expect_cubic_on_cells_and_faces(dof_handler, *fe);
    }
}

TEST(ParallelElement, InterfaceValuesSeeNoJumpInCloughTocher)
{
  const Model                  model(random_square(7, 4), Space::clough_tocher);
  const auto                   u = model.random_spline();
  dealii::FEInterfaceValues<2> values(linear_mapping(),
                                      *model.fe,
                                      dealii::QGauss<1>(3),
                                      dealii::update_values | dealii::update_gradients |
                                        dealii::update_hessians);
  constexpr unsigned int       whole          = dealii::numbers::invalid_unsigned_int;
  double                       curvature_jump = 0;
  for (const auto &cell : model.dof_handler.active_cell_iterators())
    for (unsigned int e = 0; e < 3 && cell->is_locally_owned(); ++e)
      if (!cell->at_boundary(e))
        {
          values.reinit(cell, e, whole, cell->neighbor(e), cell->neighbor_of_neighbor(e), whole);
          const auto indices = values.get_interface_dof_indices();
          for (unsigned int i = 0; i < indices.size(); ++i)
            for (unsigned int q = 0; q < 3; ++q)
              {
                EXPECT_NEAR(values.jump_in_shape_values(i, q), 0, 1e-13);
                EXPECT_LT(values.jump_in_shape_gradients(i, q).norm(), 1e-11);
                curvature_jump += values.jump_in_shape_hessians(i, q).norm();
              }
        }
  EXPECT_GT(dealii::Utilities::MPI::sum(curvature_jump, MPI_COMM_WORLD), 1);
}

TEST(ParallelElement, GhostCellsAskForACollectiveCallFirst)
{
  const Model  model(random_square(7, 6), Space::zienkiewicz);
  unsigned int n_refusals = 0;
  for (const auto &cell : model.triangulation.active_cell_iterators())
    if (!cell->is_artificial())
      if (const auto error = error_of([&] { model.fe->vertex_triangle(cell, 0); });
          error != "no error")
        {
          EXPECT_TRUE(cell->is_ghost());
          EXPECT_THAT(error, testing::HasSubstr("update_ghost_cells"));
          ++n_refusals;
        }
  EXPECT_EQ(n_refusals > 0, dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) > 1);
}

TEST(Element, RefusesMeshesThatItCannotServe)
{
  dealii::Triangulation<2>       triangulation;
  const MacroFE::FE_CloughTocher fe(triangulation);
  EXPECT_ERROR(fe.update_ghost_cells(), "empty");
  dealii::GridGenerator::hyper_cube(triangulation);
  EXPECT_ERROR(fe.update_ghost_cells(), "triangulate_forest");

  triangulation.clear();
  dealii::GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, 2);
  dealii::Triangulation<2> other;
  other.copy_triangulation(triangulation);
  EXPECT_ERROR(fe.vertex_triangle(other.begin_active(), 0), "another triangulation");
  EXPECT_FALSE(fe == MacroFE::FE_CloughTocher(other));
  EXPECT_TRUE(fe == *fe.clone());

  triangulation.begin_active()->set_refine_flag();
  triangulation.execute_coarsening_and_refinement();
  EXPECT_ERROR(fe.update_ghost_cells(), "hanging vertex");
  EXPECT_ERROR(MacroFE::FE_Zienkiewicz(other, {0}), "positive");
}
