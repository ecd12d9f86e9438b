// The properties that the paper states of the three spaces, on irregular meshes.
#include <support/meshes.h>

#include <macrofe/io/words.h>

#include <deal.II/fe/fe_values.h>

#include <fstream>
#include <set>

namespace
{
  MacroFE::SolutionVector
  basis_function(const Model &model, const Position &vertex, const unsigned int index)
  {
    return model.spline([&](const auto &cell, const unsigned int v, const unsigned int r) {
      return cell->vertex(v) == vertex && r == index ? 1 : 0;
    });
  }

  /// Calls back with the gradients of a spline at unit points of each owned cell.
  void
  for_each_cell_gradient(
    const Model                   &model,
    const MacroFE::SolutionVector &u,
    const std::vector<Position>   &unit_points,
    const std::function<void(const dealii::FEValues<2> &, const std::vector<Offset> &)> &check)
  {
    dealii::FEValues<2> values(linear_mapping(),
                               *model.fe,
                               dealii::Quadrature<2>(unit_points),
                               dealii::update_values | dealii::update_gradients);
    std::vector<Offset> gradients(unit_points.size());
    for (const auto &cell : owned_cells_of(model.dof_handler))
      {
        values.reinit(cell);
        values.get_function_gradients(u, gradients);
        check(values, gradients);
      }
  }
} // namespace

TEST(ParallelSpaces, SumToOneAndHaveTheCornersAsGrevillePoints)
{
  for_each_model([](const Model &model, const auto &mesh, Space) {
    EXPECT_LT(
      model.distance(model.spline([](auto...) { return 1.; }), Formula("1"), points_in(mesh)),
      1e-12);
    for (const unsigned int d : {0, 1})
      {
        const auto coordinate =
          model.spline([&](const auto &cell, const unsigned int v, const unsigned int r) {
            return model.fe->vertex_triangle(cell, v)[r][d];
          });
        EXPECT_LT(model.distance(coordinate, Formula(d == 0 ? "x" : "y"), points_in(mesh)), 1e-12);
      }
  });
}

// As each cell's gradient at a vertex gives the same three unknowns, it is continuous there.
TEST(ParallelSpaces, AreDualToTheTangentPlanesAtTheCorners)
{
  for_each_model([](const Model &model, const auto &, Space) {
    const auto u = model.random_spline();
    for_each_cell_gradient(
      model, u, {{0, 0}, {1, 0}, {0, 1}}, [&](const auto &values, const auto &gradients) {
        std::vector<double> heights(3);
        values.get_function_values(u, heights);
        const dealii::DoFHandler<2>::active_cell_iterator cell(
          &model.triangulation, 0, values.get_cell()->index(), &model.dof_handler);
        for (unsigned int v = 0; v < 3; ++v)
          for (unsigned int r = 0; r < 3; ++r)
            EXPECT_NEAR(heights[v] +
                          gradients[v] * (model.fe->vertex_triangle(cell, v)[r] - cell->vertex(v)),
                        u(cell->vertex_dof_index(v, r)),
                        1e-12);
      });
  });
}

TEST(ParallelSpaces, ReproducePolynomialsOfTheirPrecision)
{
  for_each_model([](const Model &model, const auto &mesh, const Space space) {
    const Polynomial quadratic(2);
    const Polynomial cubic(3);
    EXPECT_LT(model.distance(model.interpolant(quadratic), quadratic, points_in(mesh)), 1e-11);
    const double error = model.distance(model.interpolant(cubic), cubic, points_in(mesh));
    EXPECT_TRUE(space == Space::zienkiewicz ? error > 1e-4 : error < 1e-11) << error;
  });
}

TEST(ParallelSpaces, FallBackToQuadraticsOnALoneTriangle)
{
  MacroFE::CoarseMesh mesh;
  mesh.vertices  = {{0, 0}, {1, 0.2}, {0.3, 0.8}};
  mesh.triangles = {{{0, 1, 2}}};
  for (const Space space : all_spaces)
    {
      const Model model(mesh, space);
      EXPECT_LT(model.distance(model.interpolant(Polynomial(2)), Polynomial(2), points_in(mesh)),
                1e-12);
    }
}

TEST(ParallelSpaces, OnlyCloughTocherIsSmoothAcrossEdgesAndItsSplit)
{
  std::vector<Position> either_side;
  for (const Position &corner : MacroFE::internal::unit_triangle())
    for (const double t : {0.2, 0.55, 0.9})
      for (const double side : {-1e-13, 1e-13})
        {
          const Offset inward = Position(1. / 3, 1. / 3) - corner;
          either_side.push_back(corner + t * inward + side * MacroFE::internal::right_of(inward));
        }

  for_each_model([&](const Model &model, const auto &mesh, const Space space) {
    const auto   u    = model.random_spline();
    const double jump = model.gradient_jump(u);
    // Two cells share their one gamma, which makes S2 smooth too.
    const bool smooth =
      space == Space::clough_tocher || (space == Space::foley_opitz && mesh.triangles.size() == 2);
    EXPECT_TRUE(smooth ? jump < 1e-10 : jump > 1e-3) << jump;
    for_each_cell_gradient(model, u, either_side, [](const auto &, const auto &gradients) {
      for (std::size_t q = 0; q < gradients.size(); q += 2)
        EXPECT_LT((gradients[q] - gradients[q + 1]).norm(), 1e-9);
    });
  });
}

TEST(ParallelSpaces, HaveTheSupportsOfThePaper)
{
  for_each_model([](const Model &model, const MacroFE::CoarseMesh &mesh, const Space space) {
    for (const unsigned int vertex : {0U, static_cast<unsigned int>(mesh.vertices.size() / 2)})
      {
        std::vector<double> size(mesh.triangles.size());
        for (unsigned int r = 0; r < 3; ++r)
          {
            const auto values =
              model.values(basis_function(model, mesh.vertices[vertex], r), points_in(mesh));
            for (std::size_t k = 0; k < values.size(); ++k)
              size[k / 3] += std::abs(values[k]);
          }
        for (std::size_t c = 0; c < size.size(); ++c)
          {
            const auto &own = mesh.triangles[c];
            const bool  expected =
              std::any_of(mesh.triangles.begin(), mesh.triangles.end(), [&](const auto &other) {
                const auto n_shared = std::count_if(own.begin(), own.end(), [&](const auto v) {
                  return std::count(other.begin(), other.end(), v) > 0;
                });
                return std::count(other.begin(), other.end(), vertex) > 0 &&
                       n_shared >= (space == Space::zienkiewicz ? 3 : 2);
              });
            EXPECT_EQ(size[c] > 1e-13, expected) << "cell " << c << ", vertex " << vertex;
          }
      }
  });
}

TEST(Spaces, TheLargerTrianglesMakeZienkiewiczNonnegative)
{
  for (const bool nonnegative : {false, true})
    for (const auto &mesh : irregular_meshes())
      {
        const Model         model(mesh, Space::zienkiewicz, 0, {1, nonnegative});
        dealii::FEValues<2> values(
          linear_mapping(), *model.fe, model.fe->quadrature(12), dealii::update_values);
        double lowest = 0;
        for (const auto &cell : model.dof_handler.active_cell_iterators())
          {
            values.reinit(cell);
            for (const unsigned int i : values.dof_indices())
              for (const unsigned int q : values.quadrature_point_indices())
                lowest = std::min(lowest, values.shape_value(i, q));
          }
        EXPECT_EQ(lowest > -1e-14, nonnegative) << lowest;
      }
}

TEST(ParallelSpaces, GiveTheReferenceInterpolant)
{
  const std::array<std::string, 3> names = {{"zienkiewicz", "foley-opitz", "clough-tocher"}};
  for (const Space space : all_spaces)
    {
      std::ifstream                      file(MACROFE_SOURCE_DIR "/tests/data/interpolant.csv");
      std::vector<Position>              points;
      std::vector<std::array<double, 5>> rows;
      for (std::string line; std::getline(file, line);)
        if (std::string_view rest = line;
            MacroFE::internal::take_until(rest, ',') == names[static_cast<int>(space)])
          {
            for (double &number : rows.emplace_back())
              number = std::stod(std::string(MacroFE::internal::take_until(rest, ',')));
            points.emplace_back(rows.back()[0], rows.back()[1]);
          }
      ASSERT_GE(rows.size(), 10U);

      const Model              model(square16(), space);
      const auto               u = model.interpolant(Formula("exp(x)*sin(3*y+x)"));
      const MacroFE::Evaluator evaluator(linear_mapping(), model.dof_handler);
      const auto               values    = evaluator.values(u, points);
      const auto               gradients = evaluator.gradients(u, points);
      for (std::size_t k = 0; k < rows.size(); ++k)
        {
          EXPECT_NEAR(values[k], rows[k][2], 1e-11);
          EXPECT_NEAR(gradients[k][0], rows[k][3], 1e-11);
          EXPECT_NEAR(gradients[k][1], rows[k][4], 1e-11);
        }
    }
}
