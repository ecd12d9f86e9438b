#include <support/meshes.h>
#include <support/packages.h>

#include "solvers/lobpcg.h"

#include <deal.II/lac/lapack_full_matrix.h>

#include <random>

namespace
{
  namespace Inner = MacroFE::internal;

  /// A function that is one within a disc, and another value outside.
  struct Spot : dealii::Function<2>, MacroFE::HasJumps
  {
    Spot(const Position &centre, const double radius, const double outside)
      : outside(outside)
    {
      level_sets = {std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>(
        [=](const Position &p) { return p.distance_square(centre) - radius * radius; })};
    }

    double
    value(const Position &p, unsigned int = 0) const override
    {
      return level_sets[0]->value(p) < 0 ? 1 : outside;
    }

    double outside;
  };

  /// Equal copies of a mesh side by side, so that each eigenvalue is multiple.
  MacroFE::CoarseMesh
  copies_of(const MacroFE::CoarseMesh &one, const unsigned int count, const double length)
  {
    MacroFE::CoarseMesh all;
    for (unsigned int copy = 0; copy < count; ++copy)
      {
        const unsigned int first = all.vertices.size();
        for (const Position &p : one.vertices)
          all.vertices.emplace_back(length * (p[0] + 2 * copy), length * p[1]);
        for (const auto &[a, b, c] : one.triangles)
          all.triangles.push_back({{first + a, first + b, first + c}});
        for (const auto &[edge, id] : one.boundary_ids)
          all.boundary_ids[{first + edge.first, first + edge.second}] = id;
      }
    return all;
  }

  dealii::LAPACKFullMatrix<double>
  dense_matrix(const Inner::VertexLayout &layout, const Inner::Operator &product)
  {
    const std::size_t                n = 3 * layout.n_global;
    dealii::LAPACKFullMatrix<double> matrix(n);
    for (std::size_t j = 0; j < n; ++j)
      {
        Inner::Unknowns x(layout.size());
        Inner::Unknowns image;
        if (const unsigned int i = layout.local(j / 3); i < layout.n_owned)
          x[i][j % 3] = 1;
        product(image, x);
        image.resize(layout.n_owned);
        image = Inner::gather_all(image, layout.communicator);
        for (std::size_t i = 0; i < n; ++i)
          matrix(i, j) = image[i / 3][i % 3];
      }
    return matrix;
  }

  /// A seeded pencil, of a kind that the seed chooses too. False if multigrid has left it to the
  /// factorization.
  bool
  expect_values_of_a_dense_solver(const unsigned int seed, const bool by_multigrid = false)
  {
    std::mt19937       random(seed);
    const auto         draw     = [&] { return static_cast<double>(random() % 1000) / 1000; };
    const unsigned int kind     = seed % 6;
    const unsigned int order    = kind >= 4 ? 2 : 1 + random() % 2;
    const unsigned int n_copies = kind == 1 ? 3 + random() % 5 : 1;
    const double       length   = std::pow(10., static_cast<int>(random() % 16) - 9);
    const unsigned int count =
      std::array{1, 2, 3, 5, 8, 20, 70, 400}[random() % (by_multigrid ? 5 : 8)];
    SCOPED_TRACE(testing::Message()
                 << "seed " << seed << ", length " << length << ", count " << count);

    const Model                 model(copies_of(random_square(seed,
                                              kind == 1    ? 2 :
                                                              by_multigrid ? 8 :
                                                                             1 + random() % 6),
                                n_copies,
                                length),
                      order == 2 ? Space::clough_tocher : all_spaces[random() % 3]);
    MacroFE::BoundaryConditions conditions;
    if (kind >= 4 || random() % 2 == 0)
      conditions.set_clamped(1, dealii::Functions::ZeroFunction<2>());
    const Inner::Discretization      d(linear_mapping(), model.dof_handler);
    const Inner::BoundaryConstraints boundary(d, conditions);
    Inner::System                    a(boundary);
    Inner::System                    b(boundary, a.matrix.pattern);

    // 0: plain. 1: multiple values. 2: one cluster. 3: mass in a spot alone. 4: pressure in a spot
    // alone. 5: the same within tension.
    const Spot   spot(length * Position(draw(), draw()),
                    length * (0.1 + 0.3 * draw()),
                    kind == 5 ? -100 * draw() : 0);
    const double soil = kind == 2 ? std::pow(10., 4 + 4 * draw()) : 1;
    a.add({order, 1}, {});
    a.add({0, soil / std::pow(length, 2 * order)}, {});
    b.add({kind >= 4 ? 1U : 0U, 1, {{{1, 0, 0}}}, kind >= 3 ? &spot : nullptr, "", false}, {});

    Inner::CoupledSystem                    whole({&a});
    const std::optional<Inner::LowestModes> found =
      by_multigrid ? lowest_modes_by_multigrid(
                       whole, Inner::CoupledSystem({&b}), {order}, multigrid_only().method, count) :
                     lowest_modes(whole, Inner::CoupledSystem({&b}), count);
    EXPECT_TRUE(found ? found->are_all : by_multigrid);
    if (!found)
      return false;

    const Inner::Operator               times_a = as_operator(a.matrix);
    const Inner::Operator               times_b = on_free_unknowns(whole, as_operator(b.matrix));
    dealii::LAPACKFullMatrix<double>    dense_a = dense_matrix(d.layout, times_a);
    dealii::LAPACKFullMatrix<double>    dense_b = dense_matrix(d.layout, times_b);
    std::vector<dealii::Vector<double>> unused(1);
    dense_b.compute_generalized_eigenvalues_symmetric(dense_a, unused);
    const std::size_t n = dense_b.m();
    const auto   mu     = [&](const std::size_t k) { return dense_b.eigenvalue(n - 1 - k).real(); };
    const double radius = std::max(mu(0), -mu(n - 1));

    // Near the limit of 1e12, a value may count as finite or not.
    const std::size_t n_found = found->vectors.size();
    EXPECT_LE(n_found, std::min<std::size_t>(count, n));
    EXPECT_TRUE(n_found == count || n_found == n || mu(n_found) < 1e-11 * radius) << n_found;
    for (std::size_t k = 0; k < std::min(n_found, n); ++k)
      {
        Inner::Unknowns x = found->vectors[k];
        Inner::Unknowns image;
        times_b(image, x);
        EXPECT_NEAR(inner_product(d.layout, x, image), mu(k), 3e-8 * mu(k) + 1e-14 * radius) << k;
        times_a(image, x);
        for (std::size_t j = k > 3 ? k - 3 : 0; j <= k; ++j)
          EXPECT_NEAR(inner_product(d.layout, found->vectors[j], image), j == k ? 1 : 0, 1e-8);
      }
    return true;
  }
} // namespace

TEST(ParallelEigensolver, AgreesWithADenseSolver)
{
  for (unsigned int seed = 0; seed < 6; ++seed)
    expect_values_of_a_dense_solver(seed);
}

TEST(LargeParallelEigensolver, AgreesWithADenseSolverWithAndWithoutACountOfPivots)
{
  const char *const  wanted  = std::getenv("MACROFE_SEEDS");
  const unsigned int n_seeds = wanted != nullptr ? std::stoi(wanted) : 48;
  for (unsigned int seed = 6; seed < n_seeds; ++seed)
    {
      bool      &has_mumps = Inner::packages().mumps;
      const bool had_mumps = has_mumps;
      has_mumps            = had_mumps && seed / 6 % 3 != 0;
      SCOPED_TRACE(has_mumps ? "with MUMPS" : "without MUMPS");
      expect_values_of_a_dense_solver(seed);
      has_mumps = had_mumps;
    }
}

TEST(LargeParallelEigensolver, SoDoesTheBlockMethodUnlessItGivesWay)
{
  // It must serve the plain pencils. All others it may leave to the factorization.
  for (unsigned int seed = 0; seed < 36; ++seed)
    EXPECT_TRUE(expect_values_of_a_dense_solver(seed, true) || seed % 6 > 0) << seed;
}

TEST(ParallelEigensolver, RefusesAMatrixThatIsNotDefinite)
{
  const Model                      model(random_square(3, 3), Space::clough_tocher);
  const Inner::Discretization      d(linear_mapping(), model.dof_handler);
  const Inner::BoundaryConstraints ties(d, {});
  Inner::System                    a(ties);
  Inner::System                    b(ties, a.matrix.pattern);
  b.add({0, 1}, {});
  a.add({1, 1}, {});
  a.add_system(b, -1);
  if (Inner::packages().mumps)
    {
      Inner::CoupledSystem whole({&a});
      EXPECT_FALSE(lowest_modes(whole, Inner::CoupledSystem({&b}), 1));
    }
}
