// A time loop of one's own on an AdaptiveMesh. A spot of heat circles in an insulated square,
//
//   u_t - k laplace u = F(t),
//
// and the mesh follows it. The spot has the power 1, so the heat in the square equals the time,
// however often the mesh changes. solve_in_time() would do all of this loop.

#include <macrofe/macrofe.h>

#include <deal.II/grid/grid_generator.h>

#include <iomanip>
#include <iostream>

namespace
{
  using namespace MacroFE;

  constexpr double conductivity = 0.01, radius = 0.03, step = 0.005, tolerance = 1e-3;

  class Spot : public dealii::Function<2>
  {
  public:
    double
    value(const dealii::Point<2> &p, unsigned int) const override
    {
      const double           angle = 2 * M_PI * get_time();
      const dealii::Point<2> centre(0.5 + 0.25 * std::cos(angle), 0.5 + 0.25 * std::sin(angle));
      return std::exp(-p.distance_square(centre) / (radius * radius)) / (M_PI * radius * radius);
    }
  };

  /// All that belongs to one mesh. Its matrix, and the set-up of its solver, serve every step.
  struct Systems
  {
    explicit Systems(const AdaptiveMesh &mesh)
      : mass(mesh.mapping(), mesh.dof_handler())
      , system(mesh.mapping(), mesh.dof_handler())
    {
      mass.add_mass();
      system.add_mass(1.5 / step);
      system.add_laplace(conductivity);
    }

    CondensedSystem mass, system;
  };

  void
  run()
  {
    AdaptiveMesh mesh(
      [](Forest &forest) { dealii::GridGenerator::subdivided_hyper_cube(forest, 8); });
    Spot spot;

    // The state a step before the start makes the first step one of order 2 as well.
    SolutionVector older = mesh.approximate(spot, tolerance);
    SolutionVector u     = older;
    older *= -step;
    u = 0;

    std::optional<Systems> systems(mesh);
    for (unsigned int k = 1; k <= 100; ++k)
      {
        // Backward differences of order 2.
        SolutionVector past;
        older.sadd(-0.5 / step, 2 / step, u);
        systems->mass.vmult(past, older);
        older = u;
        spot.set_time(k * step);
        systems->system.clear_rhs();
        systems->system.add_rhs(past);
        systems->system.add_source(spot);
        systems->system.solve(CondensedSystem::Kind::second_order, u);

        if (mesh.follow({&u, &older}, tolerance))
          systems.emplace(mesh);
        if (k % 25 != 0)
          continue;
        const double heat =
          integrate(TrueDomain(mesh.mapping(), mesh.dof_handler()), u, Expression::field(0));
        if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
          std::cout << std::setprecision(8) << "time " << k * step << " cells "
                    << mesh.triangulation().n_global_active_cells() << " heat " << heat << '\n';
      }
    write_vtu(mesh.mapping(), mesh.dof_handler(), u, "moving-source");
  }
} // namespace

int
main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      run();
    }
  catch (const std::exception &error)
    {
      std::cerr << Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
