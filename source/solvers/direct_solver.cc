#include "solvers/direct_solver.h"

#include "base/stage.h"
#include "solvers/packages.h"

namespace MacroFE::internal
{
  namespace
  {
    /// KLU has no dense kernels, so beyond this many unknowns UMFPACK is much faster.
    constexpr int most_unknowns_for_klu = 3000;

    /// Up to here, a solve on one rank takes less time than MUMPS's messages.
    constexpr std::uint64_t most_vertices_on_each_rank = 2000;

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

    IndefiniteFactors
    symmetric_factors(const BlockMatrix &matrix, const Elimination how)
    {
      const Stage  stage("factorization");
      MumpsFactors factors = factorize_with_mumps(FlatMatrix(matrix, nullptr, true), how);
      return {on_triples(std::move(factors.inverse), matrix.pattern->layout), factors.n_negative};
    }

    /// Empty if the matrix is singular.
    FlatInverse
    lu_factors(FlatMatrix matrix)
    {
      const Stage     stage("factorization");
      const Packages &has = packages();
      if (has.mumps)
        return factorize_with_mumps(std::move(matrix), Elimination::pivoted).inverse;
      if (has.epetra &&
          (has.mumps_in_amesos || !has.umfpack || matrix.size <= most_unknowns_for_klu))
        return factorize_with_amesos(matrix);
      AssertThrow(has.umfpack,
                  Exception("This problem needs a direct solver. Build deal.II with MUMPS or "
                            "UMFPACK, and then macrofe again."));
      return factorize_with_umfpack(matrix);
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
    return packages().mumps ? symmetric_factors(matrix, Elimination::in_order).inverse : Operator();
  }

  IndefiniteFactors
  factorize_indefinite(const BlockMatrix &matrix, const bool needs_inverse)
  {
    if (packages().mumps)
      return symmetric_factors(matrix,
                               needs_inverse ? Elimination::pivoted : Elimination::for_count);
    return {on_triples(lu_factors(FlatMatrix(matrix)), matrix.pattern->layout), {}};
  }

  Operator
  factorize_if_definite(const BlockMatrix &matrix)
  {
#ifdef DEAL_II_WITH_METIS
    if (MPI::n_mpi_processes(matrix.pattern->layout.communicator) == 1)
      return factorize_on_one_rank(matrix);
#endif
    const IndefiniteFactors factors = packages().mumps ?
                                        symmetric_factors(matrix, Elimination::in_order) :
                                        factorize_indefinite(matrix, true);
    return factors.n_negative.value_or(0) == 0 ? factors.inverse : Operator();
  }

  FlatInverse
  factorize_with_pivoting(FlatMatrix matrix)
  {
    FlatInverse inverse = lu_factors(std::move(matrix));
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
    const VertexLayout &layout = matrix.pattern->layout;
    Operator            inverse;
    if (MPI::n_mpi_processes(layout.communicator) == 1)
      inverse = factorize_on_one_rank(matrix);
    else if (layout.n_global <= most_vertices_on_each_rank)
      return factorize_on_each_rank(matrix);
    if (!inverse)
      inverse = factorize_symmetric(matrix);
    return inverse ? inverse : factorize_with_pivoting(matrix);
  }

  Operator
  factorize_on_each_rank(const BlockMatrix &matrix)
  {
    struct Entry
    {
      Slots       ends;
      PackedBlock block;
    };
    const BlockPattern &pattern = *matrix.pattern;
    const VertexLayout &layout  = pattern.layout;
    const auto          global  = [&](const unsigned int i) {
      return static_cast<unsigned int>(layout.global(i));
    };
    std::vector<Entry> entries;
    for (unsigned int i = 0; i < layout.size(); ++i)
      for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
        entries.push_back(
          {{{global(i), global(pattern.columns[k]), none, none, none, none}}, matrix.blocks[k]});
    entries = gather_all(entries, layout.communicator);

    std::vector<Slots> pairs;
    pairs.reserve(entries.size());
    for (const Entry &entry : entries)
      pairs.push_back(entry.ends);
    const auto all =
      std::make_shared<VertexLayout>(layout.n_global, std::vector<std::uint64_t>(), MPI_COMM_SELF);
    BlockMatrix whole(std::make_shared<BlockPattern>(*all, pairs));
    for (const auto &[ends, block] : entries)
      add_to(
        whole.blocks[whole.pattern->find(std::min(ends[0], ends[1]), std::max(ends[0], ends[1]))],
        ends[0] <= ends[1] ? Block(block) : transposed(block));

    Operator inverse;
    collectively(layout.communicator, [&] { inverse = factorize(whole); });
    return [all, inverse = std::move(inverse), &layout](Unknowns &x, const Unknowns &rhs) {
      Unknowns whole_rhs =
        gather_all(Unknowns(rhs.begin(), rhs.begin() + layout.n_owned), layout.communicator);
      Unknowns solution;
      inverse(solution, whole_rhs);
      x.resize(layout.size());
      std::copy_n(solution.data() + layout.first_owned, layout.n_owned, x.begin());
    };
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
