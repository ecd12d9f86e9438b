#include <macrofe/lac/system.h>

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
        for (unsigned int k = geometry.patch_start[v]; k < geometry.patch_start[v + 1]; ++k)
          if (const auto &cell = geometry.cells[geometry.patches[k]];
              cell.owner == geometry.rank && cell.vertices[0] == v)
            cells.push_back(geometry.patches[k]);
      return cells;
    }

    /// C has three dense blocks on its diagonal and n_tied dense rows below them.
    template <unsigned int n_tied>
    void
    add_condensed_blocks(BlockMatrix        &matrix,
                         const Slots        &slots,
                         const Condensation &c,
                         const CellMatrix   &k)
    {
      constexpr unsigned int n_slots = n_tied == 0 ? 3 : 6;

      // Cells come along a front, which soon reaches the rows after their last.
      unsigned int last = 0;
      for (const unsigned int row : slots)
        last = std::max(last, row + 1);
      const auto &start = matrix.pattern->row_start;
      prefetch(matrix.blocks.data() + start[last - 1], matrix.blocks.data() + start[last], 3072);

#pragma GCC unroll 6
      for (unsigned int w = 0; w < n_slots; ++w)
        {
          if (slots[w] == none)
            continue;
          std::array<Triple, 9 + n_tied> column;
          for (unsigned int a = 0; a < column.size(); ++a)
            {
              Triple sum;
              if (w < 3)
                for (unsigned int s = 0; s < 3; ++s)
                  sum += k[a][3 * w + s] * c.vertex[w][s];
              for (unsigned int t = 0; t != n_tied; ++t)
                sum += k[a][9 + t] * c.tied[t][w];
              column[a] = sum;
            }

#pragma GCC unroll 6
          for (unsigned int v = 0; v < n_slots; ++v)
            if (slots[v] <= slots[w])
              {
                Block &block = matrix.blocks[matrix.pattern->find(slots[v], slots[w])];
                for (unsigned int r = 0; r < 3; ++r)
                  {
                    Triple sum = block[r];
                    if (v < 3)
                      for (unsigned int s = 0; s < 3; ++s)
                        sum += c.vertex[v][s][r] * column[3 * v + s];
                    for (unsigned int t = 0; t != n_tied; ++t)
                      sum += c.tied[t][v][r] * column[9 + t];
                    block[r] = sum;
                  }
              }
        }
    }
  } // namespace

  std::shared_ptr<const BlockPattern>
  make_pattern(const Discretization &d)
  {
    std::vector<Slots> cells;
    cells.reserve(d.geometry->owned_cells.size());
    for (const unsigned int c : d.geometry->owned_cells)
      {
        cells.push_back(d.geometry->slots(c));
        if (d.space == Space::zienkiewicz)
          std::fill_n(cells.back().begin() + 3, 3, none);
      }
    return std::make_shared<BlockPattern>(d.layout, cells);
  }

  void
  add_condensed(BlockMatrix &matrix, const Slots &slots, const Condensation &c, const CellMatrix &k)
  {
    if (c.n_tied == 0)
      vectorized([&] { add_condensed_blocks<0>(matrix, slots, c, k); });
    else if (c.n_tied == 1)
      vectorized([&] { add_condensed_blocks<1>(matrix, slots, c, k); });
    else
      vectorized([&] { add_condensed_blocks<3>(matrix, slots, c, k); });
  }

  void
  add_condensed(Unknowns                &rhs,
                const Slots             &slots,
                const Condensation      &c,
                const Ordinates<double> &f)
  {
    for (std::size_t v = 0; v < 6; ++v)
      if (slots[v] != none)
        {
          Triple &sum = rhs[slots[v]];
          if (v < 3)
            sum += combine_rows(c.vertex[v], {f[3 * v], f[3 * v + 1], f[3 * v + 2]});
          for (unsigned int t = 0; t < c.n_tied; ++t)
            sum += f[9 + t] * c.tied[t][v];
        }
  }

  System::System(const BoundaryConstraints &boundary, std::shared_ptr<const BlockPattern> pattern)
    : boundary(boundary)
    , discretization(boundary.discretization)
    , matrix(pattern ? std::move(pattern) : make_pattern(discretization))
    , rhs(discretization.layout.size())
  {
  }

  void
  System::add(const unsigned int  cell,
              const Condensation &c,
              const CellMatrix   &k,
              Ordinates<double>   f)
  {
    AssertThrow(!solved, ExcBadInput("This system has been solved. Make a new one."));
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
    const Discretization &d = discretization;
    collectively(d.communicator, [&] {
      if (d.curved != nullptr)
        {
          integrate_with_fe_values(d, form, load, [this](const auto &...cell) { add(cell...); });
          return;
        }

      const ClosedForm closed(d.space, form);
      const LoadRule   rule = load.degree == 0 ? LoadRule(d.space) : LoadRule(d.space, load.degree);
      const dealii::Functions::ZeroFunction<2> zero;
      const Sampler source(load.source != nullptr ? *load.source : zero, load.role);
      const bool    has_load = load.source != nullptr || !load.shifts.empty();
      for (const unsigned int c : cells_by_row(*d.geometry))
        {
          const Triangle cell = d.geometry->corners(c);
          CellMatrix     k;
          vectorized([&] { k = closed.matrix(cell); });
          add(c,
              boundary.ordinates(c),
              k,
              has_load ? rule.integrate(cell, source, load.shifts.empty() ? 0 : load.shifts[c]) :
                         Ordinates<double>{});
        }
    });
  }
} // namespace MacroFE::internal
