#include <support/meshes.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_tools.h>

namespace
{
  const char *const cubic_map = "x + 0.2*y^3 + 0.1*x*y; y - 0.15*x^2*y + 0.1*x^2";

  Position
  image_of(const Formula &map, const Position &p)
  {
    return {map.value(p, 0), map.value(p, 1)};
  }
} // namespace

TEST(ParallelMapping, ReproducesACubicMapAndInvertsIt)
{
  const Formula               map(cubic_map);
  const Model                 model(random_square(11, 3), Space::clough_tocher);
  const MacroFE::MappingMacro mapping(model.dof_handler, map);
  for (const auto &cell : model.triangulation.active_cell_iterators())
    if (!cell->is_artificial())
      {
        for (const Position &unit :
             {Position(0.1, 0.2), Position(0.5, 0.5), Position(0, 1), Position(0.4, 0)})
          {
            const Position real = mapping.transform_unit_to_real_cell(cell, unit);
            EXPECT_LT(real.distance(
                        image_of(map, linear_mapping().transform_unit_to_real_cell(cell, unit))),
                      1e-12);
            EXPECT_LT(mapping.transform_real_to_unit_cell(cell, real).distance(unit), 1e-12);
            EXPECT_TRUE(mapping.get_bounding_box(cell).point_inside(real, 1e-12));
          }
        EXPECT_LT(mapping.get_center(cell).distance(image_of(map, cell->center())), 1e-12);
        EXPECT_LT(mapping.get_vertices(cell)[1].distance(image_of(map, cell->vertex(1))), 1e-14);
      }
}

// The coordinates are in the mapped space, and their higher real derivatives vanish only if all
// the derivatives of the Jacobian are right.
TEST(ParallelMapping, KeepsLinearFunctionsLinear)
{
  for (const Space space : all_spaces)
    {
      const Model                 model(random_square(12, 3), space);
      const MacroFE::MappingMacro mapping(model.dof_handler,
                                          Formula("x + 0.2*sin(2*y); y + 0.1*exp(x*y)"));
      const auto                  u = model.interpolant(Formula("2*x - y"), mapping);
      dealii::FEValues<2>         values(
        mapping, *model.fe, model.fe->quadrature(2), dealii::update_3rd_derivatives);
      std::vector<Offset>               gradients(values.n_quadrature_points);
      std::vector<dealii::Tensor<2, 2>> hessians(gradients.size());
      std::vector<dealii::Tensor<3, 2>> thirds(gradients.size());
      for (const auto &cell : owned_cells_of(model.dof_handler))
        {
          values.reinit(cell);
          values.get_function_gradients(u, gradients);
          values.get_function_hessians(u, hessians);
          values.get_function_third_derivatives(u, thirds);
          for (std::size_t q = 0; q < gradients.size(); ++q)
            EXPECT_LT((gradients[q] - Offset({2, -1})).norm() + 1e-2 * hessians[q].norm() +
                        1e-4 * thirds[q].norm(),
                      1e-10);
        }
      if (space == Space::clough_tocher)
        {
          EXPECT_LT(model.gradient_jump(model.random_spline(), mapping), 1e-10);
        }
    }
}

TEST(ParallelMapping, SatisfiesTheDivergenceTheoremAlsoWhenItMirrors)
{
  // Any element of deal.II can be mapped; this one uses the mapping's transform().
  const dealii::FE_SimplexP<2> lagrange(2);
  for (const char *map : {"x + 0.5*y^2; 3*y", "-x - 0.5*y^2; 3*y"})
    {
      const Model                 model(random_square(13, 3), Space::zienkiewicz);
      const MacroFE::MappingMacro mapping(model.dof_handler, Formula(map));
      dealii::FEValues<2>         on_cell(mapping,
                                  lagrange,
                                  model.fe->quadrature(6),
                                  dealii::update_gradients | dealii::update_JxW_values);
      dealii::FEFaceValues<2>     on_face(mapping,
                                      lagrange,
                                      dealii::QGauss<1>(4),
                                      dealii::update_values | dealii::update_normal_vectors |
                                        dealii::update_JxW_values);
      double                      area = 0;
      for (const auto &cell : owned_cells_of(model.triangulation))
        {
          Offset balance;
          on_cell.reinit(cell);
          for (const unsigned int q : on_cell.quadrature_point_indices())
            {
              area += on_cell.JxW(q);
              balance += on_cell.shape_grad(4, q) * on_cell.JxW(q);
            }
          for (const unsigned int face : cell->face_indices())
            {
              on_face.reinit(cell, face);
              for (const unsigned int q : on_face.quadrature_point_indices())
                balance -= on_face.shape_value(4, q) * on_face.normal_vector(q) * on_face.JxW(q);
            }
          EXPECT_LT(balance.norm(), 1e-12);
        }
      EXPECT_NEAR(dealii::Utilities::MPI::sum(area, MPI_COMM_WORLD), 3, 1e-11);
    }
}

TEST(ParallelMapping, RefusesAFoldHoweverThin)
{
  const Model model(random_square(14, 3), Space::clough_tocher);
  EXPECT_ERROR(MacroFE::MappingMacro(model.dof_handler, Formula("(x - 0.3)^2; y")), "folds at (");
  // Here the determinant is negative only for |x - 0.52| < 0.002.
  EXPECT_ERROR(MacroFE::MappingMacro(model.dof_handler, Formula("(x - 0.52)^3 - 1.2e-5*x; y")),
               "folds at (0.5");
  EXPECT_EQ(error_of([&] {
              MacroFE::MappingMacro(model.dof_handler, Formula("(x - 0.52)^3 + 1e-3*x; y"));
            }),
            "no error");
  EXPECT_ERROR(MacroFE::MappingMacro(model.dof_handler, Formula("x")), "two components");
  EXPECT_ERROR(MacroFE::MappingMacro(model.dof_handler, Formula("sqrt(x - 0.9); y")), "not finite");
}

TEST(Mapping, RefusesAMeshThatHasMoved)
{
  Model                       model(random_square(15, 2), Space::foley_opitz);
  const MacroFE::MappingMacro mapping(model.dof_handler, Formula(cubic_map));
  dealii::GridTools::shift(Offset({1, 0}), model.triangulation);
  EXPECT_ERROR(mapping.get_center(model.triangulation.begin_active()), "Make a new one");
}
