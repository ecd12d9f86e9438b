#include <support/assembly.h>

#include <deal.II/lac/solver_cg.h>

namespace
{
  /// An opened mesh, with Clough and Tocher's element.
  struct Section
  {
    Section(MacroFE::CoarseMesh                                  mesh,
            const std::function<unsigned int(const Position &)> &region,
            const unsigned int                                   n_refinements)
    {
      for (const auto &v : mesh.triangles)
        mesh.material_ids.push_back(
          region((mesh.vertices[v[0]] + mesh.vertices[v[1]] + mesh.vertices[v[2]]) / 3));
      MacroFE::find_curves(mesh, mesh.boundary_ids.empty() ? 30 : 0);
      MacroFE::distribute_mesh(mesh, n_refinements, triangulation);
      EXPECT_TRUE(MacroFE::open_interfaces(triangulation));
      dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(triangulation));
    }

    MacroFE::DistributedTriangulation triangulation{MPI_COMM_WORLD};
    dealii::DoFHandler<2>             dof_handler{triangulation};
  };

  unsigned int
  core_or_shell(const Position &p)
  {
    return p.norm() < 0.5 ? 1 : 2;
  }
} // namespace

TEST(ParallelInterfaces, ALoopOfOnesOwnHasOrderFourOnARoundCore)
{
  const Formula       exact("if(x^2 + y^2 < 0.25, 2*x/1001, x*(1 - 999/4004/(x^2 + y^2)))");
  std::vector<double> errors;
  for (const unsigned int n_refinements : {1, 2})
    {
      const Section               disc(unit_disc(6), core_or_shell, n_refinements);
      const MacroFE::TrueDomain   domain(linear_mapping(), disc.dof_handler);
      MacroFE::BoundaryConditions conditions;
      conditions.set_value(0, exact);
      conditions.allow_kinks();
      MacroFE::CondensedSystem system(domain, conditions);
      for (const auto &cell : owned_cells_of(disc.dof_handler))
        {
          const double        k = cell->material_id() == 1 ? 1000 : 1;
          dealii::FEValues<2> values(linear_mapping(),
                                     cell->get_fe(),
                                     domain.get_inside_quadrature(cell, 4),
                                     dealii::update_gradients | dealii::update_JxW_values);
          values.reinit(cell);
          dealii::FullMatrix<double> matrix(12);
          dealii::Vector<double>     rhs(12);
          for (const unsigned int q : values.quadrature_point_indices())
            for (unsigned int i = 0; i < 144; ++i)
              matrix(i / 12, i % 12) +=
                k * values.JxW(q) * (values.shape_grad(i / 12, q) * values.shape_grad(i % 12, q));
          domain.add_nitsche_terms(cell, conditions, matrix, rhs, k);
          system.add(cell, matrix, rhs);
        }
      MacroFE::SolutionVector u;
      EXPECT_LE(
        without_warnings(system.solve(MacroFE::CondensedSystem::Kind::second_order, u)).iterations,
        30U);
      errors.push_back(MacroFE::error_norms(linear_mapping(), disc.dof_handler, u, exact).l2);
    }
  EXPECT_GT(std::log2(errors[0] / errors[1]), 3.8);
}

TEST(ParallelInterfaces, ConstraintsAndTheSystemAgreeAmongRandomRegions)
{
  const Formula source("1 + x*y");
  const Formula data("x - y^2");
  for (const bool may_kink : {true, false})
    {
      // Three materials in patches, which meet each other and the sides at all angles.
      const Section section(
        random_square(11, 4),
        [](const Position &p) { return static_cast<unsigned int>(3 * p[0] + 2 * p[1] * p[1]) % 3; },
        1);
      MacroFE::BoundaryConditions conditions;
      conditions.set_value(1, data);
      if (may_kink)
        conditions.allow_kinks();
      const LoopForm    form{source, 1, 1, {}, may_kink ? 0. : 1.};
      const PlainSystem plain(linear_mapping(), section.dof_handler, conditions, form);

      MacroFE::CondensedSystem system(linear_mapping(), section.dof_handler, conditions);
      form.add_to(system, linear_mapping(), section.dof_handler);
      const auto              kind = may_kink ? MacroFE::CondensedSystem::Kind::second_order :
                                                MacroFE::CondensedSystem::Kind::fourth_order;
      MacroFE::SolutionVector u;
      without_warnings(system.solve(kind, u));
      EXPECT_LT(difference(u, plain.solution), 1e-7);

      MacroFE::SolutionVector v;
      system.initialize_dof_vector(v);
      dealii::ReductionControl control(100, 0, 1e-11);
      dealii::SolverCG<MacroFE::SolutionVector>(control).solve(
        system, v, system.get_rhs(), system.preconditioner(kind));
      system.distribute(v);
      EXPECT_LT(difference(u, v), 1e-7);
    }
}

TEST(ParallelInterfaces, AnEquationByRegionKinksOnlyOnceTheMeshIsOpened)
{
  MacroFE::CoarseMesh mesh = unit_disc(6);
  for (const auto &v : mesh.triangles)
    mesh.material_ids.push_back(
      core_or_shell((mesh.vertices[v[0]] + mesh.vertices[v[1]] + mesh.vertices[v[2]]) / 3));
  MacroFE::find_curves(mesh);
  MacroFE::Equation equation;
  const auto        u = equation.add_field("u");
  equation.add_energy((1 + 9 * MacroFE::in_region(1)) * (dx(u) * dx(u) + dy(u) * dy(u)) / 2 -
                      4 * u);
  equation.add_condition(0, u);

  for (const bool opens : {false, true})
    {
      MacroFE::DistributedTriangulation triangulation(MPI_COMM_WORLD);
      MacroFE::distribute_mesh(mesh, 1, triangulation);
      EXPECT_EQ(opens && MacroFE::open_interfaces(interfaces_of(equation), triangulation), opens);
      dealii::DoFHandler<2> dof_handler(triangulation);
      dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(triangulation));
      const MacroFE::Result result = solve_equation(linear_mapping(), dof_handler, equation);
      EXPECT_EQ(result.warnings.size(), opens ? 0U : 1U);
      const double core = integrate(MacroFE::TrueDomain(linear_mapping(), dof_handler),
                                    result.solution,
                                    MacroFE::in_region(1) * u);
      EXPECT_EQ(std::abs(core / (M_PI / 4 * (0.75 + 0.0125)) - 1) < 1e-5, opens) << core;
    }
}
