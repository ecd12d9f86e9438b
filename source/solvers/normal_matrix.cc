#include "solvers/normal_matrix.h"

#include <Epetra_CrsMatrix.h>

namespace MacroFE::internal
{
  namespace
  {

    /// A rank's rows, each as triples in ascending order of their vertices.
    struct TripleRows
    {
      TripleRows(const Epetra_CrsMatrix &r, const VertexLayout &layout)
      {
        std::vector<std::size_t> unknown_of(r.NumMyCols());
        for (int column = 0; column < r.NumMyCols(); ++column)
          unknown_of[column] =
            std::size_t{3} * layout.local(r.GCID64(column) / 3) + r.GCID64(column) % 3;

        std::vector<std::pair<std::size_t, double>> sorted;
        for (int row = 0; row < r.NumMyRows(); ++row)
          {
            int     count   = 0;
            double *entries = nullptr;
            int    *columns = nullptr;
            r.ExtractMyRowView(row, count, entries, columns);
            sorted.clear();
            for (int k = 0; k < count; ++k)
              sorted.emplace_back(unknown_of[columns[k]], entries[k]);
            std::sort(sorted.begin(), sorted.end());
            for (const auto &[unknown, entry] : sorted)
              {
                if (vertices.size() == start.back() || vertices.back() != unknown / 3)
                  {
                    vertices.push_back(unknown / 3);
                    triples.emplace_back();
                  }
                triples.back()[unknown % 3] = entry;
              }
            start.push_back(vertices.size());
          }
      }

      std::vector<std::size_t>  start = {0};
      std::vector<unsigned int> vertices;
      std::vector<Triple>       triples;
    };
  } // namespace

  VertexLayout
  column_layout(const Epetra_CrsMatrix &r, const VertexLayout &layout)
  {
    std::vector<std::uint64_t> known(r.NumMyCols());
    for (int column = 0; column < r.NumMyCols(); ++column)
      known[column] = r.GCID64(column) / 3;
    return {layout.n_owned, known, layout.communicator};
  }

  BlockMatrix
  normal_matrix(const Epetra_CrsMatrix &r, const VertexLayout &columns)
  {
    const TripleRows rows(r, columns);

    // For each vertex, the rest of every row from that vertex on.
    std::vector<std::vector<std::pair<std::size_t, std::size_t>>> tails(columns.size());
    for (std::size_t row = 0; row + 1 < rows.start.size(); ++row)
      for (std::size_t k = rows.start[row]; k < rows.start[row + 1]; ++k)
        tails[rows.vertices[k]].emplace_back(k, rows.start[row + 1]);

    const auto               pattern = std::make_shared<BlockPattern>(columns);
    BlockMatrix              result(pattern);
    std::vector<std::size_t> position(columns.size());
    for (unsigned int i = 0; i < columns.size(); ++i)
      {
        const auto block_at = [&](const unsigned int j) -> Block & {
          if (position[j] <= pattern->row_start.back())
            {
              pattern->columns.push_back(j);
              result.blocks.emplace_back();
              position[j] = result.blocks.size();
            }
          return result.blocks[position[j] - 1];
        };
        block_at(i);
        for (const auto &[first, end] : tails[i])
          for (std::size_t k = first; k < end; ++k)
            add_to(block_at(rows.vertices[k]), outer(rows.triples[first], rows.triples[k]));
        pattern->row_start.push_back(pattern->columns.size());
      }
    return result;
  }
} // namespace MacroFE::internal
