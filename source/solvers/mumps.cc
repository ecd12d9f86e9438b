#include "base/random_state.h"
#include "base/shared_ownership.h"
#include "solvers/direct_solver.h"
#include "solvers/packages.h"

#ifdef MACROFE_WITH_MUMPS
#  include <dmumps_c.h>
#endif

namespace MacroFE::internal
{
#ifdef MACROFE_WITH_MUMPS
  namespace
  {
    class Mumps
    {
    public:
      Mumps(const MPI_Comm communicator, const bool is_symmetric, const Elimination how)
      {
        const bool pivots  = how != Elimination::in_order;
        mumps.comm_fortran = MPI_Comm_c2f(communicator);
        mumps.par          = 1;
        mumps.sym          = !is_symmetric ? 0 : pivots ? 2 : 1;
        run(Job::start);
        control(1) = control(2) = control(3) = control(4) = 0; // no messages
        if (!pivots)
          control(8) = 0; // no scaling, which changes nothing then

        control(13) = 1; // no ScaLAPACK, which stops at a negative pivot and does not count them
        control(18) = 3; // each rank gives its own entries, and repeated ones are summed
        control(31) = how == Elimination::for_count ? 1 : 0; // whether to discard the factors
      }

      Mumps(const Mumps &) = delete;
      Mumps &
      operator=(const Mumps &) = delete;

      /// Collective.
      ~Mumps()
      {
        run(Job::end);
      }

      /// False if the matrix is singular.
      bool
      factorize(FlatMatrix matrix)
      {
        const auto from_one = [](std::vector<int> indices) {
          std::vector<MUMPS_INT> result(indices.size());
          std::transform(
            indices.begin(), indices.end(), result.begin(), [](const int i) { return i + 1; });
          return result;
        };
        std::vector<MUMPS_INT> rows    = from_one(std::move(matrix.rows));
        std::vector<MUMPS_INT> columns = from_one(std::move(matrix.columns));
        mumps.n                        = matrix.size;
        mumps.nnz_loc                  = static_cast<MUMPS_INT8>(matrix.values.size());
        mumps.irn_loc                  = rows.data();
        mumps.jcn_loc                  = columns.data();
        mumps.a_loc                    = matrix.values.data();
        // Pivots may be delayed, and ranks may share the work otherwise than the analysis expected.
        // Then a work array (-8, -9) or a buffer for messages (-17, -20) is too small.
        if (run(Job::analyze))
          for (control(14) = 10;
               !run(Job::factorize) && has_failed_by({-8, -9, -17, -20}) && control(14) < 2000;)
            control(14) *= 4;
        if (has_failed_by({-6, -10, -40}))
          return false;
        check();
        return true;
      }

      /// Of a symmetric matrix.
      std::uint64_t
      n_negative_pivots() const
      {
        return mumps.infog[11];
      }

      /// It works in the room that the factorization has left, so a second try would not help.
      void
      solve(std::vector<double> &rhs)
      {
        mumps.rhs = rhs.data();
        run(Job::solve);
        AssertThrow(!has_failed_by({-11, -14}),
                    Exception("MUMPS has too little room left to solve with its factors. Try "
                              "another number of ranks, or the solver method multigrid."));
        check();
      }

    private:
      enum class Job
      {
        end       = -2,
        start     = -1,
        analyze   = 1,
        factorize = 2,
        solve     = 3
      };

      /// Gives the same answer on all ranks.
      bool
      run(const Job job)
      {
        const OwnRandomState random_state;
        mumps.job = static_cast<MUMPS_INT>(job);
        dmumps_c(&mumps);
        return mumps.infog[0] >= 0;
      }

      bool
      has_failed_by(const std::initializer_list<int> errors) const
      {
        return std::find(errors.begin(), errors.end(), mumps.infog[0]) != errors.end();
      }

      void
      check() const
      {
        AssertThrow(!has_failed_by({-5, -7, -13, -19}),
                    ExcOutOfMemory("The direct solver ran out of memory. Use a coarser mesh, more "
                                   "nodes, or the solver method multigrid."));
        AssertThrow(mumps.infog[0] >= 0,
                    Exception(text("The direct solver failed with MUMPS's error {}, {}. Try "
                                   "another number of ranks, or the solver method multigrid.",
                                   mumps.infog[0],
                                   mumps.infog[1])));
      }

      /// ICNTL(number) of MUMPS's manual.
      MUMPS_INT &
      control(const unsigned int number)
      {
        return mumps.icntl[number - 1];
      }

      DMUMPS_STRUC_C mumps{};
    };
  } // namespace

  MumpsFactors
  factorize_with_mumps(FlatMatrix matrix, const Elimination how)
  {
    const MPI_Comm communicator = matrix.communicator;
    const auto     mumps        = make_collective<Mumps>(communicator, matrix.is_half, how);
    if (!mumps->factorize(std::move(matrix)))
      return {};
    if (how == Elimination::for_count)
      return {{}, mumps->n_negative_pivots()};
    return {through_first_rank(communicator, [mumps](std::vector<double> &x) { mumps->solve(x); }),
            mumps->n_negative_pivots()};
  }
#else
  MumpsFactors
  factorize_with_mumps(FlatMatrix, Elimination)
  {
    throw Exception("This macrofe was built without MUMPS.");
  }
#endif
} // namespace MacroFE::internal
