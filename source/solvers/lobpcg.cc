#include "solvers/lobpcg.h"

#include "base/stage.h"
#include "solvers/direct_solver.h"

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/lapack_templates.h>

// Knyazev's locally optimal block preconditioned conjugate gradients (2001), for the largest mu in
// B x = mu A x. Each step takes the best block from the span of the last one, its preconditioned
// residuals, and its last changes. A random block that is wider than the count finds each copy of a
// multiple eigenvalue.
namespace MacroFE::internal
{
  namespace
  {
    using Dense = dealii::FullMatrix<double>;

    /// Up to here a factorization takes under a second, and its count is a proof.
    constexpr std::uint64_t most_counted_unknowns = 50000;

    /// The dense work grows with the square of the count. A cluster beyond the block, or a poor
    /// cycle, takes more steps than these.
    constexpr unsigned int most_block_modes = 24, most_block_steps = 40;

    /// Of a vector's squared error in the norm of A, which is about that of its eigenvalue. The
    /// vectors beyond the count need only keep their eigenvalues away from the others.
    constexpr double wanted_error = 1e-11, guard_error = 1e-4;

    /// A direction of the span with a smaller square is rounding.
    constexpr double least_square = 1e-10;

    /// So many vertices of all vectors fit the cache.
    constexpr unsigned int chunk_size = 32;

    /// A vector, and its products with A and B.
    using Column = std::array<Unknowns, 3>;

    /// Ascending. The rows of the matrix become the eigenvectors.
    std::vector<double>
    diagonalize(Dense &matrix)
    {
      using Integer              = dealii::types::blas_int;
      const auto          n      = static_cast<Integer>(matrix.m());
      const Integer       n_work = 64 * n;
      Integer             status = 0;
      std::vector<double> values(n);
      std::vector<double> work(n_work);
      dealii::syev("V", "U", &n, &matrix(0, 0), &n, values.data(), work.data(), &n_work, &status);
      return status == 0 ? values : std::vector<double>(n, NAN);
    }

    /// The @p count largest eigenvalues of b y = mu a y, descending, and then their vectors. Empty
    /// if @p a is not positive, or leaves too few directions.
    std::vector<double>
    best_combinations(Dense a, const Dense &b, const std::size_t count)
    {
      const std::size_t   n = a.m();
      std::vector<double> scales(n);
      for (std::size_t i = 0; i < n; ++i)
        scales[i] = 1 / std::sqrt(a(i, i));
      for (std::size_t k = 0; k < n * n; ++k)
        a(k / n, k % n) *= scales[k / n] * scales[k % n];
      if (!std::isfinite(a.frobenius_norm() + b.frobenius_norm()))
        return {};
      const std::vector<double> squares = diagonalize(a);
      const std::size_t         m       = std::count_if(
        squares.begin(), squares.end(), [](const double s) { return s > least_square; });
      if (m < count || squares[0] < -std::sqrt(least_square))
        return {};

      Dense basis(m, n);
      for (std::size_t k = 0; k < m * n; ++k)
        basis(k / n, k % n) =
          a(n - m + k / n, k % n) * scales[k % n] / std::sqrt(squares[n - m + k / n]);
      Dense small(m, m);
      Dense rows(m, n);
      basis.mmult(rows, b);
      rows.mTmult(small, basis);
      const std::vector<double> values = diagonalize(small);
      small.mmult(rows, basis);
      std::vector<double> best(values.rbegin(), values.rend());
      best.resize(count);
      for (std::size_t k = 0; k < count * n; ++k)
        best.push_back(rows(m - 1 - k / n, k % n));
      return best;
    }

    class BlockSearch
    {
    public:
      BlockSearch(const CoupledSystem &a,
                  const CoupledSystem &b,
                  const Orders        &orders,
                  const std::size_t    width)
        : a(a)
        , layout(a.layout)
        , times_b(on_free_unknowns(a, as_operator(b)))
        , cycle(system_cycle(a, orders, false))
        , block(width)
        , changes(width)
        , errors(width, 1)
      {
      }

      std::optional<LowestModes>
      run(const std::size_t count)
      {
        Unknowns x(layout.size());
        Unknowns load;
        for (std::size_t k = 0; k < block.size(); ++k)
          {
            for (unsigned int i = 0; i < 3 * layout.n_owned; ++i)
              x[i / 3][i % 3] = noise(k + 1, 3 * layout.first_owned + i);
            times_b(load, x);
            block[k] = preconditioned(load);
          }

        std::vector<Column> others;
        for (unsigned int step = 0; step < most_block_steps && combine(std::move(others)); ++step)
          {
            if (has_converged(count))
              return finished(count);
            others.clear();
            for (std::size_t k = 0; k < block.size(); ++k)
              if (errors[k] > (k < count ? wanted_error : guard_error))
                {
                  for_owned(layout, [&, value = 1 / values[k]](const unsigned int i) {
                    x[i] = value * block[k][2][i] - block[k][1][i];
                  });
                  const Unknowns &search = others.emplace_back(preconditioned(x))[0];
                  errors[k]              = std::abs(inner_product(layout, search, x));
                  if (!changes[k][0].empty())
                    others.push_back(std::exchange(changes[k], {}));
                }
          }
        return {};
      }

    private:
      /// A vector beyond the count must be so far that it hides no eigenvalue among the others.
      bool
      has_converged(const std::size_t count) const
      {
        for (std::size_t k = 0; k < block.size(); ++k)
          if (const double gap = std::min(1 - values[k] / values[count - 1], 1.);
              !(errors[k] <= (k < count ? wanted_error : std::max(guard_error, 0.01 * gap))))
            return false;
        return true;
      }

      Column
      preconditioned(Unknowns &load)
      {
        Column column;
        a.project(load);
        cycle(column[0], load, &column[1]);
        a.project(column[1]);
        times_b(column[2], column[0]);
        ++n_cycles;
        return column;
      }

      /// Calls visit(first, end) for runs of the owned vertices, with vector instructions.
      template <typename Visit>
      void
      for_each_chunk(const Visit &visit) const
      {
        vectorized([&] {
          for (unsigned int first = 0; first < layout.n_owned; first += chunk_size)
            visit(first, std::min(first + chunk_size, layout.n_owned));
        });
      }

      /// The matrices of A and B within a span.
      std::array<Dense, 2>
      gram_matrices(const std::vector<Column *> &span) const
      {
        const std::size_t n = span.size();
        Unknowns          partial(2 * n * n);
        for_each_chunk([&](const unsigned int first, const unsigned int end) {
          for (std::size_t k = 0; k < n; ++k)
            for (std::size_t l = k; l < n; ++l)
              {
                const Triple *x       = (*span[k])[0].data();
                const Triple *image   = (*span[l])[1].data();
                const Triple *inertia = (*span[l])[2].data();
                Triple        energy;
                Triple        mass;
                for (unsigned int i = first; i < end; ++i)
                  {
                    energy += x[i] * image[i];
                    mass += x[i] * inertia[i];
                  }
                partial[n * k + l] += energy;
                partial[n * (n + k) + l] += mass;
              }
        });
        std::vector<double> sums(partial.size());
        std::transform(
          partial.begin(), partial.end(), sums.begin(), [](const Triple &t) { return t.sum(); });
        sum_over_ranks(sums, layout.communicator);
        std::array<Dense, 2> both = {{Dense(n, n, sums.data()), Dense(n, n, &sums[n * n])}};
        for (Dense &matrix : both)
          for (std::size_t k = 0; k < n; ++k)
            for (std::size_t l = 0; l < k; ++l)
              matrix(k, l) = matrix(l, k);
        return both;
      }

      /// Makes the block the best within the span of itself and some @p others. False if that
      /// fails.
      bool
      combine(std::vector<Column> others)
      {
        const std::size_t     width = block.size();
        std::vector<Column *> span;
        for (std::vector<Column> *list : {&block, &others})
          for (Column &column : *list)
            span.push_back(&column);
        const auto [energies, masses] = gram_matrices(span);
        std::vector<double> best      = best_combinations(energies, masses, width);
        broadcast(best, 0, layout.communicator);
        if (best.empty())
          return false;

        // A value that moves more than its error allows belongs to another vector now.
        for (std::size_t k = 0; k < values.size(); ++k)
          errors[k] = std::max(errors[k], 0.01 * std::abs(best[k] / values[k] - 1));
        values.assign(best.data(), best.data() + width);

        // The changes take the memory of the others.
        const std::size_t        n_changes = std::min(width, others.size());
        std::vector<std::size_t> moving;
        for (std::size_t k = 0; k < width && moving.size() < n_changes; ++k)
          if (errors[k] > wanted_error)
            moving.push_back(k);
        Unknowns sums(2 * width * chunk_size);
        for_each_chunk([&](const unsigned int first, const unsigned int end) {
          const unsigned int size = end - first;
          for (unsigned int part = 0; part < 3; ++part)
            {
              for (std::size_t k = 0; k < width; ++k)
                {
                  const double *weights = &best[width + k * span.size()];
                  Triple       *own     = &sums[2 * k * chunk_size];
                  std::fill_n(own, size, Triple());
                  for (std::size_t l = span.size(); l-- > 0;)
                    {
                      if (l + 1 == width)
                        std::copy_n(own, size, own + chunk_size);
                      const double  weight = weights[l];
                      const Triple *terms  = &(*span[l])[part][first];
                      for (unsigned int i = 0; i < size; ++i)
                        own[i] += weight * terms[i];
                    }
                }
              for (std::size_t k = 0; k < width; ++k)
                std::copy_n(&sums[2 * k * chunk_size], size, &block[k][part][first]);
              for (std::size_t j = 0; j < moving.size(); ++j)
                std::copy_n(&sums[(2 * moving[j] + 1) * chunk_size], size, &others[j][part][first]);
            }
        });
        changes.assign(width, {});
        for (std::size_t j = 0; j < moving.size(); ++j)
          changes[moving[j]] = std::move(others[j]);
        return true;
      }

      std::optional<LowestModes>
      finished(const std::size_t count)
      {
        if (!(values[count - 1] > least_square * values[0]))
          return {};
        LowestModes modes{{}, true, n_cycles};
        for (std::size_t k = 0; k < count; ++k)
          a.project(modes.vectors.emplace_back(std::move(block[k][0])));
        return modes;
      }

      const CoupledSystem &a;
      const VertexLayout  &layout;
      const Operator       times_b;
      const Cycle          cycle;

      /// The block is orthonormal in the product of A. A change is empty where there is none.
      std::vector<Column> block, changes;
      std::vector<double> values, errors;
      unsigned int        n_cycles = 0;
    };
  } // namespace

  std::optional<LowestModes>
  lowest_modes_by_multigrid(CoupledSystem              &a,
                            const CoupledSystem        &b,
                            const Orders               &orders,
                            const SolverOptions::Method method,
                            const unsigned int          count)
  {
    const std::uint64_t width = count + 2 + count / 8;
    if (method == SolverOptions::Method::direct || count > most_block_modes ||
        a.n_free() <=
          (method == SolverOptions::Method::multigrid ? 10 * width : most_counted_unknowns))
      return {};
    const Stage stage("eigenvalues");
    a.constrain();
    try
      {
        return BlockSearch(a, b, orders, width).run(count);
      }
    catch (const ExcOutOfMemory &)
      {
        throw;
      }
    catch (const Exception &)
      {
        // A coarse level is singular. The factorization will tell why.
        return {};
      }
  }
} // namespace MacroFE::internal
