#include "solvers/direct_solver.h"
#include "solvers/multigrid.h"

#include <boost/container/small_vector.hpp>

// A *jet* is the triple of a value and a gradient.
namespace MacroFE::internal
{
  namespace
  {
    /// An owned vertex of a level.
    struct Node // NOLINT(bugprone-exception-escape): moving a small_vector never allocates.
    {
      Point position;

      /// The projection onto the jets that the boundary conditions leave free.
      Block free           = identity_block();
      bool  is_constrained = false;
      bool  is_on_rim      = false;

      /// Among the owned nodes: ranks coarsen on their own.
      boost::container::small_vector<unsigned int, 8> neighbors;
    };

    /// The unknowns of a fine vertex are the sum of blocks[k] times those of coarse[k].
    struct Interpolation
    {
      unsigned int                 count = 0;
      std::array<std::uint64_t, 4> coarse{};
      std::array<Block, 4>         blocks;
    };

    using NodeList = boost::container::small_vector<unsigned int, 16>;

    /// A maximal independent set. Boundaries go first, so that coarse levels keep their shape.
    std::vector<unsigned int>
    number_coarse_nodes(const std::vector<Node> &nodes, std::vector<Node> &coarse)
    {
      std::vector<unsigned int> number(nodes.size(), none);
      std::vector<bool>         covered(nodes.size());
      for (unsigned int pass = 0; pass < 3; ++pass)
        for (unsigned int i = 0; i < nodes.size(); ++i)
          if (!covered[i] &&
              (pass == 2 || (pass == 0 ? nodes[i].is_constrained : nodes[i].is_on_rim)))
            {
              number[i]  = 0;
              covered[i] = true;
              for (const unsigned int j : nodes[i].neighbors)
                covered[j] = true;
            }
      for (unsigned int i = 0; i < nodes.size(); ++i)
        if (number[i] != none)
          {
            number[i] = coarse.size();
            coarse.emplace_back(nodes[i]).neighbors.clear();
          }
      return number;
    }

    /// The coarse neighbours of a fine node, nearest first: two on opposite sides, or else three or
    /// four.
    NodeList
    coarse_sources(const std::vector<Node>         &nodes,
                   const std::vector<unsigned int> &number,
                   const unsigned int               i)
    {
      const auto offset = [&](const unsigned int j) {
        return nodes[j].position - nodes[i].position;
      };
      NodeList   sources;
      const auto add_round = [&](const auto &centres, const std::size_t most) {
        const auto n_before = static_cast<std::ptrdiff_t>(sources.size());
        for (const unsigned int centre : centres)
          for (const unsigned int j : nodes[centre].neighbors)
            if (number[j] != none && std::find(sources.begin(), sources.end(), j) == sources.end())
              sources.push_back(j);
        std::sort(sources.begin() + n_before, sources.end(), [&](const auto a, const auto b) {
          return offset(a).norm_square() < offset(b).norm_square();
        });
        sources.resize(std::min(sources.size(), most));
      };
      add_round(std::array{i}, 4);
      if (sources.size() == 1 ||
          (sources.size() == 2 && offset(sources[0]) * offset(sources[1]) >
                                    -0.9 * offset(sources[0]).norm() * offset(sources[1]).norm()))
        add_round(nodes[i].neighbors, 3);
      return sources;
    }

    /// The jet at the origin of the quadratic that best fits the jets at @p offsets.
    void
    fit_quadratic(const std::array<Offset, 4> &offsets, Interpolation &result)
    {
      // A source's jet is shift * (jet at the origin) + bend * (Hessian), in units of the
      // nearest source's distance. Eliminate the Hessian from the normal equations.
      const double         unit = offsets[0].norm();
      std::array<Block, 4> shifts;
      std::array<Block, 4> bends;
      Block                ss;
      Block                sb;
      Block                bb;
      for (unsigned int k = 0; k < result.count; ++k)
        {
          const double x       = offsets[k][0] / unit;
          const double y       = offsets[k][1] / unit;
          const Block  shift   = {{{1, x, y}, {0, 1, 0}, {0, 0, 1}}};
          const Block  bend    = {{{x * x / 2, x * y, y * y / 2}, {x, y, 0}, {0, x, y}}};
          const double r2      = x * x + y * y;
          const double value   = 1 / (r2 * r2 * r2);
          const double slope   = 0.04 / (r2 * r2);
          const Block  weights = {{{value, 0, 0}, {0, slope, 0}, {0, 0, slope}}};
          shifts[k]            = product(transposed(shift), weights);
          bends[k]             = product(transposed(bend), weights);
          add_to(ss, product(shifts[k], shift));
          add_to(sb, product(shifts[k], bend));
          add_to(bb, product(bends[k], bend));
        }
      // Curvature that the sources do not show is zero.
      add_to(bb, identity_block(), 1e-5 * (bb[0][0] + bb[1][1] + bb[2][2]));
      const Block eliminate = product(sb, inverted(bb));
      add_to(ss, product(eliminate, transposed(sb)), -1);

      const Block to_units   = {{{1, 0, 0}, {0, unit, 0}, {0, 0, unit}}};
      const Block from_units = product(inverted(to_units), inverted(ss));
      for (unsigned int k = 0; k < result.count; ++k)
        {
          add_to(shifts[k], product(eliminate, bends[k]), -1);
          result.blocks[k] = product(product(from_units, shifts[k]), to_units);
        }
    }

    /// Chooses the coarse nodes, and gives each fine node's jet in terms of theirs.
    std::vector<Node>
    coarsen(const std::vector<Node> &fine, std::vector<Interpolation> &interpolations)
    {
      std::vector<Node>               coarse;
      const std::vector<unsigned int> number = number_coarse_nodes(fine, coarse);
      interpolations.assign(fine.size(), {});
      for (unsigned int i = 0; i < fine.size(); ++i)
        {
          Interpolation &row = interpolations[i];
          if (number[i] != none)
            {
              row = {1, {{number[i]}}, {{fine[i].free}}};
              continue;
            }
          std::array<Offset, 4> offsets;
          for (const unsigned int j : coarse_sources(fine, number, i))
            {
              offsets[row.count]      = fine[j].position - fine[i].position;
              row.coarse[row.count++] = number[j];
            }
          fit_quadratic(offsets, row);
          for (unsigned int k = 0; k < row.count; ++k)
            row.blocks[k] =
              product(product(fine[i].free, row.blocks[k]), coarse[row.coarse[k]].free);
        }

      // Coarse nodes are neighbours if the fine nodes nearest to them are.
      for (unsigned int i = 0; i < fine.size(); ++i)
        for (const unsigned int j : fine[i].neighbors)
          {
            auto      &list  = coarse[interpolations[i].coarse[0]].neighbors;
            const auto other = static_cast<unsigned int>(interpolations[j].coarse[0]);
            if (other != interpolations[i].coarse[0] &&
                std::find(list.begin(), list.end(), other) == list.end())
              list.push_back(other);
          }
      return coarse;
    }

    /// Completes the interpolations on the ghosts, and numbers their coarse vertices as in the
    /// layout that it returns. Collective.
    VertexLayout
    share_interpolations(const VertexLayout         &fine,
                         const unsigned int          n_coarse,
                         std::vector<Interpolation> &interpolations)
    {
      const std::uint64_t first = sum_below(n_coarse, fine.communicator);
      for (Interpolation &row : interpolations)
        for (std::uint64_t &index : row.coarse)
          index += first;
      interpolations.resize(fine.size());
      fine.update_ghosts(interpolations);

      std::vector<std::uint64_t> ghosts;
      for (unsigned int i = fine.n_owned; i < fine.size(); ++i)
        ghosts.insert(ghosts.end(),
                      interpolations[i].coarse.begin(),
                      interpolations[i].coarse.begin() + interpolations[i].count);
      VertexLayout coarse(n_coarse, ghosts, fine.communicator);
      for (Interpolation &row : interpolations)
        for (std::uint64_t &index : row.coarse)
          index = coarse.local(index);
      return coarse;
    }

    /// P^T A P, which needs no communication because A is a sum over the ranks.
    BlockMatrix
    galerkin_product(const BlockMatrix                &matrix,
                     const std::vector<Interpolation> &interpolations,
                     const VertexLayout               &coarse)
    {
      // With U the stored triangle, its diagonal halved, the product is P^T U P plus its transpose.
      using Row        = std::vector<std::pair<unsigned int, Block>>;
      const auto entry = [](Row &row, const std::uint64_t column) -> Block & {
        for (auto &[index, block] : row)
          if (index == column)
            return block;
        return row.emplace_back(column, Block()).second;
      };
      const BlockPattern &pattern = *matrix.pattern;
      std::vector<Row>    rows(coarse.size());
      for (unsigned int i = 0; i < coarse.size(); ++i)
        entry(rows[i], i);

      Row partial;
      for (unsigned int i = 0; i < interpolations.size(); ++i)
        vectorized([&] {
          partial.clear();
          for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
            {
              const Interpolation &right = interpolations[pattern.columns[k]];
              for (unsigned int m = 0; m < right.count; ++m)
                add_to(entry(partial, right.coarse[m]),
                       product(matrix.blocks[k], right.blocks[m]),
                       pattern.columns[k] == i ? 0.5 : 1);
            }
          const Interpolation &left = interpolations[i];
          for (unsigned int m = 0; m < left.count; ++m)
            for (const auto &[column, block] : partial)
              {
                if (left.coarse[m] <= column)
                  add_to(entry(rows[left.coarse[m]], column),
                         product(transposed(left.blocks[m]), block));
                if (left.coarse[m] >= column)
                  add_to(entry(rows[column], left.coarse[m]),
                         product(transposed(block), left.blocks[m]));
              }
        });

      auto result_pattern = std::make_shared<BlockPattern>(coarse);
      for (const Row &row : rows)
        {
          for (const auto &stored : row)
            result_pattern->columns.push_back(stored.first);
          result_pattern->row_start.push_back(result_pattern->columns.size());
        }
      BlockMatrix result(result_pattern);
      auto        block = result.blocks.begin();
      for (const Row &row : rows)
        for (const auto &stored : row)
          *block++ = stored.second;
      return result;
    }

    /// Chebyshev's iteration in the inverse diagonal blocks. All calls are collective.
    class Chebyshev
    {
    public:
      /// Damps the eigenvalues from the largest down to that divided by @p range.
      Chebyshev(const BlockMatrix &matrix, const unsigned int degree, const double range)
        : matrix(matrix)
        , degree(degree)
        , inverses(matrix.diagonal())
        , step(matrix.pattern->layout.size())
      {
        for (Block &block : inverses)
          block = inverted(block);

        // The estimate comes from below. The polynomial would amplify what lies above.
        const double upper =
          1.15 *
          largest_eigenvalue(matrix.pattern->layout, as_operator(matrix), block_jacobi(matrix), 8);
        centre = 0.5 * upper * (1 + 1 / range);
        radius = 0.5 * upper * (1 - 1 / range);
      }

      /// Smooths from zero, and gives what is left of @p rhs.
      void
      start(Unknowns &x, const Unknowns &rhs, Unknowns &residual)
      {
        x.assign(step.size(), {});
        improve(x, rhs, true);
        multiply(matrix, residual, x);
        for (std::size_t i = 0; i < inverses.size(); ++i)
          residual[i] = rhs[i] - residual[i];
      }

      void
      improve(Unknowns &x, const Unknowns &rhs, const bool from_zero = false)
      {
        double rho = radius / centre;
        for (unsigned int k = 0; k < degree; ++k)
          {
            const double next_rho = k == 0 ? rho : 1 / (2 * centre / radius - rho);
            const double momentum = k == 0 ? 0 : rho * next_rho;
            const double weight   = k == 0 ? 1 / centre : 2 * next_rho / radius;
            rho                   = next_rho;

            const bool is_zero = k == 0 && from_zero;
            if (!is_zero)
              multiply(matrix, image, x);
            vectorized([  =,
                        n = inverses.size(),
                        d = inverses.data(),
                        s = step.data(),
                        u = x.data(),
                        b = rhs.data(),
                        a = (is_zero ? x : image).data()] {
              for (std::size_t i = 0; i < n; ++i)
                {
                  s[i] = momentum * s[i] + weight * combine_rows(d[i], b[i] - a[i]);
                  u[i] += s[i];
                }
            });
          }
      }

    private:
      const BlockMatrix &matrix;
      unsigned int       degree;
      double             centre = 0;
      double             radius = 0;
      std::vector<Block> inverses;
      Unknowns           step, image;
    };

    /// Turns a vertex's unknowns into its jet.
    Block
    jet_of_unknowns(const Geometry &geometry, const unsigned int number)
    {
      const VertexTriangle &triangle = geometry.triangles[geometry.vertex_of[number]];
      return {{triangle.value, triangle.dx, triangle.dy}};
    }

    std::vector<Node>
    finest_nodes(const BoundaryConstraints &boundary)
    {
      const Geometry   &geometry = *boundary.discretization.geometry;
      std::vector<Node> nodes(geometry.layout.n_owned);
      for (unsigned int n = 0; n < nodes.size(); ++n)
        {
          const unsigned int v    = geometry.vertex_of[n];
          Node              &node = nodes[n];
          node.position           = geometry.points[v];
          node.is_on_rim          = geometry.boundary.count(v) != 0;
          for (const unsigned int c : geometry.patches[v])
            for (unsigned int i = 0; i < 3; ++i)
              if (const unsigned int m = geometry.number[geometry.cells[c].vertices[i]];
                  m >= nodes.size())
                node.is_on_rim = true;
              else if (m != n && std::count(node.neighbors.begin(), node.neighbors.end(), m) == 0)
                node.neighbors.push_back(m);
        }
      auto constraints = boundary.vertices;
      for (const auto &[n, constraint] : boundary.held)
        if (!constraints.emplace(n, constraint).second)
          constraints[n].n_free = 0;
      for (const auto &[n, constraint] : constraints)
        if (n < nodes.size())
          {
            const Triple slope =
              combine_rows(transposed(jet_of_unknowns(geometry, n)), constraint.direction);
            nodes[n].is_constrained = true;
            nodes[n].free           = {};
            if (constraint.n_free == 1)
              add_to(nodes[n].free,
                     outer({0, slope[1], slope[2]}, {0, slope[1], slope[2]}),
                     1 / (slope[1] * slope[1] + slope[2] * slope[2]));
          }
      return nodes;
    }

    /// A level, which owns the coarser ones.
    class JetLevel
    {
    public:
      /// On the finest level, @p geometry tells what the unknowns are; elsewhere they are jets.
      JetLevel(const BlockMatrix &matrix, std::vector<Node> nodes, const Geometry *geometry)
        : matrix(matrix)
      {
        const VertexLayout &layout = matrix.pattern->layout;
        nodes                      = coarsen(nodes, interpolations);
        for (unsigned int n = 0; n < layout.n_owned && geometry != nullptr; ++n)
          {
            const Block unknowns_of_jet = inverted(jet_of_unknowns(*geometry, n));
            for (Block &block : interpolations[n].blocks)
              block = product(unknowns_of_jet, block);
          }
        coarse_layout = share_interpolations(layout, nodes.size(), interpolations);
        if (layout.n_global <= 300 || 3 * coarse_layout.n_global > 2 * layout.n_global)
          {
            exact = factorize(matrix);
            return;
          }

        smoother.emplace(matrix, 5, 40);
        coarse_matrix.emplace(galerkin_product(matrix, interpolations, coarse_layout));
        for (unsigned int n = 0; n < nodes.size(); ++n)
          if (nodes[n].is_constrained)
            {
              Block       &diagonal = coarse_matrix->blocks[coarse_matrix->pattern->row_start[n]];
              const double size =
                diagonal[1][1] + diagonal[2][2] > 0 ? diagonal[1][1] + diagonal[2][2] : 1;
              add_to(diagonal, identity_block(), size);
              add_to(diagonal, nodes[n].free, -size);
            }
        coarser = std::make_unique<JetLevel>(*coarse_matrix, std::move(nodes), nullptr);
      }

      void
      apply(Unknowns &x, Unknowns &rhs)
      {
        if (exact)
          return exact(x, rhs);

        const unsigned int n_owned = matrix.pattern->layout.n_owned;
        smoother->start(x, rhs, residual);
        coarse_rhs.assign(coarse_layout.size(), {});
        vectorized([&] {
          for (unsigned int i = 0; i < n_owned; ++i)
            for (unsigned int k = 0; k < interpolations[i].count; ++k)
              coarse_rhs[interpolations[i].coarse[k]] +=
                combine_rows(interpolations[i].blocks[k], residual[i]);
        });
        // Two steps of conjugate gradients on each level (a K-cycle) keep the iterations flat.
        coarse_x.assign(coarse_layout.size(), {});
        if (coarser->exact)
          coarser->apply(coarse_x, coarse_rhs);
        else
          conjugate_gradients(
            *coarse_matrix,
            [this](Unknowns &y, Unknowns &b) { coarser->apply(y, b); },
            coarse_x,
            coarse_rhs,
            0,
            2);
        vectorized([&] {
          for (unsigned int i = 0; i < n_owned; ++i)
            for (unsigned int k = 0; k < interpolations[i].count; ++k)
              x[i] += combine_rows(transposed(interpolations[i].blocks[k]),
                                   coarse_x[interpolations[i].coarse[k]]);
        });
        smoother->improve(x, rhs);
      }

    private:
      const BlockMatrix         &matrix;
      Operator                   exact;
      std::optional<Chebyshev>   smoother;
      std::vector<Interpolation> interpolations;
      VertexLayout               coarse_layout;
      std::optional<BlockMatrix> coarse_matrix;
      std::unique_ptr<JetLevel>  coarser;
      Unknowns                   residual, coarse_rhs, coarse_x;
    };
  } // namespace

  Operator
  jet_multigrid(const BlockMatrix &matrix, const BoundaryConstraints &boundary)
  {
    const auto finest = std::make_shared<JetLevel>(
      matrix, finest_nodes(boundary), boundary.discretization.geometry.get());
    return [finest](Unknowns &result, Unknowns &residual) { finest->apply(result, residual); };
  }
} // namespace MacroFE::internal
