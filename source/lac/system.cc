#include "lac/system.h"
#include "lac/condense.h"
#include "lac/cut_forms.h"

namespace MacroFE::internal
{
  std::shared_ptr<const BlockPattern>
  make_pattern(const BoundaryConstraints &boundary)
  {
    const Discretization &d      = boundary.discretization;
    const Domain         *domain = boundary.domain;
    std::vector<Slots>    cells;
    cells.reserve(d.geometry->owned_cells.size());
    for (const unsigned int c : d.geometry->owned_cells)
      {
        cells.push_back(boundary.slots(c));
        if (d.space == Space::zienkiewicz &&
            (domain == nullptr || !std::binary_search(domain->stabilized_cells.begin(),
                                                      domain->stabilized_cells.end(),
                                                      c)))
          std::fill_n(cells.back().begin() + 3, 3, none);
      }
    return std::make_shared<BlockPattern>(boundary.layout, cells);
  }

  void
  add_condensed(BlockMatrix        &matrix,
                const Slots        &slots,
                const Condensation &c,
                const CellMatrix   &k,
                const double        sign)
  {
    vectorized([&] {
      for_each_condensed_block(
        c,
        k,
        [&](const unsigned int v, const unsigned int w) {
          return v >= w && slots[v] != none && slots[w] != none;
        },
        [&](const unsigned int v, const unsigned int w, const Block &block) {
          PackedBlock &sum = matrix.blocks[matrix.pattern->find(std::min(slots[v], slots[w]),
                                                                std::max(slots[v], slots[w]))];
          if (slots[v] <= slots[w])
            add_to(sum, block);
          if (slots[v] >= slots[w] && v != w)
            add_to(sum, transposed(block), sign);
        });
    });
  }

  void
  add_condensed(Unknowns                &rhs,
                const Slots             &slots,
                const Condensation      &c,
                const Ordinates<double> &f)
  {
    vectorized([&] {
      for (unsigned int v = 0; v < 6; ++v)
        if (slots[v] != none)
          rhs[slots[v]] += condensed_entry(c, f, v);
    });
  }

  void
  add_condensed_parts(BlockMatrix        &symmetric,
                      BlockMatrix        &skew,
                      const Slots        &slots,
                      const Condensation &c,
                      const CellMatrix   &k)
  {
    for (const double sign : {1, -1})
      {
        CellMatrix part;
        for (unsigned int a = 0; a < 12; ++a)
          for (unsigned int b = 0; b < 12; ++b)
            part[a][b] = (k[a][b] + sign * k[b][a]) / 2;
        add_condensed(sign > 0 ? symmetric : skew, slots, c, part, sign);
      }
  }

  std::array<Triple, 6>
  edge_column(const Discretization &d,
              const Geometry::Edge &edge,
              const Condensation   &c,
              const CellMatrix     &k,
              const bool            is_in_ordinates)
  {
    const unsigned int e = edge.side;
    const double       factor =
      is_in_ordinates ?
              ordinates_from_unknowns(d.space, d.geometry->stencil(edge.cell)).tied[e][3 + e][0] :
              1;
    Ordinates<double> column;
    for (unsigned int a = 0; a < 12; ++a)
      column[a] = factor * k[a][9 + e];
    std::array<Triple, 6> result;
    for (unsigned int v = 0; v < 6; ++v)
      result[v] = condensed_entry(c, column, v);
    return result;
  }

  System::System(const BoundaryConstraints &boundary, std::shared_ptr<const BlockPattern> pattern)
    : boundary(boundary)
    , discretization(boundary.discretization)
    , layout(boundary.layout)
    , matrix(pattern ? std::move(pattern) : make_pattern(boundary))
    , rhs(layout.size())
  {
  }

  void
  System::add(const unsigned int       cell,
              const Condensation      &c,
              const CellMatrix        &k,
              const Ordinates<double> &f,
              const bool               is_in_ordinates)
  {
    const Slots slots = boundary.slots(cell);
    add_condensed(rhs, slots, c, f);
    if (k == CellMatrix{})
      return;

    reopen();
    for (auto [edge, end] = boundary.edges.equal_range(cell); edge != end; ++edge)
      if (const unsigned int e = edge->second.side; edge->second.is_clamped)
        for (auto [v, column] =
               std::pair(0U, edge_column(discretization, {cell, e}, c, k, is_in_ordinates));
             v < 6;
             ++v)
          edge_columns[{cell, e}][v] += column[v];

    double size      = 0;
    double asymmetry = 0;
    for (unsigned int a = 0; a < 12; ++a)
      for (unsigned int b = 0; b <= a; ++b)
        {
          size += std::abs(k[a][b]);
          asymmetry += std::abs(k[a][b] - k[b][a]);
        }
    if (asymmetry <= rounded_asymmetry * size)
      return add_condensed(matrix, slots, c, k);

    if (!skew)
      skew.emplace(matrix.pattern);
    add_condensed_parts(matrix, *skew, slots, c, k);
  }

  void
  System::add(const unsigned int                cell,
              const dealii::FullMatrix<double> &cell_matrix,
              const dealii::Vector<double>     &cell_rhs)
  {
    CellMatrix        k{};
    Ordinates<double> f{};
    for (unsigned int i = 0; i < cell_rhs.size(); ++i)
      {
        f[i] = cell_rhs(i);
        for (unsigned int j = 0; j < cell_rhs.size(); ++j)
          k[i][j] = cell_matrix(i, j);
      }
    add(cell, boundary.unknowns(cell), k, f, false);
  }

  void
  System::add_ghost_penalty(const unsigned int order, const double factor)
  {
    if (boundary.domain != nullptr && factor != 0)
      add_ghost_penalty(order, std::vector(boundary.domain->stabilized_cells.size(), factor));
  }

  void
  System::add_ghost_penalty(const unsigned int order, const std::vector<double> &factors)
  {
    reopen();
    for (std::size_t k = 0; k < factors.size(); ++k)
      {
        const unsigned int  c       = boundary.domain->stabilized_cells[k];
        const StencilMatrix penalty = known_penalties[order].empty() ?
                                        ghost_penalty(*boundary.domain, c, order) :
                                        known_penalties[order][k];
        const Slots         slots   = discretization.geometry->slots(c);
        for (unsigned int v = 0; v < 6; ++v)
          for (unsigned int w = 0; w < 6; ++w)
            if (slots[v] <= slots[w] && slots[w] != none)
              add_to(
                matrix.blocks[matrix.pattern->find(slots[v], slots[w])], penalty[v][w], factors[k]);
      }
  }

  void
  System::subtract_ghost_penalty(const unsigned int         order,
                                 const std::vector<double> &factors,
                                 const Unknowns            &x)
  {
    std::vector<StencilMatrix> &known = known_penalties[order];
    for (std::size_t k = 0; k < factors.size(); ++k)
      {
        const unsigned int c = boundary.domain->stabilized_cells[k];
        if (k == known.size())
          known.push_back(ghost_penalty(*boundary.domain, c, order));
        const StencilMatrix &penalty = known[k];
        const Slots          slots   = discretization.geometry->slots(c);
        for (unsigned int v = 0; v < 6; ++v)
          for (unsigned int w = 0; w < 6; ++w)
            if (slots[v] != none && slots[w] != none)
              rhs[slots[v]] -= factors[k] * combine_rows(penalty[w][v], x[slots[w]]);
      }
  }

  void
  System::remember_cells()
  {
    known_cells.resize(discretization.geometry->cells.size());
    for (const unsigned int c : discretization.geometry->owned_cells)
      known_cells[c] = boundary.ordinates(c);
  }

  void
  System::add_system(const System &other, const double factor)
  {
    reopen();
    if (other.skew && !skew)
      skew.emplace(matrix.pattern);
    const BlockPattern &pattern = *other.matrix.pattern;
    for (unsigned int i = 0; i < layout.size(); ++i)
      {
        rhs[i] += factor * other.rhs[i];
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          {
            const std::size_t own =
              &pattern == matrix.pattern.get() ? k : matrix.pattern->find(i, pattern.columns[k]);
            add_to(matrix.blocks[own], other.matrix.blocks[k], factor);
            if (other.skew)
              add_to(skew->blocks[own], other.skew->blocks[k], factor);
          }
      }
    for (const auto &[edge, column] : other.edge_columns)
      for (unsigned int v = 0; v < 6; ++v)
        edge_columns[edge][v] += factor * column[v];
    stiff_cells.insert(stiff_cells.end(), other.stiff_cells.begin(), other.stiff_cells.end());
  }

  void
  System::reopen()
  {
    for (const SavedBlock &block : saved)
      {
        matrix.blocks[block.position] = block.symmetric;
        if (skew)
          skew->blocks[block.position] = block.skew;
      }
    saved.clear();
    is_constrained = false;
  }

  void
  System::clear_matrix()
  {
    reopen();
    std::fill(matrix.blocks.begin(), matrix.blocks.end(), Block());
    skew.reset();
    edge_columns.clear();
  }

  void
  System::project(Unknowns &x) const
  {
    for (const auto &[n, constraint] : boundary.vertices)
      x[n] = combine_rows(constraint.projector(), x[n]);
  }

  bool
  System::constrain()
  {
    if (MPI::min(is_constrained ? 1U : 0U, layout.communicator) == 1)
      return false;
    reopen();
    is_constrained = true;
    if (MPI::max(skew ? 1U : 0U, layout.communicator) == 1 && !skew)
      skew.emplace(matrix.pattern);

    std::vector<const VertexConstraint *> constraint_at(layout.size());
    for (const auto &[n, constraint] : boundary.vertices)
      constraint_at[n] = &constraint;

    // A copy has no entries to take the size of its diagonal from.
    const BlockPattern &pattern = *matrix.pattern;
    double              largest = 0;
    for (unsigned int i = 0; i < layout.size() && !boundary.seams.edges.empty(); ++i)
      largest = std::max(largest, std::abs(matrix.blocks[pattern.row_start[i]][0][0]));
    largest = MPI::max(largest, layout.communicator);

    for (unsigned int i = 0; i < layout.size(); ++i)
      {
        const VertexConstraint *row      = constraint_at[i];
        PackedBlock            &diagonal = matrix.blocks[pattern.row_start[i]];
        const double            size =
          row == nullptr ? 0 :
                     row->is_copy   ? largest :
                                      std::abs(diagonal[0][0] + diagonal[1][1] + diagonal[2][2]) / 3;
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          if (const VertexConstraint *column = constraint_at[pattern.columns[k]];
              row != nullptr || column != nullptr)
            {
              const auto restrict = [&](PackedBlock &block) {
                if (row != nullptr)
                  block = product(row->projector(), block);
                if (column != nullptr)
                  block = product(block, column->projector());
              };
              saved.push_back({matrix.blocks[k], skew ? skew->blocks[k] : PackedBlock(), k, i});
              restrict(matrix.blocks[k]);
              if (skew)
                restrict(skew->blocks[k]);
            }
        if (row != nullptr)
          {
            Block rest = identity_block();
            add_to(rest, row->projector(), -1);
            add_to(diagonal, rest, size);
          }
      }
    return true;
  }

  Unknowns
  System::edge_lifted_rhs() const
  {
    Unknowns b = rhs;
    for (const auto &[cell, rule] : boundary.edges)
      if (const auto column = edge_columns.find({cell, rule.side}); column != edge_columns.end())
        for (unsigned int v = 0; v < 6; ++v)
          if (const unsigned int n = boundary.slots(cell)[v]; n != none)
            b[n] -= rule.value * column->second[v];
    layout.collect_sum(b);
    return b;
  }

  Unknowns
  System::lifted_rhs() const
  {
    Unknowns b = edge_lifted_rhs();
    std::fill(b.begin() + layout.n_owned, b.end(), Triple());
    Unknowns p(layout.size());
    for (const auto &[n, constraint] : boundary.vertices)
      p[n] = constraint.particular;
    for (const auto &[symmetric, rest, position, i] : saved)
      {
        const unsigned int j = matrix.pattern->columns[position];
        b[j] -= combine_rows(symmetric, p[i]) - combine_rows(rest, p[i]);
        if (j != i)
          b[i] -= combine_rows(transposed(symmetric), p[j]) + combine_rows(transposed(rest), p[j]);
      }
    layout.collect_sum(b);
    project(b);
    return b;
  }

  void
  System::multiply(Unknowns &result, Unknowns &x, const bool transpose) const
  {
    internal::multiply(matrix, result, x);
    if (!skew)
      return;
    Unknowns rest;
    multiply_skew(*skew, rest, x);
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      result[i] += (transpose ? -1 : 1) * rest[i];
  }

  void
  System::multiply_assembled(Unknowns &result, Unknowns &x, const bool transpose)
  {
    const auto exchange_blocks = [this] {
      for (SavedBlock &block : saved)
        {
          const auto trade = [&block](BlockMatrix &whole, Block &other) {
            const Block own              = whole.blocks[block.position];
            whole.blocks[block.position] = other;
            other                        = own;
          };
          trade(matrix, block.symmetric);
          if (skew)
            trade(*skew, block.skew);
        }
    };
    exchange_blocks();
    multiply(result, x, transpose);
    exchange_blocks();
  }

  void
  System::transpose()
  {
    if (!skew)
      return;
    reopen();
    for (auto &block : skew->blocks)
      add_to(block, Block(block), -2);
  }
} // namespace MacroFE::internal
