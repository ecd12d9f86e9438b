#include <support/shapes.h>

namespace
{
  MacroFE::Expression
  squared_slope(const MacroFE::Expression &u)
  {
    return dx(u) * dx(u) + dy(u) * dy(u);
  }
} // namespace

TEST(ParallelEquation, NewtonsMethodConvergesQuadratically)
{
  // Six digits more cost one step.
  for (const TestShape::Kind kind : {TestShape::polygon, TestShape::curved})
    {
      const TestShape           shape(kind, 3, Space::clough_tocher, 1, 1);
      const MacroFE::Expression scherk = log(cos(shape.y) / cos(shape.x));
      MacroFE::Equation         equation;
      const MacroFE::Expression u = equation.add_field("u");
      equation.add_energy(sqrt(1 + squared_slope(u)));
      const auto data = MacroFE::function_of({scherk});
      for (const auto id : shape.ids)
        equation.conditions.set_value(id, *data);
      const MacroFE::Result rough = shape.solve(equation, {{{}, 1e-8}});
      const MacroFE::Result fine  = shape.solve(equation, {{{}, 1e-14}});
      EXPECT_LE(*fine.newton_steps, *rough.newton_steps + 1);
      EXPECT_LE(*fine.newton_steps, 8U);
      EXPECT_LT(shape.error(fine.solution, {scherk}), kind == TestShape::curved ? 5e-5 : 5e-3);
    }
}

TEST(ParallelEquation, FieldsAndEquationsMayDifferInScaleByATrillion)
{
  // A temperature whose conductivity grows with it stretches a sheet that is held on one side.
  for (const TestShape::Kind kind : {TestShape::polygon, TestShape::immersed_polygon})
    for (const auto method :
         {MacroFE::SolverOptions::Method::automatic, MacroFE::SolverOptions::Method::direct})
      {
        const TestShape     shape(kind, 5, Space::foley_opitz, 3);
        std::vector<double> found;
        for (const auto &[field_scale, row_scale] : {std::pair(1., 1.), {1e12, 1.}, {1e-12, 1e-9}})
          {
            MacroFE::Equation equation;
            const auto        u    = equation.add_field("u");
            const auto        v    = equation.add_field("v");
            const auto        heat = equation.add_field("T") / field_scale;
            equation.add_weak_form(test(dx(u) * dx(u) + dy(v) * dy(v) + pow(dy(u) + dx(v), 2) / 2) -
                                   heat * test(dx(u) + dy(v)));
            equation.add_weak_form(
              row_scale * ((1 + heat * heat) * test(squared_slope(heat)) - 4 * test(heat)));
            for (const auto &field : {u, v, heat})
              equation.add_condition(2, field);
            const MacroFE::Result     result = shape.solve(equation, {{method}});
            const MacroFE::TrueDomain domain(
              linear_mapping(), shape.model->dof_handler, shape.domain());
            found.push_back(integrate(domain, result.solution, u * u + v * v + heat));
            EXPECT_NEAR(found.back(), found[0], 1e-9 * found[0]) << field_scale;
          }
      }
}

TEST(ParallelEquation, StopsAtBratusFoldAndKeepsWhatItHad)
{
  // On the unit disc the fold is at 2, where u = 2 log(2 / (1 + r^2)).
  const TestShape   shape(TestShape::curved, 1, Space::clough_tocher, 1);
  MacroFE::Equation equation;
  const auto        u = equation.add_field("u");
  equation.add_energy(squared_slope(u) / 2 - 5 * MacroFE::Expression::load() * exp(u));
  for (const auto id : shape.ids)
    equation.add_condition(id, u);
  std::vector<double> loads;
  equation.load_steps      = 8;
  equation.after_load_step = [&loads](const MacroFE::Result &step) { loads.push_back(step.load); };
  const MacroFE::Result result =
    solve_equation(linear_mapping(), shape.model->dof_handler, equation);
  EXPECT_THAT(loads, testing::ElementsAre(0.125, 0.25, 0.375));
  EXPECT_NEAR(result.load, 0.4, 5e-4);
  EXPECT_THAT(result.warnings,
              testing::ElementsAre(testing::HasSubstr("stopped at the load 0.39")));
  EXPECT_LT(
    shape.error(result.solution, {2 * log(2 / (1 + shape.x * shape.x + shape.y * shape.y))}), 0.08);
}

TEST(ParallelEquation, ARankWithoutCellsTakesPart)
{
  MacroFE::CoarseMesh mesh;
  mesh.vertices       = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
  mesh.quadrilaterals = {{{0, 1, 2, 3}}};
  const SystemModel model(mesh, Space::clough_tocher, 2);
  MacroFE::Equation equation;
  const auto        u = equation.add_field("u");
  const auto        v = equation.add_field("v");
  equation.add_energy((squared_slope(u) + squared_slope(v) + pow(u - v, 2)) / 2 + pow(u, 4) / 4 -
                      8 * u);
  equation.add_weak_form(time_derivative(u) * test(u) + time_derivative(v) * test(v));
  equation.set_initial_value(u, 1);
  MacroFE::Options options;
  options.estimate = true;
  const auto result =
    without_warnings(solve_equation(linear_mapping(), model.dof_handler, equation, options));
  EXPECT_LT(model.error(result.solution, dealii::Functions::ConstantFunction<2>(2, 2)), 1e-10);

  // About u = 2, the constants have the matrix (13, -1; -1, 1).
  const auto modes = without_warnings(
    solve_equation_modes(linear_mapping(), model.dof_handler, equation, 1, options));
  EXPECT_NEAR(modes.eigenvalues.at(0), 7 - std::sqrt(37.), 1e-9);
}

TEST(ParallelEquation, MistakesAreNamed)
{
  using MacroFE::Expression;
  const auto error_with = [](const unsigned int n_fields, const Space space, const auto &build) {
    const TestShape   shape(TestShape::polygon, 2, space, n_fields);
    MacroFE::Equation equation;
    const Expression  u = equation.add_field("u");
    return error_of([&] {
      build(equation, u);
      shape.solve(equation);
    });
  };
  const auto expect = [&](const char *words, const unsigned int n_fields, const auto &build) {
    EXPECT_THAT(error_with(n_fields, Space::clough_tocher, build), testing::HasSubstr(words));
  };
  using E = MacroFE::Equation &;
  using U = const Expression &;
  expect("product of two", 1, [](E e, U u) { e.add_weak_form(test(u) * test(dx(u))); });
  expect("a term has none", 1, [](E e, U u) { e.add_weak_form(u * test(u) - 1); });
  expect("no test()", 1, [](E e, U u) { e.add_energy(u * test(u)); });
  expect("third derivative", 1, [](E e, U u) { e.add_energy(dx(dx(dx(u)))); });
  expect("sides only", 1, [](E e, U u) { e.add_energy(Expression::normal(0) * u); });
  expect("1 field, and the DoFHandler 2", 2, [](E e, U u) { e.add_energy(u * u); });
  expect("\"v\" has no equation", 2, [](E e, U u) { e.add_weak_form(e.add_field("v") * test(u)); });
  expect("Nothing holds the field \"v\"", 2, [](E e, U u) {
    e.add_energy(squared_slope(u) + squared_slope(e.add_field("v")));
    e.add_condition(1, u);
  });
  expect("Nothing holds", 2, [](E e, U u) {
    // Rollers on one straight side let a body slide.
    const Expression v = e.add_field("v");
    e.add_energy(dx(u) * dx(u) + dy(v) * dy(v) + pow(dy(u) + dx(v), 2));
    e.conditions.set_normal_value(2, dealii::Functions::ZeroFunction<2>());
  });
  expect("not finite at (", 1, [](E e, U u) { e.add_energy(u * u + sqrt(u - 1)); });
  expect("cannot start from the initial values", 1, [](E e, U u) {
    e.add_energy(pow(squared_slope(u), 2) - u);
    e.add_condition(1, u);
  });
  expect("of second order", 1, [](E e, U u) {
    e.add_energy(squared_slope(u));
    e.add_clamp(1, u);
  });
  expect("not normal to it", 1, [](E e, U u) {
    e.add_energy(pow(dx(dx(u)), 2) + pow(dy(dy(u)), 2) + u * u);
    e.add_condition(1, dx(u));
  });
  expect("lies outside the domain", 1, [](E e, U u) {
    e.add_energy(u * u);
    e.add_energy(Position(99, 0), u);
  });
  EXPECT_THAT(error_with(1, Space::zienkiewicz, [](E e, U u) { e.add_energy(pow(dx(dx(u)), 2)); }),
              testing::HasSubstr("needs the element clough-tocher"));
}
