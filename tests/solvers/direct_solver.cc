#include <support/meshes.h>
#include <support/packages.h>
#include <support/vector_widths.h>

#include "lac/system.h"
#include "solvers/direct_solver.h"
#include "solvers/row_matrix.h"

#ifdef MACROFE_WITH_MUMPS
#  include <dlfcn.h>
#  include <dmumps_c.h>
#endif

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

TEST(ParallelDirectSolver, EachPackageInverts)
{
  for (const auto &mesh : meshes_to_factorize())
    {
      const ReactionSystem s(mesh, 50);
      if (Inner::packages().mumps)
        {
          EXPECT_LT(s.error_of(factorize_symmetric(s.system.matrix)), 1e-11);
        }
      for_each_set_of_packages(
        [&] { EXPECT_LT(s.error_of(factorize_with_pivoting(s.system.matrix)), 1e-11); });
    }
}

TEST(ParallelDirectSolver, PassesANegativePivotOnAndRefusesAZeroMatrix)
{
  for_each_set_of_packages([] {
    ReactionSystem s(random_square(45, 7), -1);
    EXPECT_LT(s.error_of(factorize(s.system.matrix)), 1e-9);
    std::fill(s.system.matrix.blocks.begin(), s.system.matrix.blocks.end(), Inner::Block());
    EXPECT_FALSE(factorize_symmetric(s.system.matrix));
    EXPECT_ERROR(factorize(s.system.matrix), "singular");
  });
}

#ifdef MACROFE_WITH_MUMPS
namespace
{
  /// The errors that MUMPS's next factorizations report, from the back, and the room that each had.
  std::vector<int> coming_mumps_errors;
  std::vector<int> room_of_mumps;
} // namespace

extern "C" void
dmumps_c(DMUMPS_STRUC_C *mumps)
{
  reinterpret_cast<decltype(&dmumps_c)>(dlsym(RTLD_NEXT, "dmumps_c"))(mumps);
  if (mumps->job != 2)
    return;
  room_of_mumps.push_back(mumps->icntl[13]);
  if (!coming_mumps_errors.empty())
    {
      mumps->infog[0] = coming_mumps_errors.back();
      coming_mumps_errors.pop_back();
    }
}

TEST(ParallelDirectSolver, MumpsGetsMoreRoomButNoSecondTryWithoutMemory)
{
  const ReactionSystem s(random_square(45, 7), 1);
  room_of_mumps       = {};
  coming_mumps_errors = {-9, -17, -20};
  EXPECT_LT(s.error_of(factorize_symmetric(s.system.matrix)), 1e-10);
  EXPECT_THAT(room_of_mumps, testing::ElementsAre(10, 40, 160, 640));

  // Our own Cholesky passes this one on.
  const ReactionSystem indefinite(random_square(45, 7), -1);
  room_of_mumps       = {};
  coming_mumps_errors = {-13};
  EXPECT_ERROR(factorize(indefinite.system.matrix), "ran out of memory");
  EXPECT_EQ(room_of_mumps.size(), 1U);
}
#endif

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
