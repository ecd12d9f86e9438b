#include "base/stage.h"
#include "solvers/direct_solver.h"
#include "solvers/trilinos.h"

#include <Amesos_config.h>

// Where Amesos has MUMPS, deal.II's link line has it too.
#if defined(HAVE_AMESOS_MUMPS) && __has_include(<dmumps_c.h>)
#  include <dmumps_c.h>
#  define MACROFE_CALLS_MUMPS
#endif

namespace MacroFE::internal
{
#ifdef MACROFE_CALLS_MUMPS
  namespace
  {
    class Mumps
    {
    public:
      Mumps(const VertexLayout &layout, const bool pivots)
        : layout(layout)
        , pivots(pivots)
      {
        mumps.comm_fortran = MPI_Comm_c2f(layout.communicator);
        mumps.par          = 1;
        mumps.sym          = pivots ? 0 : 1;
        run(Job::start);
        control(1) = control(2) = control(3) = control(4) = 0; // no messages
        if (!pivots)
          control(8) = 0; // no scaling, which changes nothing then

        control(13) = 1; // no ScaLAPACK, which stops at a pivot that rounding has made negative
        control(18) = 3; // each rank gives its own entries, and repeated ones are summed
      }

      Mumps(const Mumps &) = delete;
      Mumps &
      operator=(const Mumps &) = delete;

      ~Mumps()
      {
        run(Job::end);
      }

      bool
      factorize(const BlockMatrix &matrix, const BlockMatrix *skew = nullptr)
      {
        const BlockPattern    &pattern = *matrix.pattern;
        std::vector<MUMPS_INT> rows;
        std::vector<MUMPS_INT> columns;
        std::vector<double>    values;
        rows.reserve(9 * matrix.blocks.size());
        columns.reserve(rows.capacity());
        values.reserve(rows.capacity());
        const auto add =
          [&](const std::uint64_t row, const std::uint64_t column, const double value) {
            rows.push_back(static_cast<MUMPS_INT>(row + 1));
            columns.push_back(static_cast<MUMPS_INT>(column + 1));
            values.push_back(value);
          };
        for (unsigned int i = 0; i < layout.size(); ++i)
          for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
            for (unsigned int r = 0, j = pattern.columns[k]; r < 3; ++r)
              for (unsigned int s = i == j ? r : 0; s < 3; ++s)
                {
                  const std::uint64_t row    = 3 * layout.global(i) + r;
                  const std::uint64_t column = 3 * layout.global(j) + s;
                  const double rest = skew != nullptr && row != column ? skew->blocks[k][r][s] : 0;
                  add(row, column, matrix.blocks[k][r][s] + rest);
                  if (pivots && row != column)
                    add(column, row, matrix.blocks[k][r][s] - rest);
                }
        mumps.n       = static_cast<MUMPS_INT>(3 * layout.n_global);
        mumps.nnz_loc = static_cast<MUMPS_INT8>(values.size());
        mumps.irn_loc = rows.data();
        mumps.jcn_loc = columns.data();
        mumps.a_loc   = values.data();
        if (!run(Job::analyze))
          return false;
        // Pivots may be delayed, and ranks may share the work otherwise than the analysis expected.
        for (control(14) = 10; !run(Job::factorize); control(14) *= 4)
          if (const int error = mumps.infog[0]; (error != -8 && error != -9) || control(14) > 2000)
            return false;
        return true;
      }

      void
      solve(Unknowns &result, const Unknowns &rhs)
      {
        std::vector<std::vector<double>> parcels(MPI::n_mpi_processes(layout.communicator));
        parcels[0]              = flattened(rhs, layout.n_owned);
        parcels                 = exchange(std::move(parcels), layout.communicator);
        std::vector<double> all = joined(parcels);
        mumps.rhs               = all.data();
        AssertThrow(
          run(Job::solve),
          Exception("The direct solver ran out of memory. Use a coarser mesh or more nodes."));
        const double *source = all.data();
        for (std::vector<double> &parcel : parcels)
          for (double &entry : parcel)
            entry = *source++;
        result.resize(layout.size());
        unflatten(exchange(std::move(parcels), layout.communicator)[0], result);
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
        mumps.job = static_cast<MUMPS_INT>(job);
        dmumps_c(&mumps);
        return mumps.infog[0] >= 0;
      }

      /// ICNTL(number) of MUMPS's manual.
      MUMPS_INT &
      control(const unsigned int number)
      {
        return mumps.icntl[number - 1];
      }

      const VertexLayout &layout;
      bool                pivots;
      DMUMPS_STRUC_C      mumps{};
    };
  } // namespace
#endif

  Operator
  factorize_symmetric([[maybe_unused]] const BlockMatrix &matrix)
  {
#ifdef MACROFE_CALLS_MUMPS
    const Stage stage("factorization");
    if (const auto mumps = std::make_shared<Mumps>(matrix.pattern->layout, false);
        mumps->factorize(matrix))
      return [mumps](Unknowns &result, const Unknowns &rhs) { mumps->solve(result, rhs); };
#endif
    return {};
  }

  Operator
  factorize_with_pivoting(const BlockMatrix &matrix, const BlockMatrix *skew)
  {
    const Stage stage("factorization");
#ifdef MACROFE_CALLS_MUMPS
    const auto mumps = std::make_shared<Mumps>(matrix.pattern->layout, true);
    AssertThrow(mumps->factorize(matrix, skew), Exception(failed_factorization));
    return [mumps](Unknowns &result, const Unknowns &rhs) { mumps->solve(result, rhs); };
#else
    return factorize_with_amesos(matrix, skew);
#endif
  }

} // namespace MacroFE::internal
