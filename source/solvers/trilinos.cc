// Epetra, ML and Amesos. Their indices are of type int whatever deal.II's are, since Amesos throws
// at wider ones.
#include "base/random_state.h"
#include "base/shared_ownership.h"
#include "solvers/packages.h"

#ifdef MACROFE_WITH_EPETRA
#  include <Amesos.h>
#  include <Epetra_FECrsMatrix.h>
#  include <Epetra_LinearProblem.h>
#  include <Epetra_Map.h>
#  include <Epetra_MpiComm.h>
#  include <Epetra_Vector.h>
#  include <ml_MultiLevelPreconditioner.h>
#endif

namespace MacroFE::internal
{
#ifdef MACROFE_WITH_EPETRA
  namespace
  {
    struct EpetraMatrix : Epetra_FECrsMatrix
    {
      EpetraMatrix(const MPI_Comm communicator, const FlatMatrix &flat)
        : Epetra_FECrsMatrix(
            Copy, Epetra_Map(flat.size, flat.n_owned, 0, Epetra_MpiComm(communicator)), 0)
      {
        for (std::size_t begin = 0, end = 0; begin < flat.rows.size(); begin = end)
          {
            while (end < flat.rows.size() && flat.rows[end] == flat.rows[begin])
              ++end;
            InsertGlobalValues(flat.rows[begin],
                               static_cast<int>(end - begin),
                               &flat.values[begin],
                               &flat.columns[begin]);
          }
        AssertThrow(GlobalAssemble() == 0, Exception("Trilinos cannot assemble the matrix."));
      }
    };

    /// Whether more than one row in fifty has a positive entry of over 3 % of its largest.
    bool
    has_strong_positive_entries(const Epetra_CrsMatrix &matrix)
    {
      double n_rows = 0;
      for (int i = 0; i < matrix.NumMyRows(); ++i)
        {
          const double *begin = matrix[i];
          const double *end   = begin + matrix.NumMyEntries(i);
          const double  bound = 0.03 * *std::max_element(begin, end);
          n_rows +=
            std::count_if(begin, end, [bound](const double entry) { return entry > bound; }) > 1 ?
              1 :
              0;
        }
      double total = 0;
      matrix.Comm().SumAll(&n_rows, &total, 1);
      return total > 0.02 * static_cast<double>(matrix.NumGlobalRows64());
    }

    Teuchos::ParameterList
    settings_of_ml(const Epetra_CrsMatrix &matrix)
    {
      Teuchos::ParameterList list;
      ML_Epetra::SetDefaults("SA", list);
      list.set("ML output", 0);
      list.set("initialize random seed", true);
      list.set("max levels", 12);
      list.set("cycle applications", 2);
      list.set("prec type", "MGW");
      list.set("aggregation: type", "Uncoupled");
      // ML counts the positive entries across obtuse angles as strong. Smoother coarse functions
      // make up for that, at twice the cost of the set-up.
      const bool obtuse = has_strong_positive_entries(matrix);
      list.set("aggregation: threshold", obtuse ? 0.06 : 0.03);
      list.set("aggregation: smoothing sweeps", obtuse ? 2 : 1);
      list.set("smoother: type", "Chebyshev");
      list.set("smoother: sweeps", 2);
      list.set("smoother: Chebyshev alpha", 8.);
      // Gershgorin's bound costs no iterations. It lies high, so the damping is above the usual
      // 4/3.
      list.set("eigen-analysis: type", "Anorm");
      list.set("aggregation: damping factor", 1.6);
      list.set("coarse: type", "Amesos-KLU");
      list.set("coarse: max size", 500);
      return list;
    }

    struct MultigridOfMl
    {
      MultigridOfMl(const MPI_Comm communicator, const FlatMatrix &flat)
        : matrix(communicator, flat)
        , ml(matrix, settings_of_ml(matrix))
      {
      }

      void
      solve(Epetra_Vector &x, Epetra_Vector &b) const
      {
        ml.ApplyInverse(b, x);
      }

      EpetraMatrix                        matrix;
      ML_Epetra::MultiLevelPreconditioner ml;
    };

    struct FactorsOfAmesos
    {
      FactorsOfAmesos(const MPI_Comm communicator, const FlatMatrix &flat)
        : matrix(communicator, flat)
      {
        problem.SetOperator(&matrix);
      }

      bool
      factorize()
      {
        solver.reset(
          Amesos().Create(packages().mumps_in_amesos ? "Amesos_Mumps" : "Amesos_Klu", problem));
        AssertThrow(solver != nullptr,
                    Exception("The direct solver needs a deal.II with MUMPS, KLU or UMFPACK."));
        Teuchos::ParameterList list;
        list.set("MaxProcs", -3);
        // The estimate of the workspace leaves no room for delayed pivots.
        list.sublist("mumps").set("ICNTL(14)", 60);
        solver->SetParameters(list);
        return succeeds(solver->SymbolicFactorization()) &&
               succeeds(solver->NumericFactorization());
      }

      void
      solve(Epetra_Vector &x, Epetra_Vector &b)
      {
        problem.SetLHS(&x);
        problem.SetRHS(&b);
        AssertThrow(succeeds(solver->Solve()), Exception("The direct solver failed to solve."));
      }

      /// KLU fails on rank 0 alone.
      bool
      succeeds(const int status) const
      {
        int own   = std::abs(status);
        int worst = 0;
        matrix.Comm().MaxAll(&own, &worst, 1);
        return worst == 0;
      }

      EpetraMatrix                       matrix;
      Epetra_LinearProblem               problem;
      std::unique_ptr<Amesos_BaseSolver> solver;
    };

    template <typename Solver>
    FlatInverse
    on_epetra_vectors(const std::shared_ptr<Solver> &solver)
    {
      return [solver](std::vector<double> &result, std::vector<double> &rhs) {
        const OwnRandomState random_state;
        result.assign(rhs.size(), 0);
        Epetra_Vector x(View, solver->matrix.RowMap(), result.data());
        Epetra_Vector b(View, solver->matrix.RowMap(), rhs.data());
        solver->solve(x, b);
      };
    }
  } // namespace

  FlatInverse
  multigrid_of_ml(const FlatMatrix &matrix)
  {
    const OwnRandomState random_state;
    return on_epetra_vectors(make_collective<MultigridOfMl>(matrix.communicator, matrix));
  }

  FlatInverse
  factorize_with_amesos(const FlatMatrix &matrix)
  {
    const OwnRandomState random_state;
    const auto           factors = make_collective<FactorsOfAmesos>(matrix.communicator, matrix);
    return factors->factorize() ? on_epetra_vectors(factors) : FlatInverse();
  }
#else
  FlatInverse
  multigrid_of_ml(const FlatMatrix &)
  {
    throw Exception("This macrofe was built without ML.");
  }

  FlatInverse
  factorize_with_amesos(const FlatMatrix &)
  {
    throw Exception("This macrofe was built without Amesos.");
  }
#endif
} // namespace MacroFE::internal
