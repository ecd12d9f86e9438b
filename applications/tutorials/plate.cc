// The clamped square plate: its deflection under a uniform load, and its first eigenvalue.
// deal.II's step-47 needs face terms and a penalty for this. With a C1 element, the loop over
// the cells is all there is.
//
// Usage: tutorial-plate [MESH_FILE [REFINEMENTS [DEGREES]]], for a mesh of the unit square that
// is turned about its centre by so many degrees.

#include <macrofe/macrofe.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/grid_tools.h>

#include <fstream>
#include <iomanip>
#include <iostream>

using namespace dealii;

class Plate
{
public:
  explicit Plate(const std::vector<std::string> &arguments)
    : mapping(FE_SimplexP<2>(1))
    , fe(triangulation)
    , dof_handler(triangulation)
  {
    if (arguments.empty())
      GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, 4);
    else
      {
        std::ifstream file(arguments[0]);
        GridIn<2>     reader;
        reader.attach_triangulation(triangulation);
        reader.read_msh(file);
      }
    triangulation.refine_global(arguments.size() > 1 ? std::stoi(arguments[1]) : 4);
    GridTools::shift(Point<2>(-0.5, -0.5), triangulation);
    GridTools::rotate(arguments.size() > 2 ? std::stod(arguments[2]) * numbers::PI / 180 : 0,
                      triangulation);
  }

  void
  run()
  {
    set_up();
    assemble();

    std::cout << std::setprecision(10) << "Centre deflection " << centre_deflection() << '\n'
              << "First eigenvalue " << first_eigenvalue() << '\n';
  }

private:
  void
  set_up()
  {
    dof_handler.distribute_dofs(fe);

    MacroFE::BoundaryConditions conditions;
    for (const types::boundary_id id : triangulation.get_boundary_ids())
      conditions.set_clamped(id, Functions::ZeroFunction<2>());
    stiffness.emplace(mapping, dof_handler, conditions);
    mass.emplace(mapping, dof_handler, conditions);
    mass->add_mass();
  }

  // On a clamped plate, Poisson's ratio drops out of the bending energy.
  void
  assemble()
  {
    FEValues<2> fe_values(
      mapping, fe, fe.quadrature(3), update_values | update_hessians | update_JxW_values);
    FullMatrix<double> cell_stiffness(fe.n_dofs_per_cell());

    Vector<double> cell_load(fe.n_dofs_per_cell());

    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        fe_values.reinit(cell);
        cell_stiffness = 0;

        cell_load = 0;
        for (const unsigned int q : fe_values.quadrature_point_indices())
          for (const unsigned int i : fe_values.dof_indices())
            {
              for (const unsigned int j : fe_values.dof_indices())
                cell_stiffness(i, j) +=
                  scalar_product(fe_values.shape_hessian(i, q), fe_values.shape_hessian(j, q)) *
                  fe_values.JxW(q);
              cell_load(i) += fe_values.shape_value(i, q) * fe_values.JxW(q);
            }
        stiffness->add(cell, cell_stiffness, cell_load);
      }
  }

  double
  centre_deflection()
  {
    MacroFE::SolutionVector deflection;
    stiffness->solve(kind, deflection);
    return MacroFE::Evaluator(mapping, dof_handler).values(deflection, {Point<2>()})[0];
  }

  // Inverse iteration, from the load. The solver is set up once for all right-hand sides.
  double
  first_eigenvalue()
  {
    MacroFE::SolutionVector mode;
    MacroFE::SolutionVector inertia;
    for (unsigned int step = 0; step < 20; ++step)
      {
        stiffness->solve(kind, mode);
        mode /= mode.l2_norm();
        mass->vmult(inertia, mode);
        stiffness->clear_rhs();
        stiffness->add_rhs(inertia);
      }
    MacroFE::SolutionVector force;
    stiffness->vmult(force, mode);
    return (mode * force) / (mode * inertia);
  }

  static constexpr auto kind = MacroFE::CondensedSystem::Kind::fourth_order;

  Triangulation<2>                        triangulation;
  const MappingFE<2>                      mapping;
  const MacroFE::FE_CloughTocher          fe;
  DoFHandler<2>                           dof_handler;
  std::optional<MacroFE::CondensedSystem> stiffness, mass;
};

int
main(int argc, char **argv)
{
  const std::vector<std::string>         arguments(argv + 1, argv + argc);
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      Plate(arguments).run();
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      return 1;
    }
}
