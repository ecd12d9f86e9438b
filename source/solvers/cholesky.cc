#include "base/random_state.h"
#include "base/stage.h"
#include "solvers/direct_solver.h"
#include "solvers/tiles.h"

#ifdef DEAL_II_WITH_METIS
#  include <metis.h>
#endif

// The multifrontal method of Duff and Reid, on METIS's separators.
namespace MacroFE::internal
{
#ifdef DEAL_II_WITH_METIS
  /// A node of a nested dissection: a separator, or a small region that is not cut further.
  struct Front
  {
    /// Its own vertices, and then the later ones that eliminating those couples; all in the
    /// order of elimination.
    std::vector<unsigned int> vertices;
    unsigned int              n_own = 0;

    /// 0 or 2. Each front directly follows the subtrees of its children.
    unsigned int n_children = 0;
  };

  using Couplings = Groups<BlockPattern::Coupling>;

  struct Dissection
  {
    Couplings          couplings;
    std::vector<Front> fronts;
  };

  namespace
  {

    /// Two parts that no entry couples, and the separator between them. @p index is room for
    /// a number for each vertex, and all #none between calls.
    std::array<std::vector<unsigned int>, 3>
    bisect(const Couplings                 &couplings,
           const std::vector<unsigned int> &vertices,
           std::vector<unsigned int>       &index)
    {
      for (unsigned int k = 0; k < vertices.size(); ++k)
        index[vertices[k]] = k;
      std::vector<idx_t> start = {0};
      std::vector<idx_t> neighbors;
      for (const unsigned int v : vertices)
        {
          for (const auto &[w, block] : couplings[v])
            if (w != v && index[w] != none)
              neighbors.push_back(static_cast<idx_t>(index[w]));
          start.push_back(static_cast<idx_t>(neighbors.size()));
        }
      for (const unsigned int v : vertices)
        index[v] = none;

      std::array<idx_t, METIS_NOPTIONS> options{};
      METIS_SetDefaultOptions(options.data());
      // A short separator saves more than equal parts do.
      options[METIS_OPTION_UFACTOR]                      = 400;
      auto                                     n         = static_cast<idx_t>(vertices.size());
      idx_t                                    n_between = 0;
      std::vector<idx_t>                       sides(vertices.size());
      std::array<std::vector<unsigned int>, 3> parts;
      const OwnRandomState                     random_state;
      if (METIS_ComputeVertexSeparator(&n,
                                       start.data(),
                                       neighbors.data(),
                                       nullptr,
                                       options.data(),
                                       &n_between,
                                       sides.data()) == METIS_OK)
        for (std::size_t k = 0; k < vertices.size(); ++k)
          parts[sides[k]].push_back(vertices[k]);
      return parts;
    }

    /// The fronts in the order of elimination, with their own vertices only.
    std::vector<Front>
    separators(const Couplings &couplings)
    {
      constexpr std::size_t                  largest_leaf = 32;
      std::vector<std::vector<unsigned int>> regions(1,
                                                     std::vector<unsigned int>(couplings.size()));
      std::iota(regions[0].begin(), regions[0].end(), 0);
      std::vector<unsigned int> index(couplings.size(), none);
      std::vector<Front>        fronts;
      while (!regions.empty())
        {
          Front &front   = fronts.emplace_back();
          front.vertices = std::move(regions.back());
          regions.pop_back();
          if (front.vertices.size() > largest_leaf)
            if (auto [left, right, between] = bisect(couplings, front.vertices, index);
                !left.empty() && !right.empty())
              {
                regions.push_back(std::move(left));
                regions.push_back(std::move(right));
                front.vertices   = std::move(between);
                front.n_children = 2;
              }
          front.n_own = front.vertices.size();
        }
      std::reverse(fronts.begin(), fronts.end());
      return fronts;
    }

    /// Appends to each front the later vertices that it or its children are coupled with.
    void
    append_borders(std::vector<Front> &fronts, const Couplings &couplings)
    {
      std::vector<unsigned int> turn(couplings.size());
      unsigned int              count = 0;
      for (const Front &front : fronts)
        for (const unsigned int v : front.vertices)
          turn[v] = count++;

      std::vector<const Front *> seen_by(couplings.size());
      std::vector<const Front *> orphans;
      unsigned int               n_eliminated = 0;
      for (Front &front : fronts)
        {
          n_eliminated += front.n_own;
          const auto add = [&](const unsigned int v) {
            if (turn[v] >= n_eliminated && std::exchange(seen_by[v], &front) != &front)
              front.vertices.push_back(v);
          };
          for (unsigned int k = 0; k < front.n_own; ++k)
            for (const auto &[w, block] : couplings[front.vertices[k]])
              add(w);
          for (unsigned int child = 0; child < front.n_children; ++child, orphans.pop_back())
            for (const unsigned int v : orphans.back()->vertices)
              add(v);
          std::sort(
            front.vertices.begin(),
            front.vertices.end(),
            [&turn](const unsigned int a, const unsigned int b) { return turn[a] < turn[b]; });
          orphans.push_back(&front);
        }
    }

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
                  w > vertices[j] ? Block(matrix.blocks[k]) : transposed(matrix.blocks[k]);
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

    /// Applies one of the substitutions with a front's panel to that front's entries of @p x.
    void
    substitute(void (*step)(const Tiles &, double *),
               const Front &front,
               const Tiles &panel,
               Unknowns    &x)
    {
      std::vector<double> dense(Tiles::size * panel.n_rows);
      for (std::size_t k = 0; k < front.vertices.size(); ++k)
        std::copy_n(x[front.vertices[k]].entries.begin(), 3, &dense[first_row(front, k)]);
      step(panel, dense.data());
      for (std::size_t k = 0; k < front.vertices.size(); ++k)
        std::copy_n(&dense[first_row(front, k)], 3, x[front.vertices[k]].entries.begin());
    }
  } // namespace
#endif

  Operator
  factorize_on_one_rank([[maybe_unused]] const BlockMatrix &matrix)
  {
#ifdef DEAL_II_WITH_METIS
    const Stage stage("factorization");
    if (!matrix.pattern->dissection)
      {
        Dissection made{matrix.pattern->whole_rows(), {}};
        made.fronts = separators(made.couplings);
        append_borders(made.fronts, made.couplings);
        matrix.pattern->dissection = std::make_shared<Dissection>(std::move(made));
      }
    const Couplings &couplings = matrix.pattern->dissection->couplings;
    const std::shared_ptr<const std::vector<Front>> fronts(matrix.pattern->dissection,
                                                           &matrix.pattern->dissection->fronts);
    const auto                                      panels = std::make_shared<std::vector<Tiles>>();

    std::vector<unsigned int>  place(couplings.size());
    std::vector<FrontalMatrix> orphans;
    for (const Front &front : *fronts)
      {
        for (unsigned int k = 0; k < front.vertices.size(); ++k)
          place[front.vertices[k]] = k;
        stage.reach(panels->size(), fronts->size());
        FrontalMatrix dense(front);
        dense.add_entries(matrix, couplings, place);
        for (unsigned int child = 0; child < front.n_children; ++child, orphans.pop_back())
          dense.add_rest(orphans.back(), place);
        if (!eliminate(dense.panel, dense.rest))
          return {};
        panels->push_back(std::move(dense.panel));
        orphans.push_back(std::move(dense));
      }
    return [fronts, panels](Unknowns &x, const Unknowns &rhs) {
      x = rhs;
      for (std::size_t f = 0; f < fronts->size(); ++f)
        substitute(substitute_forward, (*fronts)[f], (*panels)[f], x);
      for (std::size_t f = fronts->size(); f-- > 0;)
        substitute(substitute_backward, (*fronts)[f], (*panels)[f], x);
    };
#else
    return {};
#endif
  }
} // namespace MacroFE::internal
