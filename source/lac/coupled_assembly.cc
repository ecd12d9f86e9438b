// What adds to the matrix and the right-hand side of a CoupledSystem.
#include "lac/condense.h"
#include "lac/coupled_system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The slots on which a cell's functions depend.
    Slots
    used_slots(const BoundaryConstraints &boundary, const unsigned int cell)
    {
      Slots slots = boundary.slots(cell);
      if (n_tied(boundary.discretization.space) == 0)
        std::fill_n(slots.begin() + 3, 3, none);
      return slots;
    }

    /// The rows of one field and the columns of another.
    CellMatrix
    block_of(const dealii::FullMatrix<double> &matrix, const System &rows, const System &columns)
    {
      const std::vector<unsigned int> &is = rows.discretization.shape_indices;
      const std::vector<unsigned int> &js = columns.discretization.shape_indices;
      CellMatrix                       k{};
      for (std::size_t a = 0; a < is.size(); ++a)
        for (auto [b, row] = std::pair(std::size_t{0}, &matrix(is[a], 0)); b < js.size(); ++b)
          k[a][b] = row[js[b]];
      return k;
    }
  } // namespace

  template <typename BlockOfFields, typename RhsOf>
  void
  CoupledSystem::add_blocks(const unsigned int   cell,
                            const BlockOfFields &block,
                            const RhsOf         &rhs,
                            const bool           with_matrix,
                            const bool           is_in_ordinates)
  {
    for (unsigned int f = 0; f < fields.size(); ++f)
      {
        System &field = *fields[f];
        // Fields differ only by their conditions.
        cell_unknowns[f] =
          f > 0 && field.boundary.is_regular(cell) && fields[0]->boundary.is_regular(cell) ?
            cell_unknowns[0] :
          is_in_ordinates ? &field.ordinates(cell, rooms[f]) :
                            &(rooms[f] = field.boundary.unknowns(cell));
        if (with_matrix)
          field.add(cell, *cell_unknowns[f], block(f, f), rhs(f), is_in_ordinates);
        else
          add_condensed(field.rhs, field.boundary.slots(cell), *cell_unknowns[f], rhs(f));
        for (unsigned int e = 0; e < f && with_matrix; ++e)
          add_coupling(cell, e, f, {{block(e, f), block(f, e)}}, is_in_ordinates);
      }
  }

  void
  CoupledSystem::add(const unsigned int                cell,
                     const dealii::FullMatrix<double> *matrix,
                     const dealii::Vector<double>     &rhs)
  {
    add_blocks(
      cell,
      [&](const unsigned int f, const unsigned int g) {
        return block_of(*matrix, *fields[f], *fields[g]);
      },
      [&](const unsigned int f) {
        const std::vector<unsigned int> &indices = fields[f]->discretization.shape_indices;
        Ordinates<double>                loads{};
        for (std::size_t a = 0; a < indices.size(); ++a)
          loads[a] = rhs(indices[a]);
        return loads;
      },
      matrix != nullptr,
      false);
  }

  void
  CoupledSystem::add(const unsigned int cell, const CellTerms &terms, const bool with_matrix)
  {
    add_blocks(
      cell,
      [&](const unsigned int f, const unsigned int g) { return terms.block_or_zero(f, g); },
      [&](const unsigned int f) { return terms.rhs[f]; },
      with_matrix,
      true);
  }

  void
  CoupledSystem::add_system(const CoupledSystem &other, const double factor)
  {
    const unsigned int n = fields.size();
    for (unsigned int f = 0; f < n; ++f)
      fields[f]->add_system(*other.fields[f], factor);
    for (unsigned int k = 0; k < 2 * n * n; ++k)
      if (const auto &part =
            k % 2 == 1 ? other.couplings[k / 2].skew : other.couplings[k / 2].symmetric)
        for (auto [own, i] = std::pair(&part_of(k / 2 / n, k / 2 % n, k % 2 == 1), std::size_t{0});
             i < part->blocks.size();
             ++i)
          add_to(own->blocks[i], part->blocks[i], factor);
  }

  void
  CoupledSystem::add_coupling(const unsigned int               cell,
                              const unsigned int               f,
                              const unsigned int               g,
                              const std::array<CellMatrix, 2> &blocks,
                              const bool                       is_in_ordinates)
  {
    std::array<CellMatrix, 2> parts;
    std::array<double, 2>     sizes{};
    for (unsigned int a = 0; a < 12; ++a)
      for (unsigned int b = 0; b < 12; ++b)
        {
          sizes[0] += std::abs(parts[0][a][b] = (blocks[0][a][b] + blocks[1][b][a]) / 2);
          sizes[1] += std::abs(parts[1][a][b] = (blocks[0][a][b] - blocks[1][b][a]) / 2);
        }
    const Slots rows    = used_slots(fields[f]->boundary, cell);
    const Slots columns = used_slots(fields[g]->boundary, cell);
    for (unsigned int part = 0; part < 2; ++part)
      if (sizes[part] > (part == 0 ? 0 : System::rounded_asymmetry * sizes[0]))
        {
          CouplingMatrix &sums = part_of(f, g, part == 1);
          vectorized([&] {
            for_each_condensed_block(
              *cell_unknowns[f],
              *cell_unknowns[g],
              parts[part],
              [&](const unsigned int v, const unsigned int w) {
                return rows[v] != none && columns[w] != none;
              },
              [&](const unsigned int v, const unsigned int w, const Block &block) {
                add_to(sums.blocks[sums.pattern->find(rows[v], columns[w])], block);
              });
          });
        }

    for (const auto &[row, column, k] : {std::tuple(f, g, blocks.data()), {g, f, &blocks[1]}})
      for (auto [edge, end] = fields[column]->boundary.edges.equal_range(cell); edge != end; ++edge)
        if (const unsigned int side = edge->second.side; edge->second.is_clamped)
          {
            const auto entries = edge_column(fields[column]->discretization,
                                             {cell, side},
                                             *cell_unknowns[row],
                                             *k,
                                             is_in_ordinates);
            for (unsigned int v = 0; v < 6; ++v)
              edge_columns[{{column, cell, side, row}}][v] += entries[v];
          }
  }

  CoupledSystem::Coupling &
  CoupledSystem::open_coupling(const unsigned int f, const unsigned int g)
  {
    have_couplings_changed = true;
    return couplings[f * fields.size() + g];
  }

  CouplingMatrix &
  CoupledSystem::part_of(const unsigned int f, const unsigned int g, const bool is_skew)
  {
    Coupling                      &coupling = open_coupling(f, g);
    std::optional<CouplingMatrix> &part     = is_skew ? coupling.skew : coupling.symmetric;
    if (part)
      return *part;
    if (const auto &other = is_skew ? coupling.symmetric : coupling.skew)
      return part.emplace(other->pattern);

    const bool are_alike = &fields[f]->layout == &fields[g]->layout;
    if (are_alike && plain_pattern)
      return part.emplace(plain_pattern);
    std::vector<std::array<Slots, 2>> cells;
    for (const unsigned int c : fields[f]->discretization.geometry->owned_cells)
      cells.push_back({{used_slots(fields[f]->boundary, c), used_slots(fields[g]->boundary, c)}});
    part.emplace(std::make_shared<CouplingPattern>(fields[f]->layout, fields[g]->layout, cells));
    if (are_alike)
      plain_pattern = part->pattern;
    return *part;
  }

  void
  CoupledSystem::clear_matrix()
  {
    for (System *field : fields)
      field->clear_matrix();
    for (Coupling &coupling : couplings)
      {
        coupling.skew.reset();
        if (coupling.symmetric)
          std::fill(coupling.symmetric->blocks.begin(), coupling.symmetric->blocks.end(), Block());
      }
    edge_columns.clear();
  }
} // namespace MacroFE::internal
