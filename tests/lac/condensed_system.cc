#include <support/meshes.h>
#include <support/vector_widths.h>

#include <deal.II/fe/fe_values.h>

namespace
{
  using Kind = MacroFE::CondensedSystem::Kind;

  /// 2 (u, v) + 3 (grad u, grad v) + bending * (the plate with nu = 0.25) = (source, v).
  void
  add_own_loop(MacroFE::CondensedSystem  &system,
               const Model               &model,
               const double               bending,
               const dealii::Function<2> &source,
               const dealii::Mapping<2>  &mapping = linear_mapping())
  {
    dealii::FEValues<2> values(mapping,
                               *model.fe,
                               model.fe->quadrature(7),
                               dealii::update_values | dealii::update_hessians |
                                 dealii::update_quadrature_points | dealii::update_JxW_values);
    for (const auto &cell : owned_cells_of(model.dof_handler))
      {
        values.reinit(cell);
        dealii::FullMatrix<double> matrix(values.dofs_per_cell);
        dealii::Vector<double>     rhs(values.dofs_per_cell);
        for (const unsigned int q : values.quadrature_point_indices())
          for (const unsigned int i : values.dof_indices())
            {
              const auto &h = values.shape_hessian(i, q);
              rhs(i) +=
                source.value(values.quadrature_point(q)) * values.shape_value(i, q) * values.JxW(q);
              for (const unsigned int j : values.dof_indices())
                matrix(i, j) +=
                  values.JxW(q) * (2 * values.shape_value(i, q) * values.shape_value(j, q) +
                                   3 * values.shape_grad(i, q) * values.shape_grad(j, q) +
                                   bending * (0.75 * scalar_product(h, values.shape_hessian(j, q)) +
                                              0.25 * trace(h) * trace(values.shape_hessian(j, q))));
            }
        system.add(cell, matrix, rhs);
      }
  }
} // namespace

TEST(ParallelCondensedSystem, ClosedFormsEqualAnFEValuesLoopWithEitherSolver)
{
  const Polynomial            source(3);
  MacroFE::BoundaryConditions conditions;
  conditions.set_value(1, Polynomial(2));
  conditions.set_clamped(3, Polynomial(2));
  for (const Space space : all_spaces)
    {
      const Model  model(random_square(41, 3), space);
      const double bending = space == Space::clough_tocher ? 0.1 : 0;
      const Kind   kind    = bending > 0 ? Kind::fourth_order : Kind::second_order;

      MacroFE::CondensedSystem closed(linear_mapping(), model.dof_handler, conditions);
      closed.add_mass(2);
      closed.add_laplace(3);
      if (bending > 0)
        closed.add_bending(bending, 0.25);
      closed.add_source(source);
      MacroFE::SolutionVector u;
      closed.solve(kind, u, {MacroFE::SolverOptions::Method::multigrid});

      MacroFE::CondensedSystem own(linear_mapping(), model.dof_handler, conditions);
      add_own_loop(own, model, bending, source);
      MacroFE::SolutionVector v;
      own.solve(kind, v, {MacroFE::SolverOptions::Method::direct});

      EXPECT_GT(u.linfty_norm(), 0.1);
      u -= v;
      EXPECT_LT(u.linfty_norm(), 1e-10);
    }
}

TEST(ParallelCondensedSystem, FormsOnCurvedCellsEqualAnFEValuesLoop)
{
  const Formula             source("sin(3*x) + exp(y)");
  dealii::FunctionParser<2> map(2);
  map.initialize("x,y", "-x - 0.2*sin(2*y); y + 0.1*x*exp(x*y)", {});
  for (const auto &mesh : {random_square(49, 1), random_square(50, 4)})
    for (const Space space : all_spaces)
      {
        const Model                 model(mesh, space);
        const MacroFE::MappingMacro mapping(model.dof_handler, map);
        const double                bending = space == Space::clough_tocher ? 0.1 : 0;
        MacroFE::CondensedSystem    own(mapping, model.dof_handler);
        add_own_loop(own, model, bending, source, mapping);
        MacroFE::SolutionVector v;
        own.solve(Kind::second_order, v, {MacroFE::SolverOptions::Method::direct});
        EXPECT_GT(v.linfty_norm(), 0.1);

        for_each_vector_width([&] {
          MacroFE::CondensedSystem batched(mapping, model.dof_handler);
          batched.add_mass(2);
          batched.add_laplace(3);
          if (bending > 0)
            batched.add_bending(bending, 0.25);
          batched.add_source(source);
          MacroFE::SolutionVector u;
          batched.solve(Kind::second_order, u, {MacroFE::SolverOptions::Method::direct});
          u -= v;
          EXPECT_LT(u.linfty_norm(), 1e-11);
        });
      }
}

TEST(ParallelCondensedSystem, BatchesOfEachWidthEqualSingleCells)
{
  // Cut in three, an inner cell has a vertex with three cells, whose far vertices coincide.
  MacroFE::CoarseMesh mesh  = random_square(46, 3);
  const auto [a, b, c]      = mesh.triangles[8];
  const unsigned int centre = mesh.vertices.size();
  mesh.vertices.push_back(0.2 * mesh.vertices[a] + 0.35 * mesh.vertices[b] +
                          0.45 * mesh.vertices[c]);
  mesh.triangles[8] = {{a, b, centre}};
  mesh.triangles.push_back({{b, c, centre}});
  mesh.triangles.push_back({{c, a, centre}});

  const Polynomial source(3);
  for (const Space space : all_spaces)
    {
      const Model              model(mesh, space);
      MacroFE::CondensedSystem own(linear_mapping(), model.dof_handler);
      add_own_loop(own, model, 0, source);
      MacroFE::SolutionVector v;
      own.solve(Kind::second_order, v, {MacroFE::SolverOptions::Method::direct});
      EXPECT_GT(v.linfty_norm(), 0.1);

      dealii::AffineConstraints<double> ties;
      MacroFE::make_constraints(model.dof_handler, ties);
      ties.close();
      v.update_ghost_values();
      for_each_vector_width([&] {
        MacroFE::CondensedSystem closed(linear_mapping(), model.dof_handler);
        closed.add_mass(2);
        closed.add_laplace(3);
        closed.add_source(source);
        MacroFE::SolutionVector u;
        closed.solve(Kind::second_order, u);
        u.update_ghost_values();
        for (const auto &line : ties.get_lines())
          {
            double tied = 0;
            for (const auto &[index, weight] : line.entries)
              tied += weight * u(index);
            EXPECT_NEAR(u(line.index), tied, 1e-13);
          }
        u -= v;
        EXPECT_LT(u.linfty_norm(), 1e-10);
      });
    }
}

TEST(CondensedSystem, RefusesAMatrixThatIsNotFinite)
{
  const Model                model(random_square(42, 1), Space::zienkiewicz);
  MacroFE::CondensedSystem   system(linear_mapping(), model.dof_handler);
  dealii::FullMatrix<double> matrix = dealii::IdentityMatrix(9);
  matrix(0, 1)                      = NAN;
  EXPECT_ERROR(system.add(model.dof_handler.begin_active(), matrix, dealii::Vector<double>(9)),
               "not finite");
  EXPECT_ERROR(system.add(model.dof_handler.begin_active(), matrix, dealii::Vector<double>(3)),
               "a row for each");
}

TEST(ParallelLargeMultigrid, IterationsStayFlat)
{
  const dealii::Functions::ConstantFunction<2> one(1);
  for (const unsigned int n_refinements : {3, 4, 5})
    {
      const Model             model(square16(), Space::clough_tocher, n_refinements);
      MacroFE::PoissonProblem poisson;
      MacroFE::PlateProblem   plate;
      poisson.source = plate.load = &one;
      for (const dealii::types::boundary_id id : {1, 2, 3, 4})
        {
          poisson.dirichlet.set_value(id, dealii::Functions::ZeroFunction<2>());
          plate.supports.set_clamped(id, dealii::Functions::ZeroFunction<2>());
        }
      MacroFE::Options options;
      options.method    = MacroFE::SolverOptions::Method::multigrid;
      const auto result = without_warnings(
        MacroFE::solve_poisson(linear_mapping(), model.dof_handler, poisson, options));
      EXPECT_LE(result.iterations, 20U);
      EXPECT_LE(
        without_warnings(MacroFE::solve_plate(linear_mapping(), model.dof_handler, plate, options))
          .iterations,
        45U);

      options.first_guess = &result.solution;
      options.tolerance   = 1e-8;
      EXPECT_EQ(without_warnings(
                  MacroFE::solve_poisson(linear_mapping(), model.dof_handler, poisson, options))
                  .iterations,
                0U);
    }
}
