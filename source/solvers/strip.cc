#include "solvers/strip.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The rows and columns of some vertices.
    struct Submatrix
    {
      Submatrix(const BlockMatrix &whole, const std::vector<int> &marks)
      {
        const BlockPattern       &all = *whole.pattern;
        std::vector<unsigned int> number(marks.size(), none);
        unsigned int              n_owned = 0;
        for (unsigned int i = 0; i < marks.size(); ++i)
          if (marks[i] != 0)
            {
              number[i] = vertices.size();
              vertices.push_back(i);
              n_owned += i < all.layout.n_owned ? 1 : 0;
            }
        std::vector<std::uint64_t> global(number.begin(), number.end());
        const std::uint64_t        first = sum_below(n_owned, all.layout.communicator);
        for (std::uint64_t &index : global)
          index += first;
        all.layout.update_ghosts(global);
        // The ghosts keep their order: that of an extended layout has two ascending runs.
        std::array<std::vector<std::uint64_t>, 2> runs;
        for (std::size_t k = n_owned; k < vertices.size(); ++k)
          {
            const bool is_first =
              runs[1].empty() && (k == n_owned || global[vertices[k]] > runs[0].back());
            runs[is_first ? 0 : 1].push_back(global[vertices[k]]);
          }
        layout = VertexLayout(n_owned, runs[0], all.layout.communicator).extended(runs[1]);

        const auto pattern = std::make_shared<BlockPattern>(layout);
        matrix.pattern     = pattern;
        for (const unsigned int i : vertices)
          {
            for (std::size_t k = all.row_start[i]; k < all.row_start[i + 1]; ++k)
              if (number[all.columns[k]] != none)
                {
                  pattern->columns.push_back(number[all.columns[k]]);
                  matrix.blocks.push_back(whole.blocks[k]);
                }
            pattern->row_start.push_back(pattern->columns.size());
          }
      }

      Submatrix(const Submatrix &) = delete;

      std::vector<unsigned int> vertices;
      VertexLayout              layout;
      BlockMatrix               matrix;
    };

    class StripSolver
    {
    public:
      StripSolver(const BlockMatrix                                  &matrix,
                  const std::vector<int>                             &marks,
                  const std::function<Operator(const BlockMatrix &)> &invert,
                  Cycle                                               inner)
        : band(matrix, with_neighbors(*matrix.pattern, marks))
        , inner(std::move(inner))
        , strip(band.matrix, within_band(marks))
        , inverse(invert(strip.matrix))
      {
      }

      void
      apply(Unknowns &x, const Unknowns &rhs, Unknowns *product)
      {
        Unknowns image(band.layout.size());
        Unknowns first = solve_strip(rhs, image);
        multiply(band.matrix, image, first);
        rest = rhs;
        for (unsigned int k = 0; k < band.layout.n_owned; ++k)
          rest[band.vertices[k]] -= image[k];

        inner(x, rest, product);
        Unknowns sum = first;
        for (unsigned int k = 0; k < band.layout.n_owned; ++k)
          sum[k] += x[band.vertices[k]];
        multiply(band.matrix, image, sum);
        Unknowns both = solve_strip(rhs, image);
        for (unsigned int k = 0; k < band.layout.n_owned; ++k)
          x[band.vertices[k]] += both[k] += first[k];
        if (product == nullptr)
          return;
        multiply(band.matrix, image, both);
        for (unsigned int k = 0; k < band.layout.n_owned; ++k)
          (*product)[band.vertices[k]] += image[k];
      }

    private:
      std::vector<int>
      within_band(const std::vector<int> &marks) const
      {
        std::vector<int> result;
        result.reserve(band.vertices.size());
        for (const unsigned int v : band.vertices)
          result.push_back(marks[v]);
        return result;
      }

      /// For @p rhs on all vertices less @p image on the band. The result is on the band.
      Unknowns
      solve_strip(const Unknowns &rhs, const Unknowns &image) const
      {
        Unknowns defect(strip.layout.size());
        Unknowns step;
        for (unsigned int k = 0; k < strip.layout.n_owned; ++k)
          defect[k] = rhs[band.vertices[strip.vertices[k]]] - image[strip.vertices[k]];
        inverse(step, defect);
        Unknowns result(band.layout.size());
        for (unsigned int k = 0; k < strip.layout.n_owned; ++k)
          result[strip.vertices[k]] = step[k];
        return result;
      }

      /// The strip, and all vertices that it is coupled with.
      Submatrix band;
      Cycle     inner;
      Submatrix strip;
      Operator  inverse;
      Unknowns  rest;
    };
  } // namespace

  void
  share_marks(const VertexLayout &layout, std::vector<int> &marks)
  {
    layout.collect_sum(marks);
    layout.update_ghosts(marks);
  }

  std::vector<int>
  with_neighbors(const BlockPattern &pattern, const std::vector<int> &marks)
  {
    std::vector<int> result(marks.size());
    for (unsigned int i = 0; i < marks.size(); ++i)
      for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
        if (marks[i] != 0 || marks[pattern.columns[k]] != 0)
          result[i] = result[pattern.columns[k]] = 1;
    share_marks(pattern.layout, result);
    return result;
  }

  Cycle
  with_strip(const BlockMatrix                                  &matrix,
             const std::vector<int>                             &marks,
             const std::function<Operator(const BlockMatrix &)> &invert,
             Cycle                                               inner)
  {
    return [solver = std::make_shared<StripSolver>(matrix, marks, invert, std::move(inner))](
             Unknowns &x, const Unknowns &rhs, Unknowns *image) { solver->apply(x, rhs, image); };
  }
} // namespace MacroFE::internal
