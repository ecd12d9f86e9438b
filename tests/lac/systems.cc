// A CondensedSystem of several fields.
#include <support/packages.h>
#include <support/systems.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/lac/solver_cg.h>

namespace
{
  using MacroFE::BoundaryConditions;
  using MacroFE::CondensedSystem;
  using MacroFE::SolutionVector;
  using Method = MacroFE::SolverOptions::Method;
  using Shape  = SystemForm::Shape;

  /// A displacement that every space contains, and its load.
  const char *const quadratic = "1 + x^2 - 2*x*y; 2 - y^2 + 3*x*y + x";
  const char *const its_load  = "-14.5; 12";

  BoundaryConditions
  values_everywhere(const Model &model, const dealii::Function<2> &g)
  {
    BoundaryConditions conditions;
    for (const auto id : model.triangulation.get_boundary_ids())
      conditions.set_value(id, g);
    return conditions;
  }

  /// A vector field in the coordinates s and t of a frame turned by @p angle, as one in x and y.
  struct Turned : dealii::AutoDerivativeFunction<2>
  {
    Turned(const std::string &expressions, const double angle)
      : AutoDerivativeFunction(1e-8, 2)
      , own(expressions, "pi=3.14159265358979323846", "s,t")
      , along({std::cos(angle), std::sin(angle)})
    {
    }

    Position
    outward(const Position &p) const
    {
      return {along[0] * p[0] - along[1] * p[1], along[1] * p[0] + along[0] * p[1]};
    }

    double
    value(const Position &p, const unsigned int component) const override
    {
      const Position q(along * p, along[0] * p[1] - along[1] * p[0]);
      return outward({own.value(q, 0), own.value(q, 1)})[component];
    }

    Formulas own;
    Offset   along;
  };
} // namespace

TEST(ParallelSystems, ElasticityReproducesPolynomialsWithEverySolver)
{
  const Formulas exact(quadratic);
  const Formulas load(its_load);
  for (const MacroFE::CoarseMesh &mesh : irregular_meshes())
    for (const Space space : all_spaces)
      {
        const SystemModel  model(mesh, space, 2);
        BoundaryConditions conditions = values_everywhere(model, exact);
        conditions.set_clamped(
          model.triangulation.get_boundary_ids()[0], exact, mask_of({false, true}));
        CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
        SystemForm{SystemForm::elasticity, load}.add_to(system, model);
        for (const Method method : {Method::multigrid, Method::direct})
          {
            SolutionVector u;
            without_warnings(system.solve(Kind::second_order, u, {method}));
            EXPECT_LT(model.error(u, exact), 1e-8) << mesh.triangles.size() << " cells";
          }
      }
}

TEST(ParallelSystems, TakesNonsymmetricCouplingsAndAZeroDiagonalBlock)
{
  const SystemModel model(random_square(5, 5), Space::clough_tocher, 2);
  const Formulas    exact("x^3 + y; 1 + x*y^2");
  const auto        conditions = values_everywhere(model, exact);

  // -Lap u + 3 v_x = f and -Lap v - u = g; then -Lap v + u = f and -Lap u = g.
  const Formulas   first("-6*x + 3*y^2; -2*x - x^3 - y");
  const Formulas   second("-2*x + x^3 + y; -6*x");
  const SystemForm drift{[](const Shape &u, const Shape &v) {
                           return u.component == v.component ?
                                    u.gradient * v.gradient :
                                    (u.component == 1 ? 3 * u.gradient[0] : -u.value) * v.value;
                         },
                         first};
  const SystemForm saddle{[](const Shape &u, const Shape &v) {
                            return u.component != v.component ? u.gradient * v.gradient :
                                   u.component == 0           ? u.value * v.value :
                                                                0;
                          },
                          second};
  for (const SystemForm *form : {&drift, &saddle})
    for_each_set_of_packages([&] {
      CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
      form->add_to(system, model);
      for (const Method method : {Method::automatic, Method::direct})
        {
          SolutionVector u;
          without_warnings(system.solve(Kind::second_order, u, {method}));
          EXPECT_LT(model.error(u, exact), 1e-9);
        }
    });
}

TEST(ParallelSystems, EachFieldHasItsOwnKindFormAndConditions)
{
  const SystemModel model(matching_square(6, 4), Space::clough_tocher, 3, 1);
  const Model       scalar(matching_square(6, 4), Space::clough_tocher, 1);
  const Formulas    sources("sin(2*pi*x) + y; 1 + x; x*y", "pi=3.14159265358979323846");
  const std::vector kinds = {Kind::second_order, Kind::fourth_order, Kind::mass};
  const Formula     g("y^2");

  const auto impose =
    [&](BoundaryConditions &conditions, const unsigned int f, const dealii::ComponentMask &mask) {
      if (f == 0)
        conditions.set_periodic(1, 2, mask);
      if (f < 2)
        conditions.set_clamped(4, g, mask);
    };
  const auto add =
    [](CondensedSystem &system, const unsigned int f, const dealii::ComponentMask &mask) {
      f == 0 ? system.add_laplace(2, mask) :
      f == 1 ? system.add_bending(1, 0.3, mask) :
               system.add_mass(3, mask);
    };
  const auto only = [](const unsigned int f) { return mask_of({f == 0, f == 1, f == 2}); };

  BoundaryConditions conditions;
  for (unsigned int f = 0; f < 3; ++f)
    impose(conditions, f, only(f));
  CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
  for (unsigned int f = 0; f < 3; ++f)
    add(system, f, only(f));
  system.add_source(sources);
  SolutionVector all;
  without_warnings(system.solve(kinds, all, multigrid_only()));

  const auto points = points_in(matching_square(6, 4));
  for (unsigned int f = 0; f < 3; ++f)
    {
      BoundaryConditions own;
      impose(own, f, {});
      CondensedSystem alone(linear_mapping(), scalar.dof_handler, own);
      add(alone, f, {});
      alone.add_source(Formula(sources.get_expressions()[f]));
      SolutionVector u;
      alone.solve(kinds[f], u);
      EXPECT_THAT(MacroFE::Evaluator(linear_mapping(), model.dof_handler, f).values(all, points),
                  testing::Pointwise(testing::DoubleNear(1e-7), scalar.values(u, points)));
    }
  EXPECT_ERROR(system.solve({Kind::mass, Kind::mass}, all), "2 kinds for 3 components");
  EXPECT_ERROR(system.add_mass(1, mask_of({true})), "3 components");
}

TEST(ParallelSystems, RollersOfAnyDirectionGiveOrderFour)
{
  for (const double angle : {0., 0.5})
    {
      // On all four sides there is no shear, and n . u is constant.
      const Turned       exact("sin(pi*s)*cos(pi*t) + s/2; 2*cos(pi*s)*sin(pi*t)", angle);
      const Turned       load("9.5*pi^2*sin(pi*s)*cos(pi*t); 11.5*pi^2*cos(pi*s)*sin(pi*t)", angle);
      BoundaryConditions conditions;
      for (const unsigned int id : {1, 2, 3, 4})
        conditions.set_normal_value(id, dealii::Functions::ConstantFunction<2>(id == 2 ? 0.5 : 0));
      std::vector<double> errors;
      for (const unsigned int level : {1, 2})
        {
          const SystemModel model(
            moved(random_square(7, 4), [&](const Position &p) { return exact.outward(p); }),
            Space::clough_tocher,
            2,
            level);
          CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
          SystemForm{SystemForm::elasticity, load}.add_to(system, model);
          SolutionVector u;
          EXPECT_LE(
            without_warnings(system.solve(Kind::second_order, u, multigrid_only())).iterations,
            50U);
          errors.push_back(model.error(u, exact));

          // The lines of make_constraints() are the same conditions.
          dealii::AffineConstraints<double> constraints;
          model.constrain(conditions, constraints);
          SolutionVector again(u);
          constraints.distribute(again);
          EXPECT_LT(difference(u, again), 1e-12);

          // So is the matrix that deal.II's solvers see.
          const SolutionVector  rhs = system.get_rhs();
          dealii::SolverControl control(100, 1e-12 * rhs.l2_norm());
          system.initialize_dof_vector(again);
          dealii::SolverCG<SolutionVector>(control).solve(
            system, again, rhs, system.preconditioner(Kind::second_order));
          system.distribute(again);
          EXPECT_LT(difference(u, again), 1e-8);
          system.solve(Kind::second_order, again, {Method::direct});
          EXPECT_LT(difference(u, again), 1e-8);
        }
      EXPECT_GT(std::log2(errors[0] / errors[1]), 3.7) << angle;
    }
}

TEST(ParallelSystems, RollersMeetAtAnyAngleAndBesideValues)
{
  // A dilation has no shear on any side. The wedge's sides through the origin have n . u = 0.
  const auto     mesh = moved(random_square(8, 4), [](const Position &p) {
    return Position(1e3 * (p[0] + 0.6 * p[1]), 1e3 * (0.2 * p[0] + p[1]));
  });
  const Formulas exact("x/1000; y/1000");
  const Formulas load("0; 0");
  for (const Space space : all_spaces)
    {
      const SystemModel  model(mesh, space, 2);
      BoundaryConditions conditions;
      conditions.set_normal_value(1, dealii::Functions::ZeroFunction<2>());
      conditions.set_normal_value(3, dealii::Functions::ZeroFunction<2>());
      conditions.set_normal_value(
        4, dealii::Functions::ConstantFunction<2>(0.88 / std::hypot(1, 0.2)));
      conditions.set_value(2, exact);
      CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
      SystemForm{SystemForm::elasticity, load}.add_to(system, model);
      SolutionVector u;
      without_warnings(system.solve(Kind::second_order, u));
      EXPECT_LT(*MacroFE::max_error(linear_mapping(), model.dof_handler, u, exact, points_in(mesh)),
                1e-9);
    }

  const Model        scalar(mesh, Space::clough_tocher);
  BoundaryConditions conditions;
  conditions.set_normal_value(1, dealii::Functions::ZeroFunction<2>());
  EXPECT_ERROR(CondensedSystem(linear_mapping(), scalar.dof_handler, conditions),
               "components 0 and 1");
}

TEST(ParallelSystems, FieldsWithinAnOutlineAreCoupled)
{
  const MacroFE::Outline outline(
    std::vector<std::vector<Position>>{{{0.03, 0.04}, {0.97, 0.02}, {0.95, 0.96}, {0.05, 0.98}}});
  const SystemModel         model(random_square(9, 4), Space::clough_tocher, 2);
  const MacroFE::TrueDomain domain(linear_mapping(), model.dof_handler, &outline);
  const Formulas            exact("x^3 + y; 1 + x*y^2");
  const Formulas            source("-6*x + 1 + x*y^2; -2*x + x^3 + y");
  BoundaryConditions        conditions;
  conditions.set_value(0, exact);

  CondensedSystem system(domain, conditions);
  system.add_laplace();
  system.add_mass(1, mask_of({true, false}));
  SolutionVector u;
  system.add_mass(1, mask_of({false, true}));
  EXPECT_THAT(system.solve(Kind::second_order, u).warnings,
              testing::Contains(testing::HasSubstr("add_nitsche_terms")));

  system.clear();
  system.add_laplace();
  const SystemForm coupling{[](const Shape &a, const Shape &b) {
                              return a.component != b.component ? a.value * b.value : 0;
                            },
                            source};
  coupling.assemble(
    model,
    [&](const auto &cell, dealii::FullMatrix<double> k, dealii::Vector<double> f) {
      domain.add_nitsche_terms(cell, conditions, k, f);
      system.add(cell, k, f);
    },
    &domain);
  without_warnings(system.solve(Kind::second_order, u, multigrid_only()));
  EXPECT_LT(MacroFE::error_norms(linear_mapping(), model.dof_handler, u, exact, &outline).l2, 1e-9);

  const std::string warnings = warnings_of([&] {
    SystemForm{SystemForm::elasticity, source}.assemble(
      model,
      [&](const auto &cell, dealii::FullMatrix<double> k, dealii::Vector<double> f) {
        domain.add_nitsche_terms(cell, conditions, k, f);
      },
      &domain);
  });
  EXPECT_EQ(dealii::Utilities::MPI::max(warnings.find("elasticity") != std::string::npos ? 1 : 0,
                                        MPI_COMM_WORLD),
            1);
}

TEST(ParallelSystems, NewtonHasZeroDataAndACondensedResidual)
{
  const SystemModel        model(random_square(10, 4), Space::clough_tocher, 2);
  const Formulas           exact(quadratic);
  const Formulas           load(its_load);
  const BoundaryConditions conditions = values_everywhere(model, exact);
  CondensedSystem updates(linear_mapping(), model.dof_handler, conditions.with_zero_data());

  SolutionVector u;
  updates.initialize_dof_vector(u);
  MacroFE::interpolate(linear_mapping(),
                       model.dof_handler,
                       Formulas("1 + x^2 - 2*x*y + (x*(1 - x)*y*(1 - y))^2; 2 - y^2 + 3*x*y + x"),
                       u);
  const auto residual = [&](const bool with_matrix) {
    SolutionVector sum;
    updates.initialize_dof_vector(sum);
    SystemForm{SystemForm::elasticity, load}.assemble(
      model, [&](const auto &cell, const auto &k, dealii::Vector<double> f) {
        dealii::Vector<double> own(f.size());
        cell->get_dof_values(u, own);
        own *= -1;
        k.vmult_add(f, own);
        cell->distribute_local_to_global(f, sum);
        if (with_matrix)
          updates.add(cell, k, f);
      });
    sum.compress(dealii::VectorOperation::add);
    return updates.condensed(sum);
  };
  const SolutionVector before = residual(true);
  EXPECT_GT(before.l2_norm(), 1e-3);
  EXPECT_LT(difference(before, updates.get_rhs()), 1e-12);
  SolutionVector step;
  updates.solve(Kind::second_order, step);
  u += step;
  u.update_ghost_values();
  EXPECT_LT(residual(false).l2_norm(), 1e-10);
  EXPECT_LT(model.error(u, exact), 1e-10);
}

TEST(ParallelSystems, OtherElementsAreRefusedByName)
{
  const dealii::FE_SimplexP<2> linear(1);
  const SystemModel            model(random_square(11, 2), Space::clough_tocher, 2, 0, &linear);
  EXPECT_ERROR(CondensedSystem(linear_mapping(), model.dof_handler), "reinit_matrix");
}

TEST(ParallelSystems, AFieldWithSmallCoefficientsConvergesToo)
{
  const SystemModel model(random_square(12, 4), Space::clough_tocher, 2, 1);
  for (const double k : {1e-6, 1e-12, 1e-20})
    {
      SolutionVector u;
      for (const char *data : {"1; 1", "1; 1.1"})
        {
          const Formulas     g(data);
          BoundaryConditions conditions;
          conditions.set_value(1, g);
          CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
          system.add_laplace(1, mask_of({true, false}));
          system.add_laplace(k, mask_of({false, true}));
          without_warnings(system.solve(Kind::second_order, u, multigrid_only()));
          EXPECT_LT(model.error(u, g), 1e-9) << k;
        }
    }
}

TEST(ParallelSystems, RollersSlipDespiteRoundedCoordinatesAndWarnOfACurve)
{
  const Turned       stretch("s - 10; 0", 0.6);
  const auto         mesh = moved(random_square(13, 12), [&](const Position &p) {
    const Position q = stretch.outward({p[0] + 10, p[1] + 3});
    return Position(std::round(1e4 * q[0]) / 1e4, std::round(1e4 * q[1]) / 1e4);
  });
  const SystemModel  model(mesh, Space::clough_tocher, 2);
  const Formulas     no_load("0; 0");
  BoundaryConditions conditions;
  conditions.set_value(2, stretch);
  for (const unsigned int id : {1, 3, 4})
    conditions.set_normal_value(id, dealii::Functions::ZeroFunction<2>());
  CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
  SystemForm{SystemForm::elasticity, no_load}.add_to(system, model);
  SolutionVector u;
  without_warnings(system.solve(Kind::second_order, u));
  EXPECT_LT(model.error(u, stretch), 1e-3);

  // The first has corners, and the second turns by less than those of rounding may.
  for (const double bend : {1., 0.1})
    {
      const SystemModel arc(
        moved(random_square(14, 12),
              [=](const Position &p) { return Position(p[0], p[1] + bend * p[0] * p[0]); }),
        Space::clough_tocher,
        2);
      BoundaryConditions slip;
      slip.set_normal_value(3, dealii::Functions::ZeroFunction<2>());
      CondensedSystem curved(linear_mapping(), arc.dof_handler, slip);
      curved.add_mass();
      EXPECT_THAT(curved.solve(Kind::mass, u).warnings,
                  testing::ElementsAre(testing::HasSubstr("stand for a curve")));
    }
}

TEST(ParallelSystems, ARollerHoldsBesideAClampedSlopeAndUnderAMirror)
{
  for (const double angle : {0., 0.5})
    {
      const Turned      rising("0; s", angle);
      const SystemModel model(
        moved(random_square(15, 4), [&](const Position &p) { return rising.outward(p); }),
        Space::clough_tocher,
        2);
      BoundaryConditions conditions;
      conditions.set_clamped(1, rising);
      conditions.set_normal_value(3, dealii::Functions::ZeroFunction<2>());
      conditions.set_symmetry(3);
      CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
      system.add_bending(1, 0);
      SolutionVector u;
      EXPECT_THAT(system.solve(Kind::fourth_order, u).warnings,
                  testing::ElementsAre(testing::HasSubstr("The values hold")));
      for (const double s : {0.05, 0.15, 0.6})
        {
          double leak = 0;
          for (const unsigned int c : {0, 1})
            leak +=
              rising.outward({0, 1})[c] * MacroFE::Evaluator(linear_mapping(), model.dof_handler, c)
                                            .values(u, {rising.outward({s, 1e-13})})[0];
          EXPECT_LT(std::abs(leak), 1e-10);
        }
    }
}

TEST(ParallelSystems, MissingAndWrongTermsOnATrueBoundaryAreNamed)
{
  const MacroFE::Outline outline(
    std::vector<std::vector<Position>>{{{0.03, 0.04}, {0.97, 0.02}, {0.95, 0.96}, {0.05, 0.98}}});
  const SystemModel         model(random_square(9, 3), Space::clough_tocher, 2);
  const MacroFE::TrueDomain domain(linear_mapping(), model.dof_handler, &outline);
  const Formulas            one("1; 1");
  BoundaryConditions        conditions;
  conditions.set_value(0, one);
  CondensedSystem system(domain, conditions);
  SolutionVector  u;
  const auto add  = [&](const auto &cell, const auto &k, const auto &f) { system.add(cell, k, f); };
  const auto says = [&](const char *words) {
    EXPECT_THAT(system.solve(Kind::second_order, u, {Method::direct}).warnings,
                testing::ElementsAre(testing::HasSubstr(words)));
    system.clear();
  };
  const auto add_terms = [&] {
    for (const auto &cell : owned_cells_of(model.dof_handler))
      {
        dealii::FullMatrix<double> k(24);
        dealii::Vector<double>     f(24);
        domain.add_nitsche_terms(cell, conditions, k, f);
        add(cell, k, f);
      }
  };
  SystemForm{[](const Shape &a, const Shape &b) {
               return a.component == b.component ? a.gradient * b.gradient + a.value * b.value : 0;
             },
             one}
    .assemble(model, add, &domain);
  says("no effect");
  SystemForm{SystemForm::elasticity, one}.assemble(model, add, &domain);
  add_terms();
  says("elasticity");
  system.add_bending(1, 0.3);
  add_terms();
  says("a plate");
}
