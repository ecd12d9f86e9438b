// Plane stress round a hole in a plate under tension, which Kirsch solved in 1898. The two
// displacements are an FESystem. A polar map bends a rectangle into a quarter of the plate, whose
// two mirror lines are rollers. The tension may have any direction. It runs under MPI.
//
// Usage: [mpirun -n N] tutorial-elasticity [DEGREES]

#include <macrofe/macrofe.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>

#include <iostream>

namespace
{
  using namespace dealii;

  constexpr double shear_modulus = 1;
  constexpr double poisson_ratio = 0.3;

  SymmetricTensor<2, 2>
  stress_of(const SymmetricTensor<2, 2> &strain)
  {
    return 2 * shear_modulus *
           (strain +
            poisson_ratio / (1 - poisson_ratio) * trace(strain) * unit_symmetric_tensor<2>());
  }

  /// Round a hole of radius 1, under a tension of 1 in the direction @p angle.
  struct Kirsch : Function<2>
  {
    explicit Kirsch(const double angle)
      : Function(2)
      , angle(angle)
    {
    }

    double
    value(const Point<2> &p, const unsigned int component) const override
    {
      const double kappa = (3 - poisson_ratio) / (1 + poisson_ratio);
      const double r     = p.norm();
      const double twice = 2 * (std::atan2(p[1], p[0]) - angle);
      const double radial =
        r * (kappa - 1) / 2 + 1 / r + (r + (1 + kappa) / r - std::pow(r, -3)) * std::cos(twice);
      const double round = ((1 - kappa) / r - r - std::pow(r, -3)) * std::sin(twice);
      return (radial * p[component] + round * (component == 0 ? -p[1] : p[0])) /
             (4 * shear_modulus * r);
    }

    double angle;
  };

  void
  assemble(const Mapping<2>         &mapping,
           const DoFHandler<2>      &dof_handler,
           const Quadrature<2>      &quadrature,
           MacroFE::CondensedSystem &system)
  {
    FEValues<2> values(
      mapping, dof_handler.get_fe(), quadrature, update_gradients | update_JxW_values);
    const FEValuesExtractors::Vector   displacement(0);
    FullMatrix<double>                 cell_matrix(values.dofs_per_cell);
    const Vector<double>               no_load(values.dofs_per_cell);
    std::vector<SymmetricTensor<2, 2>> strains(values.dofs_per_cell);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          cell_matrix = 0;
          for (const unsigned int q : values.quadrature_point_indices())
            {
              for (const unsigned int i : values.dof_indices())
                strains[i] = values[displacement].symmetric_gradient(i, q);
              for (const unsigned int i : values.dof_indices())
                {
                  const SymmetricTensor<2, 2> stress = stress_of(strains[i]) * values.JxW(q);
                  for (const unsigned int j : values.dof_indices())
                    cell_matrix(i, j) += stress * strains[j];
                }
            }
          system.add(cell, cell_matrix, no_load);
        }
  }

  void
  run(const unsigned int n_squares, const double angle)
  {
    // The mesh has the coordinates log r and theta. Its sides are the hole, the rim at r = 4, and
    // the two mirror lines.
    MacroFE::DistributedTriangulation triangulation(MPI_COMM_WORLD);
    MacroFE::distribute_rectangle(
      {0, angle}, {std::log(4), angle + numbers::PI / 2}, {{n_squares, n_squares}}, triangulation);
    const MacroFE::FE_CloughTocher scalar(triangulation);
    DoFHandler<2>                  dof_handler(triangulation);
    dof_handler.distribute_dofs(FESystem<2>(scalar, 2));
    const MacroFE::MappingMacro mapping(dof_handler,
                                        FunctionParser<2>("exp(x)*cos(y); exp(x)*sin(y)"));

    // The hole is free, which needs no condition.
    const Kirsch                exact(angle);
    MacroFE::BoundaryConditions conditions;
    conditions.set_value(1, exact);
    conditions.set_normal_value(2, Functions::ZeroFunction<2>());
    conditions.set_normal_value(3, Functions::ZeroFunction<2>());

    MacroFE::CondensedSystem system(mapping, dof_handler, conditions);
    assemble(mapping, dof_handler, scalar.quadrature(5), system);
    MacroFE::SolutionVector solution;
    system.solve(MacroFE::CondensedSystem::Kind::second_order, solution);

    // The displacement is C1, so its stress is continuous without any averaging.
    const Tensor<1, 2> along({std::cos(angle), std::sin(angle)});
    const auto         tension = [&along](const std::vector<Tensor<1, 2>> &rows) {
      Tensor<2, 2> gradient;
      gradient[0] = rows[0];
      gradient[1] = rows[1];
      return along * (stress_of(symmetrize(gradient)) * along);
    };
    MacroFE::VtuContents contents;
    contents.names        = {"displacement", "displacement"};
    contents.point_fields = {
      {"tension", [&](const MacroFE::SolutionPoint &u) { return tension(u.gradients); }}};
    MacroFE::write_vtu(mapping, dof_handler, solution, "elasticity", contents);

    std::vector<Tensor<1, 2>> at_crown;
    for (const unsigned int component : {0, 1})
      at_crown.push_back(MacroFE::Evaluator(mapping, dof_handler, component)
                           .gradients(solution, {{-along[1], along[0]}})[0]);
    const double error = MacroFE::error_norms(mapping, dof_handler, solution, exact).l2;
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << n_squares << " squares a side, largest tension " << tension(at_crown)
                << " of 3, L2 error " << error << '\n';
  }
} // namespace

int
main(int argc, char **argv)
{
  const std::string                      degrees = argc > 1 ? argv[1] : "30";
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      for (const unsigned int n_squares : {16, 32, 64})
        run(n_squares, std::stod(degrees) * numbers::PI / 180);
    }
  catch (const std::exception &error)
    {
      std::cerr << MacroFE::Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
