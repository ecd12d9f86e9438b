// CoupledSystem::merged(): one BlockMatrix, in which each field of each vertex is a vertex.
#include "lac/coupled_system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The stiffness of what a link fixes, over that of its members.
    constexpr double link_weight = 2;

    /// Takes terms on the fields' vertices to the merged ones, through the links' projections.
    class MergedTerms
    {
    public:
      MergedTerms(const CoupledSystem &system, const VertexLayout &layout)
        : numbers(system.fields.size())
        , images(layout.size())
      {
        const unsigned int n = system.fields.size();
        for (unsigned int f = 0; f < n; ++f)
          for (unsigned int i = 0; i < system.fields[f]->layout.size(); ++i)
            numbers[f].push_back(layout.local(n * system.fields[f]->layout.global(i) + f));
        for (const VertexLink &link : system.links.all)
          for (unsigned int k = 0; k < link.members.size(); ++k)
            for (unsigned int l = 0; l < link.members.size(); ++l)
              images[number_of(link.members[k])].emplace_back(number_of(link.members[l]),
                                                              link.projector(l, k));
      }

      /// Calls put(row, column, block) for what becomes of one block.
      template <typename Put>
      void
      pass(const unsigned int row,
           const unsigned int column,
           const Block       &block,
           const Put         &put) const
      {
        const auto put_row = [&](const unsigned int i, const Block &left) {
          if (images[column].empty())
            put(i, column, left);
          for (const auto &[j, projector] : images[column])
            put(i, j, product(left, transposed(projector)));
        };
        if (images[row].empty())
          put_row(row, block);
        for (const auto &[i, projector] : images[row])
          put_row(i, product(projector, block));
      }

      unsigned int
      number_of(const VertexLink::Member &member) const
      {
        return numbers[member.field][member.vertex];
      }

      /// By field, and by the number in its layout.
      std::vector<std::vector<unsigned int>> numbers;

    private:
      /// Of the members of links: the vertices that each is projected to, and how.
      std::vector<std::vector<std::pair<unsigned int, Block>>> images;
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
    Unknowns sizes(layout.size());
    for (unsigned int k = 0; k < layout.n_owned && links.n_rows > 0; ++k)
      sizes[k][0] = size_at(k);
    for_each_link(sizes, [&](const VertexLink &link, const VertexLink::Numbers &all) {
      // It must outweigh the stiffest member, or multigrid would take them for strangers.
      double size = 0;
      for (const Triple &member : all)
        size = std::max(size, link_weight * member[0]);
      for (unsigned int k = 0; k < all.size() && link.is_owned; ++k)
        for (unsigned int l = 0; l < all.size(); ++l)
          if (const unsigned int i = terms.number_of(link.members[k]),
              j                    = terms.number_of(link.members[l]);
              i <= j)
            for (const VertexLink::Numbers &row : link.rows)
              add(i, j, outer(row[k], row[l]), size);
    });
    return result;
  }
} // namespace MacroFE::internal
