#include "lac/cell_terms.h"

#include <numeric>

namespace MacroFE::internal
{
  void
  CellTerms::add_to(const Discretization                         &d,
                    const unsigned int                            cell,
                    const std::vector<std::vector<unsigned int>> &indices,
                    dealii::FullMatrix<double>                   &matrix,
                    dealii::Vector<double>                       &vector) const
  {
    const Condensation c = ordinates_from_unknowns(d.space, d.geometry->stencil(cell));
    const unsigned int n = n_ordinates(d.space);
    CellMatrix         shapes{};
    for (unsigned int i = 0; i < n; ++i)
      {
        std::array<Triple, 6> unknowns;
        (i < 9 ? unknowns[i / 3][i % 3] : unknowns[i - 6][0]) = 1;
        shapes[i]                                             = c.apply(unknowns);
      }

    for (unsigned int f = 0; f < rhs.size(); ++f)
      for (unsigned int i = 0; i < n; ++i)
        {
          vector(indices[f][i]) += weighted_sum(shapes[i], rhs[f]);
          for (unsigned int g = 0; g < rhs.size(); ++g)
            if (has_block(f, g))
              {
                const CellMatrix &k = block_or_zero(f, g);
                Ordinates<double> row{};
                for (unsigned int a = 0; a < 12; ++a)
                  for (unsigned int b = 0; b < 12; ++b)
                    row[b] += shapes[i][a] * k[a][b];
                for (unsigned int j = 0; j < n; ++j)
                  matrix(indices[f][i], indices[g][j]) += weighted_sum(shapes[j], row);
              }
        }
  }

  void
  CellTerms::pass_to(const Discretization &d,
                     const unsigned int    cell,
                     const CellCallback   &callback) const
  {
    std::vector<unsigned int> indices(n_ordinates(d.space));
    std::iota(indices.begin(), indices.end(), 0);
    dealii::FullMatrix<double> matrix(indices.size());
    dealii::Vector<double>     vector(indices.size());
    add_to(d, cell, {indices}, matrix, vector);

    // The change of basis must not make a symmetric matrix look otherwise.
    const CellMatrix &k            = block_or_zero(0, 0);
    bool              is_symmetric = has_block(0, 0);
    for (unsigned int a = 0; a < 144 && is_symmetric; ++a)
      is_symmetric = std::abs(k[a / 12][a % 12] - k[a % 12][a / 12]) <=
                     1e-14 * std::abs(k[a / 12][a / 12] + k[a % 12][a % 12]);
    if (is_symmetric)
      matrix.symmetrize();
    callback(cell, matrix, vector);
  }
} // namespace MacroFE::internal
