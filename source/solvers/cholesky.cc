#include "base/stage.h"
#include "solvers/dissection.h"
#include "solvers/factorizations.h"
#include "solvers/tiles.h"

namespace MacroFE::internal
{
  namespace
  {
    std::size_t
    n_tiles_for(const std::size_t n_vertices)
    {
      return (3 * n_vertices + Tiles::size - 1) / Tiles::size;
    }

    /// The first row of a front's vertex number @p k. The own vertices are padded to whole tiles.
    std::size_t
    first_row(const Front &front, const std::size_t k)
    {
      return k < front.n_own ? 3 * k :
                               Tiles::size * n_tiles_for(front.n_own) + 3 * (k - front.n_own);
    }

    /// The dense matrix of a front: the columns of its own vertices, and the rest.
    struct FrontalMatrix
    {
      explicit FrontalMatrix(const Front &front)
        : front(&front)
        , rest(n_tiles_for(front.vertices.size() - front.n_own),
               n_tiles_for(front.vertices.size() - front.n_own))
        , panel(n_tiles_for(front.n_own) + rest.n_rows, n_tiles_for(front.n_own))
      {
        for (std::size_t k = std::size_t{3} * front.n_own; k % Tiles::size != 0; ++k)
          panel.row(k)[Tiles::size * k] = 1;
      }

      /// Adds the entries of the matrix itself. @p place has the front's number for each of its
      /// vertices.
      void
      add_entries(const BlockMatrix               &matrix,
                  const Couplings                 &couplings,
                  const std::vector<unsigned int> &place) const
      {
        const auto &vertices = front->vertices;
        for (std::size_t j = 0; j < front->n_own; ++j)
          for (const auto &[w, k] : couplings[vertices[j]])
            if (const std::size_t i = place[w]; i >= j && i < vertices.size() && vertices[i] == w)
              {
                const Block columns =
                  w > vertices[j] ? matrix.blocks[k] : transposed(matrix.blocks[k]);
                for (unsigned int s = 0; s < 3; ++s)
                  std::copy_n(columns[s].entries.begin(),
                              3,
                              panel.row(first_row(*front, i)) + Tiles::size * (3 * j + s));
              }
      }

      /// Adds what is left of a child's matrix.
      void
      add_rest(const FrontalMatrix &child, const std::vector<unsigned int> &place) const
      {
        std::vector<std::size_t> rows;
        for (std::size_t k = child.front->n_own; k < child.front->vertices.size(); ++k)
          rows.push_back(first_row(*front, place[child.front->vertices[k]]));

        constexpr std::size_t stride = Tiles::size;
        const std::size_t     split  = stride * panel.n_columns;
        for (std::size_t i = 0; i < rows.size(); ++i)
          {
            const double *terms = child.rest.row(3 * i);
            double       *left  = panel.row(rows[i]);
            double       *right = rows[i] < split ? nullptr : rest.row(rows[i] - split);
            for (std::size_t j = 0; j <= i; ++j, terms += 3 * stride)
              {
                double *sums =
                  rows[j] < split ? left + stride * rows[j] : right + stride * (rows[j] - split);
                for (unsigned int s = 0; s < 3; ++s)
                  for (unsigned int r = 0; r < 3; ++r)
                    sums[stride * s + r] += terms[stride * s + r];
              }
          }
      }

      const Front *front;
      Tiles        rest;
      Tiles        panel;
    };

    /// The multifrontal method of Duff and Reid.
    class Multifrontal
    {
    public:
      bool
      eliminate_fronts(const BlockMatrix &matrix)
      {
        const Stage     stage("factorization");
        const Couplings couplings = matrix.pattern->whole_rows();
        fronts                    = dissect(couplings);
        std::vector<unsigned int>  place(couplings.size());
        std::vector<FrontalMatrix> orphans;
        for (const Front &front : fronts)
          {
            for (unsigned int k = 0; k < front.vertices.size(); ++k)
              place[front.vertices[k]] = k;
            stage.reach(panels.size(), fronts.size());
            FrontalMatrix dense(front);
            dense.add_entries(matrix, couplings, place);
            for (unsigned int child = 0; child < front.n_children; ++child, orphans.pop_back())
              dense.add_rest(orphans.back(), place);
            if (!eliminate(dense.panel, dense.rest))
              return false;
            panels.push_back(std::move(dense.panel));
            orphans.push_back(std::move(dense));
          }
        return !fronts.empty();
      }

      void
      solve(Unknowns &x) const
      {
        for (std::size_t f = 0; f < fronts.size(); ++f)
          substitute(f, substitute_forward, x);
        for (std::size_t f = fronts.size(); f-- > 0;)
          substitute(f, substitute_backward, x);
      }

    private:
      void
      substitute(const std::size_t f, void (*step)(const Tiles &, double *), Unknowns &x) const
      {
        const Front        &front = fronts[f];
        std::vector<double> dense(Tiles::size * panels[f].n_rows);
        for (std::size_t k = 0; k < front.vertices.size(); ++k)
          std::copy_n(x[front.vertices[k]].entries.begin(), 3, &dense[first_row(front, k)]);
        step(panels[f], dense.data());
        for (std::size_t k = 0; k < front.vertices.size(); ++k)
          std::copy_n(&dense[first_row(front, k)], 3, x[front.vertices[k]].entries.begin());
      }

      std::vector<Front> fronts;
      std::vector<Tiles> panels;
    };
  } // namespace

  Operator
  factorize_on_one_rank(const BlockMatrix &matrix)
  {
    const auto factors = std::make_shared<Multifrontal>();
    if (!factors->eliminate_fronts(matrix))
      return {};
    return [factors](Unknowns &result, const Unknowns &rhs) {
      result = rhs;
      factors->solve(result);
    };
  }
} // namespace MacroFE::internal
