// Problems that are given by their energy or weak form alone.
#include "timed_model.h"

#include <deal.II/grid/grid_generator.h>

namespace Benchmark
{
  using MacroFE::Equation;
  using MacroFE::Expression;

  namespace
  {
    /// The exact_solution.
    Expression
    exact_formula()
    {
      return sin(2 * M_PI * (1 - Expression::position(0)) * (1 - Expression::position(1)));
    }

    Equation
    diffusion()
    {
      Equation         equation;
      const Expression u     = equation.add_field("u");
      const Expression k     = 1 + Expression::position(0) * Expression::position(1);
      const Expression exact = exact_formula();
      equation.add_energy(k * (dx(u) * dx(u) + dy(u) * dy(u)) / 2 +
                          (dx(k * dx(exact)) + dy(k * dy(exact))) * u);
      return equation;
    }

    /// The problem of integrate_elasticity().
    Equation
    plane_strain()
    {
      constexpr double lambda = 1.5;
      Equation         equation;
      const Expression u     = equation.add_field("u");
      const Expression v     = equation.add_field("v");
      const Expression exact = exact_formula();
      const auto       load  = [&](Expression (*d)(const Expression &)) {
        return -dx(dx(exact)) - dy(dy(exact)) - (lambda + 1) * d(dx(exact) + dy(exact));
      };
      equation.add_energy(lambda / 2 * pow(dx(u) + dy(v), 2) + dx(u) * dx(u) + dy(v) * dy(v) +
                          pow(dy(u) + dx(v), 2) / 2 - load(MacroFE::dx) * u -
                          load(MacroFE::dy) * v);
      return equation;
    }

    /// That of von-karman.edp.
    Equation
    large_deflection()
    {
      constexpr double nu = 0.3;
      Equation         equation;
      const Expression w    = equation.add_field("w");
      const Expression u    = equation.add_field("u");
      const Expression v    = equation.add_field("v");
      const auto       work = [](const Expression &xx, const Expression &yy, const Expression &xy) {
        return (xx * xx + 2 * nu * xx * yy + yy * yy + 2 * (1 - nu) * xy * xy) / (1 - nu * nu) / 2;
      };
      equation.add_energy(work(dx(u) + dx(w) * dx(w) / 2,
                               dy(v) + dy(w) * dy(w) / 2,
                               (dy(u) + dx(v) + dx(w) * dy(w)) / 2) +
                          work(dx(dx(w)), dy(dy(w)), dx(dy(w))) / 12 - 150 * w);
      return equation;
    }
  } // namespace

  Figures
  run_linear_equation(const Case &setting)
  {
    const bool is_scalar = setting.method == "equation-diffusion";
    TimedModel model(setting, nullptr, is_scalar ? 1 : 2);
    Equation   equation = is_scalar ? diffusion() : plane_strain();
    for (const auto id : model.triangulation.get_boundary_ids())
      equation.conditions.set_value(id, exact_solution);
    return model.figures_and_error(
      setting, MacroFE::solve_equation(model.mapping(), model.dof_handler, equation));
  }

  Figures
  run_von_karman(const Case &setting)
  {
    TimedModel model(setting, nullptr, 3);
    Equation   equation = large_deflection();
    for (const auto id : model.triangulation.get_boundary_ids())
      for (unsigned int f = 0; f < 3; ++f)
        equation.add_clamp(id, Expression::field(f));
    const auto result  = MacroFE::solve_equation(model.mapping(), model.dof_handler, equation);
    Figures    figures = model.figures(result);
    figures["steps"]   = *result.newton_steps;
    figures["centre"]  = MacroFE::Evaluator(model.mapping(), model.dof_handler)
                          .values(result.solution, {{0.5, 0.5}})[0];
    return figures;
  }

  Figures
  run_front(const Case &setting)
  {
    constexpr double width = 0.004;
    Equation         equation;
    const Expression u     = equation.add_field("u");
    const Expression place = 0.4 + 0.1 * sin(2 * M_PI * Expression::position(1));
    equation.add_weak_form((time_derivative(u) - 4 / width * u * (1 - u) * (u - 0.25)) * test(u));
    equation.add_energy(width * (dx(u) * dx(u) + dy(u) * dy(u)));
    equation.set_initial_value(u, (1 - tanh((Expression::position(0) - place) / (2 * width))) / 2);

    MacroFE::Tools::Stopwatch    stopwatch;
    const double                 sent = bytes_sent;
    MacroFE::AdaptiveMeshOptions options;
    options.max_unknowns *= setting.size;
    MacroFE::AdaptiveMesh mesh(
      [&setting](MacroFE::Forest &forest) {
        dealii::GridGenerator::subdivided_hyper_rectangle(
          forest, {8, 8 * setting.size}, {0, 0}, {1, 1. * setting.size});
      },
      options);
    const auto result = MacroFE::solve_in_time(mesh, equation, {0.01, 1e-3, 0, 1});
    return {{"total", stopwatch.lap()},
            {"steps", result.time_steps},
            {"iterations", result.iterations},
            {"sent_mb", (bytes_sent - sent) / 1e6 / result.time_steps},
            {"unknowns", count_vertex_unknowns(mesh.dof_handler())}};
  }
} // namespace Benchmark
