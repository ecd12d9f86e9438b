#include "solvers/trilinos.h"

#include "solvers/direct_solver.h"

#include <deal.II/base/types.h>

#include <Amesos.h>
#include <Epetra_FECrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

namespace MacroFE::internal
{
  namespace
  {
    using TrilinosIndex = dealii::TrilinosWrappers::types::int_type;

    /// A matrix of n x n blocks. entry(k, below, r, s) gives entry (r, s) of block k, or of the
    /// block opposite to it.
    template <unsigned int n, typename Entry>
    std::shared_ptr<Epetra_CrsMatrix>
    square_matrix(const BlockPattern &pattern, const Entry &entry)
    {
      const VertexLayout &layout = pattern.layout;
      const auto          rows   = pattern.whole_rows();
      const Epetra_Map    map(static_cast<TrilinosIndex>(n * layout.n_global),
                           static_cast<int>(n * layout.n_owned),
                           TrilinosIndex{0},
                           Epetra_MpiComm(layout.communicator));
      auto                result = std::make_shared<Epetra_FECrsMatrix>(Copy, map, 0);

      std::vector<TrilinosIndex> columns;
      std::vector<double>        values;
      for (unsigned int i = 0; i < layout.size(); ++i)
        for (unsigned int r = 0; r < n; ++r)
          {
            const auto row = static_cast<TrilinosIndex>(n * layout.global(i) + r);
            columns.clear();
            values.clear();
            for (const auto &[j, k] : rows[i])
              for (unsigned int s = 0; s < n; ++s)
                if (const double value = entry(k, j < i, r, s); n > 1 || value != 0)
                  {
                    columns.push_back(static_cast<TrilinosIndex>(n * layout.global(j) + s));
                    values.push_back(value);
                  }
            if (!columns.empty())
              result->InsertGlobalValues(
                row, static_cast<int>(columns.size()), values.data(), columns.data());
          }
      AssertThrow(result->GlobalAssemble() == 0, Exception("Trilinos cannot assemble the matrix."));
      return result;
    }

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
  } // namespace

  std::shared_ptr<Epetra_CrsMatrix>
  to_trilinos(const ScalarMatrix &matrix)
  {
    return square_matrix<1>(*matrix.pattern,
                            [&](const std::size_t k, auto...) { return matrix.blocks[k]; });
  }

  std::vector<double>
  flattened(const Unknowns &x, const unsigned int n_owned)
  {
    std::vector<double> numbers(std::size_t{3} * n_owned);
    for (std::size_t i = 0; i < n_owned; ++i)
      std::copy_n(x[i].entries.begin(), 3, &numbers[3 * i]);
    return numbers;
  }

  void
  unflatten(const std::vector<double> &numbers, Unknowns &x)
  {
    for (std::size_t i = 0; 3 * i < numbers.size(); ++i)
      x[i] = {numbers[3 * i], numbers[3 * i + 1], numbers[3 * i + 2]};
  }

  FlatInverse
  scalar_amg(const std::shared_ptr<Epetra_CrsMatrix> &matrix)
  {
    Teuchos::ParameterList list;
    ML_Epetra::SetDefaults("SA", list);
    list.set("ML output", 0);
    list.set("initialize random seed", true);
    list.set("max levels", 12);
    list.set("cycle applications", 2);
    list.set("prec type", "MGW");
    list.set("aggregation: type", "Uncoupled");
    // ML counts the positive entries across obtuse angles as strong. Smoother coarse functions make
    // up for that, at twice the cost of the set-up.
    const bool obtuse = has_strong_positive_entries(*matrix);
    list.set("aggregation: threshold", obtuse ? 0.06 : 0.03);
    list.set("aggregation: smoothing sweeps", obtuse ? 2 : 1);
    list.set("smoother: type", "Chebyshev");
    list.set("smoother: sweeps", 2);
    list.set("smoother: Chebyshev alpha", 8.);
    // Gershgorin's bound costs no iterations. It lies high, so the damping is above the usual 4/3.
    list.set("eigen-analysis: type", "Anorm");
    list.set("aggregation: damping factor", 1.6);
    list.set("coarse: type", "Amesos-KLU");
    list.set("coarse: max size", 500);

    // ML keeps a pointer to the matrix.
    const std::shared_ptr<ML_Epetra::MultiLevelPreconditioner> ml(
      new ML_Epetra::MultiLevelPreconditioner(*matrix, list),
      [matrix](const auto *object) { delete object; });
    return [ml](std::vector<double> &result, std::vector<double> &rhs) {
      result.assign(rhs.size(), 0);
      Epetra_Vector       x(View, ml->OperatorDomainMap(), result.data());
      const Epetra_Vector b(View, ml->OperatorRangeMap(), rhs.data());
      ml->ApplyInverse(b, x);
    };
  }

  Operator
  factorize_with_amesos(const BlockMatrix &matrix, const BlockMatrix *skew)
  {
    struct Factors
    {
      std::shared_ptr<Epetra_CrsMatrix>  matrix;
      Epetra_LinearProblem               problem;
      std::unique_ptr<Amesos_BaseSolver> solver;
    };
    const auto factors = std::make_shared<Factors>();
    factors->matrix    = square_matrix<3>(
      *matrix.pattern, [&](const std::size_t k, const bool below, const auto r, const auto s) {
        const double rest = skew == nullptr ? 0 :
                               below           ? -skew->blocks[k][s][r] :
                                                 skew->blocks[k][r][s];
        return rest + (below ? matrix.blocks[k][s][r] : matrix.blocks[k][r][s]);
      });
    factors->problem.SetOperator(factors->matrix.get());

    Amesos amesos;
    AssertThrow(amesos.Query("Amesos_Mumps"),
                Exception("The direct solver needs a Trilinos whose Amesos is built with MUMPS."));
    factors->solver.reset(amesos.Create("Amesos_Mumps", factors->problem));

    Teuchos::ParameterList list;
    list.set("MaxProcs", -3);
    // The estimate of the workspace leaves no room for delayed pivots.
    list.sublist("mumps").set("ICNTL(14)", 60);

    factors->solver->SetParameters(list);
    AssertThrow(factors->solver->SymbolicFactorization() == 0 &&
                  factors->solver->NumericFactorization() == 0,
                Exception(failed_factorization));

    return [factors, &layout = matrix.pattern->layout](Unknowns &solution, const Unknowns &defect) {
      std::vector<double> rhs = flattened(defect, layout.n_owned);
      std::vector<double> result(rhs.size());
      Epetra_Vector       x(View, factors->matrix->RowMap(), result.data());
      Epetra_Vector       b(View, factors->matrix->RowMap(), rhs.data());
      factors->problem.SetLHS(&x);
      factors->problem.SetRHS(&b);
      AssertThrow(factors->solver->Solve() == 0, Exception("The direct solver failed to solve."));
      solution.resize(layout.size());
      unflatten(result, solution);
    };
  }
} // namespace MacroFE::internal
