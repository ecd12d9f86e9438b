#include "solvers/lanczos.h"

#include "solvers/flat_matrix.h"

#include <deal.II/lac/parpack_solver.h>

namespace MacroFE::internal
{
#ifdef DEAL_II_ARPACK_WITH_PARPACK
  namespace
  {
    /// So many restarts cost about two factorizations. Then a better shift is the cheaper way.
    constexpr int most_restarts = 5;

    /// PARPACK gets the operator divided by its radius, since its test of convergence turns
    /// absolute below 2e-11; and with this multiple of the identity added, since it fails once an
    /// operator's range is used up. Rounding would spoil eigenvalues that are smaller still.
    constexpr double lift = 1e-6;

    /// Implicitly restarted Lanczos. deal.II's wrapper is for its own vector types.
    ///
    /// Each rank appends as many entries to its vectors as the basis has vectors. The operator is
    /// zero there, and the metric a multiple of the identity. So no rank is empty, and no space is
    /// too small.
    class Parpack
    {
    public:
      Parpack(const VertexLayout &layout, const unsigned int count, const Unknowns &first)
        : layout(layout)
        , n_numbers(std::size_t{3} * layout.n_owned)
        , n_wanted(static_cast<int>(count))
        , n_basis(2 * n_wanted + 14)
        , length(static_cast<int>(n_numbers) + n_basis)
        , work_size(n_basis * (n_basis + 8))
        , start(flattened(first, layout.n_owned))
        , basis(static_cast<std::size_t>(length) * n_basis)
        , vectors(std::size_t{3} * length)
        , work(work_size)
      {
        start.resize(length);
      }

      /// Returns all Ritz values, descending. The @p weight of the appended entries must be like
      /// that of the others, or they would drown in a random vector.
      std::vector<double>
      iterate(const Operator &product,
              const double    scale,
              const Operator &metric,
              const double    weight)
      {
        int request = 0;
        int status  = 1;
        for (Unknowns image;;)
          {
            dealii::pdsaupd_(&communicator,
                             &request,
                             generalized.data(),
                             &length,
                             largest.data(),
                             &n_wanted,
                             &tolerance,
                             start.data(),
                             &n_basis,
                             basis.data(),
                             &length,
                             settings.data(),
                             positions.data(),
                             vectors.data(),
                             work.data(),
                             &work_size,
                             &status);
            if (request == 99)
              break;
            const bool    wants_metric = request == 2;
            const double *from         = &vectors[positions[0] - 1];
            double       *to           = &vectors[positions[1] - 1];
            Unknowns      x            = read(from);
            (wants_metric ? metric : product)(image, x);
            std::vector<double> numbers = flattened(image, layout.n_owned);
            numbers.resize(length);
            for (std::size_t k = 0; k < numbers.size(); ++k)
              to[k] = !wants_metric ? numbers[k] / scale + lift * from[k] :
                      k < n_numbers ? numbers[k] :
                                      weight * from[k];
          }
        AssertThrow(status >= 0,
                    Exception(text("The search for eigenvalues broke down with PARPACK's status "
                                   "{}. Check the mesh for very stretched or very small cells.",
                                   status)));
        const double       *first = &work[positions[5] - 1];
        std::vector<double> values(first, first + n_basis);
        std::sort(values.rbegin(), values.rend());
        return values;
      }

      /// The Ritz values that have converged, with their vectors.
      std::vector<std::pair<double, Unknowns>>
      converged()
      {
        if (settings[4] == 0)
          return {};
        int                 with_vectors = 1;
        std::string         all          = "A";
        std::vector<int>    chosen(n_basis);
        std::vector<double> values(n_basis);
        double              shift  = 0;
        int                 status = 0;
        // Mode 2 leaves the values and the vectors as they are.
        settings[6] = 2;
        dealii::pdseupd_(&communicator,
                         &with_vectors,
                         all.data(),
                         chosen.data(),
                         values.data(),
                         basis.data(),
                         &length,
                         &shift,
                         generalized.data(),
                         &length,
                         largest.data(),
                         &n_wanted,
                         &tolerance,
                         start.data(),
                         &n_basis,
                         basis.data(),
                         &length,
                         settings.data(),
                         positions.data(),
                         vectors.data(),
                         work.data(),
                         &work_size,
                         &status);
        std::vector<std::pair<double, Unknowns>> pairs;
        for (std::ptrdiff_t k = 0; status == 0 && k < std::min(settings[4], n_wanted); ++k)
          pairs.emplace_back(values[k], read(&basis[length * k]));
        return pairs;
      }

    private:
      Unknowns
      read(const double *from) const
      {
        Unknowns x(layout.size());
        unflatten({from, from + n_numbers}, x);
        return x;
      }

      const VertexLayout &layout;
      std::size_t         n_numbers;
      int                 n_wanted, n_basis, length, work_size;
      std::vector<double> start, basis, vectors, work;
      double              tolerance    = lanczos_tolerance;
      std::string         generalized  = "G";
      std::string         largest      = "LA";
      MPI_Fint            communicator = MPI_Comm_c2f(layout.communicator);

      /// Exact shifts, and mode 3: any operator that is self-adjoint in the metric.
      std::array<int, 11> settings = {{1, 0, most_restarts, 1, 0, 0, 3}};
      std::array<int, 11> positions{};
    };
  } // namespace

  LanczosRun
  run_lanczos(const VertexLayout &layout,
              const Operator     &product,
              const Operator     &metric,
              const unsigned int  count,
              const double        negligible,
              const std::uint64_t seed)
  {
    Unknowns x(layout.size());
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      for (unsigned int r = 0; r < 3; ++r)
        x[i][r] = noise(seed, 3 * layout.global(i) + r);
    const auto length_of = [&](Unknowns &y) {
      Unknowns image;
      metric(image, y);
      return std::sqrt(std::abs(inner_product(layout, y, image)));
    };

    const double weight = std::pow(length_of(x) / norm(layout, x), 2);

    // The second step of the power method gives the radius within a small factor.
    Unknowns start;
    product(start, x);
    const double length = length_of(start);
    for (Triple &entry : start)
      entry = (length > 0 ? 1 / length : 0) * entry;
    product(x, start);
    const double scale = length_of(x);
    AssertThrow(std::isfinite(scale),
                Exception("The search for eigenvalues met a number that is not finite. Take units "
                          "in which stiffness and mass lie between 1e-100 and 1e100."));
    LanczosRun run{{}, {}, scale};
    if (scale <= lift * negligible)
      return run;

    Parpack             parpack(layout, count, start);
    std::vector<double> values = parpack.iterate(product, scale, metric, weight);
    run.radius         = scale * std::max({values.front() - lift, lift - values.back(), 1.});
    run.largest        = scale * (values.front() - lift);
    const double least = lift + std::max(negligible, lift * run.radius) / scale;
    for (auto &[value, vector] : parpack.converged())
      if (value > least)
        {
          values.erase(std::min_element(
            values.begin(), values.end(), [near = value](const double a, const double b) {
              return std::abs(a - near) < std::abs(b - near);
            }));
          run.vectors.push_back(std::move(vector));
        }
    for (const double value : values)
      if (value > least)
        run.estimates.push_back(scale * (value - lift));
    return run;
  }
#else
  LanczosRun
  run_lanczos(
    const VertexLayout &, const Operator &, const Operator &, unsigned int, double, std::uint64_t)
  {
    throw Exception("Eigenvalues need PARPACK. Build deal.II with ARPACK and MPI.");
  }
#endif
} // namespace MacroFE::internal
