#include <macrofe/lac/multigrid.h>
#include <macrofe/lac/trilinos.h>

namespace MacroFE::internal
{
  namespace
  {
    using Single  = TripleOf<float>;
    using Singles = UnknownsOf<float>;

    class VertexMultigrid
    {
    public:
      VertexMultigrid(const BlockMatrix &original, const Unknowns &coarse_functions)
        : layout(original.pattern->layout)
        , matrix(original.pattern)
        , rhs(layout.size())
        , x(layout.size())
        , step(layout.size())
        , coarse_rhs(layout.n_owned)
      {
        // Scale the matrix and each residual into the range of floats.
        const std::vector<Block> diagonal = original.diagonal();
        double                   largest  = 0;
        for (const Block &block : diagonal)
          largest = std::max(largest, block[0][0]);
        scale = 1 / MPI::max(largest, layout.communicator);

        for (unsigned int i = 0; i < layout.n_owned; ++i)
          {
            inverses.push_back(rounded(inverted(diagonal[i]), 1 / scale));
            coarse.emplace_back(coarse_functions[i]);
          }

        const BlockPattern &pattern = *matrix.pattern;
        std::vector<double> galerkin(pattern.columns.size());
        vectorized([&] {
          for (unsigned int i = 0; i < layout.size(); ++i)
            for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
              {
                matrix.blocks[k] = rounded(original.blocks[k], scale);
                galerkin[k] = scale * dot(combine_rows(original.blocks[k], coarse_functions[i]),
                                          coarse_functions[pattern.columns[k]]);
              }
        });
        for (unsigned int i = 0; i < layout.n_owned; ++i)
          if (dot(coarse_functions[i], coarse_functions[i]) == 0)
            galerkin[pattern.row_start[i]] = 1;
        const auto coarse_matrix = to_trilinos(pattern, std::exchange(galerkin, {}));
        coarse_inverse           = scalar_amg(coarse_matrix);

        const OperatorOf<float> jacobi = [this](Singles &result, const Singles &residual) {
          for (unsigned int i = 0; i < layout.n_owned; ++i)
            result[i] = combine_rows(inverses[i], residual[i]);
        };
        upper = 1.15 * largest_eigenvalue(layout, as_operator(matrix), jacobi, 10);
      }

      void
      apply(Unknowns &result, const Unknowns &residual)
      {
        const unsigned int n    = layout.n_owned;
        const double       size = norm(layout, residual);
        vectorized([&] {
          for (unsigned int i = 0; i < n; ++i)
            {
              rhs[i] = Single((1 / size) * residual[i]);
              x[i]   = Single();
            }
        });
        smooth(true);

        matrix.multiply(image, x);
        for (unsigned int i = 0; i < n; ++i)
          coarse_rhs[i] = dot(coarse[i], rhs[i] - image[i]);
        coarse_inverse(coarse_x, coarse_rhs);
        for (unsigned int i = 0; i < n; ++i)
          x[i] += static_cast<float>(coarse_x[i]) * coarse[i];

        smooth(false);
        result.resize(layout.size());
        vectorized([&] {
          for (unsigned int i = 0; i < n; ++i)
            result[i] = size * scale * Triple(x[i]);
        });
      }

    private:
      static BlockOf<float>
      rounded(const Block &block, const double factor)
      {
        return {{Single(factor * block[0]), Single(factor * block[1]), Single(factor * block[2])}};
      }

      /// Chebyshev's iteration for the eigenvalues from upper / range to upper.
      void
      smooth(const bool from_zero)
      {
        static const unsigned int degree = getenv("DEG") ? atoi(getenv("DEG")) : 2;
        static const double       range  = getenv("RANGE") ? atof(getenv("RANGE")) : 10;

        const double centre = 0.5 * upper * (1 + 1 / range);
        const double radius = 0.5 * upper * (1 - 1 / range);
        double       rho    = radius / centre;
        for (unsigned int k = 0; k < degree; ++k)
          {
            const double next_rho = k == 0 ? rho : 1 / (2 * centre / radius - rho);
            const auto   momentum = static_cast<float>(k == 0 ? 0 : rho * next_rho);
            const auto   weight   = static_cast<float>(k == 0 ? 1 / centre : 2 * next_rho / radius);
            rho                   = next_rho;

            if (k == 0 && from_zero)
              image.assign(layout.size(), Single());
            else
              matrix.multiply(image, x);
            vectorized([&] {
              for (unsigned int i = 0; i < layout.n_owned; ++i)
                {
                  step[i] =
                    momentum * step[i] + weight * combine_rows(inverses[i], rhs[i] - image[i]);
                  x[i] += step[i];
                }
            });
          }
      }

      const VertexLayout         &layout;
      BlockMatrixOf<float>        matrix;
      std::vector<BlockOf<float>> inverses;
      double                      scale = 1;
      double                      upper = 0;
      Singles                     coarse, rhs, x, step, image;
      FlatInverse                 coarse_inverse;
      std::vector<double>         coarse_rhs, coarse_x;
    };
  } // namespace

  Operator
  vertex_multigrid(const BlockMatrix &matrix, const Unknowns &coarse)
  {
    return [multigrid = std::make_shared<VertexMultigrid>(matrix, coarse)](
             Unknowns &result, const Unknowns &residual) { multigrid->apply(result, residual); };
  }
} // namespace MacroFE::internal
