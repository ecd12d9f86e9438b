#include "driver.h"
#include "problem.h"

#include "process.h"

#include <iostream>
#include <thread>

namespace MacroFE::Program
{
  namespace
  {
    constexpr const char *usage =
      R"(Usage: [mpirun -n N] macrofe FILE.prm [--set 'Mesh/Cycles=3']... [--output DIR]
       macrofe --print-parameters | --print-reference | --help | --version

Solves your own equations, Poisson's problem, plates and eigenvalue problems, and fits data, with
cubic macro-elements on triangles. The parameter file may also be .json or .xml.

  --set PATH=VALUE    overrides a parameter
  --output DIR        overrides Output/Directory
  --print-parameters  prints a parameter file with all defaults
  --print-reference   prints the parameters as a page of Markdown

Exit status: 0 done, 2 bad input, 1 any other failure.
)";

    /// Prints what an option asks for. False if it asks for nothing.
    bool
    answer(const std::string &option, std::ostream &out)
    {
      if (option == "--help" || option == "-h")
        out << usage;
      else if (option == "--version")
        out << "macrofe " MACROFE_VERSION " with deal.II " DEAL_II_PACKAGE_VERSION "\n";
      else if (option == "--print-reference")
        print_reference(declarations(), out);
      else if (option == "--print-parameters")
        {
          using Handler = dealii::ParameterHandler;
          Handler parameters;
          declare_parameters(declarations(), parameters);
          parameters.print_parameters(out, Handler::PRM | Handler::KeepDeclarationOrder);
        }
      else
        return false;
      return true;
    }

    void
    run_command_line(const std::vector<std::string> &arguments)
    {
      std::string              filename;
      std::string              output;
      std::vector<std::string> overrides;
      for (std::size_t k = 0; k < arguments.size(); ++k)
        {
          const std::string &argument = arguments[k];
          const std::string  option   = argument.substr(0, argument.find('='));
          if (std::ostringstream out; answer(argument, out))
            {
              if (is_root())
                std::cout << out.str();
              return;
            }
          if (option == "--set" || option == "--output")
            {
              AssertThrow(option != argument || k + 1 < arguments.size(),
                          ExcBadInput(option + " needs a value. See macrofe --help."));
              (option == "--set" ? overrides.emplace_back() : output) =
                option == argument ? arguments[++k] : argument.substr(option.size() + 1);
              continue;
            }
          AssertThrow(filename.empty() && argument.rfind('-', 0) != 0,
                      ExcBadInput("Unexpected argument " + argument + ". See macrofe --help."));
          filename = argument;
        }
      AssertThrow(!filename.empty() || !overrides.empty(),
                  ExcBadInput("Give a parameter file. See macrofe --help."));
      run_parameter_file(filename, overrides, output);
    }

    /// Whether @p has_happened within so many @p seconds.
    bool
    wait_for(const double seconds, const std::function<bool()> &has_happened)
    {
      for (const double deadline = MPI_Wtime() + seconds; !has_happened();
           std::this_thread::sleep_for(std::chrono::milliseconds(1)))
        if (MPI_Wtime() > deadline)
          return false;
      return true;
    }

    /// Among the ranks that have failed, whether this one is to speak: the first to claim it, or
    /// the lowest of those that do so at once. The others may never answer.
    bool
    claim_the_word(const MPI_Comm meeting)
    {
      const auto has_claimed = [meeting](const int rank) {
        int found = 0;
        MPI_Iprobe(rank, 0, meeting, &found, MPI_STATUS_IGNORE);
        return found != 0;
      };
      if (has_claimed(MPI_ANY_SOURCE))
        return false;
      const auto own = static_cast<int>(MPI::this_mpi_process(meeting));
      for (int rank = 0; rank < static_cast<int>(MPI::n_mpi_processes(meeting)); ++rank)
        if (MPI_Request request = MPI_REQUEST_NULL; rank != own)
          {
            MPI_Isend(nullptr, 0, MPI_BYTE, rank, 0, meeting, &request);
            MPI_Request_free(&request);
          }
      return !wait_for(0.3, [&] {
        for (int rank = 0; rank < own; ++rank)
          if (has_claimed(rank))
            return true;
        return false;
      });
    }

    /// Prints an error once. Errors are shared by all ranks, which then meet here. One that is
    /// not, such as a lack of memory, leaves the others waiting elsewhere; then this aborts them.
    int
    report_failure(const std::exception &error, const MPI_Comm meeting)
    {
      const int   status  = dynamic_cast<const ExcBadInput *>(&error) != nullptr ? 2 : 1;
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Ibarrier(meeting, &request);
      const bool have_met = wait_for(2, [&request] {
        int is_done = 0;
        MPI_Test(&request, &is_done, MPI_STATUS_IGNORE);
        return is_done != 0;
      });

      if (have_met ? is_root() : claim_the_word(meeting))
        std::cerr << "\nError: " + message_of(error) + '\n' << std::flush;
      else if (!have_met)
        std::this_thread::sleep_for(std::chrono::seconds(10));
      if (!have_met)
        MPI_Abort(MPI_COMM_WORLD, status);
      return status;
    }
  } // namespace
} // namespace MacroFE::Program

int
main(int argc, char **argv)
{
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  // PETSc would take the options for its own, and warn that it did not use them.
  argc = 1;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  MacroFE::Program::prepare_process();

  MPI_Comm meeting = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &meeting);
  int status = 0;
  try
    {
      MacroFE::Program::run_command_line(arguments);
    }
  catch (const std::exception &error)
    {
      status = MacroFE::Program::report_failure(error, meeting);
    }
  catch (...)
    {
      status = MacroFE::Program::report_failure(
        MacroFE::Exception("A library has thrown an exception of an unknown type."), meeting);
    }
  MPI_Comm_free(&meeting);
  return status;
}
