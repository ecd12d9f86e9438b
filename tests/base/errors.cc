#include <support/meshes.h>

#include "base/functions.h"

TEST(ParallelErrors, AnErrorOnOneRankReachesAllWithItsKind)
{
  namespace MPI   = dealii::Utilities::MPI;
  const auto fail = [] {
    MacroFE::Tools::collectively(MPI_COMM_WORLD, [] {
      AssertThrow(MPI::this_mpi_process(MPI_COMM_WORLD) + 1 < MPI::n_mpi_processes(MPI_COMM_WORLD),
                  MacroFE::ExcBadInput("the last rank"));
    });
  };
  EXPECT_EQ(error_of(fail), "the last rank");
  EXPECT_THROW(fail(), MacroFE::ExcBadInput);
}

TEST(Sampler, DifferencesStayAccurateFarFromTheOrigin)
{
  using MacroFE::internal::Sampler;
  const dealii::ScalarFunctionFromFunctionObject<2> formula(
    [](const Position &q) { return std::sin(3 * (q[0] - 1e6) + (q[1] - 5e6)); });
  const Position p(1e6 + 0.25, 5e6 + 0.5);
  for (const auto formula_kind : {Sampler::Difference::one_sided, Sampler::Difference::central})
    {
      const Offset gradient =
        Sampler(formula, "function")
          .gradient(p, {{Offset({7e-3, 1e-3}), Offset({1e-3, 6e-3})}}, formula_kind);
      EXPECT_LT((gradient - std::cos(1.25) * Offset({3, 1})).norm(), 1e-10);
    }
}
