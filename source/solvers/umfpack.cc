#include "solvers/packages.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>

namespace MacroFE::internal
{
  FlatInverse
  factorize_with_umfpack(const FlatMatrix &matrix)
  {
    const MPI_Comm communicator = matrix.communicator;
    const auto     gathered     = [&](const auto &own) {
      std::vector<std::decay_t<decltype(own)>> parcels(MPI::n_mpi_processes(communicator));
      parcels[0] = own;
      return joined(exchange(std::move(parcels), communicator));
    };
    const std::vector<int>    rows    = gathered(matrix.rows);
    const std::vector<int>    columns = gathered(matrix.columns);
    const std::vector<double> values  = gathered(matrix.values);

    const bool is_first   = MPI::this_mpi_process(communicator) == 0;
    const auto factors    = std::make_shared<dealii::SparseDirectUMFPACK>();
    int        has_failed = 0;
    collectively(communicator, [&] {
      if (!is_first)
        return;
      dealii::DynamicSparsityPattern couplings(matrix.size);
      for (std::size_t k = 0; k < values.size(); ++k)
        couplings.add(rows[k], columns[k]);
      dealii::SparsityPattern pattern;
      pattern.copy_from(couplings);
      dealii::SparseMatrix<double> whole(pattern);
      for (std::size_t k = 0; k < values.size(); ++k)
        whole.add(rows[k], columns[k], values[k]);
      try
        {
          factors->factorize(whole);
        }
      catch (const dealii::ExceptionBase &)
        {
          // A singular matrix gives an ExcUMFPACKError, or from deal.II 9.7 on an ExcMessage.
          has_failed = 1;
        }
    });
    if (MPI::max(has_failed, communicator) != 0)
      return {};

    return through_first_rank(communicator, [factors, is_first](std::vector<double> &rhs) {
      if (!is_first)
        return;
      dealii::Vector<double> x(rhs.begin(), rhs.end());
      factors->solve(x);
      std::copy(x.begin(), x.end(), rhs.begin());
    });
  }
} // namespace MacroFE::internal
