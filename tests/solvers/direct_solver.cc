#include <support/meshes.h>
#include <support/vector_widths.h>

#include "lac/system.h"
#include "solvers/direct_solver.h"
#include "solvers/row_matrix.h"
#include "solvers/tiles.h"
#include "solvers/trilinos.h"

namespace
{
  namespace Inner = MacroFE::internal;

  /// @p mass times the mass matrix, plus the Laplacian's.
  struct ReactionSystem
  {
    ReactionSystem(const MacroFE::CoarseMesh &mesh, const double mass)
      : model(mesh, Space::clough_tocher)
      , discretization(linear_mapping(), model.dof_handler)
      , ties(discretization, {})
      , system(ties)
    {
      system.add({0, mass}, {});
      system.add({}, {});
    }

    Inner::Unknowns
    random_vector() const
    {
      Inner::Unknowns x(discretization.layout.size());
      for (unsigned int i = 0; i < discretization.layout.n_owned; ++i)
        for (unsigned int r = 0; r < 3; ++r)
          x[i][r] = Inner::noise(r, discretization.layout.global(i));
      return x;
    }

    double
    relative_distance(Inner::Unknowns a, const Inner::Unknowns &b) const
    {
      for (unsigned int i = 0; i < discretization.layout.n_owned; ++i)
        a[i] -= b[i];
      return norm(discretization.layout, a) / norm(discretization.layout, b);
    }

    /// How well an inverse finds a vector from its image, without any refinement.
    double
    error_of(const Inner::Operator &inverse) const
    {
      Inner::Unknowns x = random_vector();
      Inner::Unknowns image;
      Inner::Unknowns found;
      multiply(system.matrix, image, x);
      inverse(found, image);
      return relative_distance(found, x);
    }

    Model                      model;
    Inner::Discretization      discretization;
    Inner::BoundaryConstraints ties;
    Inner::System              system;
  };

  /// The last has two components, and so an empty separator.
  std::vector<MacroFE::CoarseMesh>
  meshes_to_factorize()
  {
    auto meshes = irregular_meshes();
    meshes.push_back(random_square(43, 12));
    meshes.push_back(
      random_square(44, 9, [](const Position &p) { return std::abs(p[0] - 0.5) > 0.1; }));
    return meshes;
  }
} // namespace

TEST(Tiles, EliminateIntoAFactorAndASchurComplement)
{
  // The matrix min(i, j) + 1 has the factor of all ones, and itself as its Schur complement.
  constexpr std::size_t size = Inner::Tiles::size;
  for_each_vector_width([] {
    Inner::Tiles      panel(11, 9);
    Inner::Tiles      rest(2, 2);
    const std::size_t n     = size * panel.n_columns;
    const auto        entry = [&](const std::size_t i, const std::size_t j) -> double        &{
      return j < n ? panel.row(i)[size * j] : rest.row(i - n)[size * (j - n)];
    };
    for (std::size_t i = 0; i < size * panel.n_rows; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        entry(i, j) = j + 1;
    ASSERT_TRUE(eliminate(panel, rest));
    double error = 0;
    for (std::size_t i = 0; i < size * panel.n_rows; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        error = worse(error, std::abs(entry(i, j) - (j < n ? 1 : j - n + 1)));
    EXPECT_EQ(error, 0);
  });
}

TEST(DirectSolver, CholeskyInvertsWithEachInstructionSet)
{
#ifndef DEAL_II_WITH_METIS
  GTEST_SKIP() << "This deal.II has no METIS.";
#endif
  for (const auto &mesh : meshes_to_factorize())
    {
      const ReactionSystem s(mesh, 50);
      for_each_vector_width(
        [&] { EXPECT_LT(s.error_of(factorize_on_one_rank(s.system.matrix)), 1e-11); });
    }
}

TEST(ParallelDirectSolver, BothModesOfMumpsInvert)
{
  for (const auto &mesh : meshes_to_factorize())
    {
      const ReactionSystem s(mesh, 50);
      EXPECT_LT(s.error_of(factorize_symmetric(s.system.matrix)), 1e-11);
      EXPECT_LT(s.error_of(factorize_with_amesos(s.system.matrix)), 1e-11);
      EXPECT_LT(s.error_of(factorize_with_pivoting(s.system.matrix)), 1e-11);
    }
}

TEST(ParallelDirectSolver, PassesANegativePivotOnAndRefusesAZeroMatrix)
{
  ReactionSystem s(random_square(45, 7), -1);
  EXPECT_LT(s.error_of(factorize(s.system.matrix)), 1e-9);
  std::fill(s.system.matrix.blocks.begin(), s.system.matrix.blocks.end(), Inner::Block());
  EXPECT_FALSE(factorize_symmetric(s.system.matrix));
  EXPECT_ERROR(factorize(s.system.matrix), "singular");
}

TEST(ParallelNormalMatrix, ActsLikeTheMatrixTwice)
{
  for (const auto &mesh : irregular_meshes())
    {
      const ReactionSystem s(mesh, 3);
      Inner::RowMatrix     rows(s.discretization.layout);
      rows.add(s.system.matrix, s.system.matrix);
      rows.compress();

      Inner::Unknowns x = s.random_vector();
      Inner::Unknowns once;
      Inner::Unknowns twice;
      multiply(s.system.matrix, once, x);
      multiply(s.system.matrix, twice, once);
      x.resize(rows.columns.size());
      multiply(rows.normal_matrix(), once, x);
      EXPECT_LT(s.relative_distance(once, twice), 1e-14);
    }
}
