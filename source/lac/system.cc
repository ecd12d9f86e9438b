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
  make_pattern(const Discretization &d, const Domain *domain)
  {
    std::vector<Slots> cells;
    cells.reserve(d.geometry->owned_cells.size());
    for (const unsigned int c : d.geometry->owned_cells)
      {
        cells.push_back(d.geometry->slots(c));
        if (d.space == Space::zienkiewicz &&
            (domain == nullptr || !std::binary_search(domain->stabilized_cells.begin(),
                                                      domain->stabilized_cells.end(),
                                                      c)))
          std::fill_n(cells.back().begin() + 3, 3, none);
      }
    return std::make_shared<BlockPattern>(d.layout, cells);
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
    , matrix(pattern ? std::move(pattern) : make_pattern(discretization, boundary.domain))
    , rhs(discretization.layout.size())
  {
  }

  void
  System::add(const unsigned int  cell,
              const Condensation &c,
              const CellMatrix   &k,
              Ordinates<double>   f)
  {
    check_is_open();
    for (unsigned int t = 0; t < c.n_tied; ++t)
      if (c.offset[t] != 0)
        for (unsigned int a = 0; a < 12; ++a)
          f[a] -= k[a][9 + t] * c.offset[t];
    const Slots slots = discretization.geometry->slots(cell);
    add_condensed(matrix, slots, c, k);
    add_condensed(rhs, slots, c, f);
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
    add(cell, boundary.unknowns(cell), k, f);
  }

  void
  System::add(const Form &form, const Load &load)
  {
    check_is_open();
    const Discretization &d      = discretization;
    const Domain         *domain = boundary.domain;
    add_ghost_penalty(form.order, form.factor);
    collectively(d.communicator, [&] {
      const auto add_cell = [this](const auto &...cell) { add(cell...); };
      if (d.curved != nullptr)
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

        if (geometry.is_inner(cells[0]))
          add_inner_cells(d, cells, closed, rule, samples, matrix, rhs);
        else
          for (std::size_t k = 0; k < cells.size(); ++k)
            {
              const Triangle cell = geometry.corners(cells[k]);
              add(cells[k],
                  boundary.ordinates(cells[k]),
                  closed.matrix(cell),
                  rule.integrate(cell, [&](const std::size_t q) { return samples[n * k + q]; }));
            }
        cells.clear();
      };
      for (const unsigned int c : cells_by_row(geometry))
        {
          if (domain != nullptr && domain->is_cut(c))
            continue;
          auto &cells = waiting[geometry.is_inner(c) ? 1 : 0];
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
  System::add_ghost_penalty(const unsigned int order, const double factor)
  {
    check_is_open();
    if (boundary.domain == nullptr || factor == 0)
      return;
    for (const unsigned int c : boundary.domain->stabilized_cells)
      {
        const StencilMatrix penalty = ghost_penalty(*boundary.domain, c, order);
        const Slots         slots   = discretization.geometry->slots(c);
        for (unsigned int v = 0; v < 6; ++v)
          for (unsigned int w = 0; w < 6; ++w)
            if (slots[v] <= slots[w] && slots[w] != none)
              add_to(
                matrix.blocks[matrix.pattern->find(slots[v], slots[w])], penalty[v][w], factor);
      }
  }

  void
  System::check_is_open() const
  {
    AssertThrow(!is_constrained,
                ExcBadInput("This system has been solved, or that has been tried, so it takes no "
                            "more terms. Make a new one."));
  }

  void
  System::project(Unknowns &x) const
  {
    for (const auto &[n, constraint] : boundary.vertices)
      x[n] = combine_rows(constraint.projector(), x[n]);
  }

  void
  System::constrain()
  {
    if (std::exchange(is_constrained, true))
      return;
    const VertexLayout                   &layout = discretization.layout;
    std::vector<const VertexConstraint *> constraint_at(layout.size());
    for (const auto &[n, constraint] : boundary.vertices)
      constraint_at[n] = &constraint;

    const BlockPattern &pattern = *matrix.pattern;
    for (unsigned int i = 0; i < layout.size(); ++i)
      {
        const VertexConstraint *row      = constraint_at[i];
        Block                  &diagonal = matrix.blocks[pattern.row_start[i]];
        const double            size =
          row != nullptr ? (diagonal[0][0] + diagonal[1][1] + diagonal[2][2]) / 3 : 0;
        for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
          {
            const unsigned int      j      = pattern.columns[k];
            const VertexConstraint *column = constraint_at[j];
            Block                  &block  = matrix.blocks[k];
            if (column != nullptr && j != i)
              rhs[i] -= combine_rows(transposed(block), column->particular);
            if (row != nullptr)
              {
                rhs[j] -= combine_rows(block, row->particular);
                block = product(row->projector(), block);
              }
            if (column != nullptr)
              block = product(block, column->projector());
          }
        if (row != nullptr)
          {
            add_to(diagonal, identity_block(), size);
            add_to(diagonal, row->projector(), -size);
          }
      }
    layout.collect_sum(rhs);
    project(rhs);
  }
} // namespace MacroFE::internal
