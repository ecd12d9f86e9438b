// Runs one case of the benchmark and prints the medians of its figures as JSON.
#include "cases.h"

#include "../macrofe/process.h"
#include <macrofe/base/tools.h>

#include <deal.II/numerics/vector_tools.h>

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
      {"modes", run_plate},
      {"fit", run_fit},
      {"smooth-fit", run_fit},
      {"evaluate", run_evaluation},
      {"reinit", run_reinit}};
    AssertThrow(runners.count(setting.method) == 1,
                MacroFE::ExcBadInput("There is no method " + setting.method + "."));
    return runners.at(setting.method)(setting);
  }

  void
  print_medians(Benchmark::Case setting, const unsigned int n_repeats)
  {
    namespace MPI = dealii::Utilities::MPI;
    using MacroFE::Program::peak_memory_mb;

    // A small run first, so that no method pays for loading its libraries.
    run_case({setting.method, 4, "", false});
    const double start_up = peak_memory_mb();

    const bool                                 with_error = setting.with_error;
    std::map<std::string, std::vector<double>> samples;
    for (unsigned int repeat = 0; repeat < n_repeats; ++repeat)
      {
        setting.with_error = with_error && repeat + 1 == n_repeats;
        MPI_Barrier(MPI_COMM_WORLD);
        for (const auto &[key, value] : run_case(setting))
          samples[key].push_back(MPI::max(value, MPI_COMM_WORLD));
        if (repeat == 0)
          {
            samples["memory_mb"] = {MPI::max(peak_memory_mb() - start_up, MPI_COMM_WORLD)};
            // The first run also waits for the system to hand out its memory.
            if (samples.count("total") != 0)
              samples["first_total"] = samples["total"];
          }
      }

    std::string line;
    for (auto &[key, values] : samples)
      {
        std::sort(values.begin(), values.end());
        line += MacroFE::Tools::text(
          "{}{}\": {}", line.empty() ? "{\"" : ", \"", key, values[values.size() / 2]);
      }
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
      AssertThrow(words.size() == 4 || words.size() == 5,
                  MacroFE::ExcBadInput(
                    "Usage: benchmark-case METHOD SIZE REPEATS error|no-error [MESH_FILE]"));
      print_medians({words[0],
                     static_cast<unsigned int>(std::stoul(words[1])),
                     words.size() > 4 ? words[4] : "",
                     words[3] == "error"},
                    std::stoul(words[2]));
    }
  catch (const std::exception &error)
    {
      std::cerr << MacroFE::Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
