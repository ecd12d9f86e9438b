// CoupledSystem::merged(): one BlockMatrix, in which each field of each vertex is a vertex.
#include "lac/coupled_system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Takes terms on the fields' vertices to the merged ones, through the rollers' projections.
    class MergedTerms
    {
    public:
      MergedTerms(const CoupledSystem &system, const VertexLayout &layout)
        : numbers(system.fields.size())
        , link_at(layout.size())
      {
        const unsigned int n = system.fields.size();
        for (unsigned int f = 0; f < n; ++f)
          for (unsigned int i = 0; i < system.fields[f]->layout.size(); ++i)
            numbers[f].push_back(layout.local(n * system.fields[f]->layout.global(i) + f));
        for (const VertexLink &link : system.rollers.links)
          for (unsigned int k = 0; k < 2; ++k)
            link_at[numbers[link.first + k][link.vertex]] = {&link, k};
      }

      /// Calls put(row, column, block) for what becomes of one block.
      template <typename Put>
      void
      pass(const unsigned int row,
           const unsigned int column,
           const Block       &block,
           const Put         &put) const
      {
        const auto &[row_link, r]    = link_at[row];
        const auto &[column_link, s] = link_at[column];
        if (row_link == nullptr && column_link == nullptr)
          return put(row, column, block);
        for (unsigned int k = 0; k < (row_link != nullptr ? 2U : 1U); ++k)
          for (unsigned int l = 0; l < (column_link != nullptr ? 2U : 1U); ++l)
            put(row - r + k,
                column - s + l,
                product(projector(row_link, k, r), product(block, projector(column_link, s, l))));
      }

      /// By field, and by the number in its layout. The two fields of a link are adjacent.
      std::vector<std::vector<unsigned int>> numbers;

    private:
      static Block
      projector(const VertexLink *link, const unsigned int k, const unsigned int l)
      {
        Block result = k == l ? identity_block() : Block();
        for (std::size_t m = 0; link != nullptr && m < link->rows.size(); ++m)
          add_to(result, outer(link->rows[m][k], link->rows[m][l]), -1);
        return result;
      }

      std::vector<std::pair<const VertexLink *, unsigned int>> link_at;
    };

    std::vector<Block>
    projectors_of(const BoundaryConstraints &boundary)
    {
      std::vector<Block> all(boundary.layout.size(), identity_block());
      for (const auto &[n, constraint] : boundary.vertices)
        all[n] = constraint.projector();
      return all;
    }

    double
    largest_entry(const BlockMatrix &matrix)
    {
      double largest = 0;
      for (const PackedBlock &block : matrix.blocks)
        for (const double entry : block.entries)
          largest = std::max(largest, std::abs(entry));
      return MPI::max(largest, matrix.pattern->layout.communicator);
    }
  } // namespace

  std::unique_ptr<CoupledSystem::Merged>
  CoupledSystem::merged() const
  {
    const unsigned int         n = fields.size();
    std::vector<std::uint64_t> known;
    for (unsigned int f = 0; f < n; ++f)
      for (unsigned int i = fields[f]->layout.n_owned; i < fields[f]->layout.size(); ++i)
        known.push_back(n * fields[f]->layout.global(i) + f);
    auto result    = std::make_unique<Merged>();
    result->layout = VertexLayout(layout.n_owned, known, layout.communicator);
    const MergedTerms terms(*this, result->layout);

    // Each term stands for itself and for its mirror image, so those on the diagonal are halved.
    const auto visit = [&](const bool is_skew, const auto &put) {
      for (unsigned int f = 0; f < n; ++f)
        {
          const std::vector<unsigned int> &rows = terms.numbers[f];
          const BlockPattern              &own  = *fields[f]->matrix.pattern;
          for (unsigned int i = 0; i < rows.size() && (!is_skew || fields[f]->skew); ++i)
            for (std::size_t k = own.row_start[i]; k < own.row_start[i + 1]; ++k)
              {
                Block block;
                add_to(block,
                       (is_skew ? *fields[f]->skew : fields[f]->matrix).blocks[k],
                       own.columns[k] == i ? 0.5 : 1);
                terms.pass(rows[i], rows[own.columns[k]], block, put);
              }
          for (unsigned int g = f + 1; g < n; ++g)
            if (const auto &part =
                  is_skew ? couplings[f * n + g].skew : couplings[f * n + g].symmetric)
              {
                const CouplingPattern   &pattern = *part->pattern;
                const std::vector<Block> left    = projectors_of(fields[f]->boundary);
                const std::vector<Block> right   = projectors_of(fields[g]->boundary);
                for (unsigned int i = 0; i < rows.size(); ++i)
                  for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
                    terms.pass(
                      rows[i],
                      terms.numbers[g][pattern.columns[k]],
                      product(left[i], product(part->blocks[k], right[pattern.columns[k]])),
                      put);
              }
        }
    };

    std::vector<Slots> pairs;
    for (const bool is_skew : {false, true})
      visit(is_skew, [&](const unsigned int row, const unsigned int column, const Block &) {
        pairs.push_back({{row, column, none, none, none, none}});
      });
    const auto pattern = std::make_shared<BlockPattern>(result->layout, std::exchange(pairs, {}));
    const auto fill    = [&](const bool is_skew) {
      BlockMatrix matrix(pattern);
      visit(is_skew, [&](const unsigned int row, const unsigned int column, const Block &block) {
        PackedBlock &sum =
          matrix.blocks[pattern->find(std::min(row, column), std::max(row, column))];
        if (row <= column)
          add_to(sum, block);
        if (row >= column)
          add_to(sum, transposed(block), is_skew ? -1 : 1);
      });
      return matrix;
    };
    result->symmetric = fill(false);
    if (!is_symmetric())
      result->skew = fill(true);

    // The unknowns that a link fixes need a diagonal, as do those of a field whose block is zero.
    const std::vector<Block> own = diagonal();
    const double             fallback =
      std::max(largest_entry(result->symmetric), result->skew ? largest_entry(*result->skew) : 0.);
    const auto size_at = [&](const unsigned int k) {
      const double size = std::abs(own[k][0][0] + own[k][1][1] + own[k][2][2]) / 3;
      return size > 0 ? size : fallback;
    };
    const auto add =
      [&](const unsigned int k, const unsigned int l, const Block &block, const double size) {
        add_to(result->symmetric.blocks[pattern->find(k, l)], block, size);
      };
    for (unsigned int f = 0; f < n; ++f)
      for (const auto &[i, constraint] : fields[f]->boundary.vertices)
        if (const unsigned int k = n * i + f; i < fields[f]->layout.n_owned)
          {
            add(k, k, identity_block(), size_at(k));
            add(k, k, constraint.projector(), -size_at(k));
          }
    for (const VertexLink &link : rollers.links)
      for (std::size_t m = 0; m < link.rows.size() && link.vertex < fields[0]->layout.n_owned; ++m)
        for (const auto &[k, l] : {std::pair(0U, 0U), {0, 1}, {1, 1}})
          {
            const unsigned int first = n * link.vertex + link.first;
            add(first + k, first + l, outer(link.rows[m][k], link.rows[m][l]), size_at(first));
          }
    return result;
  }
} // namespace MacroFE::internal
