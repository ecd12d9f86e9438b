#include <support/assembly.h>
#include <support/meshes.h>
#include <support/packages.h>
#include <support/vector_widths.h>

#include "lac/system.h"
#include "solvers/incomplete_cholesky.h"
#include "solvers/multigrid.h"
#include "solvers/stretched_cells.h"

namespace
{
  namespace Inner = MacroFE::internal;
  using Remedy    = Inner::StretchedCells::Remedy;

  /// A mass matrix plus a form of this order, and seeded vectors for it.
  struct DefiniteSystem
  {
    DefiniteSystem(const MacroFE::CoarseMesh &mesh, const unsigned int order)
      : model(mesh, Space::clough_tocher)
      , d(linear_mapping(), model.dof_handler)
      , ties(d, {})
      , system(ties)
    {
      system.add({0, 10}, {});
      system.add({order, 1}, {});
    }

    Inner::Unknowns
    vector(const unsigned int seed) const
    {
      Inner::Unknowns x(d.layout.size());
      for (unsigned int i = 0; i < 3 * d.layout.n_owned; ++i)
        x[i / 3][i % 3] = Inner::noise(3 * seed + i % 3, d.layout.global(i / 3));
      return x;
    }

    /// Of the matrix times @p x from @p b, relative to that.
    double
    defect(Inner::Unknowns x, const Inner::Unknowns &b) const
    {
      Inner::Unknowns image;
      multiply(system.matrix, image, x);
      for (unsigned int i = 0; i < d.layout.n_owned; ++i)
        image[i] -= b[i];
      return norm(d.layout, image) / norm(d.layout, b);
    }

    Model                      model;
    Inner::Discretization      d;
    Inner::BoundaryConstraints ties;
    Inner::System              system;
  };

  /// A grid between these lines, turned by 30 degrees, far from the origin and in millimetres.
  /// Its left side has the id 1, and its bottom 3.
  MacroFE::CoarseMesh
  turned_grid(const unsigned int                   nx,
              const unsigned int                   ny,
              const std::function<double(double)> &height)
  {
    MacroFE::CoarseMesh mesh;
    for (unsigned int j = 0; j <= ny; ++j)
      for (unsigned int i = 0; i <= nx; ++i)
        {
          const double x = 1000. * i / nx;
          const double y = 1000. * height(1. * j / ny);
          mesh.vertices.emplace_back(5000 + 0.8660254 * x - 0.5 * y, 0.5 * x + 0.8660254 * y);
          const unsigned int v = mesh.vertices.size() - 1;
          if (i == 0 && j > 0)
            mesh.boundary_ids[{v - nx - 1, v}] = 1;
          if (j == 0 && i > 0)
            mesh.boundary_ids[{v - 1, v}] = 3;
          if (i > 0 && j > 0)
            mesh.triangles.insert(mesh.triangles.end(),
                                  {{{v - nx - 2, v - nx - 1, v - 1}}, {{v - nx - 1, v, v - 1}}});
        }
    return mesh;
  }

  void
  expect_symmetric_positive_cycles(const MacroFE::CoarseMesh &mesh)
  {
    for (unsigned int kind = 0; kind < 4; ++kind)
      {
        SCOPED_TRACE(testing::Message() << mesh.triangles.size() << " cells, cycle " << kind);
        const DefiniteSystem s(mesh, kind < 3 ? 1 : 2);
        const Inner::Cycle   cycle =
          kind < 2 ? vertex_multigrid(s.system.matrix, s.ties, kind == 1) :
                       jet_multigrid(s.system.matrix,
                                   s.ties,
                                   kind == 2 ? Inner::Visits::v_cycle : Inner::Visits::w_cycle);
        Inner::Unknowns a = s.vector(1);
        Inner::Unknowns b = s.vector(2);
        Inner::Unknowns x;
        Inner::Unknowns y;
        Inner::Unknowns image;
        cycle(x, a, &image);
        cycle(y, b, nullptr);
        EXPECT_LT(s.defect(x, image), 1e-11);
        const auto product = [&](const auto &u, const auto &v) {
          return inner_product(s.d.layout, u, v);
        };
        EXPECT_GT(product(x, a), 0);
        EXPECT_NEAR(product(x, b), product(y, a), 1e-9 * std::sqrt(product(x, a) * product(y, b)));
      }
  }
} // namespace

TEST(ParallelMultigrid, CyclesAreSymmetricAndPositiveAndGiveTheirImage)
{
  // The first leaves a rank without cells, and on one rank the last has two levels of jets.
  for (const auto &mesh : {random_square(51, 1), random_square(52, 5), random_square(53, 19)})
    expect_symmetric_positive_cycles(mesh);
}

TEST(LargeParallelMultigrid, CyclesStaySoWithLevelsAcrossRanks)
{
  expect_symmetric_positive_cycles(random_square(55, 95));
}

TEST(LargeParallelMultigrid, RanksCostAPlateFewIterations)
{
  const Model model(turned_grid(110, 110, [](const double t) { return t; }), Space::clough_tocher);
  const dealii::Functions::ConstantFunction<2> one(1);
  MacroFE::PlateProblem                        problem;
  problem.load = &one;
  for (const dealii::types::boundary_id side : {0, 1, 3})
    problem.supports.set_clamped(side, dealii::Functions::ZeroFunction<2>());
  const auto result = without_warnings(
    MacroFE::solve_plate(linear_mapping(), model.dof_handler, problem, multigrid_only()));
  EXPECT_LE(result.iterations, 22U);
  // The classical deflection is 0.00126532 q a^4 / D.
  EXPECT_NEAR(result.solution.linfty_norm(), 0.00126532e12, 2e-4 * 0.00126532e12);
}

TEST(LargeParallelMultigrid, AGridsLevelsAreGridsOnAnyRanks)
{
  MacroFE::DistributedTriangulation mesh(MPI_COMM_WORLD);
  MacroFE::distribute_rectangle({3e3, -7e3}, {4.3e3, -6e3}, {{109, 91}}, mesh);
  dealii::DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(mesh));
  const dealii::Functions::ConstantFunction<2> one(1);
  MacroFE::PlateProblem                        problem{&one};
  for (const dealii::types::boundary_id side : {0, 1, 2, 3})
    problem.supports.set_clamped(side, dealii::Functions::ZeroFunction<2>());
  EXPECT_LE(solve_plate(linear_mapping(), dof_handler, problem, multigrid_only()).iterations, 15U);
}

TEST(Multigrid, IncompleteFactorsOfAFullMatrixAreComplete)
{
  const DefiniteSystem s(random_square(54, 1), 1);
  if (dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) > 1)
    GTEST_SKIP();
  for_each_vector_width([&] {
    const Inner::IncompleteCholesky factors(s.system.matrix, 0);
    ASSERT_TRUE(factors.is_definite);
    Inner::Unknowns x;
    factors.solve(x, s.vector(1));
    EXPECT_LT(s.defect(x, s.vector(1)), 1e-5);
    EXPECT_FALSE(Inner::IncompleteCholesky(s.system.matrix, -0.9).is_definite);
  });
}

TEST(LargeParallelMultigrid, StretchedCellsTakeAtMostThirtyIterations)
{
  const auto even  = [](const double top) { return [top](const double t) { return top * t; }; };
  const auto layer = [](const double t) {
    // The first cells have 1/100 of the others' height, and each is twice the one before.
    const double k = 60 * t;
    return (k < 7 ? std::exp2(k) - 1 : 127 + 100 * (k - 7)) / 6000;
  };
  const std::vector<std::tuple<MacroFE::CoarseMesh, Remedy>> cases = {
    {turned_grid(40, 40, even(1)), Remedy::none},
    {turned_grid(15, 120, even(1)), Remedy::incomplete_factors},
    {turned_grid(6, 600, even(1)), Remedy::jet_levels},
    {turned_grid(600, 6, even(1)), Remedy::jet_levels},
    {turned_grid(50, 50, even(0.01)), Remedy::jet_levels},
    {turned_grid(60, 60, layer), Remedy::jet_levels},
    {turned_grid(60, 120, [&](const double t) { return layer(2 * t); }), Remedy::exact_strip}};
  const Polynomial cubic(3, {5000, 0}, Offset({1000, 1000}));
  const auto       source = cubic.source();
  for (const auto &[mesh, remedy] : cases)
    for (const dealii::types::boundary_id side : {1, 3})
      {
        SCOPED_TRACE(testing::Message() << mesh.triangles.size() << " cells, side " << side);
        const Model model(mesh, Space::clough_tocher);
        EXPECT_EQ(Inner::StretchedCells({linear_mapping(), model.dof_handler}).remedy, remedy);
        MacroFE::PoissonProblem problem;
        problem.source = &source;
        problem.dirichlet.set_value(side, cubic);
        const auto result = without_warnings(
          MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, multigrid_only()));
        EXPECT_LE(result.iterations, 30U);

        MacroFE::Options direct;
        direct.method = MacroFE::SolverOptions::Method::direct;
        EXPECT_LT(
          difference(result.solution,
                     without_warnings(
                       MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, direct))
                       .solution),
          1e-7 * result.solution.linfty_norm());
      }
}
