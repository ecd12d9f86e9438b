#include "solvers/multigrid.h"
#include "solvers/scalar_level.h"

namespace MacroFE::internal
{
  namespace
  {
    using Single = TripleOf<float>;

    /// Coarse functions are flat at the vertices, so they have more energy than the smooth errors
    /// that they stand for, and the plain correction falls short.
    constexpr float overcorrection = 1.2F;

    /// The Galerkin matrix of the sums of each vertex's three functions, with the weak couplings to
    /// far vertices moved to the diagonal. On the wide stencil, aggregates would have 25
    /// vertices, and conjugate gradients would need twice the iterations.
    ScalarMatrix
    coarse_matrix(const BlockMatrix         &matrix,
                  const double               scale,
                  const BoundaryConstraints &boundary,
                  const std::vector<bool>   &is_fixed)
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

      std::vector<double>       lumped(layout.size());
      std::vector<unsigned int> neighbor_of(layout.size(), none);
      for (unsigned int i = 0; i < layout.size(); ++i)
        {
          const auto mark_neighbors = [&](const unsigned int n) {
            for (const unsigned int c : geometry.patches[geometry.vertex_of[n]])
              if (geometry.is_relevant(c))
                for (unsigned int corner = 0; corner < 3; ++corner)
                  neighbor_of[boundary.original_of(
                    geometry.number[geometry.cells[c].vertices[corner]])] = i;
          };
          if (i < geometry.layout.size())
            mark_neighbors(i);
          for (auto [copy, end] = copies.equal_range(i); copy != end; ++copy)
            mark_neighbors(copy->second);

          prefetch(matrix.blocks.data() + pattern.row_start[i],
                   matrix.blocks.data() + pattern.row_start[i + 1],
                   4096);
          narrow->columns.push_back(i);
          result.blocks.push_back(is_fixed[i] && i < layout.n_owned ? 1 : 0);
          for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1] && !is_fixed[i];
               ++k)
            if (const unsigned int j = pattern.columns[k]; !is_fixed[j])
              {
                const Block &block = matrix.blocks[k];
                const double entry = scale * (block[0] + block[1] + block[2]).sum();
                if (j != i && neighbor_of[j] == i)
                  {
                    narrow->columns.push_back(j);
                    result.blocks.push_back(entry);
                  }
                else
                  {
                    lumped[i] += entry;
                    lumped[j] += j != i ? entry : 0;
                  }
              }
          result.blocks[narrow->row_start.back()] += lumped[i];
          narrow->row_start.push_back(narrow->columns.size());
        }
      return result;
    }

    /// The factor that brings the matrix into the range of floats.
    double
    float_scale(const BlockMatrix &matrix)
    {
      double largest = 0;
      for (std::size_t i = 0; i + 1 < matrix.pattern->row_start.size(); ++i)
        largest = std::max(largest, matrix.blocks[matrix.pattern->row_start[i]][0][0]);
      return 1 / MPI::max(largest, matrix.pattern->layout.communicator);
    }

    class VertexMultigrid
    {
    public:
      VertexMultigrid(const BlockMatrix         &original,
                      const BoundaryConstraints &boundary,
                      const std::vector<bool>   &is_fixed)
        : layout(original.pattern->layout)
        , scale(float_scale(original))
        , coarse(coarse_matrix(original, scale, boundary, is_fixed))
        , smoother(original, scale)
        , is_free(is_fixed.size())
        , coarse_rhs(layout.size())
        , rhs(layout.size())
      {
        std::transform(is_fixed.begin(), is_fixed.end(), is_free.begin(), std::logical_not<>());
      }

      void
      apply(Unknowns &result, const Unknowns &defect)
      {
        const unsigned int n    = layout.n_owned;
        const double       size = norm(layout, defect);
        vectorized([&, factor = size > 0 ? 1 / size : 0] {
          for (unsigned int i = 0; i < n; ++i)
            rhs[i] = Single(factor * defect[i]);
        });
        smoother.start(x, rhs, residual);

        for (unsigned int i = 0; i < n; ++i)
          coarse_rhs[i] = overcorrection * is_free[i] * residual[i].sum();
        coarse.apply(coarse_x, coarse_rhs);
        for (unsigned int i = 0; i < n; ++i)
          x[i] += is_free[i] * coarse_x[i] * Single(1, 1, 1);

        smoother.improve(x, rhs);
        result.resize(layout.size());
        vectorized([&, factors = size * scale * Triple(1, 1, 1)] {
          for (unsigned int i = 0; i < n; ++i)
            result[i] = factors * Triple(x[i]);
        });
      }

    private:
      const VertexLayout      &layout;
      double                   scale;
      ScalarLevel              coarse;
      GaussSeidel<BlockMatrix> smoother;
      std::vector<float>       is_free;
      std::vector<float>       coarse_rhs, coarse_x;
      std::vector<Single>      rhs, x, residual;
    };
  } // namespace

  Operator
  vertex_multigrid(const BlockMatrix &matrix, const BoundaryConstraints &boundary)
  {
    std::vector<bool> is_fixed(boundary.layout.size());
    for (const auto *vertices : {&boundary.vertices, &boundary.held})
      for (const auto &[n, constraint] : *vertices)
        if (constraint.fixes_value())
          is_fixed[n] = true;
    return [multigrid = std::make_shared<VertexMultigrid>(matrix, boundary, is_fixed)](
             Unknowns &result, const Unknowns &residual) { multigrid->apply(result, residual); };
  }
} // namespace MacroFE::internal
