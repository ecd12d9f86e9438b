// The clamped square plate: its deflection under a uniform load, and its first eigenvalue.
// deal.II's step-47 needs face terms and a penalty for this. With a C1 element, the loop over
// the cells is all there is.
//
// Usage: tutorial-plate [MESH_FILE [REFINEMENTS [DEGREES]]], for a mesh of the unit square that
// is turned about its centre by so many degrees.

#include <macrofe/macrofe.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>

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
    inverse.initialize(stiffness);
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
    MacroFE::make_constraints(mapping, dof_handler, conditions, constraints);
    constraints.close();

    DynamicSparsityPattern dynamic_pattern(dof_handler.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler, dynamic_pattern, constraints, false);
    pattern.copy_from(dynamic_pattern);
    stiffness.reinit(pattern);
    mass.reinit(pattern);
    load.reinit(dof_handler.n_dofs());
  }

  // On a clamped plate, Poisson's ratio drops out of the bending energy.
  void
  assemble()
  {
    FEValues<2> fe_values(
      mapping, fe, fe.quadrature(6), update_values | update_hessians | update_JxW_values);
    FullMatrix<double>                   cell_stiffness(fe.n_dofs_per_cell());
    FullMatrix<double>                   cell_mass(fe.n_dofs_per_cell());
    Vector<double>                       cell_load(fe.n_dofs_per_cell());
    std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());

    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        fe_values.reinit(cell);
        cell_stiffness = 0;
        cell_mass      = 0;
        cell_load      = 0;
        for (const unsigned int q : fe_values.quadrature_point_indices())
          for (const unsigned int i : fe_values.dof_indices())
            {
              for (const unsigned int j : fe_values.dof_indices())
                {
                  cell_stiffness(i, j) +=
                    scalar_product(fe_values.shape_hessian(i, q), fe_values.shape_hessian(j, q)) *
                    fe_values.JxW(q);
                  cell_mass(i, j) +=
                    fe_values.shape_value(i, q) * fe_values.shape_value(j, q) * fe_values.JxW(q);
                }
              cell_load(i) += fe_values.shape_value(i, q) * fe_values.JxW(q);
            }
        cell->get_dof_indices(indices);
        constraints.distribute_local_to_global(cell_stiffness, cell_load, indices, stiffness, load);
        constraints.distribute_local_to_global(cell_mass, indices, mass);
      }
  }

  double
  centre_deflection() const
  {
    Vector<double> deflection = load;
    inverse.solve(deflection);
    constraints.distribute(deflection);
    return MacroFE::Evaluator(mapping, dof_handler).values(deflection, {Point<2>()})[0];
  }

  // Inverse iteration. The load has no entries in the constrained rows, so no iterate has any,
  // and the arbitrary diagonal of those rows adds no false eigenvalue.
  double
  first_eigenvalue() const
  {
    Vector<double> mode;
    Vector<double> inertia = load;
    for (unsigned int step = 0; step < 20; ++step)
      {
        mode = inertia;
        inverse.solve(mode);
        mode /= mode.l2_norm();
        mass.vmult(inertia, mode);
      }
    return stiffness.matrix_norm_square(mode) / (mode * inertia);
  }

  Triangulation<2>               triangulation;
  const MappingFE<2>             mapping;
  const MacroFE::FE_CloughTocher fe;
  DoFHandler<2>                  dof_handler;
  AffineConstraints<double>      constraints;
  SparsityPattern                pattern;
  SparseMatrix<double>           stiffness;
  SparseMatrix<double>           mass;
  Vector<double>                 load;
  SparseDirectUMFPACK            inverse;
};

int
main(int argc, char **argv)
{
  try
    {
      Plate({argv + 1, argv + argc}).run();
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      return 1;
    }
}
