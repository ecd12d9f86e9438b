#include "solvers/flat_matrix.h"

namespace MacroFE::internal
{
  namespace
  {
    int
    checked_size(const std::uint64_t n_unknowns)
    {
      AssertThrow(n_unknowns < std::numeric_limits<int>::max(),
                  Exception(text("A factorization or a coarse level would have {} unknowns, more "
                                 "than its 32-bit indices hold. Use a coarser mesh, or multigrid "
                                 "in place of the direct solver.",
                                 n_unknowns)));
      return static_cast<int>(n_unknowns);
    }

    /// For blocks of n x n. entry(k, below, r, s) gives entry (r, s) of block k, or of the block
    /// opposite to it.
    template <unsigned int n, typename Entry>
    void
    list_terms(const BlockPattern &pattern, const Entry &entry, FlatMatrix &flat)
    {
      const VertexLayout &layout = pattern.layout;
      const auto          rows   = pattern.whole_rows();
      flat.values.reserve(pattern.columns.size() * n * n * (flat.is_half ? 1 : 2));
      flat.rows.reserve(flat.values.capacity());
      flat.columns.reserve(flat.values.capacity());
      for (unsigned int i = 0; i < layout.size(); ++i)
        for (unsigned int r = 0; r < n; ++r)
          for (const auto &[j, k] : rows[i])
            for (unsigned int s = 0; s < n; ++s)
              if (const double value = entry(k, j < i, r, s);
                  (n > 1 || value != 0) && (!flat.is_half || j > i || (j == i && s >= r)))
                {
                  flat.rows.push_back(static_cast<int>(n * layout.global(i) + r));
                  flat.columns.push_back(static_cast<int>(n * layout.global(j) + s));
                  flat.values.push_back(value);
                }
    }
  } // namespace

  FlatMatrix::FlatMatrix(const BlockMatrix &matrix, const BlockMatrix *skew, const bool is_half)
    : communicator(matrix.pattern->layout.communicator)
    , size(checked_size(3 * matrix.pattern->layout.n_global))
    , n_owned(static_cast<int>(3 * matrix.pattern->layout.n_owned))
    , is_half(is_half)
  {
    list_terms<3>(
      *matrix.pattern,
      [&](const std::size_t k, const bool below, const unsigned int r, const unsigned int s) {
        const double rest = skew == nullptr ? 0 :
                            below           ? -skew->blocks[k][s][r] :
                                              skew->blocks[k][r][s];
        return rest + (below ? matrix.blocks[k][s][r] : matrix.blocks[k][r][s]);
      },
      *this);
  }

  FlatMatrix::FlatMatrix(const ScalarMatrix &matrix)
    : communicator(matrix.pattern->layout.communicator)
    , size(checked_size(matrix.pattern->layout.n_global))
    , n_owned(static_cast<int>(matrix.pattern->layout.n_owned))
  {
    list_terms<1>(
      *matrix.pattern, [&](const std::size_t k, auto...) { return matrix.blocks[k]; }, *this);
  }

  FlatInverse
  through_first_rank(const MPI_Comm communicator, std::function<void(std::vector<double> &)> solve)
  {
    return [communicator, solve = std::move(solve)](std::vector<double>       &result,
                                                    const std::vector<double> &rhs) {
      std::vector<std::vector<double>> parcels(MPI::n_mpi_processes(communicator));
      parcels[0]              = rhs;
      parcels                 = exchange(std::move(parcels), communicator);
      std::vector<double> all = joined(parcels);
      solve(all);
      const double *source = all.data();
      for (std::vector<double> &parcel : parcels)
        for (double &entry : parcel)
          entry = *source++;
      result = std::move(exchange(std::move(parcels), communicator)[0]);
    };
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
} // namespace MacroFE::internal
