#include <support/meshes.h>

#include "lac/system.h"
#include "solvers/aggregation.h"

namespace
{
  /// x . A y, for vectors of the owned entries.
  double
  bilinear_form(const MacroFE::internal::ScalarMatrix &a,
                std::vector<double>                    x,
                std::vector<double>                    y)
  {
    const auto &pattern = *a.pattern;
    for (auto *vector : {&x, &y})
      {
        vector->resize(pattern.layout.size());
        pattern.layout.update_ghosts(*vector);
      }
    double sum = 0;
    for (unsigned int i = 0; i < x.size(); ++i)
      for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
        {
          const unsigned int j = pattern.columns[k];
          sum += a.blocks[k] * (x[i] * y[j] + (i != j ? x[j] * y[i] : 0));
        }
    return dealii::Utilities::MPI::sum(sum, MPI_COMM_WORLD);
  }
} // namespace

TEST(ParallelAggregation, KeepsConstantsAndGivesTheGalerkinMatrix)
{
  using namespace MacroFE::internal;
  auto meshes = irregular_meshes();
  meshes.push_back(random_square(47, 12));
  for (const auto &mesh : meshes)
    {
      // The Laplacian of a graph, with weights between 1 and 3.
      const Model          model(mesh, Space::zienkiewicz);
      const Discretization d(linear_mapping(), model.dof_handler);
      ScalarMatrix         a(make_pattern({d, {}}));
      const auto          &start = a.pattern->row_start;
      for (unsigned int i = 0; i < d.layout.size(); ++i)
        for (std::size_t k = start[i] + 1; k < start[i + 1]; ++k)
          {
            a.blocks[k] = noise(0, k) - 2;
            a.blocks[start[i]] -= a.blocks[k];
            a.blocks[start[a.pattern->columns[k]]] -= a.blocks[k];
          }
      const Aggregation aggregation(a);
      EXPECT_LE(2 * aggregation.layout->n_global, d.layout.n_global);

      const auto prolonged = [&](std::vector<double> coarse) {
        std::vector<double> fine(d.layout.n_owned);
        aggregation.prolong(coarse, fine);
        return fine;
      };
      std::vector<double> x(aggregation.layout->n_owned, 1);
      for (const double entry : prolonged(x))
        EXPECT_EQ(entry, 1);

      std::vector<double> y = x;
      for (unsigned int c = 0; c < x.size(); ++c)
        {
          x[c] = noise(1, aggregation.layout->global(c));
          y[c] = noise(2, aggregation.layout->global(c));
        }
      EXPECT_NEAR(bilinear_form(aggregation.matrix, x, y),
                  bilinear_form(a, prolonged(x), prolonged(y)),
                  1e-11);

      // Restriction is the transpose of prolongation.
      const std::vector<double> px = prolonged(x);
      const std::vector<double> py = prolonged(y);
      std::vector<double>       restricted;
      aggregation.restrict_to_coarse(py, restricted);
      EXPECT_NEAR(
        dealii::Utilities::MPI::sum(std::inner_product(x.begin(), x.end(), restricted.begin(), 0.) -
                                      std::inner_product(px.begin(), px.end(), py.begin(), 0.),
                                    MPI_COMM_WORLD),
        0,
        1e-11);
    }
}

TEST(ParallelAggregation, MultigridCopesWithAMatrixWithoutStrongCouplings)
{
  const Model              model(random_square(48, 6), Space::clough_tocher);
  const Polynomial         cubic(3);
  MacroFE::CondensedSystem system(linear_mapping(), model.dof_handler);
  system.add_mass();
  system.add_source(cubic);
  MacroFE::SolutionVector u;
  without_warnings(system.solve(
    MacroFE::CondensedSystem::Kind::second_order, u, {MacroFE::SolverOptions::Method::multigrid}));
  EXPECT_LT(model.distance(u, cubic, points_in(random_square(48, 6))), 1e-9);
}
