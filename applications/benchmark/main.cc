// Runs one case of the benchmark, once, as a user would, and prints its figures as JSON.
#include "cases.h"

#include "../macrofe/process.h"
#include <macrofe/base/tools.h>

#include <deal.II/numerics/vector_tools.h>

#include <fstream>
#include <iostream>

namespace
{
  void
  count_message(const int count, MPI_Datatype type)
  {
    int size = 0;
    MPI_Type_size(type, &size);
    Benchmark::bytes_sent += 1. * count * size;
  }

  Benchmark::Figures
  run_case(const Benchmark::Case &setting)
  {
    using namespace Benchmark;
    const std::map<std::string, Figures (*)(const Case &)> runners = {
      {"S1", run_macro_poisson},
      {"S2", run_macro_poisson},
      {"S3", run_macro_poisson},
      {"S3-plain", run_macro_poisson},
      {"isoparametric", run_macro_poisson},
      {"S3-rough", run_macro_poisson},
      {"bandwidth", run_bandwidth},
      {"output", run_macro_poisson},
      {"S3-loop", run_own_loop},
      {"elasticity", run_own_loop},
      {"cantilever", run_own_loop},
      {"S3-matrix", run_own_matrix},
      {"Q3-loop", run_lagrange},
      {"Q3-elasticity", run_lagrange},
      {"immersed", run_immersed},
      {"least-squares", run_immersed},
      {"P2", run_lagrange},
      {"P3", run_lagrange},
      {"Q3", run_lagrange},
      {"Q3-matrix-free", run_matrix_free},
      {"heat", run_heat},
      {"heat-plain", run_heat},
      {"plate", run_plate},
      {"plate-map", run_plate},
      {"plate-outline", run_plate},
      {"plate-supported-outline", run_plate},
      {"plate-columns", run_plate},
      {"modes", run_plate},
      {"equation-diffusion", run_linear_equation},
      {"equation-elasticity", run_linear_equation},
      {"von-karman", run_von_karman},
      {"front", run_front},
      {"fit", run_fit},
      {"smooth-fit", run_fit},
      {"evaluate", run_evaluation},
      {"reinit", run_reinit}};
    AssertThrow(runners.count(setting.method) == 1,
                MacroFE::ExcBadInput("There is no method " + setting.method + "."));
    return runners.at(setting.method)(setting);
  }

  /// The peak, without the libraries' code that has been read so far.
  double
  own_memory_mb()
  {
    std::ifstream status("/proc/self/status");
    std::string   word;
    double        kilobytes = 0;
    while (status >> word && word != "RssFile:")
      continue;
    status >> kilobytes;
    return MacroFE::Program::peak_memory_mb() - kilobytes / 1024;
  }

  void
  print_figures(const Benchmark::Case &setting)
  {
    namespace MPI         = dealii::Utilities::MPI;
    const double start_up = own_memory_mb();
    MPI_Barrier(MPI_COMM_WORLD);
    Benchmark::Figures figures = run_case(setting);
    figures["memory_mb"]       = own_memory_mb() - start_up;

    std::string line;
    for (const auto &[key, value] : figures)
      line += MacroFE::Tools::text(
        "{}{}\": {}", line.empty() ? "{\"" : ", \"", key, MPI::max(value, MPI_COMM_WORLD));
    if (MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << line << "}\n";
  }
} // namespace

// MPI's profiling interface lets the benchmark count what any library sends.
// The brackets round the names keep PETSc's macros off them.
#define MACROFE_COUNT_BLOCKING(name)                                                               \
  int(MPI_##name)(                                                                                 \
    const void *data, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm)              \
  {                                                                                                \
    count_message(count, type);                                                                    \
    return PMPI_##name(data, count, type, rank, tag, comm);                                        \
  }
#define MACROFE_COUNT_IMMEDIATE(name)                                                              \
  int(MPI_##name)(const void  *data,                                                               \
                  int          count,                                                              \
                  MPI_Datatype type,                                                               \
                  int          rank,                                                               \
                  int          tag,                                                                \
                  MPI_Comm     comm,                                                               \
                  MPI_Request *request)                                                            \
  {                                                                                                \
    count_message(count, type);                                                                    \
    return PMPI_##name(data, count, type, rank, tag, comm, request);                               \
  }
MACROFE_COUNT_BLOCKING(Send)
MACROFE_COUNT_BLOCKING(Rsend)
MACROFE_COUNT_IMMEDIATE(Isend)
MACROFE_COUNT_IMMEDIATE(Issend)

namespace Benchmark
{
  void
  integrate_as_in_step_3(const dealii::FEValues<2>  &values,
                         dealii::FullMatrix<double> &matrix,
                         dealii::Vector<double>     &rhs)
  {
    matrix = 0;
    rhs    = 0;
    for (const unsigned int q : values.quadrature_point_indices())
      {
        const double f = source.value(values.quadrature_point(q));
        for (const unsigned int i : values.dof_indices())
          {
            for (const unsigned int j : values.dof_indices())
              matrix(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
            rhs(i) += f * values.shape_value(i, q) * values.JxW(q);
          }
      }
  }

  double
  l2_error(const dealii::Mapping<2>                                 &mapping,
           const dealii::DoFHandler<2>                              &dof_handler,
           const dealii::LinearAlgebra::distributed::Vector<double> &solution,
           const dealii::Quadrature<2>                              &quadrature)
  {
    namespace Tools = dealii::VectorTools;
    dealii::Vector<double> errors(dof_handler.get_triangulation().n_active_cells());
    solution.update_ghost_values();
    Tools::integrate_difference(mapping,
                                dof_handler,
                                solution,
                                InEachComponent(dof_handler.get_fe().n_components()),
                                errors,
                                quadrature,
                                Tools::L2_norm);
    return Tools::compute_global_error(dof_handler.get_triangulation(), errors, Tools::L2_norm);
  }
} // namespace Benchmark

int
main(int argc, char **argv)
{
  const std::vector<std::string> words(argv + 1, argv + argc);
  argc = 1;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  MacroFE::Program::prepare_process();
  try
    {
      AssertThrow(
        words.size() == 3 || words.size() == 4,
        MacroFE::ExcBadInput("Usage: benchmark-case METHOD SIZE error|no-error [MESH_FILE]"));
      print_figures({words[0],
                     static_cast<unsigned int>(std::stoul(words[1])),
                     words.size() > 3 ? words[3] : "",
                     words[2] == "error"});
    }
  catch (const std::exception &error)
    {
      std::cerr << MacroFE::Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
