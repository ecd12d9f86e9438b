#include <support/assembly.h>

#include <deal.II/lac/linear_operator.h>
#include <deal.II/lac/packaged_operation.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/solver_gmres.h>

namespace
{
  using SystemKind   = MacroFE::CondensedSystem::Kind;
  using SolverMethod = MacroFE::SolverOptions::Method;

  MacroFE::BoundaryConditions
  mixed_conditions(const dealii::Function<2> &data)
  {
    MacroFE::BoundaryConditions conditions;
    conditions.set_value(1, data);
    conditions.set_clamped(3, data);
    return conditions;
  }

  /// A cubic times 1 + t.
  struct GrowingCubic : Polynomial
  {
    GrowingCubic()
      : Polynomial(3)
    {
    }

    double
    value(const Position &p, unsigned int = 0) const override
    {
      return (1 + get_time()) * Polynomial::value(p);
    }

    Offset
    gradient(const Position &p, unsigned int = 0) const override
    {
      return (1 + get_time()) * Polynomial::gradient(p);
    }
  };
} // namespace

class ParallelHeat : public testing::TestWithParam<bool>
{
};

INSTANTIATE_TEST_SUITE_P(ClampedOrNot, ParallelHeat, testing::Bool());

TEST_P(ParallelHeat, FollowsDataThatDependOnTime)
{
  const bool                  is_clamped = GetParam();
  const Model                 model(random_square(81, 4), Space::clough_tocher);
  const Polynomial            cubic(3);
  GrowingCubic                exact;
  MacroFE::BoundaryConditions conditions;
  for (const dealii::types::boundary_id id : {1, 2, 3, 4})
    conditions.set_value(id, exact);
  if (is_clamped)
    conditions.set_clamped(3, exact);
  const double                                      dt     = 0.1;
  const auto                                        source = cubic.source();
  const dealii::ScalarFunctionFromFunctionObject<2> load([&](const Position &p) {
    return dt * (cubic.value(p) + (1 + exact.get_time()) * source.value(p));
  });

  MacroFE::CondensedSystem mass(linear_mapping(), model.dof_handler);
  MacroFE::CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
  mass.add_mass();
  system.add_mass();
  system.add_laplace(dt);
  MacroFE::SolutionVector u = model.interpolant(exact);
  MacroFE::SolutionVector past;
  // Enough steps for the solver to turn to a factorization.
  for (unsigned int step = 0; step < 5; ++step)
    {
      system.clear_rhs();
      exact.advance_time(dt);
      if (is_clamped)
        {
          // Plain sums over the cells.
          mass.initialize_dof_vector(past);
          LoopForm{load, 1, 0}.assemble(linear_mapping(),
                                        model.dof_handler,
                                        [&](const auto &cell, const auto &matrix, auto product) {
                                          dealii::Vector<double> local(product.size());
                                          cell->get_dof_values(u, local);
                                          matrix.vmult(product, local);
                                          cell->distribute_local_to_global(product, past);
                                        });
          past.compress(dealii::VectorOperation::add);
        }
      else
        mass.vmult(past, u);
      system.add_rhs(past);
      LoopForm{load}.assemble(
        linear_mapping(), model.dof_handler, [&](const auto &cell, const auto &, const auto &rhs) {
          system.add(cell, rhs);
        });
      without_warnings(system.solve(SystemKind::second_order, u));
      EXPECT_LT(difference(u, model.interpolant(exact)), 1e-10);
    }
  mass.vmult(past, u);
  EXPECT_EQ(warnings_of([&] { system.add_rhs(past); }).empty(), !is_clamped);
}

TEST(ParallelReuse, AMatrixMayGrowOrBeReplacedAndNeedNotBeDefiniteOrSymmetric)
{
  const Polynomial data(2);
  const Polynomial source(3);
  const auto       conditions = mixed_conditions(data);
  for (const Space space : all_spaces)
    for (const unsigned int n : {1, 4})
      {
        const Model              model(random_square(82, n), space);
        MacroFE::CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
        MacroFE::SolutionVector  u;
        // Mild and strong convection, Helmholtz's equation, a negative matrix, and a plain one.
        for (LoopForm equation : std::vector<LoopForm>{{source, 1, 1, Offset({2, -1})},
                                                       {source, 0, 1e-3, Offset({1, 0.5})},
                                                       {source, -60},
                                                       {source, -1, -1},
                                                       {source}})
          {
            SCOPED_TRACE(MacroFE::Tools::text("S{}, {}, {}, {}",
                                              static_cast<int>(space) + 1,
                                              n,
                                              equation.mass,
                                              equation.diffusion));
            system.clear();
            equation.add_to(system, linear_mapping(), model.dof_handler);
            without_warnings(system.solve(SystemKind::second_order, u));
            system.add_mass(0.5);
            equation.mass += 0.5;
            without_warnings(system.solve(SystemKind::second_order, u));
            EXPECT_LT(
              difference(
                u, PlainSystem(linear_mapping(), model.dof_handler, conditions, equation).solution),
              1e-9 * u.linfty_norm());
          }
      }
}

TEST(ParallelReuse, WorksInTheSolversOfDealII)
{
  const Polynomial data(2);
  const Polynomial source(3);
  const auto       conditions = mixed_conditions(data);
  const Model      model(random_square(83, 5), Space::clough_tocher);
  for (const LoopForm &equation : std::vector<LoopForm>{{source}, {source, 1, 1, Offset({2, -1})}})
    {
      MacroFE::CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
      equation.add_to(system, linear_mapping(), model.dof_handler);
      const PlainSystem       plain(linear_mapping(), model.dof_handler, conditions, equation);
      const auto              preconditioner = system.preconditioner(SystemKind::second_order);
      dealii::SolverControl   control(40, 1e-12 * plain.rhs.l2_norm(), false, false);
      MacroFE::SolutionVector u;
      system.initialize_dof_vector(u);
      if (equation.wind.norm() == 0)
        {
          dealii::SolverCG<MacroFE::SolutionVector> solver(control);
          u = dealii::inverse_operator(
                dealii::linear_operator<MacroFE::SolutionVector>(system), solver, preconditioner) *
              system.get_rhs();
        }
      else
        dealii::SolverFGMRES<MacroFE::SolutionVector>(control).solve(
          system, u, plain.rhs, preconditioner);
      system.distribute(u);
      EXPECT_LT(difference(u, plain.solution), 1e-9);

      system.preconditioner(SystemKind::second_order, SolverMethod::direct).vmult(u, plain.rhs);
      plain.constraints.distribute(u);
      EXPECT_LT(difference(u, plain.solution), 1e-10);

      MacroFE::SolutionVector       image;
      MacroFE::SolutionVector       transposed_image;
      const MacroFE::SolutionVector v = model.random_spline();
      system.vmult(image, u);
      system.Tvmult(transposed_image, v);
      EXPECT_NEAR((image * v) / (transposed_image * u), 1, 1e-11);
      EXPECT_ERROR(system.vmult(image, MacroFE::SolutionVector(3)), "initialize_dof_vector");
    }
}

TEST(ParallelReuse, DataThatWouldBeLostAreNamed)
{
  GrowingCubic                data;
  MacroFE::BoundaryConditions conditions;
  conditions.set_value(0, data);
  MacroFE::CoarseMesh      disc = unit_disc(3);
  const Model              polygon(disc, Space::clough_tocher);
  MacroFE::CondensedSystem mass(linear_mapping(), polygon.dof_handler, conditions);
  mass.add_mass();
  MacroFE::SolutionVector u = polygon.interpolant(data);
  EXPECT_WARNING(mass.vmult(u, u), "drops the boundary values");
  data.set_time(1);
  mass.distribute(u);
  EXPECT_NEAR(
    polygon.values(u, {disc.vertices.back()})[0], data.value(disc.vertices.back()), 1e-11);
  polygon.triangulation.begin()->vertex(0)[0] += 1e-3;
  EXPECT_ERROR(mass.solve(SystemKind::mass, u), "moved");

  MacroFE::find_curves(disc);
  const Model              curved(disc, Space::clough_tocher);
  MacroFE::CondensedSystem system(MacroFE::TrueDomain(linear_mapping(), curved.dof_handler),
                                  conditions);
  system.add_mass();
  system.clear_rhs();
  EXPECT_THAT(system.solve(SystemKind::mass, u).warnings,
              testing::ElementsAre(testing::HasSubstr("add_nitsche_terms")));
}

TEST(ParallelLargeReuse, ThePlatesPreconditionerIsLinearAndGood)
{
  const Model              model(square16(), Space::clough_tocher, 5);
  const Polynomial         data(2);
  MacroFE::CondensedSystem system(linear_mapping(), model.dof_handler, mixed_conditions(data));
  system.add_bending(1, 0.3);
  const auto preconditioner                      = system.preconditioner(SystemKind::fourth_order);
  std::array<MacroFE::SolutionVector, 3> vectors = {
    {model.random_spline(), model.interpolant(data), model.random_spline()}};
  vectors[2] += vectors[1];
  for (MacroFE::SolutionVector &vector : vectors)
    preconditioner.vmult(vector, vector);
  vectors[0] += vectors[1];
  EXPECT_LT(difference(vectors[0], vectors[2]), 1e-8 * vectors[2].linfty_norm());

  const MacroFE::SolutionVector rhs = system.get_rhs();
  dealii::SolverControl         control(60, 1e-10 * rhs.l2_norm(), false, false);
  vectors[0] = 0;
  EXPECT_NO_THROW(dealii::SolverCG<MacroFE::SolutionVector>(control).solve(
    system, vectors[0], rhs, preconditioner));
}
