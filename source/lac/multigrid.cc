#include <macrofe/lac/gauss_seidel.h>
#include <macrofe/lac/multigrid.h>
#include <macrofe/lac/trilinos.h>

namespace MacroFE::internal
{
  namespace
  {
    using Single = TripleOf<float>;

    /// Coarse functions are flat at the vertices, so they have more energy than the smooth errors
    /// that they stand for, and the plain correction falls short.
    constexpr float overcorrection = 1.3F;

    /// The Galerkin matrix of the sums of each vertex's three functions, with the weak couplings to
    /// far vertices moved to the diagonal. On the wide stencil, ML's aggregates would have 25
    /// vertices, and conjugate gradients would need twice the iterations.
    std::shared_ptr<Epetra_CrsMatrix>
    coarse_matrix(const BlockMatrix       &matrix,
                  const double             scale,
                  const Geometry          &geometry,
                  const std::vector<bool> &is_fixed)
    {
      const BlockPattern       &pattern = *matrix.pattern;
      const VertexLayout       &layout  = pattern.layout;
      std::vector<double>       entries(pattern.columns.size());
      std::vector<unsigned int> neighbor_of(layout.size(), none);
      for (unsigned int i = 0; i < layout.size(); ++i)
        {
          const std::size_t first = pattern.row_start[i];
          if (is_fixed[i])
            {
              entries[first] = i < layout.n_owned ? 1 : 0;
              continue;
            }
          const unsigned int v = geometry.vertex_of[i];
          for (unsigned int k = geometry.patch_start[v]; k < geometry.patch_start[v + 1]; ++k)
            if (geometry.is_relevant(geometry.patches[k]))
              for (unsigned int corner = 0; corner < 3; ++corner)
                neighbor_of[geometry.number[geometry.cells[geometry.patches[k]].vertices[corner]]] =
                  i;

          for (std::size_t k = first; k < pattern.row_start[i + 1]; ++k)
            if (const unsigned int j = pattern.columns[k]; !is_fixed[j])
              {
                const Block &block = matrix.blocks[k];
                const double entry = scale * (block[0] + block[1] + block[2]).sum();
                if (neighbor_of[j] == i)
                  entries[k] += entry;
                else
                  {
                    entries[first] += entry;
                    entries[pattern.row_start[j]] += entry;
                  }
              }
        }
      return to_trilinos(pattern, entries);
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
      VertexMultigrid(const BlockMatrix       &original,
                      const Geometry          &geometry,
                      const std::vector<bool> &is_fixed)
        : layout(original.pattern->layout)
        , scale(float_scale(original))
        , coarse_inverse(scalar_amg(coarse_matrix(original, scale, geometry, is_fixed)))
        , smoother(original, scale)
        , is_free(is_fixed.size())
        , coarse_rhs(layout.n_owned)
        , rhs(layout.size())
      {
        std::transform(is_fixed.begin(), is_fixed.end(), is_free.begin(), std::logical_not());
      }

      void
      apply(Unknowns &result, const Unknowns &defect)
      {
        const unsigned int n    = layout.n_owned;
        const double       size = norm(layout, defect);
        vectorized([&, factor = 1 / size] {
          for (unsigned int i = 0; i < n; ++i)
            rhs[i] = Single(factor * defect[i]);
        });
        smoother.start(x, rhs, residual);

        for (unsigned int i = 0; i < n; ++i)
          coarse_rhs[i] = overcorrection * is_free[i] * residual[i].sum();
        coarse_inverse(coarse_x, coarse_rhs);
        for (unsigned int i = 0; i < n; ++i)
          x[i] += is_free[i] * static_cast<float>(coarse_x[i]) * Single(1, 1, 1);

        smoother.improve(x, rhs);
        result.resize(layout.size());
        vectorized([&, factors = size * scale * Triple(1, 1, 1)] {
          for (unsigned int i = 0; i < n; ++i)
            result[i] = factors * Triple(x[i]);
        });
      }

    private:
      const VertexLayout  &layout;
      double               scale;
      FlatInverse          coarse_inverse;
      GaussSeidel          smoother;
      std::vector<float>   is_free;
      std::vector<double>  coarse_rhs, coarse_x;
      GaussSeidel::Singles rhs, x, residual;
    };
  } // namespace

  Operator
  vertex_multigrid(const BlockMatrix       &matrix,
                   const Geometry          &geometry,
                   const std::vector<bool> &is_fixed)
  {
    return [multigrid = std::make_shared<VertexMultigrid>(matrix, geometry, is_fixed)](
             Unknowns &result, const Unknowns &residual) { multigrid->apply(result, residual); };
  }
} // namespace MacroFE::internal
