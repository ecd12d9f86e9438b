#include "solvers/eigensolver.h"

#include "base/stage.h"
#include "solvers/flat_matrix.h"

#include <deal.II/lac/parpack_solver.h>

namespace MacroFE::internal
{
#ifdef DEAL_II_ARPACK_WITH_PARPACK
  namespace
  {
    struct EigenPair
    {
      Unknowns vector;
      double   value;
    };

    /// One run of implicitly restarted Lanczos. deal.II's wrapper is for its own vector types.
    std::vector<EigenPair>
    run_parpack(const Pencil       &pencil,
                const unsigned int  count,
                double              tolerance,
                const std::uint64_t seed,
                unsigned int       &n_solves)
    {
      const VertexLayout &layout = pencil.layout;
      // One entry that stays zero, since no rank may be empty.
      int n        = 3 * static_cast<int>(layout.n_owned) + 1;
      int n_wanted = static_cast<int>(count);
      int n_basis =
        static_cast<int>(std::min<std::uint64_t>(2 * count + (count > 1 ? 14 : 12), pencil.size));
      int                 work_size = n_basis * (n_basis + 8);
      const auto          length    = static_cast<std::size_t>(n);
      std::vector<double> start(length);
      std::vector<double> basis(length * n_basis);
      std::vector<double> vectors(3 * length);
      std::vector<double> work(work_size);
      for (std::size_t k = 0; k + 1 < length; ++k)
        start[k] = noise(seed, 3 * layout.first_owned + k);

      const auto read = [&](const double *from) {
        Unknowns x(layout.size());
        unflatten({from, from + length - 1}, x);
        return x;
      };
      const auto write = [&](const Unknowns &x, const int position) {
        const std::vector<double> numbers = flattened(x, layout.n_owned);
        *std::copy(numbers.begin(), numbers.end(), &vectors[position - 1]) = 0;
      };

      // Exact shifts, the most restarts, and mode 2: the operator A^-1 B in the inner product of A.
      std::array<int, 11> settings = {{1, 0, 150, 1, 0, 0, 2}};
      std::array<int, 11> positions{};
      std::string         generalized  = "G";
      std::string         largest      = "LA";
      MPI_Fint            communicator = MPI_Comm_c2f(layout.communicator);
      int                 request      = 0;
      int                 status       = 1;
      const Stage         stage("eigenvalues");
      for (Unknowns image, solved;;)
        {
          dealii::pdsaupd_(&communicator,
                           &request,
                           generalized.data(),
                           &n,
                           largest.data(),
                           &n_wanted,
                           &tolerance,
                           start.data(),
                           &n_basis,
                           basis.data(),
                           &n,
                           settings.data(),
                           positions.data(),
                           vectors.data(),
                           work.data(),
                           &work_size,
                           &status);
          if (request == 99)
            break;
          Unknowns x = read(&vectors[positions[0] - 1]);
          (request == 2 ? pencil.a : pencil.b)(image, x);
          write(image, positions[request == 2 ? 1 : 0]);
          if (request == 2)
            continue;
          pencil.inverse_of_a(solved, image);
          write(solved, positions[1]);
          ++n_solves;
        }
      AssertThrow(
        status >= 0,
        Exception(
          text("PARPACK failed with the status {}. Ask for fewer eigenvalues, or refine the mesh.",
               status)));
      if (settings[4] == 0)
        return {};

      int                 with_vectors = 1;
      std::string         all          = "A";
      std::vector<int>    chosen(n_basis);
      std::vector<double> values(n_basis);
      double              shift = 0;
      dealii::pdseupd_(&communicator,
                       &with_vectors,
                       all.data(),
                       chosen.data(),
                       values.data(),
                       basis.data(),
                       &n,
                       &shift,
                       generalized.data(),
                       &n,
                       largest.data(),
                       &n_wanted,
                       &tolerance,
                       start.data(),
                       &n_basis,
                       basis.data(),
                       &n,
                       settings.data(),
                       positions.data(),
                       vectors.data(),
                       work.data(),
                       &work_size,
                       &status);
      AssertThrow(
        status == 0,
        Exception(
          text("PARPACK failed with the status {}. Ask for fewer eigenvalues, or refine the mesh.",
               status)));
      std::vector<EigenPair> pairs;
      for (std::size_t k = 0; k < std::min<std::size_t>(settings[4], count); ++k)
        pairs.push_back({read(&basis[length * k]), values[k]});
      return pairs;
    }
  } // namespace

  std::vector<Unknowns>
  largest_eigenvectors(const Pencil &pencil, const unsigned int count, unsigned int &n_solves)
  {
    constexpr double       tolerance = 1e-9;
    const VertexLayout    &layout    = pencil.layout;
    std::vector<EigenPair> found     = run_parpack(pencil, count, tolerance, 1, n_solves);

    // One start sees one vector of a multiple eigenvalue, and rounding need not bring the others.
    // So other starts look for any that is larger than the last, with those that are known taken
    // out.
    std::vector<Unknowns> images;
    Pencil                rest = pencil;
    rest.b                     = [&](Unknowns &result, Unknowns &x) {
      pencil.b(result, x);
      for (std::size_t k = 0; k < found.size(); ++k)
        {
          const double share = found[k].value * inner_product(layout, images[k], x);
          for (unsigned int i = 0; i < layout.n_owned; ++i)
            result[i] -= share * images[k][i];
        }
    };
    for (std::uint64_t seed = 2;
         found.size() >= count && found.size() + 2 < pencil.size && seed < count + 2;
         ++seed)
      {
        std::vector<double> values(found.size());
        std::transform(found.begin(), found.end(), values.begin(), [](const EigenPair &pair) {
          return pair.value;
        });
        std::sort(values.rbegin(), values.rend());
        if (values[count - 1] <= 0)
          break;
        for (std::size_t k = images.size(); k < found.size(); ++k)
          pencil.a(images.emplace_back(), found[k].vector);
        rest.size        = pencil.size - found.size();
        const auto rough = run_parpack(rest, 1, 1e-2, seed, n_solves);
        if (rough.empty() || rough[0].value < (1 + 1e-7) * values[count - 1])
          break;
        for (EigenPair &pair : run_parpack(rest, 1, tolerance, seed, n_solves))
          found.push_back(std::move(pair));
      }

    std::sort(found.begin(), found.end(), [](const EigenPair &a, const EigenPair &b) {
      return a.value > b.value;
    });
    std::vector<Unknowns> result;
    for (std::size_t k = 0; k < std::min<std::size_t>(count, found.size()); ++k)
      result.push_back(std::move(found[k].vector));
    return result;
  }
#else
  std::vector<Unknowns>
  largest_eigenvectors(const Pencil &, unsigned int, unsigned int &)
  {
    throw Exception("Eigenvalues need PARPACK. Build deal.II with ARPACK and MPI.");
  }
#endif
} // namespace MacroFE::internal
