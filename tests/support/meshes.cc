#include <support/meshes.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>

using MacroFE::CoarseMesh;
using MacroFE::SolutionVector;
using MacroFE::Tools::noise;

const char *const quadratic_map =
  "0.1 + 0.75*x + 0.4*y*(1-y) - 0.1*y*(1-x); 0.15 + 0.8*y - 0.5*x*(1-x) + 0.05*x*y";

double
worse(const double a, const double b)
{
  return std::isnan(a + b) ? std::numeric_limits<double>::infinity() : std::max(a, b);
}

CoarseMesh
random_square(const unsigned int                           seed,
              const unsigned int                           n,
              const std::function<bool(const Position &)> &keep)
{
  CoarseMesh                           mesh;
  std::map<unsigned int, unsigned int> numbers;
  const auto                           vertex = [&](const unsigned int i, const unsigned int j) {
    const std::uint64_t key = j * (n + 1) + i;
    const auto [entry, is_new] = numbers.try_emplace(key, mesh.vertices.size());
    if (is_new)
      mesh.vertices.emplace_back((i + (i % n == 0 ? 0 : 0.22 * noise(seed, 2 * key))) / n,
                                 (j + (j % n == 0 ? 0 : 0.22 * noise(seed, 2 * key + 1))) / n);
    return entry->second;
  };
  for (unsigned int j = 0; j < n; ++j)
    for (unsigned int i = 0; i < n; ++i)
      if (!keep || keep({(i + 0.5) / n, (j + 0.5) / n}))
        {
          const std::array<unsigned int, 4> v = {
            {vertex(i, j), vertex(i + 1, j), vertex(i + 1, j + 1), vertex(i, j + 1)}};
          const unsigned int k = i + j == 0 || noise(seed + 100, j * n + i) > 0 ? 1 : 0;
          mesh.triangles.push_back({{v[k], v[k + 1], v[k + 2]}});
          mesh.triangles.push_back({{v[k + 2], v[(k + 3) % 4], v[k]}});
          const std::array<bool, 4>         outer = {{j == 0, i + 1 == n, j + 1 == n, i == 0}};
          const std::array<unsigned int, 4> ids   = {{3, 2, 4, 1}};
          for (unsigned int e = 0; e < 4; ++e)
            if (outer[e])
              mesh.boundary_ids[std::minmax(v[e], v[(e + 1) % 4])] = ids[e];
        }
  return mesh;
}

std::vector<CoarseMesh>
irregular_meshes()
{
  CoarseMesh fan;
  fan.vertices = {{0.52, 0.47}};
  for (unsigned int k = 0; k < 20; ++k)
    {
      const double angle  = (k + 0.3 * noise(5, k)) * dealii::numbers::PI / 10;
      const double radius = 0.45 + 0.04 * noise(6, k);
      fan.vertices.emplace_back(0.5 + radius * std::cos(angle), 0.5 + radius * std::sin(angle));
      fan.triangles.push_back({{0, k + 1, (k + 1) % 20 + 1}});
    }
  CoarseMesh three;
  three.vertices  = {{0, 0}, {1, 0.1}, {0.4, 0.9}, {0.45, 0.3}};
  three.triangles = {{{0, 1, 3}}, {{1, 2, 3}}, {{2, 0, 3}}};

  return {random_square(1, 4),
          random_square(2,
                        5,
                        [](const Position &p) {
                          return p.distance({0.5, 0.5}) > 0.1;
                        }),
          random_square(3, 4, [](const Position &p) { return p[0] < 0.5 || p[1] < 0.5; }),
          fan,
          three,
          moved(random_square(4, 1),
                [](const Position &p) { return p * (1 + 0.3 * p[0] * p[1] - 0.2 * p[0]); })};
}

CoarseMesh
unit_disc(const unsigned int n_rings)
{
  CoarseMesh mesh;
  mesh.vertices    = {{0, 0}};
  const auto index = [](const unsigned int ring, const unsigned int k) {
    return ring == 0 ? 0 : 1 + 3 * ring * (ring - 1) + k % (6 * ring);
  };
  for (unsigned int ring = 1; ring <= n_rings; ++ring)
    for (unsigned int k = 0; k < 6 * ring; ++k)
      {
        const double angle = dealii::numbers::PI * k / (3 * ring) + 0.1;
        mesh.vertices.push_back(Position(std::cos(angle), std::sin(angle)) * ring / n_rings);
        const unsigned int inner = k - k / ring;
        mesh.triangles.push_back({{index(ring, k), index(ring, k + 1), index(ring - 1, inner)}});
        if (k % ring + 1 < ring)
          mesh.triangles.push_back(
            {{index(ring, k + 1), index(ring - 1, inner + 1), index(ring - 1, inner)}});
      }
  return mesh;
}

CoarseMesh
square16()
{
  return MacroFE::read_mesh(MACROFE_SOURCE_DIR "/parameter_files/meshes/square16.msh");
}

CoarseMesh
moved(CoarseMesh mesh, const std::function<Position(const Position &)> &map)
{
  for (Position &p : mesh.vertices)
    p = map(p);
  return mesh;
}

std::vector<Position>
points_in(const CoarseMesh &mesh)
{
  std::vector<Position> points;
  for (const auto &v : mesh.triangles)
    for (unsigned int k = 0; k < 3; ++k)
      {
        const double a = 0.5 + 0.49 * noise(1, points.size());
        const double b = 0.5 + 0.49 * noise(2, points.size());
        points.push_back(MacroFE::internal::point_in(
          {{mesh.vertices[v[k]], mesh.vertices[v[(k + 1) % 3]], mesh.vertices[v[(k + 2) % 3]]}},
          {a * b, a * (1 - b)}));
      }
  return points;
}

std::unique_ptr<MacroFE::FE_Macro>
make_element(const Space                           space,
             const dealii::Triangulation<2>       &triangulation,
             const MacroFE::VertexTriangleOptions &options)
{
  if (space == Space::zienkiewicz)
    return std::make_unique<MacroFE::FE_Zienkiewicz>(triangulation, options);
  if (space == Space::foley_opitz)
    return std::make_unique<MacroFE::FE_FoleyOpitz>(triangulation, options);
  return std::make_unique<MacroFE::FE_CloughTocher>(triangulation, options);
}

Formula::Formula(const std::string &expression)
  : dealii::FunctionParser<2>(1 + std::count(expression.begin(), expression.end(), ';'))
{
  initialize("x,y", expression, {{"pi", dealii::numbers::PI}});
}

Polynomial::Polynomial(const unsigned int degree, const Position &origin, const Offset &units)
  : cubic(degree == 3 ? 1 : 0)
  , origin(origin)
  , units(units)
{
}

Polynomial::Polynomial(const Space space)
  : Polynomial(space == Space::zienkiewicz ? 2 : 3)
{
}

double
Polynomial::value(const Position &p, unsigned int) const
{
  const double x = (p[0] - origin[0]) / units[0];
  const double y = (p[1] - origin[1]) / units[1];
  return 0.3 + x - 2 * y + x * x - 3 * x * y + 0.5 * y * y +
         cubic * (2 * x * x * x - x * x * y + 3 * x * y * y - y * y * y);
}

Offset
Polynomial::gradient(const Position &p, unsigned int) const
{
  const double x = (p[0] - origin[0]) / units[0];
  const double y = (p[1] - origin[1]) / units[1];
  return Offset({(1 + 2 * x - 3 * y + cubic * (6 * x * x - 2 * x * y + 3 * y * y)) / units[0],
                 (-2 - 3 * x + y + cubic * (-x * x + 6 * x * y - 3 * y * y)) / units[1]});
}

dealii::SymmetricTensor<2, 2>
Polynomial::hessian(const Position &p, unsigned int) const
{
  const double                  x = (p[0] - origin[0]) / units[0];
  const double                  y = (p[1] - origin[1]) / units[1];
  dealii::SymmetricTensor<2, 2> h;
  h[0][0] = (2 + cubic * (12 * x - 2 * y)) / (units[0] * units[0]);
  h[0][1] = (-3 + cubic * (-2 * x + 6 * y)) / (units[0] * units[1]);
  h[1][1] = (1 + cubic * (6 * x - 6 * y)) / (units[1] * units[1]);
  return h;
}

dealii::ScalarFunctionFromFunctionObject<2>
Polynomial::source() const
{
  return dealii::ScalarFunctionFromFunctionObject<2>(
    [this](const Position &p) { return -trace(hessian(p)); });
}

Model::Model(const CoarseMesh                     &mesh,
             const Space                           space,
             const unsigned int                    n_refinements,
             const MacroFE::VertexTriangleOptions &options,
             const MPI_Comm                        communicator)
  : triangulation(communicator)
  , fe(make_element(space, triangulation, options))
{
  MacroFE::distribute_mesh(mesh, n_refinements, triangulation);
  dof_handler.reinit(triangulation);
  dof_handler.distribute_dofs(*fe);
}

SolutionVector
Model::zero_vector() const
{
  return {dof_handler.locally_owned_dofs(),
          dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
          MacroFE::internal::compat::communicator(triangulation)};
}

SolutionVector
Model::interpolant(const dealii::Function<2> &function, const dealii::Mapping<2> &mapping) const
{
  SolutionVector u = zero_vector();
  MacroFE::interpolate(mapping, dof_handler, function, u);
  return u;
}

SolutionVector
Model::spline(const std::function<double(const dealii::DoFHandler<2>::active_cell_iterator &,
                                         unsigned int,
                                         unsigned int)> &unknown) const
{
  dealii::AffineConstraints<double> constraints;
  MacroFE::internal::compat::reinit(constraints,
                                    dof_handler.locally_owned_dofs(),
                                    dealii::DoFTools::extract_locally_relevant_dofs(dof_handler));
  MacroFE::make_constraints(dof_handler, constraints);
  constraints.close();

  SolutionVector u = zero_vector();
  for (const auto &cell : dof_handler.active_cell_iterators())
    for (unsigned int k = 0; k < 9 && cell->is_locally_owned(); ++k)
      if (const auto index = cell->vertex_dof_index(k / 3, k % 3); u.in_local_range(index))
        u(index) = unknown(cell, k / 3, k % 3);
  constraints.distribute(u);
  u.update_ghost_values();
  return u;
}

SolutionVector
Model::random_spline() const
{
  return spline([](const auto &cell, const unsigned int v, const unsigned int r) {
    return std::sin(1e3 * cell->vertex(v)[0] + 777 * cell->vertex(v)[1] + 2 * r);
  });
}

std::vector<double>
Model::values(const SolutionVector        &u,
              const std::vector<Position> &points,
              const dealii::Mapping<2>    &mapping) const
{
  return MacroFE::Evaluator(mapping, dof_handler).values(u, points);
}

double
Model::distance(const SolutionVector        &u,
                const dealii::Function<2>   &function,
                const std::vector<Position> &points,
                const dealii::Mapping<2>    &mapping) const
{
  const std::vector<double> found   = values(u, points, mapping);
  double                    largest = 0;
  for (std::size_t k = 0; k < points.size(); ++k)
    largest = worse(largest, std::abs(found[k] - function.value(points[k])));
  return largest;
}

double
Model::gradient_jump(const SolutionVector &u, const dealii::Mapping<2> &mapping) const
{
  const dealii::QGauss<1> rule(3);
  dealii::FEFaceValues<2> here(mapping, *fe, rule, dealii::update_gradients);
  dealii::FEFaceValues<2> there(mapping, *fe, rule, dealii::update_gradients);
  std::vector<Offset>     a(rule.size());
  std::vector<Offset>     b(rule.size());
  double                  largest = 0;
  u.update_ghost_values();
  for (const auto &cell : dof_handler.active_cell_iterators())
    for (unsigned int e = 0; e < 3 && cell->is_locally_owned(); ++e)
      if (!cell->at_boundary(e))
        {
          here.reinit(cell, e);
          there.reinit(cell->neighbor(e), cell->neighbor_of_neighbor(e));
          here.get_function_gradients(u, a);
          there.get_function_gradients(u, b);
          for (unsigned int q = 0; q < rule.size(); ++q)
            largest = worse(largest, (a[q] - b[q]).norm());
        }
  return dealii::Utilities::MPI::max(largest,
                                     MacroFE::internal::compat::communicator(triangulation));
}

MacroFE::CoarseMesh
matching_square(const unsigned int seed, const unsigned int n, const double width)
{
  return moved(
    random_square(seed, n, [width](const Position &p) { return p[0] < width; }), [n](Position p) {
      for (unsigned int d = 0; d < 2; ++d)
        if (const double step = std::round(n * p[d]);
            (p[1 - d] == 0 || p[1 - d] == 1) && step > 0 && step < n)
          p[d] = (step + 0.15 * MacroFE::Tools::noise(d, static_cast<std::uint64_t>(step))) / n;
      return p;
    });
}
