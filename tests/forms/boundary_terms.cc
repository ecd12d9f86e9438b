#include <support/shapes.h>

TEST(ParallelBoundaryTerms, GiveALoopOfOnesOwnTheCubicsOfElasticity)
{
  using MacroFE::Expression;
  for (const TestShape::Kind kind :
       {TestShape::polygon, TestShape::curved, TestShape::immersed_curve})
    {
      SCOPED_TRACE(kind);
      const TestShape   shape(kind, 7, Space::clough_tocher, 2);
      const Expression &x        = shape.x;
      const Expression &y        = shape.y;
      const auto        stresses = [](const Expression &u, const Expression &v) {
        const Expression pressure = 1.5 * (dx(u) + dy(v));
        return std::array{pressure + 2 * dx(u), pressure + 2 * dy(v), dy(u) + dx(v)};
      };
      const std::vector<Expression> exact = {x * x * y - y, x * y * y + x * x * x};
      const auto [xx, yy, xy]             = stresses(exact[0], exact[1]);
      const auto source = MacroFE::function_of({-dx(xx) - dy(xy), -dx(xy) - dy(yy)});

      MacroFE::Equation equation;
      const Expression  u   = equation.add_field("u");
      const Expression  v   = equation.add_field("v");
      const auto        own = stresses(u, v);
      equation.add_energy((own[0] * dx(u) + own[1] * dy(v) + own[2] * (dy(u) + dx(v))) / 2);
      const auto data = MacroFE::function_of(exact);
      equation.conditions.set_value(shape.ids[0], *data);
      if (const Expression nx = Expression::normal(0), ny = Expression::normal(1);
          shape.ids.size() > 1)
        equation.add_energy(2, -(xx * nx + xy * ny) * u - (xy * nx + yy * ny) * v);

      const MacroFE::TrueDomain domain(linear_mapping(), shape.model->dof_handler, shape.domain());
      const MacroFE::BoundaryTerms terms = domain.get_boundary_terms(equation);
      MacroFE::CondensedSystem     system(domain, terms.get_conditions());
      system.add_ghost_penalty(Kind::second_order, 3.5);
      SystemForm{SystemForm::elasticity, *source}.assemble(
        *shape.model,
        [&](const auto &cell, dealii::FullMatrix<double> k, dealii::Vector<double> f) {
          terms.add(cell, k, f);
          system.add(cell, k, f);
        },
        &domain);
      MacroFE::SolutionVector solution;
      without_warnings(system.solve(Kind::second_order, solution));
      EXPECT_LT(shape.error(solution, exact), 1e-9);

      equation.add_energy(pow(u, 4));
      EXPECT_ERROR(domain.get_boundary_terms(equation), "takes a linear equation");
    }
}
