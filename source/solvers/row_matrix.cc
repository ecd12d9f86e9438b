#include "solvers/row_matrix.h"

namespace MacroFE::internal
{
  void
  RowMatrix::add(const unsigned int  owner,
                 const std::uint64_t key,
                 const unsigned int  vertex,
                 const Triple       &weights)
  {
    parcels[owner].push_back({key, layout.global(vertex), {{weights[0], weights[1], weights[2]}}});
  }

  void
  RowMatrix::add(const BlockMatrix &upper, const BlockMatrix &mirrored)
  {
    const auto rows = upper.pattern->whole_rows();
    for (unsigned int i = 0; i < layout.size(); ++i)
      for (unsigned int r = 0, owner = layout.owner(layout.global(i)); r < 3; ++r)
        for (const auto &[j, k] : rows[i])
          add(owner,
              3 * layout.global(i) + r,
              j,
              j < i ? transposed(mirrored.blocks[k])[r] : Block(upper.blocks[k])[r]);
  }

  void
  RowMatrix::compress()
  {
    std::vector<Term>          all = joined(exchange(std::move(parcels), layout.communicator));
    std::vector<std::uint64_t> known;
    for (const Term &term : all)
      if (term.vertex - layout.first_owned >= layout.n_owned)
        known.push_back(term.vertex);
    columns = {layout.n_owned, known, layout.communicator};
    for (Term &term : all)
      term.vertex = columns.local(term.vertex);
    std::stable_sort(all.begin(), all.end(), [](const Term &a, const Term &b) {
      return std::tie(a.row, a.vertex) < std::tie(b.row, b.vertex);
    });

    terms.reserve(all.size());
    for (std::size_t k = 0, row = 0; k < all.size(); ++k)
      {
        row += k > 0 && all[k].row != all[k - 1].row ? 1 : 0;
        if (k == 0 || terms.back().row != row || terms.back().vertex != all[k].vertex)
          terms.push_back({row, all[k].vertex, {}});
        for (unsigned int r = 0; r < 3; ++r)
          terms.back().weights[r] += all[k].weights[r];
      }
  }

  std::vector<double>
  RowMatrix::residual(std::vector<double> b, Unknowns x) const
  {
    x.resize(columns.size());
    columns.update_ghosts(x);
    b.resize(terms.empty() ? 0 : terms.back().row + 1);
    for (const Term &term : terms)
      b[term.row] -= dot(term.triple(), x[term.vertex]);
    return b;
  }

  Unknowns
  RowMatrix::transposed_times(const std::vector<double> &y) const
  {
    Unknowns result(columns.size());
    for (const Term &term : terms)
      result[term.vertex] += y[term.row] * term.triple();
    columns.collect_sum(result);
    result.resize(layout.size());
    return result;
  }

  BlockMatrix
  RowMatrix::normal_matrix() const
  {
    const Groups<std::size_t> terms_at(columns.size(), [this](const auto &place) {
      for (std::size_t k = 0; k < terms.size(); ++k)
        place(terms[k].vertex, k);
    });

    const auto               pattern = std::make_shared<BlockPattern>(columns);
    BlockMatrix              result(pattern);
    std::vector<std::size_t> position(columns.size());
    for (unsigned int i = 0; i < columns.size(); ++i)
      {
        const auto block_at = [&](const unsigned int j) -> PackedBlock & {
          if (position[j] <= pattern->row_start.back())
            {
              pattern->columns.push_back(j);
              result.blocks.emplace_back();
              position[j] = result.blocks.size();
            }
          return result.blocks[position[j] - 1];
        };
        block_at(i);
        for (const std::size_t first : terms_at[i])
          for (std::size_t k = first; k < terms.size() && terms[k].row == terms[first].row; ++k)
            add_to(block_at(terms[k].vertex), outer(terms[first].triple(), terms[k].triple()));
        pattern->row_start.push_back(pattern->columns.size());
      }
    return result;
  }
} // namespace MacroFE::internal
