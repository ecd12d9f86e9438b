#include "solvers/gauss_seidel.h"

#include "base/rows.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Overshooting by this much saves one iteration in ten.
    constexpr double relaxation = 1.15;

    Block
    scaled(const double factor, const Block &a)
    {
      return {{factor * a[0], factor * a[1], factor * a[2]}};
    }

    double
    scaled(const double factor, const double a)
    {
      return factor * a;
    }

    double
    inverse_of(const double a)
    {
      return 1 / a;
    }

    Block
    inverse_of(const Block &a)
    {
      return inverted(a);
    }

    template <typename Value>
    void
    clear_ghosts(const VertexLayout &layout, std::vector<Value> &x)
    {
      x.resize(layout.size());
      std::fill(x.begin() + layout.n_owned, x.end(), Value());
    }
  } // namespace

  template <typename Matrix>
  GaussSeidel<Matrix>::GaussSeidel(const Matrix &matrix)
    : matrix(matrix)
    , layout(matrix.pattern->layout)
    , inverses(layout.n_owned)
  {
    const BlockPattern &pattern  = *matrix.pattern;
    const auto          for_each = [&](const auto &action) {
      for (unsigned int i = 0; i < layout.size(); ++i)
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          action(i, pattern.columns[k], k);
    };
    const auto coupling = [&](const unsigned int i, const unsigned int j, const std::size_t k) {
      return Coupling{i, j, scaled(i == j ? 0.5 : 1, matrix.blocks[k])};
    };
    std::vector<int> is_shared(layout.size());
    for_each([&](const unsigned int i, const unsigned int j, const std::size_t k) {
      if (j < layout.n_owned)
        bandwidth = std::max(bandwidth, j - i);
      else
        {
          with_ghosts.push_back(coupling(i, j, k));
          is_shared[i] = is_shared[j] = 1;
        }
    });
    layout.collect_sum(is_shared);

    // Jacobi's method needs damping, so the sweeps take a larger diagonal there.
    constexpr double excess   = 0.2;
    const auto       diagonal = matrix.diagonal();
    for (const Coupling &entry : with_ghosts)
      if (entry.row != entry.column)
        left_out.push_back(entry);
    vectorized([&] {
      for (unsigned int i = 0; i < layout.n_owned; ++i)
        inverses[i] =
          scaled(relaxation / (is_shared[i] != 0 ? 1 + excess : 1), inverse_of(diagonal[i]));
    });
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      if (is_shared[i] != 0)
        {
          left_out.push_back({i, i, scaled(-0.5 * excess, diagonal[i])});
          shared.push_back(i);
        }

    if (MPI::n_mpi_processes(layout.communicator) == 1)
      return;
    step.resize(layout.size());
    remainder.resize(layout.size());
    for_each([&](const unsigned int i, const unsigned int j, const std::size_t k) {
      if (is_shared[i] != 0 || is_shared[j] != 0)
        round_shared.push_back(coupling(i, j, k));
    });
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::add_product(const std::vector<Coupling> &couplings,
                                   const double                 sign,
                                   Vector                      &x,
                                   Vector                      &result) const
  {
    clear_ghosts(layout, result);
    layout.update_ghosts(x);
    vectorized([&] {
      for (const auto &[i, j, block] : couplings)
        {
          ProductSum<Value> sum;
          sum.add(block, x[j]);
          result[i] += sign * sum.total();
          result[j] += sign * cleaned(transposed_times(block, x[i]));
        }
    });
    layout.collect_sum(result);
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::relax_shared(Vector &x, const Vector &residual)
  {
    constexpr double damping = 0.8;
    for (const unsigned int i : shared)
      {
        step[i] = damping / relaxation * cleaned(transposed_times(inverses[i], residual[i]));
        x[i] += step[i];
      }
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::start(Vector &x, const Vector &rhs, Vector &residual)
  {
    clear_ghosts(layout, x);
    residual.resize(x.size());
    vectorized([&] {
      const Rows    rows(matrix);
      const Stored *inverse = inverses.data();
      const double  kept    = 1 - relaxation;
      const Value  *b       = rhs.data();
      Value        *u       = x.data();
      Value        *left    = residual.data();
      for (unsigned int i = layout.n_owned; i-- > 0;)
        {
          const Value defect = b[i] - rows.template gather<-1>(i, u);
          const Value own    = transposed_times(inverse[i], defect);
          u[i]               = cleaned(own);
          left[i]            = kept * defect;
          rows.scatter(i, -1. * own, left);
        }
    });
    if (step.empty())
      return;
    add_product(left_out, -1, x, residual);
    relax_shared(x, residual);
    add_product(round_shared, -1, step, residual);
  }

  template <typename Matrix>
  void
  GaussSeidel<Matrix>::improve(Vector &x, const Vector &rhs, Vector &image, const bool is_wanted)
  {
    image.assign(x.size(), Value());
    if (!step.empty())
      {
        for (const unsigned int i : shared)
          remainder[i] = rhs[i];
        add_product(round_shared, -1, x, remainder);
        relax_shared(x, remainder);
        // What the sweep leaves out starts its sums, and comes off them again.
        add_product(left_out, 1, x, image);
        for (const unsigned int i : shared)
          remainder[i] = image[i];
        clear_ghosts(layout, x);
      }
    vectorized([&] {
      const Rows         rows(matrix);
      const Stored      *inverse = inverses.data();
      const double       kept    = 1 - relaxation;
      const Value       *b       = rhs.data();
      Value             *u       = x.data();
      Value             *sums    = image.data();
      const unsigned int n       = layout.n_owned;

      // The product follows the sweep while the rows are still cached.
      const unsigned int lag    = is_wanted ? std::min(bandwidth + 1, n) : n;
      const auto         finish = [&](const unsigned int i) {
        sums[i] =
          cleaned(sums[i] + rows.diagonal_times(i, u[i]) + rows.template gather<1, 1024>(i, u));
      };
      for (unsigned int i = 0; i < n; ++i)
        {
          const Value own =
            kept * u[i] + transposed_times(inverse[i], b[i] - rows.gather(i, u) - sums[i]);
          u[i] = cleaned(own);
          rows.scatter(i, own, sums);
          if (i >= lag)
            finish(i - lag);
        }
      for (unsigned int i = n - lag; i < n && is_wanted; ++i)
        finish(i);
    });
    if (!is_wanted || step.empty())
      return;
    for (const unsigned int i : shared)
      image[i] -= remainder[i];
    add_product(with_ghosts, 1, x, image);
  }

  template class GaussSeidel<BlockMatrix>;
  template class GaussSeidel<ScalarMatrix>;
} // namespace MacroFE::internal
