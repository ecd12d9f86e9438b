#include "solvers/coarsening.h"

#include <algorithm>

namespace MacroFE::internal
{
  namespace
  {
    using NodeList = boost::container::small_vector<unsigned int, 16>;

    /// A neighbour is near up to this many times the usual distance of the nearest. Half a square's
    /// longest side is.
    constexpr double near = 1.6;

    /// See grid_origin(). All lines that cross stretched cells count as even, since those stay.
    bool
    is_on_even_lines(const NodeGraph &graph, const unsigned int i)
    {
      constexpr double slack = 1e-4;
      const LevelNode &node  = graph.nodes[i];
      const double     least = std::sqrt(node.spacing);
      for (unsigned int axis = 0; axis < 2; ++axis)
        {
          double step = HUGE_VAL;
          for (const unsigned int j : graph.neighbors[i])
            if (const double gap = std::abs(graph.nodes[j].position[axis] - node.position[axis]);
                gap > slack * least)
              step = std::min(step, gap);
          if (step <= near * least &&
              std::abs(std::remainder((node.position[axis] - graph.origin[axis]) / step, 2.)) >
                slack)
            return false;
        }
      return true;
    }

    /// Marks a maximal set of which no two are near, so that stretched cells lose their stretch
    /// from level to level.
    std::vector<char>
    choose_coarse_nodes(const NodeGraph &graph, const VertexLayout &layout)
    {
      const std::vector<LevelNode> &nodes = graph.nodes;
      std::vector<double>           spacings(layout.size());
      std::vector<bool>             leads(layout.n_owned);
      for (unsigned int i = 0; i < layout.n_owned; ++i)
        {
          double sum         = nodes[i].spacing;
          bool   meets_lower = false;
          bool   meets_other = false;
          for (const unsigned int j : graph.neighbors[i])
            {
              sum += nodes[j].spacing;
              meets_lower = meets_lower || layout.global(j) < layout.first_owned;
              meets_other = meets_other || j >= layout.n_owned;
            }
          spacings[i] = sum / static_cast<double>(1 + graph.neighbors[i].size());
          leads[i]    = meets_other && !meets_lower;
        }
      layout.update_ghosts(spacings);

      std::vector<char> is_chosen(layout.size());
      const auto        is_outer = [&](const unsigned int i) {
        return nodes[i].is_constrained || nodes[i].is_on_rim;
      };
      const auto choose_among = [&](const auto &is_due) {
        for (unsigned int i = 0; i < layout.n_owned; ++i)
          if (const auto &list = graph.neighbors[i];
              is_chosen[i] == 0 && !nodes[i].is_idle && is_due(i) &&
              std::none_of(list.begin(), list.end(), [&](const unsigned int j) {
                return is_chosen[j] != 0 && (is_outer(j) || !is_outer(i)) &&
                       nodes[i].position.distance_square(nodes[j].position) <=
                         near * near * std::max(spacings[i], spacings[j]);
              }))
            is_chosen[i] = 1;
      };
      choose_among([&](const unsigned int i) { return is_on_even_lines(graph, i); });
      layout.update_ghosts(is_chosen);

      // Then the boundaries choose, whatever lies inside, so that coarse levels keep their shape.
      // Between two ranks, the lower one comes first.
      for (const bool takes_inner : {false, true})
        for (const bool takes_all : {false, true})
          {
            for (const bool takes_free : {false, true})
              choose_among([&](const unsigned int i) {
                return (takes_all || leads[i]) &&
                       (nodes[i].is_constrained || (takes_free && (takes_inner || is_outer(i))));
              });
            layout.update_ghosts(is_chosen);
          }
      return is_chosen;
    }

    /// The coarse nodes that a fine one takes its jet from, nearest first: its two neighbours if
    /// they lie on opposite sides, or else up to four that are 60 degrees apart.
    NodeList
    coarse_sources(const NodeGraph &graph, const std::vector<char> &is_chosen, const unsigned int i)
    {
      const auto offset = [&](const unsigned int j) {
        return graph.nodes[j].position - graph.nodes[i].position;
      };
      const auto cosine = [&](const unsigned int a, const unsigned int b) {
        return offset(a) * offset(b) / std::sqrt(offset(a).norm_square() * offset(b).norm_square());
      };
      NodeList   candidates;
      const auto add_neighbors = [&](const unsigned int centre) {
        for (const unsigned int j : graph.neighbors[centre])
          if (is_chosen[j] != 0 && std::count(candidates.begin(), candidates.end(), j) == 0)
            candidates.push_back(j);
      };
      add_neighbors(i);
      if (candidates.size() != 2 || cosine(candidates[0], candidates[1]) > -0.9)
        for (const unsigned int j : graph.neighbors[i])
          if (j < graph.neighbors.size())
            add_neighbors(j);
      std::sort(candidates.begin(), candidates.end(), [&](const auto a, const auto b) {
        return offset(a).norm_square() < offset(b).norm_square();
      });

      NodeList sources;
      for (const unsigned int j : candidates)
        if (sources.size() < 4 && std::all_of(sources.begin(), sources.end(), [&](const auto k) {
              return cosine(j, k) < 0.5;
            }))
          sources.push_back(j);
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

    /// The interpolation of an owned node, from the coarse nodes with the global @p numbers.
    Interpolation
    interpolation_of(const NodeGraph                  &graph,
                     const std::vector<char>          &is_chosen,
                     const std::vector<std::uint64_t> &numbers,
                     const unsigned int                i)
    {
      const LevelNode &node = graph.nodes[i];
      if (is_chosen[i] != 0)
        return {1, {{numbers[i]}}, {{node.free}}};
      Interpolation row;
      if (node.is_idle)
        return row;
      const NodeList        sources = coarse_sources(graph, is_chosen, i);
      std::array<Offset, 4> offsets;
      for (const unsigned int j : sources)
        {
          offsets[row.count]      = graph.nodes[j].position - node.position;
          row.coarse[row.count++] = numbers[j];
        }
      vectorized([&] {
        fit_quadratic(offsets, row);
        for (unsigned int k = 0; k < row.count; ++k)
          row.blocks[k] = product(product(node.free, row.blocks[k]), graph.nodes[sources[k]].free);
      });
      return row;
    }

    using Link = std::array<std::uint64_t, 2>;

    /// Each coarse node that this rank @p owns, with each of its neighbours: the fine nodes nearest
    /// to them are neighbours. Collective.
    std::vector<std::vector<Link>>
    coarse_links(const NodeGraph                  &fine,
                 const std::vector<Interpolation> &interpolations,
                 const VertexLayout               &owns)
    {
      std::vector<std::vector<Link>> links(MPI::n_mpi_processes(owns.communicator));
      for (std::size_t i = 0; i < fine.neighbors.size(); ++i)
        for (const unsigned int j : fine.neighbors[i])
          if (const Link link = {{interpolations[i].coarse[0], interpolations[j].coarse[0]}};
              link[0] != link[1])
            links[owns.owner(link[0])].push_back(link);
      return exchange(std::move(links), owns.communicator);
    }
  } // namespace

  Point
  grid_origin(const NodeGraph &graph, const VertexLayout &layout)
  {
    // The lines through the coarsest part of a graded grid are lines of all its parts. The odd
    // offset keeps round spacings away from the steps of the rounding.
    std::array<double, 3> first = {{HUGE_VAL}};
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      if (const LevelNode &node = graph.nodes[i]; !node.is_idle)
        first = std::min(
          first,
          {{-std::round(std::log2(node.spacing) + 0.123), node.position[0], node.position[1]}});
    const auto all = gather_all(std::vector{first}, layout.communicator);
    first          = *std::min_element(all.begin(), all.end());
    return {first[1], first[2]};
  }

  NodeGraph
  coarsen(const NodeGraph            &fine,
          const VertexLayout         &layout,
          VertexLayout               &coarse_layout,
          std::vector<Interpolation> &interpolations)
  {
    const std::vector<char> is_chosen = choose_coarse_nodes(fine, layout);
    const unsigned int n = std::count(is_chosen.begin(), is_chosen.begin() + layout.n_owned, 1);
    const VertexLayout owners(n, {}, layout.communicator);

    NodeGraph coarse;
    coarse.origin = fine.origin;
    std::vector<std::uint64_t> numbers(layout.size());
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      if (is_chosen[i] != 0)
        {
          numbers[i] = owners.global(coarse.nodes.size());
          coarse.nodes.push_back(fine.nodes[i]);
        }
    layout.update_ghosts(numbers);
    interpolations.resize(layout.size());
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      interpolations[i] = interpolation_of(fine, is_chosen, numbers, i);
    layout.update_ghosts(interpolations);

    const auto                 links = coarse_links(fine, interpolations, owners);
    std::vector<std::uint64_t> known;
    for (const Interpolation &row : interpolations)
      known.insert(known.end(), row.coarse.begin(), row.coarse.begin() + row.count);
    for (const auto &from_rank : links)
      for (const Link &link : from_rank)
        if (owners.local(link[1]) == none)
          known.push_back(link[1]);
    coarse_layout = VertexLayout(n, std::move(known), layout.communicator);
    for (Interpolation &row : interpolations)
      for (std::uint64_t &index : row.coarse)
        index = coarse_layout.local(index);

    coarse.neighbors.resize(n);
    for (const auto &from_rank : links)
      for (const auto &[own, other] : from_rank)
        if (auto &list = coarse.neighbors[coarse_layout.local(own)];
            std::count(list.begin(), list.end(), coarse_layout.local(other)) == 0)
          list.push_back(coarse_layout.local(other));
    coarse.nodes.resize(coarse_layout.size());
    coarse_layout.update_ghosts(coarse.nodes);
    for (unsigned int i = 0; i < n; ++i)
      {
        // Beyond the rim, the spacing is taken to double.
        LevelNode &node = coarse.nodes[i];
        node.spacing    = node.is_on_rim ? 4 * node.spacing : HUGE_VAL;
        for (const unsigned int j : coarse.neighbors[i])
          node.spacing =
            std::min(node.spacing, node.position.distance_square(coarse.nodes[j].position));
      }
    coarse_layout.update_ghosts(coarse.nodes);
    return coarse;
  }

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
} // namespace MacroFE::internal
