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

    /// A maximal set of which no two are near, so that stretched cells lose their stretch from
    /// level to level. Boundaries go first, so that coarse levels keep their shape.
    std::vector<unsigned int>
    number_coarse_nodes(const std::vector<Node> &nodes, std::vector<Node> &coarse)
    {
      std::vector<unsigned int> number(nodes.size(), none);
      std::vector<bool>         covered(nodes.size());
      std::vector<double>       spacings;
      spacings.reserve(nodes.size());
      for (const Node &node : nodes)
        {
          double sum = node.spacing;
          for (const unsigned int j : node.neighbors)
            sum += nodes[j].spacing;
          spacings.push_back(sum / static_cast<double>(1 + node.neighbors.size()));
        }
      for (unsigned int pass = 0; pass < 3; ++pass)
        for (unsigned int i = 0; i < nodes.size(); ++i)
          if (!covered[i] && !nodes[i].is_idle &&
              (pass == 2 || (pass == 0 ? nodes[i].is_constrained : nodes[i].is_on_rim)))
            {
              number[i]  = 0;
              covered[i] = true;
              for (const unsigned int j : nodes[i].neighbors)
                if (nodes[i].position.distance_square(nodes[j].position) <=
                    near * near * std::max(spacings[i], spacings[j]))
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

    /// The coarse nodes that a fine one takes its jet from, nearest first: its two neighbours if
    /// they lie on opposite sides, or else up to four that are 60 degrees apart.
    NodeList
    coarse_sources(const std::vector<Node>         &nodes,
                   const std::vector<unsigned int> &number,
                   const unsigned int               i)
    {
      const auto offset = [&](const unsigned int j) {
        return nodes[j].position - nodes[i].position;
      };
      const auto cosine = [&](const unsigned int a, const unsigned int b) {
        return offset(a) * offset(b) / std::sqrt(offset(a).norm_square() * offset(b).norm_square());
      };
      NodeList   candidates;
      const auto add_neighbors = [&](const unsigned int centre) {
        for (const unsigned int j : nodes[centre].neighbors)
          if (number[j] != none && std::count(candidates.begin(), candidates.end(), j) == 0)
            candidates.push_back(j);
      };
      add_neighbors(i);
      if (candidates.size() != 2 || cosine(candidates[0], candidates[1]) > -0.9)
        for (const unsigned int j : nodes[i].neighbors)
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
  } // namespace

  std::vector<Node>
  coarsen(const std::vector<Node> &fine, std::vector<Interpolation> &interpolations)
  {
    std::vector<Node>               coarse;
    const std::vector<unsigned int> number = number_coarse_nodes(fine, coarse);
    interpolations.assign(fine.size(), {});
    for (unsigned int i = 0; i < fine.size(); ++i)
      {
        Interpolation &row = interpolations[i];
        if (fine[i].is_idle)
          continue;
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
        vectorized([&] {
          fit_quadratic(offsets, row);
          for (unsigned int k = 0; k < row.count; ++k)
            row.blocks[k] =
              product(product(fine[i].free, row.blocks[k]), coarse[row.coarse[k]].free);
        });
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
    for (Node &node : coarse)
      {
        // Beyond the rim, the spacing is taken to double.
        node.spacing = node.is_on_rim ? 4 * node.spacing : HUGE_VAL;
        for (const unsigned int j : node.neighbors)
          node.spacing = std::min(node.spacing, node.position.distance_square(coarse[j].position));
      }
    return coarse;
  }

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
