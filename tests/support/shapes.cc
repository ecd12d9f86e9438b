#include <support/shapes.h>

TestShape::TestShape(const Kind         kind,
                     const unsigned int seed,
                     const Space        space,
                     const unsigned int n_fields,
                     const unsigned int n_refinements)
  : centre(30 * MacroFE::Tools::noise(seed, 0), 30 * MacroFE::Tools::noise(seed, 1))
{
  x                   = MacroFE::Expression::position(0) - centre[0];
  y                   = MacroFE::Expression::position(1) - centre[1];
  const double angle  = 3 * MacroFE::Tools::noise(seed, 2);
  const auto   placed = [angle, origin = centre](const Position &p) -> Position {
    return origin + std::cos(angle) * p - std::sin(angle) * MacroFE::internal::right_of(p);
  };

  MacroFE::CoarseMesh mesh =
    kind == curved ? unit_disc(3) : random_square(seed, kind == polygon ? 3 : 6);
  if (kind == curved)
    for (unsigned int v = 0; v < mesh.vertices.size(); ++v)
      for (unsigned int w = 0; w < v; ++w)
        if (const Position a = mesh.vertices[v], b = mesh.vertices[w];
            a.norm() > 0.99 && b.norm() > 0.99 && a.distance(b) < 0.5)
          mesh.boundary_ids[{w, v}] = a[1] + b[1] > -0.5 ? 1 : 2;
  if (kind != curved)
    for (auto &side : mesh.boundary_ids)
      side.second = side.second == 4 ? 2 : 1;
  mesh = moved(mesh, [&](const Position &p) {
    return placed(kind == curved ? p : Position(2 * p[0] - 1, 2 * p[1] - 1));
  });
  if (kind == curved)
    MacroFE::find_curves(mesh);
  model.emplace(mesh, space, n_fields, n_refinements);

  if (kind == immersed_polygon)
    outline.emplace(
      std::vector<std::vector<Position>>{
        {placed({-0.8, -0.7}), placed({0.9, -0.6}), placed({0.7, 0.8}), placed({-0.8, 0.6})}},
      std::vector<std::vector<dealii::types::boundary_id>>{{1, 1, 2, 1}});
  if (kind == immersed_curve)
    {
      outline.emplace(std::vector<std::function<Position(double)>>{[placed](const double t) {
        return placed({0.9 * std::cos(2 * M_PI * t), 0.7 * std::sin(2 * M_PI * t)});
      }});
      ids = {0};
    }
  if (!outline)
    return;
  const auto fe = model->dof_handler.get_fe().clone();
  MacroFE::trim_mesh([this](const auto &cell) { return outline->meets(cell); },
                     model->triangulation);
  model->dof_handler.distribute_dofs(*fe);
}

MacroFE::Result
TestShape::solve(MacroFE::Equation equation, const MacroFE::Options &options) const
{
  equation.domain = domain();
  return without_warnings(solve_equation(linear_mapping(), model->dof_handler, equation, options));
}

double
TestShape::error(const MacroFE::SolutionVector          &u,
                 const std::vector<MacroFE::Expression> &exact) const
{
  return MacroFE::error_norms(
           linear_mapping(), model->dof_handler, u, *function_of(exact), domain())
    .l2;
}
