#include "solvers/coarsening.h"
#include "solvers/direct_solver.h"
#include "solvers/multigrid.h"

namespace MacroFE::internal
{
  namespace
  {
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
        // Rows of any size must count alike in the estimate.
        Unknowns sizes;
        for (Block &block : inverses)
          {
            sizes.emplace_back(std::sqrt(std::abs(block[0][0])),
                               std::sqrt(std::abs(block[1][1])),
                               std::sqrt(std::abs(block[2][2])));
            block = inverted(block);
          }

        // The estimate comes from below. The polynomial would amplify what lies above.
        const double upper =
          1.15 * largest_eigenvalue(
                   matrix.pattern->layout, as_operator(matrix), block_jacobi(matrix), 8, sizes);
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
          node.is_idle            = boundary.original_of(n) != n;
          if (node.is_idle)
            continue;
          for (const unsigned int c : geometry.patches[v])
            for (unsigned int i = 0; i < 3; ++i)
              if (const unsigned int m = geometry.number[geometry.cells[c].vertices[i]];
                  m >= nodes.size() || boundary.original_of(m) != m)
                node.is_on_rim = true;
              else if (m != n && std::count(node.neighbors.begin(), node.neighbors.end(), m) == 0)
                node.neighbors.push_back(m);
        }
      auto constraints = boundary.vertices;
      for (const auto &[n, constraint] : boundary.held)
        if (!constraints.emplace(n, constraint).second)
          constraints[n].n_free = 0;
      for (const auto &[n, constraint] : constraints)
        if (n < nodes.size() && !constraint.is_copy)
          {
            // A free direction is a function, and a fixed one a functional.
            const Block  jet       = jet_of_unknowns(geometry, n);
            const bool   is_mirror = constraint.n_free == 2 && !constraint.fixes_value();
            const Triple slope =
              combine_rows(is_mirror ? inverted(jet) : transposed(jet), constraint.direction);
            const Block  along      = outer({0, slope[1], slope[2]}, {0, slope[1], slope[2]});
            const double scale      = 1 / (along[1][1] + along[2][2]);
            nodes[n].is_constrained = true;
            nodes[n].free           = is_mirror ? identity_block() : Block();
            if (constraint.n_free == 1 && !constraint.fixes_value())
              nodes[n].free[0][0] = 1;
            else if (is_mirror || constraint.n_free == 1)
              add_to(nodes[n].free, along, is_mirror ? -scale : scale);
          }
      return nodes;
    }

    /// A level, which owns the coarser ones.
    class JetLevel
    {
    public:
      /// On the finest level, @p geometry tells what the unknowns are; elsewhere they are jets.
      JetLevel(const BlockMatrix &matrix,
               std::vector<Node>  nodes,
               const Geometry    *geometry,
               const bool         is_linear)
        : matrix(matrix)
        , is_linear(is_linear)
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
              Block &diagonal = coarse_matrix->blocks[coarse_matrix->pattern->row_start[n]];
              // A fixed value is coupled to nothing, and a fixed slope to nothing but by rounding.
              const double slopes = diagonal[1][1] + diagonal[2][2];
              Block        fixed  = identity_block();
              add_to(fixed, nodes[n].free, -1);
              add_to(diagonal,
                     fixed,
                     slopes > 0         ? slopes :
                     diagonal[0][0] > 0 ? diagonal[0][0] :
                                          1);
            }
        coarser = std::make_unique<JetLevel>(*coarse_matrix, std::move(nodes), nullptr, is_linear);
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
        else if (is_linear)
          coarser->apply_twice(coarse_x, coarse_rhs);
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
      void
      apply_twice(Unknowns &x, Unknowns &rhs)
      {
        apply(x, rhs);
        Unknowns defect;
        Unknowns step;
        multiply(matrix, defect, x);
        for (std::size_t i = 0; i < defect.size(); ++i)
          defect[i] = rhs[i] - defect[i];
        apply(step, defect);
        for (std::size_t i = 0; i < x.size(); ++i)
          x[i] += step[i];
      }

      const BlockMatrix         &matrix;
      bool                       is_linear;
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
  jet_multigrid(const BlockMatrix         &matrix,
                const BoundaryConstraints &boundary,
                const bool                 must_be_linear)
  {
    const auto finest = std::make_shared<JetLevel>(
      matrix, finest_nodes(boundary), boundary.discretization.geometry.get(), must_be_linear);
    return [finest](Unknowns &result, Unknowns &residual) { finest->apply(result, residual); };
  }
} // namespace MacroFE::internal
