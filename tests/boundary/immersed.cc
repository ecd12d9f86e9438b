#include <support/meshes.h>
#include <support/packages.h>

#include "equations/plate/plate.h"
#include "schemes/linear_system.h"
#include "solvers/direct_solver.h"

#include <deal.II/fe/fe_system.h>

#include <random>

namespace
{
  using Loops = std::vector<std::vector<Position>>;
  using Ids   = std::vector<std::vector<dealii::types::boundary_id>>;

  struct Immersed : Model
  {
    Immersed(const MacroFE::CoarseMesh &mesh,
             const Space                space,
             const MacroFE::Outline    &outline,
             const MPI_Comm             communicator = MPI_COMM_WORLD)
      : Model(mesh, space, 0, {}, communicator)
    {
      MacroFE::trim_mesh([&](const auto &cell) { return outline.meets(cell); }, triangulation);
      dof_handler.distribute_dofs(*fe);
    }
  };

  MacroFE::CoarseMesh
  regular_square(const unsigned int n)
  {
    MacroFE::CoarseMesh mesh;
    for (unsigned int j = 0; j <= n; ++j)
      for (unsigned int i = 0; i <= n; ++i)
        if (const unsigned int v = mesh.vertices.size();
            mesh.vertices.emplace_back(1. * i / n, 1. * j / n), i > 0 && j > 0)
          mesh.quadrilaterals.push_back({{v - n - 2, v - n - 1, v, v - 1}});
    return mesh;
  }

  /// An L with a hole, a star, a thin bar, or a rough coast with an islet; on the lines of an 8 x 8
  /// grid, a sliver off them, or anywhere.
  Loops
  random_loops(const unsigned int seed)
  {
    std::mt19937 random(seed);
    const auto   uniform = [&random] { return static_cast<double>(random() % 100'000) / 1e5; };
    const auto   round   = [&](const unsigned int n, const auto &radius) {
      std::vector<Position> loop;
      for (unsigned int k = 0; k < n; ++k)
        loop.push_back(radius(k) *
                       Position(std::cos(2 * M_PI * k / n), std::sin(2 * M_PI * k / n)));
      return loop;
    };
    Loops loops =
      std::vector<Loops>{{{{-.25, -.25}, {0, -.25}, {0, 0}, {.25, 0}, {.25, .25}, {-.25, .25}},
                          {{-.125, 0}, {-.125, .125}, {0, .125}}},
                         {round(10, [](const unsigned int k) { return k % 2 == 0 ? 0.375 : 0.1; })},
                         {{{-.375, 0}, {.375, 0}, {.375, .01}, {-.375, .01}}},
                         {round(300, [&](unsigned int) { return 0.25 + 0.03 * uniform(); }),
                          {{.36, 0}, {.37, 0}, {.36, .01}}}}[seed % 4];
    const unsigned int kind  = seed / 4 % 4;
    const double       angle = kind < 2 ? 0 : kind == 2 ? 1e-9 : 7 * uniform();
    const double       reach = kind == 0 ? 0 :
                               kind == 1 ? std::pow(10., -3 - 10 * uniform()) :
                               kind == 2 ? 1e-12 :
                                           0.2;
    const Position     centre(0.5 + reach * (uniform() - 0.5), 0.5 + reach * (uniform() - 0.5));
    for (auto &loop : loops)
      for (Position &p : loop)
        p = centre + std::cos(angle) * p - std::sin(angle) * MacroFE::internal::right_of(p);
    return loops;
  }

  /// That of the energy of a membrane, or of a plate.
  bool
  is_positive_definite(const Model                       &model,
                       const MacroFE::Outline            &outline,
                       const MacroFE::BoundaryConditions &conditions,
                       const bool                         is_plate)
  {
    using namespace MacroFE::internal;
    MacroFE::Equation equation;
    const auto        u = equation.add_field("u");
    equation.add_energy(dx(u) * dx(u) + dy(u) * dy(u));
    if (is_plate)
      equation = plate_equation({linear_mapping(), model.dof_handler}, {});
    equation.conditions = conditions;
    equation.domain     = &outline;
    MacroFE::Result        result;
    const MacroFE::Options options;
    DiscreteEquation       discrete(linear_mapping(), model.dof_handler, equation, options, result);
    const LinearSystem     assembled(discrete);
    return static_cast<bool>(factorize_on_one_rank(discrete.fields.system.fields[0]->matrix));
  }
} // namespace

TEST(ParallelImmersedGalerkin, CubicsAreExactAndTheMatrixDefiniteWhereverTheOutlineLies)
{
  const bool  is_serial = dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) == 1;
  const char *wanted    = std::getenv("MACROFE_MUTATIONS");
  for (unsigned int seed = 0; seed < (wanted != nullptr ? std::stoul(wanted) : 16); ++seed)
    for (const Space space : all_spaces)
      {
        SCOPED_TRACE(MacroFE::Tools::text("seed {}, S{}", seed, static_cast<int>(space) + 1));
        const MacroFE::Outline outline(random_loops(seed));
        const Immersed         model(
          seed % 32 < 14 ? regular_square(8) : random_square(seed, 8), space, outline);
        const Polynomial u(space);
        const auto       error = [&](const MacroFE::Result &result) {
          return MacroFE::error_norms(
                   linear_mapping(), model.dof_handler, result.solution, u, &outline)
            .l2;
        };

        const auto                                        source = u.source();
        const dealii::ScalarFunctionFromFunctionObject<2> inside_only(
          [&](const Position &p) { return outline.contains(p) ? source.value(p) : NAN; });
        MacroFE::PoissonProblem poisson{&inside_only, {}, {}, &outline};
        MacroFE::PlateProblem   plate;
        plate.domain = &outline;
        for (const auto id : outline.boundary_ids())
          {
            poisson.dirichlet.set_value(id, u);
            plate.supports.set_clamped(id, u);
          }
        EXPECT_LT(error(without_warnings(
                    MacroFE::solve_poisson(linear_mapping(), model.dof_handler, poisson))),
                  1e-9);
        EXPECT_TRUE(!is_serial || is_positive_definite(model, outline, poisson.dirichlet, false));
        if (space != Space::clough_tocher)
          continue;

        EXPECT_LT(error(without_warnings(solve_plate(linear_mapping(), model.dof_handler, plate))),
                  1e-8);
        EXPECT_TRUE(!is_serial || is_positive_definite(model, outline, plate.supports, true));
        for (const auto id : outline.boundary_ids())
          plate.supports.set_value(id, u);
        EXPECT_TRUE(!is_serial || is_positive_definite(model, outline, plate.supports, true))
          << "simply supported";
      }
}

TEST(ParallelImmersedGalerkin, FreeAndNeumannSidesAreExactOnATurnedRectangleFarAway)
{
  const Position         origin(5e5, -4e6);
  const Offset           a({0.8, 0.6});
  const Offset           b({-0.6, 0.8});
  const Position         corner = origin + Offset({400, 100});
  const MacroFE::Outline outline(
    Loops{{corner, corner + 600 * a, corner + 600 * a + 400 * b, corner + 400 * b}},
    Ids{{1, 2, 3, 4}});
  const Immersed model(
    moved(random_square(5, 7), [&](const Position &p) { return origin + 1000 * p; }),
    Space::clough_tocher,
    outline);
  const dealii::ScalarFunctionFromFunctionObject<2> twist(
    [&](const Position &p) { return (p - corner) * a * ((p - corner) * b) / 24e4; });
  const auto error = [&](const MacroFE::Result &result) {
    return *MacroFE::max_error(
      linear_mapping(),
      model.dof_handler,
      result.solution,
      twist,
      {corner + 300 * a, corner + 200 * a + 400 * b, corner + 100 * (a + b)});
  };

  // A twisted plate has no bending moment and no shear force on its sides, but forces at its
  // corners.
  MacroFE::PlateProblem plate;
  plate.domain = &outline;
  plate.supports.set_value(2, twist);
  EXPECT_ERROR(solve_plate(linear_mapping(), model.dof_handler, plate), "Nothing holds");
  plate.supports.set_value(4, twist);
  EXPECT_LT(error(without_warnings(solve_plate(linear_mapping(), model.dof_handler, plate))), 1e-8);

  const dealii::ScalarFunctionFromFunctionObject<2> flux([&](const Position &p) {
    return std::copysign((p - corner) * a / 24e4, (p - corner) * b - 200);
  });
  const MacroFE::PoissonProblem                     poisson{
    nullptr, plate.supports, {{1, &flux}, {3, &flux}}, &outline};
  EXPECT_LT(
    error(without_warnings(MacroFE::solve_poisson(linear_mapping(), model.dof_handler, poisson))),
    1e-9);
}

TEST(ParallelImmersedGalerkin, TheGhostPenaltyOfASystemVanishesOnCubicsAlone)
{
  const MacroFE::Outline outline(random_loops(13));
  Immersed               model(random_square(7, 6), Space::foley_opitz, outline);
  model.dof_handler.distribute_dofs(dealii::FESystem<2>(*model.fe, 2));
  const MacroFE::TrueDomain domain(linear_mapping(), model.dof_handler, &outline);
  for (const bool is_cubic : {true, false})
    {
      const MacroFE::SolutionVector u =
        model.interpolant(Formula(is_cubic ? "x^3 - y; x*y^2" : "x^3 - y; x^4"));
      double                                       energy = 0;
      dealii::FullMatrix<double>                   matrix;
      std::vector<dealii::types::global_dof_index> indices;
      for (const auto &cell : model.dof_handler.active_cell_iterators())
        if (cell->is_locally_owned() && domain.get_ghost_penalty(cell, 2, matrix, indices))
          {
            dealii::Vector<double> local(indices.size());
            u.extract_subvector_to(indices.begin(), indices.end(), local.begin());
            energy += matrix.matrix_norm_square(local);
          }
      energy = dealii::Utilities::MPI::sum(energy, MPI_COMM_WORLD);
      EXPECT_TRUE(is_cubic ? std::abs(energy) < 1e-10 : energy > 1e-4) << energy;
    }
}

TEST(ParallelLargeImmersed, IterationsStayFlatWithDirichletAndNeumannLoops)
{
  const MacroFE::Outline                       outline(random_loops(12));
  const dealii::Functions::ConstantFunction<2> one(1);
  for (const unsigned int n : {40, 160})
    for (const unsigned int id : {0, 1})
      {
        const Immersed          model(regular_square(n), Space::clough_tocher, outline);
        MacroFE::PoissonProblem problem{&one, {}, {}, &outline};
        problem.dirichlet.set_value(id, one);
        const MacroFE::Result result =
          solve_poisson(linear_mapping(), model.dof_handler, problem, multigrid_only());
        EXPECT_LE(result.iterations, 18U);
        EXPECT_THAT(result.warnings, testing::Each(testing::HasSubstr("too narrow")));
      }
}

TEST(ParallelImmersedGalerkin, RefusesAMeshThatDoesNotFit)
{
  const Model model(random_square(6, 12), Space::foley_opitz);
  const auto  solve = [&](const Loops &loops) {
    const MacroFE::Outline outline(loops);
    without_warnings(
      MacroFE::solve_poisson(linear_mapping(), model.dof_handler, {nullptr, {}, {}, &outline}));
  };
  EXPECT_ERROR(solve({{{0.5, 0.5}, {1.1, 0.5}, {0.5, 0.9}}}), "leaves the mesh");
  EXPECT_ERROR(solve({{{0.1, 0.1}, {0.3, 0.1}, {0.1, 0.3}}}), "trim_mesh()");
}

TEST(ParallelImmersedGalerkin, TheRulesMeasureARingAndKeepInsideIt)
{
  const auto circle = [](const double radius) {
    return [radius](const double t) {
      return Position(0.5 + radius * std::cos(2 * M_PI * t), 0.5 + radius * std::sin(2 * M_PI * t));
    };
  };
  const MacroFE::Outline outline(
    std::vector<std::function<Position(double)>>{circle(0.5), circle(0.25)});
  const Immersed            model(regular_square(8), Space::clough_tocher, outline);
  const MacroFE::TrueDomain domain(linear_mapping(), model.dof_handler, &outline);
  std::vector<double>       sums(3);
  for (const auto &cell : model.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      {
        const auto corners =
          MacroFE::internal::Triangle{{cell->vertex(0), cell->vertex(1), cell->vertex(2)}};
        const auto radial = [&](const Position &unit) {
          return MacroFE::internal::point_in(corners, unit) - Position(0.5, 0.5);
        };
        const auto inside   = domain.get_inside_quadrature(cell, 2);
        double     farthest = 0;
        for (unsigned int q = 0; q < inside.size(); ++q)
          {
            sums[0] +=
              2 * cell->measure() * inside.weight(q) * radial(inside.point(q)).norm_square();
            farthest = std::max(farthest, std::abs(radial(inside.point(q)).norm() - 0.375));
          }
        EXPECT_LT(farthest, 0.125);
        const auto surface = domain.get_surface_quadrature(cell, 2);
        for (unsigned int q = 0; q < surface.size(); ++q)
          sums[1 + surface.boundary_ids[q]] +=
            2 * cell->measure() * surface.weight(q) *
            (surface.normal_vector(q) * radial(surface.point(q)));
      }
  MacroFE::internal::sum_over_ranks(sums, MPI_COMM_WORLD);
  EXPECT_NEAR(sums[0], M_PI / 2 * (1. / 16 - 1. / 256), 1e-10);
  EXPECT_NEAR(sums[1], M_PI / 2, 1e-10);
  EXPECT_NEAR(sums[2], -M_PI / 8, 1e-10);
}

TEST(ParallelImmersedGalerkin, RulesHaveFewPointsAndKeepGreensFormulaWhateverTheOutline)
{
  std::vector<MacroFE::Outline> outlines = {
    MacroFE::Outline(std::vector<std::function<Position(double)>>{[](const double t) {
      return Position(0.5 + 0.4 * std::cos(2 * M_PI * t),
                      0.5 + (0.3 + 0.1 * std::cos(6 * M_PI * t)) * std::sin(2 * M_PI * t));
    }})};
  std::vector<Position> coast;
  for (unsigned int k = 0; k < 3000; ++k)
    coast.push_back(Position(0.5, 0.5) +
                    (0.35 + 0.02 * MacroFE::Tools::noise(1, k)) *
                      Position(std::cos(k * M_PI / 1500), std::sin(k * M_PI / 1500)));
  outlines.emplace_back(Loops{coast});

  for (const MacroFE::Outline &outline : outlines)
    for (const Space space : {Space::zienkiewicz, Space::clough_tocher})
      {
        const Immersed            model(random_square(4, 3), space, outline);
        const MacroFE::TrueDomain domain(linear_mapping(), model.dof_handler, &outline);
        const auto                f = [](const Position &p, const int n) {
          return std::pow(p[0] + 2 * p[1] - 1, n);
        };
        double inside = 0;
        double flux   = 0;
        for (const auto &cell : owned_cells_of(model.dof_handler))
          {
            const MacroFE::internal::Triangle corners = {
              {cell->vertex(0), cell->vertex(1), cell->vertex(2)}};
            const auto volume  = domain.get_inside_quadrature(cell, 10);
            const auto surface = domain.get_surface_quadrature(cell, 6);
            EXPECT_LE(std::max(volume.size(), surface.size()), 100 * n_pieces(space));
            for (unsigned int q = 0; q < volume.size(); ++q)
              inside += 2 * cell->measure() * volume.weight(q) * 6 *
                        f(MacroFE::internal::point_in(corners, volume.point(q)), 5);
            for (unsigned int q = 0; q < surface.size(); ++q)
              flux += 2 * cell->measure() * surface.weight(q) * surface.normal_vector(q)[0] *
                      f(MacroFE::internal::point_in(corners, surface.point(q)), 6);
          }
        inside = dealii::Utilities::MPI::sum(inside, MPI_COMM_WORLD);
        EXPECT_GT(inside, 0.1);
        EXPECT_NEAR(inside, dealii::Utilities::MPI::sum(flux, MPI_COMM_WORLD), 1e-11);
      }
}
