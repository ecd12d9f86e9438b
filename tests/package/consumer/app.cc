// Interpolates a quadratic, and prints the flavor that it was compiled for.

#include <macrofe/macrofe.h>

#include <deal.II/base/function_lib.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>

int
main(int argc, char **argv)
try
  {
    using namespace dealii;
    const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

    Triangulation<2> triangulation;
    GridGenerator::subdivided_hyper_cube_with_simplices(triangulation, 3);
    const MacroFE::FE_CloughTocher fe(triangulation);
    DoFHandler<2>                  dof_handler(triangulation);
    dof_handler.distribute_dofs(fe);

    const Mapping<2>                  &mapping = get_default_linear_mapping(triangulation);
    const Functions::SquareFunction<2> function;
    Vector<double>                     vector(dof_handler.n_dofs());
    MacroFE::interpolate(mapping, dof_handler, function, vector);

    const Point<2> point(0.3, 0.6);
    const double   value = MacroFE::Evaluator(mapping, dof_handler).values(vector, {point})[0];
#ifdef DEBUG
    std::cout << "flavor debug\n";
#else
    std::cout << "flavor release\n";
#endif
    return std::abs(value - function.value(point)) < 1e-10 ? 0 : 1;
  }
catch (const std::exception &exception)
  {
    std::cerr << exception.what() << '\n';
    return 1;
  }
