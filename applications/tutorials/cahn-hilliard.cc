// The Cahn-Hilliard equation in one field: PFHub's benchmark 1 (NIST). With a C1 element,
//
//   (c_t, v) = -M (f''(c) grad c, grad v) - M kappa (laplace c, laplace v)
//
// needs no second field for the chemical potential. The matrix changes at each step, is not
// symmetric, and is solved twice.
//
// Usage: [mpirun -n N] tutorial-cahn-hilliard 1a|1b END_TIME [SQUARES | START_TIME FILE]
// 1a is periodic, and 1b has no flux. It leaves cahn-hilliard.macrofe, from which a run on any
// number of ranks goes on.

#include <macrofe/macrofe.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>

#include <iomanip>
#include <iostream>

namespace
{
  using namespace dealii;
  using MacroFE::SolutionVector;

  constexpr double mobility = 5;
  constexpr double kappa    = 2;

  /// The double well 5 (c - 0.3)^2 (0.7 - c)^2, and its second and third derivatives.
  double
  well(const double c)
  {
    return 5 * std::pow((c - 0.3) * (0.7 - c), 2);
  }

  double
  well_2(const double c)
  {
    return 60 * (c - 0.5) * (c - 0.5) - 0.8;
  }

  double
  well_3(const double c)
  {
    return 120 * (c - 0.5);
  }

  class CahnHilliard
  {
  public:
    /// From the benchmark's first state on so many squares a side, or from a saved one.
    CahnHilliard(bool is_periodic, unsigned int n_squares, const std::string &file);

    void
    run(double time, double end_time);

  private:
    void
    add_rate(const SolutionVector &state, std::optional<double> implicit_step);

    double
    try_step(double step, SolutionVector &next);

    void
    report(double time);

    static constexpr auto kind = MacroFE::CondensedSystem::Kind::fourth_order;

    MacroFE::DistributedTriangulation       triangulation{MPI_COMM_WORLD};
    const MappingFE<2>                      mapping{FE_SimplexP<2>(1)};
    const MacroFE::FE_CloughTocher          fe{triangulation};
    DoFHandler<2>                           dof_handler{triangulation};
    std::optional<MacroFE::CondensedSystem> mass, system;
    SolutionVector                          c;
  };

  CahnHilliard::CahnHilliard(const bool         is_periodic,
                             const unsigned int n_squares,
                             const std::string &file)
  {
    if (file.empty())
      MacroFE::distribute_rectangle({0, 0}, {200, 200}, {{n_squares, n_squares}}, triangulation);
    else
      MacroFE::load_mesh(file, triangulation);
    dof_handler.distribute_dofs(fe);

    // No flux means two conditions. That on the slope is essential, and the other is natural.
    MacroFE::BoundaryConditions conditions;
    for (const types::boundary_id id : {0, 2})
      if (is_periodic)
        conditions.set_periodic(id, id + 1);
      else
        {
          conditions.set_symmetry(id);
          conditions.set_symmetry(id + 1);
        }
    system.emplace(mapping, dof_handler, conditions);
    mass.emplace(mapping, dof_handler, conditions);
    mass->add_mass();

    if (!file.empty())
      {
        MacroFE::load(file, dof_handler, c);
        return;
      }
    // The first state meets neither condition, so it is projected. That keeps its mass.
    const FunctionParser<2> first(
      "0.5 + 0.01*(cos(0.105*x)*cos(0.11*y) + (cos(0.13*x)*cos(0.087*y))^2"
      " + cos(0.025*x - 0.15*y)*cos(0.07*x - 0.02*y))");
    mass->add_source(first);
    mass->solve(MacroFE::CondensedSystem::Kind::mass, c);
  }

  // Adds the right-hand side F of the weak form at a state. With a step, it also adds the mass
  // matrix less that step times the derivative of F.
  void
  CahnHilliard::add_rate(const SolutionVector &state, const std::optional<double> implicit_step)
  {
    FEValues<2>               values(mapping,
                       fe,
                       fe.quadrature(6),
                       update_values | update_gradients | update_hessians | update_JxW_values);
    const unsigned int        n = fe.n_dofs_per_cell();
    FullMatrix<double>        cell_matrix(n);
    Vector<double>            cell_rhs(n);
    std::vector<double>       u(values.n_quadrature_points);
    std::vector<Tensor<1, 2>> gradients(u.size());
    std::vector<double>       laplacians(u.size());
    std::vector<double>       shape_laplacians(n);
    state.update_ghost_values();

    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          values.get_function_values(state, u);
          values.get_function_gradients(state, gradients);
          values.get_function_laplacians(state, laplacians);
          cell_matrix = 0;
          cell_rhs    = 0;
          for (const unsigned int q : values.quadrature_point_indices())
            {
              const double weight = mobility * values.JxW(q);
              for (unsigned int i = 0; i < n; ++i)
                {
                  shape_laplacians[i] = trace(values.shape_hessian(i, q));
                  cell_rhs(i) -= weight * (well_2(u[q]) * (gradients[q] * values.shape_grad(i, q)) +
                                           kappa * laplacians[q] * shape_laplacians[i]);
                }
              for (unsigned int i = 0; i < n && implicit_step; ++i)
                {
                  // What multiplies the value, the gradient and the Laplacian of shape function j.
                  const double factor = *implicit_step * weight;
                  const double on_value =
                    values.shape_value(i, q) * values.JxW(q) +
                    factor * well_3(u[q]) * (gradients[q] * values.shape_grad(i, q));
                  const Tensor<1, 2> on_gradient  = factor * well_2(u[q]) * values.shape_grad(i, q);
                  const double       on_laplacian = factor * kappa * shape_laplacians[i];
                  for (unsigned int j = 0; j < n; ++j)
                    cell_matrix(i, j) += on_value * values.shape_value(j, q) +
                                         on_gradient * values.shape_grad(j, q) +
                                         on_laplacian * shape_laplacians[j];
                }
            }
          if (implicit_step)
            system->add(cell, cell_matrix, cell_rhs);
          else
            system->add(cell, cell_rhs);
        }
  }

  // Shampine's Rosenbrock method of order 2, which is L-stable and needs no earlier state.
  // Returns the root mean square of its distance from the method of order 1.
  double
  CahnHilliard::try_step(const double step, SolutionVector &next)
  {
    MacroFE::SolverOptions options;
    options.tolerance = 1e-8;

    SolutionVector rate;
    system->clear();
    add_rate(c, step / (2 + std::sqrt(2.)));
    system->solve(kind, rate, options);

    // The second solve has the same matrix, so the solver's set-up serves again.
    SolutionVector inertia;
    SolutionVector correction;
    next = c;
    next.add(step / 2, rate);
    mass->vmult(inertia, rate);
    inertia *= -1;
    system->clear_rhs();
    system->add_rhs(inertia);
    add_rate(next, {});
    system->solve(kind, correction, options);

    next = c;
    next.add(step, rate, step, correction);
    mass->vmult(inertia, correction);
    return step * std::sqrt(inertia * correction) / 200;
  }

  void
  CahnHilliard::report(const double time)
  {
    FEValues<2> values(
      mapping, fe, fe.quadrature(12), update_values | update_gradients | update_JxW_values);
    std::vector<double>       u(values.n_quadrature_points);
    std::vector<Tensor<1, 2>> gradients(u.size());
    double                    energy = 0;
    double                    total  = 0;
    c.update_ghost_values();
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          values.get_function_values(c, u);
          values.get_function_gradients(c, gradients);
          for (const unsigned int q : values.quadrature_point_indices())
            {
              energy += (well(u[q]) + kappa / 2 * gradients[q].norm_square()) * values.JxW(q);
              total += u[q] * values.JxW(q);
            }
        }
    energy = Utilities::MPI::sum(energy, MPI_COMM_WORLD);
    total  = Utilities::MPI::sum(total, MPI_COMM_WORLD);
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << std::setprecision(12) << "time " << time << " energy " << energy << " mass "
                << total << std::endl;
  }

  void
  CahnHilliard::run(double time, const double end_time)
  {
    constexpr double tolerance = 1e-3;
    double           step      = 0.1;
    report(time);
    for (const double next_report : {5., 10., 20., 50., 100., 200., 500., end_time})
      {
        const double stop = std::min(next_report, end_time);
        if (stop <= time)
          continue;
        while (time < stop)
          {
            const double   taken = std::min(step, stop - time);
            SolutionVector next;
            const double   error = try_step(taken, next);
            step = std::min(2 * step, std::max(0.2, 0.85 * std::sqrt(tolerance / error)) * taken);
            if (error <= tolerance)
              {
                c    = next;
                time = taken == stop - time ? stop : time + taken;
              }
          }
        report(time);
        MacroFE::save("cahn-hilliard.macrofe", dof_handler, c);
      }
    MacroFE::write_vtu(mapping, dof_handler, c, "cahn-hilliard");
  }
} // namespace

int
main(int argc, char **argv)
{
  const std::vector<std::string>         words(argv + 1, argv + argc);
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      AssertThrow(words.size() >= 2 && words.size() <= 4 && (words[0] == "1a" || words[0] == "1b"),
                  MacroFE::ExcBadInput(
                    "Usage: tutorial-cahn-hilliard 1a|1b END_TIME [SQUARES | START_TIME FILE]"));
      const bool goes_on = words.size() == 4;
      CahnHilliard(
        words[0] == "1a", words.size() == 3 ? std::stoi(words[2]) : 64, goes_on ? words[3] : "")
        .run(goes_on ? std::stod(words[2]) : 0, std::stod(words[1]));
    }
  catch (const std::exception &error)
    {
      std::cerr << MacroFE::Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
