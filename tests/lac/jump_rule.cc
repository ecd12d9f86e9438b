#include <support/meshes.h>

#include "lac/subcells.h"

#include <random>

namespace
{
  struct Region : Formula, MacroFE::HasJumps
  {
    /// Where all of the @p sides are negative.
    explicit Region(const std::vector<std::string> &sides)
      : Formula("(" + sides.front() + " < 0) * (" + sides.back() + " < 0)")
    {
      for (const std::string &side : sides)
        level_sets.push_back(std::make_shared<Formula>(side));
    }

    /// The area, by the loads on all vertices.
    double
    area_on(const Model &model) const
    {
      const MacroFE::internal::Discretization d(linear_mapping(), model.dof_handler);
      double                                  area = 0;
      integrate_across_jumps(d, nullptr, {this}, [&](unsigned int, const auto &, const auto &rhs) {
        area += std::accumulate(rhs.begin(), rhs.begin() + 9, 0.);
      });
      return dealii::Utilities::MPI::sum(area, MPI_COMM_WORLD);
    }
  };
} // namespace

TEST(ParallelJumpRule, GivesTheAreasOfDiscsLensesAndCorners)
{
  using MacroFE::Tools::text;
  std::mt19937 random(5);
  const auto   draw = [&] { return static_cast<double>(random() % 1000) / 1000; };
  for (unsigned int trial = 0; trial < 6; ++trial)
    {
      const Model  model(random_square(trial, 2 + 2 * trial), Space::clough_tocher);
      const double x = 0.4 + 0.2 * draw();
      const double y = 0.4 + 0.2 * draw();
      const double r = std::array{0.25, 0.04, 0.002}[trial % 3];
      SCOPED_TRACE(text("radius {} at {}", r, Position(x, y)));
      const auto disc = [&](const double shift) {
        return text("(x - {})^2 + (y - {})^2 - {}", x + 0.6 * shift, y + 0.8 * shift, r * r);
      };
      const auto expect = [&](const Region &region, const double area, const double tolerance) {
        EXPECT_NEAR(region.area_on(model), area * r * r, tolerance * area * r * r);
      };
      expect(Region({disc(0)}), M_PI, 1e-7);
      expect(Region({disc(-r / 2), disc(r / 2)}), 2 * M_PI / 3 - std::sqrt(0.75), 1e-5);
      expect(Region({disc(0), text("x + 2*y - {}", x + 2 * y)}), M_PI / 2, 1e-6);
      expect(Region({text("abs(x - {}) - {}", x, r), text("abs(y - {}) - {}", y, r)}), 4, 1e-9);
      expect(Region({text("abs(x - {}) + abs(y - {}) - {}", x, y, r)}), 2, 1e-6);
    }
}
