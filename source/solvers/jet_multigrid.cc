#include "base/rows.h"
#include "solvers/coarsening.h"
#include "solvers/direct_solver.h"
#include "solvers/multigrid.h"
#include "solvers/smoother.h"
#include "solvers/strip.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Whether a level is solved directly. On several ranks, small levels wait for messages.
    bool
    is_coarsest(const VertexLayout &layout)
    {
      return layout.n_global <= (MPI::n_mpi_processes(layout.communicator) == 1 ? 300 : 2000);
    }

    /// Sets @p unknowns_of_jets too. Positions and gradients are real ones, since the form knows no
    /// others. Levels that do not solve for their penalties leave out what those hold.
    NodeGraph
    finest_nodes(const BoundaryConstraints &boundary,
                 const bool                 has_strips,
                 std::vector<Block>        &unknowns_of_jets)
    {
      const Discretization   &d        = boundary.discretization;
      const Geometry         &geometry = *d.geometry;
      const VertexLayout     &layout   = boundary.layout;
      NodeGraph               graph;
      std::vector<LevelNode> &nodes = graph.nodes;
      nodes.resize(layout.size());
      graph.neighbors.resize(layout.n_owned);
      for (unsigned int n = 0; n < layout.n_owned; ++n)
        nodes[n].is_idle = boundary.original_of(n) != n;
      layout.update_ghosts(nodes);
      for (unsigned int n = 0; n < layout.n_owned; ++n)
        {
          const unsigned int v    = geometry.vertex_of[n];
          LevelNode         &node = nodes[n];
          node.position           = d.vertex_position(n);
          const auto [x, y]       = d.coordinates(n, node.position);
          unknowns_of_jets.push_back(transposed({{{1, 1, 1}, x, y}}));
          node.is_on_rim = geometry.boundary.count(v) != 0;
          if (node.is_idle)
            continue;
          auto &neighbors = graph.neighbors[n];
          for (const unsigned int c : geometry.patches[v])
            for (std::size_t i = 0; i < 3; ++i)
              if (const unsigned int w = geometry.cells[c].vertices[i], m = geometry.number[w];
                  w != v)
                {
                  node.spacing =
                    std::min(node.spacing, node.position.distance_square(d.corner(c, i)));
                  if (nodes[m].is_idle)
                    node.is_on_rim = true;
                  else if (std::count(neighbors.begin(), neighbors.end(), m) == 0)
                    neighbors.push_back(m);
                }
        }
      auto constraints = boundary.vertices;
      if (!has_strips)
        for (const auto &[n, constraint] : boundary.held)
          if (!constraints.emplace(n, constraint).second)
            constraints[n].n_free = 0;
      for (const auto &[n, constraint] : constraints)
        if (n < layout.n_owned && !constraint.is_copy)
          {
            // A free direction is a function, and a fixed one a functional.
            const Block  jet       = inverted(unknowns_of_jets[n]);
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
      layout.update_ghosts(nodes);
      graph.origin = grid_origin(graph, layout);
      return graph;
    }

    /// Gives the fixed jets of a Galerkin matrix a diagonal.
    void
    hold_fixed_jets(BlockMatrix &matrix, const std::vector<LevelNode> &nodes)
    {
      for (unsigned int n = 0; n < matrix.pattern->layout.n_owned; ++n)
        if (nodes[n].is_constrained)
          {
            PackedBlock &diagonal = matrix.blocks[matrix.pattern->row_start[n]];
            // A fixed value is coupled to nothing, and a fixed slope to nothing but by rounding.
            const double slopes = diagonal[1][1] + diagonal[2][2];
            Block        fixed  = identity_block();
            add_to(fixed, nodes[n].free, -1);
            add_to(diagonal, fixed, slopes > 0 ? slopes : diagonal[0][0] > 0 ? diagonal[0][0] : 1);
          }
    }

    /// Marks the coarse nodes that the @p marked fine ones take their jets from. Collective.
    std::vector<int>
    sources_of(const std::vector<int>           &marked,
               const std::vector<Interpolation> &rows,
               const VertexLayout               &coarse)
    {
      std::vector<int> marks(coarse.size());
      for (unsigned int i = 0; i < marked.size(); ++i)
        for (unsigned int k = 0; k < rows[i].count && marked[i] != 0; ++k)
          marks[rows[i].coarse[k]] = 1;
      share_marks(coarse, marks);
      return marks;
    }

    /// The next coarser level of a matrix, and the way there and back.
    struct CoarseJets
    {
      void
      correct(Unknowns &fine, const Unknowns &residual)
      {
        rhs.assign(layout.size(), Triple());
        vectorized([&] {
          for (std::size_t i = 0; i < sources.size(); ++i)
            for (const auto &[block, coarse] : sources[i])
              rhs[coarse] += cleaned(transposed_times(block, residual[i]));
        });
        layout.collect_sum(rhs);
        solve();
        layout.update_ghosts(x);
        vectorized([&] {
          for (std::size_t i = 0; i < sources.size(); ++i)
            {
              ProductSum<Triple> sum;
              for (const auto &[block, coarse] : sources[i])
                sum.add(block, x[coarse]);
              fine[i] += sum.total();
            }
        });
      }

      void
      solve()
      {
        if (visits == Visits::v_cycle)
          return cycle(x, rhs, nullptr);
        if (visits == Visits::k_cycle)
          {
            x.assign(layout.size(), Triple());
            conjugate_gradients(layout, as_operator(matrix), cycle, x, rhs, 0, 2);
            return;
          }
        Unknowns work;
        cycle(x, rhs, &work);
        for_owned(layout, [&](const unsigned int i) { rhs[i] -= work[i]; });
        cycle(work, rhs, nullptr);
        for_owned(layout, [&](const unsigned int i) { x[i] += work[i]; });
      }

      /// The interpolation of each owned fine vertex: blocks, and their coarse vertices.
      Groups<std::pair<PackedBlock, unsigned int>> sources;

      VertexLayout layout;
      BlockMatrix  matrix;
      Cycle        cycle;
      Visits       visits = Visits::v_cycle;
      Unknowns     rhs, x;
    };

    /// On the finest level, @p unknowns_of_jets tell what the unknowns are; elsewhere they are
    /// jets. The levels have shrunk by @p shrinkage since one was last visited twice.
    Cycle
    level_of(const BlockMatrix        &matrix, // NOLINT(misc-no-recursion)
             const NodeGraph          &graph,
             const std::vector<Block> &unknowns_of_jets,
             const std::vector<int>   *stiff,
             const Visits              visits,
             double                    shrinkage)
    {
      const VertexLayout &layout = matrix.pattern->layout;
      if (is_coarsest(layout))
        return with_image(factorize_on_each_rank(matrix), as_operator(matrix));
      const auto                 coarse = std::make_shared<CoarseJets>();
      std::vector<Interpolation> rows;
      const NodeGraph            coarse_graph = coarsen(graph, layout, coarse->layout, rows);
      vectorized([&] {
        for (unsigned int n = 0; n < unknowns_of_jets.size(); ++n)
          for (unsigned int k = 0; k < rows[n].count; ++k)
            rows[n].blocks[k] = product(unknowns_of_jets[n], rows[n].blocks[k]);
      });
      const std::uint64_t n_coarse = coarse->layout.n_global;
      if (4 * n_coarse > 3 * layout.n_global)
        return with_image(factorize(matrix), as_operator(matrix));

      coarse->matrix = galerkin_product(matrix, rows, coarse->layout);
      hold_fixed_jets(coarse->matrix, coarse_graph.nodes);
      coarse->sources = {layout.n_owned, [&](const auto &add) {
                           for (unsigned int i = 0; i < layout.n_owned; ++i)
                             for (unsigned int k = 0; k < rows[i].count; ++k)
                               add(i, {rows[i].blocks[k], rows[i].coarse[k]});
                         }};
      const std::vector<int> strip =
        stiff != nullptr ? sources_of(*stiff, rows, coarse->layout) : std::vector<int>();
      rows = std::vector<Interpolation>();

      shrinkage *= static_cast<double>(layout.n_global) / static_cast<double>(n_coarse);
      if (shrinkage > 3 && !is_coarsest(coarse->layout))
        {
          coarse->visits = visits;
          shrinkage      = 1;
        }
      coarse->cycle = level_of(
        coarse->matrix, coarse_graph, {}, stiff != nullptr ? &strip : nullptr, visits, shrinkage);
      if (stiff != nullptr && !is_coarsest(coarse->layout))
        coarse->cycle = with_strip(coarse->matrix, strip, factorize, std::move(coarse->cycle));
      return smoothed_by_factors(
        matrix, [coarse](Unknowns &x, const Unknowns &residual) { coarse->correct(x, residual); });
    }
  } // namespace

  Cycle
  jet_multigrid(const BlockMatrix         &matrix,
                const BoundaryConstraints &boundary,
                const Visits               visits,
                const std::vector<int>    *stiff)
  {
    std::vector<Block> unknowns_of_jets;
    const NodeGraph    graph = finest_nodes(boundary, stiff != nullptr, unknowns_of_jets);
    unknowns_of_jets.resize(graph.nodes.size());
    boundary.layout.update_ghosts(unknowns_of_jets);

    // An irregular mesh shrinks to a little over a third, and a plate needs both visits there.
    return level_of(
      matrix, graph, unknowns_of_jets, stiff, visits, visits == Visits::k_cycle ? 1.25 : 1);
  }
} // namespace MacroFE::internal
