#include "solvers/aggregation.h"

namespace MacroFE::internal
{
  namespace
  {
    using GlobalRow = Aggregation::Row<std::uint64_t>;
    using LocalRow  = Aggregation::Row<unsigned int>;

    constexpr std::uint64_t no_aggregate = std::numeric_limits<std::uint64_t>::max();

    /// A coupling is strong if it has this share of its row's most negative one.
    constexpr double strong_share = 0.4;

    /// Of the Jacobi step, whose largest eigenvalue is at most 2.
    constexpr double jacobi_damping = 2. / 3;

    /// Sums up a sparse row.
    class Accumulator
    {
    public:
      explicit Accumulator(const std::size_t size)
        : sums(size + 1)
        , is_listed(size + 1)
        , columns(size + 2)
      {
      }

      void
      add(const unsigned int column, const double value)
      {
        columns[count] = column;
        count += 1 - std::exchange(is_listed[column], 1);
        sums[column] += value;
      }

      /// Calls use(column, sum) in the order of the first additions, and starts a new row.
      template <typename Use>
      void
      drain(const Use &use)
      {
        for (std::size_t k = 0; k < count; ++k)
          {
            is_listed[columns[k]] = 0;
            use(columns[k], std::exchange(sums[columns[k]], 0));
          }
        count = 0;
      }

    private:
      std::vector<double>       sums;
      std::vector<unsigned int> is_listed;
      std::vector<unsigned int> columns;
      std::size_t               count = 0;
    };

    /// A rank's part of a matrix, with both triangles.
    struct Graph
    {
      explicit Graph(const ScalarMatrix &matrix)
        : layout(matrix.pattern->layout)
        , entries(matrix.blocks)
        , rows(matrix.pattern->whole_rows())
        , bounds(layout.n_owned)
      {
        for (unsigned int i = 0; i < layout.n_owned; ++i)
          for (const auto &[j, k] : rows[i])
            bounds[i] = std::min(bounds[i], strong_share * entries[k]);
      }

      const VertexLayout            &layout;
      const std::vector<double>     &entries;
      Groups<BlockPattern::Coupling> rows;

      /// Entries below this are strong. The positive ones across obtuse angles never are.
      std::vector<double> bounds;
    };

    /// The global number of each vertex's aggregate; none for a vertex without strong couplings.
    std::vector<std::uint64_t>
    find_aggregates(const Graph &graph, unsigned int &count)
    {
      const unsigned int         n = graph.layout.n_owned;
      std::vector<std::uint64_t> cores(graph.layout.size(), no_aggregate);
      for (unsigned int i = 0; i < n; ++i)
        {
          const auto row      = graph.rows[i];
          const auto is_taken = [&](const auto &entry) {
            return graph.entries[entry.position] < graph.bounds[i] &&
                   cores[entry.column] != no_aggregate;
          };
          if (cores[i] != no_aggregate || graph.bounds[i] == 0 ||
              std::any_of(row.begin(), row.end(), is_taken))
            continue;
          for (const auto &[j, k] : row)
            if (graph.entries[k] < graph.bounds[i] && j < n)
              cores[j] = count;
          cores[i] = count++;
        }

      // The others join the aggregate of their strongest neighbour.
      const std::uint64_t        first = sum_below(count, graph.layout.communicator);
      std::vector<std::uint64_t> result(cores.size(), no_aggregate);
      for (unsigned int i = 0; i < n; ++i)
        {
          std::uint64_t nearest   = cores[i];
          double        strongest = 0;
          if (nearest == no_aggregate)
            for (const auto &[j, k] : graph.rows[i])
              if (graph.entries[k] < strongest && cores[j] != no_aggregate)
                {
                  strongest = graph.entries[k];
                  nearest   = cores[j];
                }
          if (nearest != no_aggregate)
            result[i] = first + nearest;
        }
      graph.layout.update_ghosts(result);
      return result;
    }

    /// A step of Jacobi's method on the aggregates' indicator functions, with the weak entries
    /// moved to the diagonal. Between ranks it sees the owner's cells, whose rows sum to zero too.
    GlobalRow
    smoothed_row(const Graph                      &graph,
                 const std::vector<std::uint64_t> &aggregates,
                 const unsigned int                i)
    {
      GlobalRow row;
      row.aggregates.fill(aggregates[i]);
      if (aggregates[i] == no_aggregate)
        return row;

      double strong = 0;
      double sum    = 0;
      for (const auto &[j, position] : graph.rows[i])
        {
          const double value = graph.entries[position];
          sum += value;
          if (value >= graph.bounds[i])
            continue;
          strong -= value;
          if (aggregates[j] == aggregates[i] || aggregates[j] == no_aggregate)
            continue;
          std::size_t k = 1;
          while (k < row.weights.size() && row.weights[k] != 0 &&
                 row.aggregates[k] != aggregates[j])
            ++k;
          if (k < row.weights.size())
            {
              row.aggregates[k] = aggregates[j];
              row.weights[k] -= static_cast<float>(value);
            }
        }

      // Next to fixed vertices, the sum is positive and the functions fall off.
      sum                  = std::max(sum, 0.);
      const double damping = strong > 0 ? jacobi_damping / (strong + sum) : 0;
      row.weights[0]       = static_cast<float>(1 - damping * sum);
      for (std::size_t k = 1; k < row.weights.size(); ++k)
        {
          // Weights on a grid of 2^-20 sum to exactly one, so that constants stay in the range.
          row.weights[k] =
            static_cast<float>(static_cast<int>(0x1p20 * damping * row.weights[k]) * 0x1p-20);
          row.weights[0] -= row.weights[k];
        }
      return row;
    }

    ScalarMatrix
    galerkin_matrix(const Graph &graph, const std::vector<LocalRow> &p, const VertexLayout &layout)
    {
      const Groups<std::pair<unsigned int, double>> transposed(
        layout.size(), [&p](const auto &add) {
          for (unsigned int i = 0; i < p.size(); ++i)
            for (std::size_t k = 0; k < p[i].weights.size(); ++k)
              if (p[i].weights[k] != 0)
                add(p[i].aggregates[k], {i, p[i].weights[k]});
        });

      const auto   pattern = std::make_shared<BlockPattern>(layout);
      ScalarMatrix result(pattern);
      // A row of P^T A, and then one of P^T A P.
      Accumulator half(p.size());
      Accumulator whole(layout.size());
      for (unsigned int c = 0; c < layout.size(); ++c)
        {
          for (const auto &[i, weight] : transposed[c])
            for (const auto &[j, k] : graph.rows[i])
              half.add(j, weight * graph.entries[k]);
          whole.add(c, 0);
          half.drain([&](const unsigned int j, const double value) {
            for (std::size_t k = 0; k < p[j].weights.size(); ++k)
              whole.add(p[j].aggregates[k], value * p[j].weights[k]);
          });
          whole.drain([&](const unsigned int column, const double value) {
            if (column == c || (column > c && value != 0))
              {
                pattern->columns.push_back(column);
                result.blocks.push_back(value);
              }
          });
          pattern->row_start.push_back(pattern->columns.size());
        }
      return result;
    }
  } // namespace

  Aggregation::Aggregation(const ScalarMatrix &fine)
    : n_fine(fine.pattern->layout.n_owned)
  {
    const Graph            graph(fine);
    unsigned int           n_owned    = 0;
    const auto             aggregates = find_aggregates(graph, n_owned);
    std::vector<GlobalRow> global(graph.layout.size());
    for (unsigned int i = 0; i < n_fine; ++i)
      global[i] = smoothed_row(graph, aggregates, i);
    graph.layout.update_ghosts(global);

    std::vector<std::uint64_t> known;
    for (const GlobalRow &row : global)
      if (row.aggregates[0] != no_aggregate)
        known.insert(known.end(), row.aggregates.begin(), row.aggregates.end());
    layout = std::make_unique<VertexLayout>(n_owned, std::move(known), graph.layout.communicator);

    rows.resize(global.size());
    for (std::size_t i = 0; i < rows.size(); ++i)
      for (std::size_t k = 0; k < rows[i].weights.size() && global[i].aggregates[0] != no_aggregate;
           ++k)
        {
          rows[i].weights[k]    = global[i].weights[k];
          rows[i].aggregates[k] = layout->local(global[i].aggregates[k]);
        }
    matrix = galerkin_matrix(graph, rows, *layout);
  }

  void
  Aggregation::restrict_to_coarse(const std::vector<double> &fine,
                                  std::vector<double>       &coarse) const
  {
    // Empty rows point to entry 0, which a rank without aggregates needs too.
    coarse.assign(layout->size() + 1, 0);
    for (unsigned int i = 0; i < n_fine; ++i)
      for (std::size_t k = 0; k < rows[i].weights.size(); ++k)
        coarse[rows[i].aggregates[k]] += rows[i].weights[k] * fine[i];
    layout->collect_sum(coarse);
    coarse.resize(layout->n_owned);
  }

  void
  Aggregation::prolong(std::vector<double> &coarse, std::vector<double> &fine) const
  {
    coarse.resize(layout->size() + 1);
    layout->update_ghosts(coarse);
    for (unsigned int i = 0; i < n_fine; ++i)
      {
        double sum = 0;
        for (std::size_t k = 0; k < rows[i].weights.size(); ++k)
          sum += rows[i].weights[k] * coarse[rows[i].aggregates[k]];
        fine[i] += sum;
      }
  }
} // namespace MacroFE::internal
