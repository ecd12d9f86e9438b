// The Cahn-Hilliard equation in one field: PFHub's benchmark 1 (NIST). With a C1 element,
//
//   (c_t, v) + M (grad f'(c), grad v) + M kappa (laplace c, laplace v) = 0
//
// needs no second field for the chemical potential.
//
// Usage: [mpirun -n N] tutorial-cahn-hilliard 1a|1b END_TIME [SQUARES | START_TIME FILE]
// 1a is periodic, and 1b has no flux. It leaves cahn-hilliard.macrofe, from which a run on any
// number of ranks goes on.

#include <macrofe/macrofe.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>

#include <iomanip>
#include <iostream>

namespace
{
  using namespace MacroFE;

  constexpr double mobility = 5, kappa = 2;

  Equation
  cahn_hilliard(const bool is_periodic)
  {
    Equation         equation;
    const Expression c         = equation.add_field("c");
    const Expression slope     = 20 * (c - 0.3) * (c - 0.5) * (c - 0.7);
    const Expression laplacian = dx(dx(c)) + dy(dy(c));
    equation.add_weak_form(time_derivative(c) * test(c) +
                           mobility * (dx(slope) * test(dx(c)) + dy(slope) * test(dy(c)) +
                                       kappa * laplacian * test(laplacian)));

    const Expression x = Expression::position(0), y = Expression::position(1);
    equation.set_initial_value(c,
                               0.5 + 0.01 * (cos(0.105 * x) * cos(0.11 * y) +
                                             pow(cos(0.13 * x) * cos(0.087 * y), 2) +
                                             cos(0.025 * x - 0.15 * y) * cos(0.07 * x - 0.02 * y)));

    // No flux means two conditions. That on the slope is essential, and the other is natural.
    for (const dealii::types::boundary_id id : {0, 1, 2, 3})
      if (!is_periodic)
        equation.conditions.set_symmetry(id);
      else if (id % 2 == 0)
        equation.conditions.set_periodic(id, id + 1);
    return equation;
  }

  void
  run(const std::vector<std::string> &words)
  {
    const double start = words.size() == 4 ? std::stod(words[2]) : 0;
    TimeOptions  options;
    options.end       = std::stod(words[1]) - start;
    options.tolerance = 3e-2;
    options.restart   = words.size() == 4 ? words[3] : "";

    DistributedTriangulation triangulation(MPI_COMM_WORLD);
    if (const unsigned int n = words.size() == 3 ? std::stoi(words[2]) : 64;
        options.restart.empty())
      distribute_rectangle({0, 0}, {200, 200}, {{n, n}}, triangulation);
    else
      load_mesh(options.restart, triangulation);
    const dealii::MappingFE<2> mapping(dealii::FE_SimplexP<2>(1));
    dealii::DoFHandler<2>      dof_handler(triangulation);
    dof_handler.distribute_dofs(FE_CloughTocher(triangulation));

    const TrueDomain domain(mapping, dof_handler);
    const Expression c = Expression::field(0);
    const Expression density =
      5 * pow((c - 0.3) * (0.7 - c), 2) + kappa / 2 * (dx(c) * dx(c) + dy(c) * dy(c));
    options.at_output = [&](const TimeResult &now) {
      const double energy = integrate(domain, now.solution, density);
      const double mass   = integrate(domain, now.solution, c);
      if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
        std::cout << std::setprecision(12) << "time " << start + now.time << " energy " << energy
                  << " mass " << mass << std::endl;
      save("cahn-hilliard.macrofe", dof_handler, now.solution);
    };
    const TimeResult last =
      solve_in_time(mapping, dof_handler, cahn_hilliard(words[0] == "1a"), options);
    write_vtu(mapping, dof_handler, last.solution, "cahn-hilliard");
  }
} // namespace

int
main(int argc, char **argv)
{
  const std::vector<std::string>                 words(argv + 1, argv + argc);
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      AssertThrow(
        words.size() >= 2 && words.size() <= 4 && (words[0] == "1a" || words[0] == "1b"),
        ExcBadInput("Usage: tutorial-cahn-hilliard 1a|1b END_TIME [SQUARES | START_TIME FILE]"));
      run(words);
    }
  catch (const std::exception &error)
    {
      std::cerr << Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
