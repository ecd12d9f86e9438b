#include "solvers/direct_solver.h"

#include "base/stage.h"
#include "solvers/packages.h"

namespace MacroFE::internal
{
  namespace
  {
    /// KLU has no dense kernels, so beyond this many unknowns UMFPACK is much faster.
    constexpr int most_unknowns_for_klu = 3000;

    Operator
    on_triples(FlatInverse inverse, const VertexLayout &layout)
    {
      if (!inverse)
        return {};
      return [inverse = std::move(inverse), &layout](Unknowns &solution, const Unknowns &defect) {
        std::vector<double> rhs = flattened(defect, layout.n_owned);
        std::vector<double> result;
        inverse(result, rhs);
        solution.resize(layout.size());
        unflatten(result, solution);
      };
    }
  } // namespace

  Packages &
  packages()
  {
    static Packages present = [] {
      Packages result{};
#ifdef MACROFE_WITH_MUMPS
      result.mumps = true;
#endif
#ifdef MACROFE_WITH_EPETRA
      result.epetra = true;
#endif
#ifdef MACROFE_WITH_MUMPS_IN_AMESOS
      result.mumps_in_amesos = true;
#endif
#ifdef DEAL_II_WITH_UMFPACK
      result.umfpack = true;
#endif
      return result;
    }();
    return present;
  }

  Operator
  factorize_symmetric(const BlockMatrix &matrix)
  {
    if (!packages().mumps)
      return {};
    const Stage stage("factorization");
    return on_triples(factorize_with_mumps(FlatMatrix(matrix, nullptr, true)),
                      matrix.pattern->layout);
  }

  FlatInverse
  factorize_with_pivoting(FlatMatrix matrix)
  {
    const Stage     stage("factorization");
    const Packages &has = packages();
    FlatInverse     inverse;
    if (has.mumps)
      inverse = factorize_with_mumps(std::move(matrix));
    else if (has.epetra &&
             (has.mumps_in_amesos || !has.umfpack || matrix.size <= most_unknowns_for_klu))
      inverse = factorize_with_amesos(matrix);
    else
      {
        AssertThrow(has.umfpack,
                    Exception("This problem needs a direct solver. Build deal.II with MUMPS or "
                              "UMFPACK, and then macrofe again."));
        inverse = factorize_with_umfpack(matrix);
      }
    AssertThrow(inverse,
                Exception("The direct solver failed: the matrix is singular, or memory ran out. "
                          "Check the boundary conditions, or use a coarser mesh or more nodes."));
    return inverse;
  }

  Operator
  factorize_with_pivoting(const BlockMatrix &matrix, const BlockMatrix *skew)
  {
    return on_triples(factorize_with_pivoting(FlatMatrix(matrix, skew)), matrix.pattern->layout);
  }

  Operator
  factorize(const BlockMatrix &matrix)
  {
    Operator inverse;
    if (MPI::n_mpi_processes(matrix.pattern->layout.communicator) == 1)
      inverse = factorize_on_one_rank(matrix);
    if (!inverse)
      inverse = factorize_symmetric(matrix);
    return inverse ? inverse : factorize_with_pivoting(matrix);
  }

  std::pair<unsigned int, double>
  refine_iteratively(const VertexLayout &layout,
                     const Operator     &inverse,
                     const Operator     &residual,
                     Unknowns           &x)
  {
    Unknowns defect(layout.size());
    Unknowns correction(layout.size());
    double   last = std::numeric_limits<double>::infinity();
    for (unsigned int step = 1;; ++step)
      {
        residual(defect, x);
        inverse(correction, defect);
        const double size = norm(layout, correction);
        if (size < last)
          for (unsigned int i = 0; i < layout.n_owned; ++i)
            x[i] += correction[i];
        const double relative = size == 0 ? 0 : size / norm(layout, x);
        if (!(size < 0.5 * last) || relative < 1e-13 || step == 30)
          return {step, relative};
        last = size;
      }
  }
} // namespace MacroFE::internal
