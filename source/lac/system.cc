#include "lac/system.h"
#include "base/stage.h"
#include "grid/cell_batch.h"
#include "lac/condense.h"
#include "lac/cut_forms.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The owned cells in the order of the vertices' numbers, so that the rows in work stay cached.
    std::vector<unsigned int>
    cells_by_row(const Geometry &geometry)
    {
      std::vector<unsigned int> cells;
      cells.reserve(geometry.owned_cells.size());
      for (const unsigned int v : geometry.vertex_of)
        for (const unsigned int c : geometry.patches[v])
          if (const auto &cell = geometry.cells[c];
              cell.owner == geometry.rank && cell.vertices[0] == v)
            cells.push_back(c);
      return cells;
    }

    /// Asks for the owned rows that the advancing front of cells reaches for the first time.
    void
    prefetch_rows(const BlockMatrix &matrix, const Slots &slots, unsigned int &n_fetched)
    {
      const BlockPattern &pattern = *matrix.pattern;
      const std::size_t   begin   = pattern.row_start[n_fetched];
      for (const unsigned int row : slots)
        if (row < pattern.layout.n_owned)
          n_fetched = std::max(n_fetched, row + 1);
      const std::size_t end = pattern.row_start[n_fetched];
      prefetch(matrix.blocks.data() + begin, matrix.blocks.data() + end, 0);
      prefetch(pattern.columns.data() + begin, pattern.columns.data() + end, 0);
    }
  } // namespace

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
  add_condensed(BlockMatrix &matrix, const Slots &slots, const Condensation &c, const CellMatrix &k)
  {
    vectorized([&] {
      for_each_condensed_block(
        c,
        k,
        [&](const unsigned int v, const unsigned int w) {
          return slots[v] <= slots[w] && slots[w] != none;
        },
        [&](const unsigned int v, const unsigned int w, const Block &block) {
          add_to(matrix.blocks[matrix.pattern->find(slots[v], slots[w])], block);
        });
    });
  }

  void
  add_condensed(Unknowns                &rhs,
                const Slots             &slots,
                const Condensation      &c,
                const Ordinates<double> &f)
  {
    for (unsigned int v = 0; v < 6; ++v)
      if (slots[v] != none)
        rhs[slots[v]] += condensed_entry(c, f, v);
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
        {
          const double factor =
            is_in_ordinates ?
              ordinates_from_unknowns(discretization.space, discretization.geometry->stencil(cell))
                .tied[e][3 + e][0] :
              1;
          Ordinates<double> column;
          for (unsigned int a = 0; a < 12; ++a)
            column[a] = factor * k[a][9 + e];
          for (unsigned int v = 0; v < 6; ++v)
            edge_columns[{cell, e}][v] += condensed_entry(c, column, v);
        }

    double size      = 0;
    double asymmetry = 0;
    for (unsigned int a = 0; a < 12 && !is_in_ordinates; ++a)
      for (unsigned int b = 0; b <= a; ++b)
        {
          size += std::abs(k[a][b]);
          asymmetry += std::abs(k[a][b] - k[b][a]);
        }
    if (asymmetry <= 1e-13 * size)
      return add_condensed(matrix, slots, c, k);

    if (!skew)
      skew.emplace(matrix.pattern);
    for (const double sign : {1, -1})
      {
        CellMatrix part;
        for (unsigned int a = 0; a < 12; ++a)
          for (unsigned int b = 0; b < 12; ++b)
            part[a][b] = (k[a][b] + sign * k[b][a]) / 2;
        add_condensed(sign > 0 ? matrix : *skew, slots, c, part);
      }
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
  System::add_cell_rhs(const unsigned int cell, const dealii::Vector<double> &cell_rhs)
  {
    Ordinates<double> f{};
    std::copy(cell_rhs.begin(), cell_rhs.end(), f.begin());
    add_condensed(rhs, boundary.slots(cell), boundary.unknowns(cell), f);
  }

  void
  System::add(const Form &form, const Load &load)
  {
    if (form.factor != 0)
      reopen();
    const Discretization &d      = discretization;
    const Domain         *domain = boundary.domain;
    if (has_jumps(load))
      {
        collectively(d.communicator, [&] { integrate_across_jumps(d, domain, load, adder()); });
        return add(form, {nullptr, load.role, 0, load.shifts});
      }
    collectively(d.communicator, [&] {
      if (form.is_definite)
        add_ghost_penalty(form);
      const CellCallback add_cell = adder();
      if (d.curved != nullptr || form.coefficient != nullptr)
        return integrate_with_fe_values(d, domain, form, load, add_cell);
      integrate_cut_cells(d, domain, form, load, add_cell);

      const ClosedForm closed(d.space, form);
      const LoadRule   rule = load.degree == 0 ? LoadRule(d.space) : LoadRule(d.space, load.degree);
      const dealii::Functions::ZeroFunction<2> zero;
      const Sampler source(load.source != nullptr ? *load.source : zero, load.role);

      // The source is sampled on a few batches at a time.
      constexpr std::size_t                    n_at_once = 64;
      const Geometry                          &geometry  = *d.geometry;
      std::array<std::vector<unsigned int>, 2> waiting;
      std::vector<Point>                       points;
      std::vector<double>                      samples;
      unsigned int                             n_rows_fetched = 0;
      const Stage                              stage("assembly");
      const auto                               flush = [&](std::vector<unsigned int> &cells) {
        stage.reach(n_rows_fetched, d.layout.size());
        const std::size_t n = rule.points.size();
        points.resize(n * cells.size());
        for (std::size_t k = 0; k < cells.size(); ++k)
          {
            const unsigned int c = cells[k];
            prefetch_stencil(geometry, c);
            prefetch_rows(matrix, geometry.slots(c), n_rows_fetched);
            rule.place_points(geometry.corners(c), &points[n * k]);
          }
        source.values(points, samples);
        for (std::size_t k = 0; k < samples.size() && !load.shifts.empty(); ++k)
          samples[k] -= load.shifts[cells[k / n]];

        if (boundary.is_regular(cells[0]))
          add_inner_cells(d, cells, closed, rule, samples, matrix, rhs);
        else
          for (std::size_t k = 0; k < cells.size(); ++k)
            {
              const Triangle cell = geometry.corners(cells[k]);
              add(cells[k],
                  boundary.ordinates(cells[k]),
                  closed.matrix(cell),
                  rule.integrate(cell, [&](const std::size_t q) { return samples[n * k + q]; }),
                  true);
            }
        cells.clear();
      };
      for (const unsigned int c : cells_by_row(geometry))
        {
          if (domain != nullptr && domain->is_cut(c))
            continue;
          auto &cells = waiting[boundary.is_regular(c) ? 1 : 0];
          cells.push_back(c);
          if (cells.size() == n_at_once)
            flush(cells);
        }
      for (auto &cells : waiting)
        if (!cells.empty())
          flush(cells);
    });
  }

  void
  System::add_ghost_penalty(const Form &form)
  {
    if (boundary.domain == nullptr || form.factor == 0)
      return;
    double factor = form.factor;
    reopen();
    for (const unsigned int c : boundary.domain->stabilized_cells)
      {
        // A coefficient may be undefined outside the domain. A cell without a part in it lies
        // next to the one before.
        if (form.coefficient != nullptr && !boundary.domain->is_cut(c))
          factor = form.factor_at(discretization.position(c, {1. / 3, 1. / 3}));
        else if (form.coefficient != nullptr)
          if (const auto rule = boundary.domain->volume_rule(c, 0); !rule.empty())
            factor = form.factor_at(discretization.position(c, rule[0].unit));
        const StencilMatrix penalty = ghost_penalty(*boundary.domain, c, form.order);
        const Slots         slots   = discretization.geometry->slots(c);
        for (unsigned int v = 0; v < 6; ++v)
          for (unsigned int w = 0; w < 6; ++w)
            if (slots[v] <= slots[w] && slots[w] != none)
              add_to(
                matrix.blocks[matrix.pattern->find(slots[v], slots[w])], penalty[v][w], factor);
      }
  }

  void
  System::add_system(const System &other)
  {
    reopen();
    const BlockPattern &pattern = *other.matrix.pattern;
    for (unsigned int i = 0; i < layout.size(); ++i)
      {
        rhs[i] += other.rhs[i];
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          matrix.blocks[matrix.pattern->find(i, pattern.columns[k])] += other.matrix.blocks[k];
      }
    for (const auto &[edge, column] : other.edge_columns)
      for (unsigned int v = 0; v < 6; ++v)
        edge_columns[edge][v] += column[v];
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
        Block                  &diagonal = matrix.blocks[pattern.row_start[i]];
        const double            size =
          row == nullptr ? 0 :
                     row->is_copy   ? largest :
                                      std::abs(diagonal[0][0] + diagonal[1][1] + diagonal[2][2]) / 3;
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          if (const VertexConstraint *column = constraint_at[pattern.columns[k]];
              row != nullptr || column != nullptr)
            {
              const auto restrict = [&](Block &block) {
                if (row != nullptr)
                  block = product(row->projector(), block);
                if (column != nullptr)
                  block = product(block, column->projector());
              };
              saved.push_back({matrix.blocks[k], skew ? skew->blocks[k] : Block(), k, i});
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
} // namespace MacroFE::internal
