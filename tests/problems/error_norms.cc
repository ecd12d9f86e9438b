#include <support/meshes.h>

#include <deal.II/base/function_lib.h>

namespace
{
  /// sin(k x) e^y, with a kink of this size along x = 0.4321. It counts its values.
  struct Wave : dealii::Function<2>
  {
    Wave(const double k, const double kink)
      : k(k)
      , kink(kink)
    {
    }

    double
    value(const Position &p, unsigned int = 0) const override
    {
      ++n_values;
      return std::sin(k * p[0]) * std::exp(p[1]) + kink * std::abs(p[0] - 0.4321);
    }

    Offset
    gradient(const Position &p, unsigned int = 0) const override
    {
      return std::exp(p[1]) * Offset({k * std::cos(k * p[0]), std::sin(k * p[0])}) +
             Offset({std::copysign(kink, p[0] - 0.4321), 0});
    }

    double              k, kink;
    mutable std::size_t n_values = 0;
  };
} // namespace

TEST(ParallelErrorNorms, AreTheSameWithAndWithoutTheGradient)
{
  // Cells of 1/60, on which a slow wave is a polynomial to rounding, and a fast one is not.
  const auto mesh =
    moved(random_square(55, 6), [](const Position &p) { return Position(0.4, 0) + 0.1 * p; });
  for (const Space space : all_spaces)
    for (const auto &[k, kink] : {std::pair(3., 0.), std::pair(3., 1e-3), std::pair(90., 0.)})
      {
        const Model model(mesh, space);
        const Wave  wave(k, kink);
        const auto  u     = model.interpolant(Wave(k, 0));
        const auto  exact = MacroFE::error_norms(linear_mapping(), model.dof_handler, u, wave);
        wave.n_values     = 0;
        const auto found =
          MacroFE::error_norms(linear_mapping(),
                               model.dof_handler,
                               u,
                               dealii::ScalarFunctionFromFunctionObject<2>(
                                 [&](const Position &p) { return wave.value(p); }));
        EXPECT_NEAR(found.l2, exact.l2, 1e-16 + 1e-10 * exact.l2);
        // Differences across the kink are off at a few points.
        EXPECT_NEAR(found.h1, exact.h1, (kink > 0 ? 1e-2 : 1e-6) * exact.h1);
        if (k == 3 && kink == 0)
          {
            EXPECT_LE(wave.n_values,
                      (42 + 48) * model.triangulation.n_locally_owned_active_cells());
          }
      }
}

TEST(ParallelErrorNorms, SeeWhatLiesBetweenTheSamplesOfTheFit)
{
  const Model  model(random_square(56, 2), Space::clough_tocher);
  const auto   zero   = model.interpolant(dealii::Functions::ZeroFunction<2>());
  unsigned int n_seen = 0;
  for (unsigned int k = 0; k < 40; ++k)
    {
      const Position                                   centre(0.3 + 0.01 * k, 0.6 - 0.007 * k);
      const dealii::Functions::CutOffFunctionCinfty<2> bump(0.02, centre);
      const double                                     expected =
        MacroFE::error_norms(linear_mapping(), model.dof_handler, zero, bump).l2;
      const dealii::ScalarFunctionFromFunctionObject<2> values_only(
        [&](const Position &p) { return bump.value(p); });
      EXPECT_NEAR(MacroFE::error_norms(linear_mapping(), model.dof_handler, zero, values_only).l2,
                  expected,
                  1e-12);
      n_seen += expected > 1e-4 ? 1 : 0;
    }
  EXPECT_GE(n_seen, 10U);
}
