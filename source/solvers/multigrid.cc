#include "solvers/multigrid.h"
#include "solvers/scalar_level.h"
#include "solvers/smoother.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Coarse functions are flat at the vertices, so they have more energy than the smooth errors
    /// that they stand for, and the plain correction falls short.
    constexpr double overcorrection = 1.2;

    /// The Galerkin matrix of the sums of each vertex's three functions, with the weak couplings to
    /// far vertices moved to the diagonal. On the wide stencil, aggregates would have 25
    /// vertices, and conjugate gradients would need twice the iterations.
    ScalarMatrix
    coarse_matrix(const BlockMatrix         &matrix,
                  const BoundaryConstraints &boundary,
                  const std::vector<float>  &is_free)
    {
      const Geometry     &geometry = *boundary.discretization.geometry;
      const BlockPattern &pattern  = *matrix.pattern;
      const VertexLayout &layout   = pattern.layout;
      const auto          narrow   = std::make_shared<BlockPattern>(layout);
      ScalarMatrix        result(narrow);
      narrow->columns.reserve(std::size_t{4} * layout.size());
      result.blocks.reserve(narrow->columns.capacity());
      std::multimap<unsigned int, unsigned int> copies;
      for (const auto &[n, constraint] : boundary.vertices)
        if (constraint.is_copy && n < geometry.layout.size())
          copies.emplace(boundary.original_of(n), n);

      std::vector<unsigned int> original(geometry.number.size(), none);
      for (unsigned int n = 0; n < geometry.layout.size(); ++n)
        original[geometry.vertex_of[n]] = boundary.original_of(n);

      std::vector<double> sums(pattern.columns.size());
      vectorized([&] {
        for (std::size_t k = 0; k < sums.size(); ++k)
          {
            const Block block = matrix.blocks[k].rows();
            sums[k]           = (block[0] + block[1] + block[2]).sum();
          }
      });

      std::vector<char> is_glued(layout.size());
      for (const unsigned int n : boundary.glued)
        is_glued[n] = 1;

      std::vector<double>       lumped(layout.size());
      std::vector<unsigned int> neighbor_of(layout.size(), none);
      for (unsigned int i = 0; i < layout.size(); ++i)
        {
          const auto mark_neighbors = [&](const unsigned int n) {
            for (const unsigned int c : geometry.patches[geometry.vertex_of[n]])
              if (geometry.is_relevant(c))
                for (unsigned int corner = 0; corner < 3; ++corner)
                  neighbor_of[original[geometry.cells[c].vertices[corner]]] = i;
          };
          if (i < geometry.layout.size())
            mark_neighbors(i);
          for (auto [copy, end] = copies.equal_range(i); copy != end; ++copy)
            mark_neighbors(copy->second);

          const std::size_t first = pattern.row_start[i];
          double diagonal = is_free[i] != 0 ? sums[first] + lumped[i] : i < layout.n_owned ? 1 : 0;
          narrow->columns.push_back(i);
          result.blocks.emplace_back();
          for (std::size_t k = first + 1; k < pattern.row_start[i + 1] && is_free[i] != 0; ++k)
            if (const unsigned int j = pattern.columns[k];
                is_free[j] != 0 && (neighbor_of[j] == i || is_glued[i] != 0 || is_glued[j] != 0))
              {
                narrow->columns.push_back(j);
                result.blocks.push_back(sums[k]);
              }
            else if (is_free[j] != 0)
              {
                diagonal += sums[k];
                lumped[j] += sums[k];
              }
          result.blocks[narrow->row_start.back()] = diagonal;
          narrow->row_start.push_back(narrow->columns.size());
        }
      return result;
    }

    /// The second level.
    class VertexSums
    {
    public:
      VertexSums(const BlockMatrix         &fine,
                 const BoundaryConstraints &boundary,
                 std::vector<float>         free)
        : is_free(std::move(free))
        , matrix(coarse_matrix(fine, boundary, is_free))
        , level(matrix)
        , rhs(is_free.size())
      {
      }

      void
      correct(Unknowns &fine, const Unknowns &residual)
      {
        const VertexLayout &layout = matrix.pattern->layout;
        for_owned(layout, [&](const unsigned int i) {
          rhs[i] = overcorrection * is_free[i] * residual[i].sum();
        });
        level.apply(x, rhs);
        for_owned(layout,
                  [&](const unsigned int i) { fine[i] += is_free[i] * x[i] * Triple(1, 1, 1); });
      }

    private:
      std::vector<float>  is_free;
      ScalarMatrix        matrix;
      ScalarLevel         level;
      std::vector<double> rhs, x;
    };
  } // namespace

  Cycle
  vertex_multigrid(const BlockMatrix               &matrix,
                   const BoundaryConstraints       &boundary,
                   const bool                       is_stretched,
                   const std::vector<unsigned int> &held)
  {
    std::vector<float> is_free(boundary.layout.size(), 1);
    for (const unsigned int n : held)
      is_free[n] = 0;
    for (const auto *vertices : {&boundary.vertices, &boundary.held})
      for (const auto &[n, constraint] : *vertices)
        if (constraint.fixes_value())
          is_free[n] = 0;
    const auto sums = std::make_shared<VertexSums>(matrix, boundary, std::move(is_free));
    return (is_stretched ? smoothed_by_factors : smoothed_by_sweeps)(
      matrix, [sums](Unknowns &x, const Unknowns &residual) { sums->correct(x, residual); });
  }
} // namespace MacroFE::internal
