#include <support/assembly.h>
#include <support/files.h>
#include <support/packages.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_system.h>

namespace
{
  using MacroFE::BoundaryConditions;

  /// The unit square, turned by 0.5 and moved; s and t are its own coordinates.
  MacroFE::CoarseMesh
  turned_square(const unsigned int n)
  {
    return moved(matching_square(71, n), [](const Position &p) {
      return Position(3 + std::cos(0.5) * p[0] - std::sin(0.5) * p[1],
                      std::sin(0.5) * p[0] + std::cos(0.5) * p[1] - 2);
    });
  }

  Formula
  on_turned_square(const std::string &expression)
  {
    return Formula(replaced(replaced(expression, "S", "(cos(0.5)*(x-3) + sin(0.5)*(y+2))"),
                            "T",
                            "(cos(0.5)*(y+2) - sin(0.5)*(x-3))"));
  }

  /// Sides that meet in every way: p periodic, m mirror, v value and c clamped, for ids 1 to 4.
  BoundaryConditions
  conditions_for(const std::string &kinds, const dealii::Function<2> &data)
  {
    BoundaryConditions conditions;
    for (unsigned int id = 1; id <= 4; ++id)
      if (const char kind = kinds[id - 1]; kind == 'p' && id % 2 == 1)
        conditions.set_periodic(id, id + 1);
      else if (kind == 'm')
        conditions.set_symmetry(id);
      else if (kind == 'v')
        conditions.set_value(id, data);
      else if (kind == 'c')
        conditions.set_clamped(id, data);
    return conditions;
  }

  const char *const ring_map = "(1 + x)*cos(2*pi*y); (1 + x)*sin(2*pi*y)";
} // namespace

TEST(ParallelSeams, CondensedAndPlainSystemsAgree)
{
  const Formula    data = on_turned_square("cos(2*pi*S)*(1 + T)");
  const Polynomial source(3, {3, -2});
  for (const char *kinds : {"pppp", "ppvc", "ppm-", "mmmv"})
    for (const Space space : all_spaces)
      // Two cells leave a rank without any.
      for (const unsigned int n : {space == Space::clough_tocher ? 1 : 2, 3})
        {
          SCOPED_TRACE(MacroFE::Tools::text("{}, S{}, {}", kinds, static_cast<int>(space) + 1, n));
          const Model              model(turned_square(n), space);
          const BoundaryConditions conditions = conditions_for(kinds, data);
          const LoopForm           equation{
            source, 1, 1, Offset({0.5, 1}), space == Space::clough_tocher ? 0.1 : 0};
          const PlainSystem        plain(linear_mapping(), model.dof_handler, conditions, equation);
          MacroFE::CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
          equation.add_to(system, linear_mapping(), model.dof_handler);
          MacroFE::SolutionVector u;
          without_warnings(system.solve(MacroFE::CondensedSystem::Kind::second_order, u));
          EXPECT_GT(u.linfty_norm(), 0.01);
          EXPECT_LT(difference(u, plain.solution), 1e-9);

          // The operator and its right-hand side are those of the plain way.
          MacroFE::SolutionVector image;
          system.vmult(image, u);
          EXPECT_LT(difference(image, system.get_rhs()), 1e-8);
          EXPECT_LT(difference(image, plain.rhs), 1e-8);
        }
}

TEST(ParallelSeams, GluedSidesShareValuesAndGradientsInAnFESystem)
{
  Model model(turned_square(3), Space::clough_tocher);
  model.dof_handler.distribute_dofs(dealii::FESystem<2>(*model.fe, 2));
  BoundaryConditions conditions;
  conditions.set_periodic(1, 2);
  conditions.set_periodic(3, 4, dealii::ComponentMask(std::vector<bool>{true, false}));
  conditions.set_symmetry(3, dealii::ComponentMask(std::vector<bool>{false, true}));
  const Polynomial  source(3, {3, -2});
  const PlainSystem plain(linear_mapping(), model.dof_handler, conditions, {source});

  const Offset s({std::cos(0.5), std::sin(0.5)});
  const Offset t({-s[1], s[0]});
  const auto   at = [&](const double a, const double b) { return Position(3, -2) + a * s + b * t; };
  for (unsigned int component = 0; component < 2; ++component)
    {
      const MacroFE::Evaluator    evaluator(linear_mapping(), model.dof_handler, component);
      const std::vector<Position> points = {at(0, 0.4), at(1, 0.4), at(0.23, 0), at(0.23, 1)};
      const auto                  u      = evaluator.values(plain.solution, points);
      const auto                  g      = evaluator.gradients(plain.solution, points);
      EXPECT_GT(g[0].norm(), 1e-4);
      EXPECT_LT(std::abs(u[0] - u[1]) + (g[0] - g[1]).norm(), 1e-11);
      EXPECT_EQ(std::abs(u[2] - u[3]) + (g[2] - g[3]).norm() < 1e-11, component == 0);
      EXPECT_EQ(std::abs(g[2] * t) < 1e-11, component == 1);
    }
}

TEST(ParallelLargeSeams, PoissonAndPlatesHaveOrderFourAndFlatIterations)
{
  for (const std::string kinds : {"pppp", "ppvv", "ppmv", "mmmv", "mmmm", "ppcm"})
    {
      const std::string mode = std::string(kinds[0] == 'p' ? "sin(2*pi*S + 1)" : "cos(2*pi*S)") +
                               (kinds[2] == 'v' ? "*sin(2*pi*T)" : "*cos(2*pi*T)");
      const Formula exact  = on_turned_square(mode);
      const Formula source = on_turned_square("8*pi^2*" + mode);
      const Formula load   = on_turned_square("64*pi^4*" + mode);
      for (const bool is_plate : {false, true})
        {
          // The other plates are not held, or would have a moment on their support.
          if (is_plate ? kinds != "ppvv" && kinds != "ppcm" : kinds == "ppcm")
            continue;
          SCOPED_TRACE(kinds + (is_plate ? " plate" : ""));
          std::vector<double> errors;
          for (const unsigned int n_refinements : {2, 3})
            {
              const Model              model(turned_square(6), Space::clough_tocher, n_refinements);
              const BoundaryConditions conditions = conditions_for(kinds, exact);
              MacroFE::Options         options;
              options.method = MacroFE::SolverOptions::Method::multigrid;
              const MacroFE::Result result =
                is_plate ?
                  without_warnings(MacroFE::solve_plate(
                    linear_mapping(), model.dof_handler, {&load, 1, 0.3, conditions}, options)) :
                  without_warnings(MacroFE::solve_poisson(
                    linear_mapping(), model.dof_handler, {&source, conditions}, options));
              EXPECT_LE(result.iterations, is_plate ? 45U : 20U);
              errors.push_back(
                MacroFE::error_norms(linear_mapping(), model.dof_handler, result.solution, exact)
                  .l2);
            }
          EXPECT_GT(std::log2(errors[0] / errors[1]), 3.7);
        }
    }
}

TEST(ParallelLargeSeams, AMapIsClosedOrTurnedAtOrderFour)
{
  // A ring, a ring whose mesh lines have a kink at the seam, and a third of a ring.
  for (const char *map :
       {ring_map,
        "(1 + x + 0.3*x*(1-x)*y*(1-y))*cos(2*pi*y); (1 + x + 0.3*x*(1-x)*y*(1-y))*sin(2*pi*y)",
        "(1 + x)*cos(2*pi*y/3); (1 + x)*sin(2*pi*y/3)"})
    for (const bool is_plate : {false, true})
      {
        SCOPED_TRACE(std::string(map) + (is_plate ? " plate" : ""));
        const Formula       exact("x^3 - 3*x*y^2 + 2*(3*x^2*y - y^3)");
        std::vector<double> errors;
        for (const unsigned int n_refinements : {2, 3})
          {
            // A strip, so that the mapped cells are not stretched. Its far side has id 0.
            const Model model(
              moved(matching_square(72, 16, 0.125),
                    [](const Position &p) { return Position(std::round(16 * p[0]) / 2, p[1]); }),
              Space::clough_tocher,
              n_refinements);
            const MacroFE::MappingMacro mapping(model.dof_handler, Formula(map));
            BoundaryConditions conditions = conditions_for(is_plate ? "c-pp" : "v-pp", exact);
            if (is_plate)
              conditions.set_clamped(0, exact);
            else
              conditions.set_value(0, exact);
            const MacroFE::Result result =
              is_plate ?
                without_warnings(
                  MacroFE::solve_plate(mapping, model.dof_handler, {nullptr, 1, 0.3, conditions})) :
                without_warnings(
                  MacroFE::solve_poisson(mapping, model.dof_handler, {nullptr, conditions}));
            errors.push_back(
              MacroFE::error_norms(mapping, model.dof_handler, result.solution, exact).l2);
          }
        EXPECT_GT(std::log2(errors[0] / errors[1]), 3.6);
      }
}

TEST(ParallelSeams, EverySolverTakesThem)
{
  const Formula                 data = on_turned_square("cos(2*pi*S)*(1 + T)");
  const Model                   model(turned_square(4), Space::clough_tocher);
  const Polynomial              source(3, {3, -2});
  const MacroFE::PoissonProblem problem{&source, conditions_for("ppvm", data)};
  MacroFE::Options              options;
  options.estimate = true;
  const MacroFE::Result first =
    without_warnings(MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, options));
  for (const auto method : {MacroFE::SolverOptions::Method::direct, plain_method()})
    {
      options.method = method;
      EXPECT_LT(
        difference(without_warnings(
                     MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, options))
                     .solution,
                   first.solution),
        1e-9);
    }
  options = {{MacroFE::SolverOptions::Method::multigrid, 1e-9}, &first.solution};
  EXPECT_EQ(
    without_warnings(MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, options))
      .iterations,
    0U);
}

TEST(ParallelSeams, SaysWhatIsWrong)
{
  const Model      model(matching_square(73, 8), Space::clough_tocher);
  const Polynomial data(2);
  const auto       poisson = [&](const BoundaryConditions &conditions,
                           const dealii::Mapping<2> &mapping = linear_mapping()) {
    return testing::PrintToString(
      MacroFE::solve_poisson(mapping, model.dof_handler, {nullptr, conditions}).warnings);
  };
  EXPECT_THAT(poisson(conditions_for("ppvv", data)), testing::HasSubstr("data are not periodic"));
  for (const char *map : {ring_map, "(1 + x)*cos(7*y); (1 + x)*sin(7*y)"})
    EXPECT_THAT(
      poisson(conditions_for("vv--", data), MacroFE::MappingMacro(model.dof_handler, Formula(map))),
      testing::HasSubstr("Periodic"));
  EXPECT_EQ(poisson(conditions_for("vv--", data),
                    MacroFE::MappingMacro(model.dof_handler,
                                          Formula("(1 + x)*cos(6*y); (1 + x)*sin(6*y)"))),
            "{}");
  EXPECT_ERROR(poisson(conditions_for("ppvv", data),
                       MacroFE::MappingMacro(model.dof_handler, Formula("x; y*(1 + x)"))),
               "stretches");

  BoundaryConditions conditions;
  EXPECT_ERROR(conditions.set_periodic(1, 1), "with itself");
  conditions.set_periodic(1, 3);
  EXPECT_ERROR(poisson(conditions), "do not match");
  conditions.set_value(3, data);
  EXPECT_ERROR(poisson(conditions), "another condition");
  for (const char *kinds : {"pppp", "mmmm", "ppv-", "mmv-"})
    EXPECT_ERROR(MacroFE::solve_plate(linear_mapping(),
                                      model.dof_handler,
                                      {&data, 1, 0.3, conditions_for(kinds, data)}),
                 "Nothing holds");
  EXPECT_NO_THROW(without_warnings(MacroFE::solve_plate(
    linear_mapping(), model.dof_handler, {&data, 1, 0.3, conditions_for("--vm", data)})));

  // The locally relevant unknowns suffice on one rank only.
  dealii::AffineConstraints<double> constraints;
  MacroFE::internal::compat::reinit(
    constraints,
    model.dof_handler.locally_owned_dofs(),
    dealii::DoFTools::extract_locally_relevant_dofs(model.dof_handler));
  const std::string warnings = warnings_of([&] {
    MacroFE::make_constraints(
      linear_mapping(), model.dof_handler, conditions_for("pppp", data), constraints);
  });
  EXPECT_EQ(warnings.find("locally_relevant_dofs") != std::string::npos,
            dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) > 1);
  EXPECT_EQ(constraints.get_local_lines(),
            MacroFE::locally_relevant_dofs(
              linear_mapping(), model.dof_handler, conditions_for("pppp", data)));
}
