#include "solvers/direct_solver.h"

namespace MacroFE::internal
{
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
