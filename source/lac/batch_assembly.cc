// System::add() for a form: a vector register of cells at a time.
#include "base/stage.h"
#include "grid/cell_batch.h"
#include "lac/condense.h"
#include "lac/cut_forms.h"
#include "lac/sampled_form.h"
#include "lac/subcells.h"
#include "lac/system.h"
#include "spline/constructions.templates.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The owned cells in the order of the vertices' numbers, so that the rows in work stay cached.
    std::vector<unsigned int>
    cells_by_row(const Geometry &geometry)
    {
      return Groups<unsigned int, unsigned int>(
               geometry.layout.size(),
               [&](const auto &add) {
                 for (const unsigned int c : geometry.owned_cells)
                   add(geometry.number[geometry.cells[c].vertices[0]], c);
               })
        .items;
    }

    template <typename Entry>
    void
    prefetch(const Entry *begin, const Entry *end)
    {
      for (const auto *line = reinterpret_cast<const char *>(begin);
           line < reinterpret_cast<const char *>(end);
           line += 64)
        {
          __builtin_prefetch(line);
          // Without this, GCC drops a function that only prefetches.
          asm volatile("");
        }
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
      prefetch(matrix.blocks.data() + begin, matrix.blocks.data() + end);
      prefetch(pattern.columns.data() + begin, pattern.columns.data() + end);
    }

    /// The matrix's blocks for the pairs of slots v >= w of a batch's cells. They are all looked up
    /// first, so that no sum waits for the address of an earlier one.
    template <unsigned int width>
    class BatchBlocks
    {
    public:
      BatchBlocks(const CellBatch<width> &batch, const unsigned int n_slots, BlockMatrix &matrix)
        : size(batch.size)
      {
        const BlockPattern &pattern = *matrix.pattern;
        for (unsigned int v = 0; v < n_slots; ++v)
          {
            rows[v] = entries_from<width>(
              [&](const unsigned int lane) -> auto & { return batch.slots[lane]; }, v);
            for (unsigned int lane = 0; lane < width; ++lane)
              {
                const unsigned int i = batch.slots[lane][v];
                targets[v][v][lane]  = &matrix.blocks[pattern.row_start[i]];
                for (unsigned int w = 0; w < v; ++w)
                  {
                    const unsigned int j   = batch.slots[lane][w];
                    const unsigned int row = i < j ? i : j;
                    targets[v][w][lane]    = &matrix.blocks[pattern.find(row, i ^ j ^ row)];
                  }
              }
          }
      }

      void
      add(const unsigned int v, const unsigned int w, const BlockOf<Lanes<width>> &block) const
      {
        // The upper triangle takes a cell's block as it is, or transposed. It takes both where two
        // far vertices coincide, next to a vertex with three cells.
        const Lanes<width> kept    = is_at_most(rows[v], rows[w]);
        const Lanes<width> flipped = v != w ? is_at_most(rows[w], rows[v]) : 0.;
        const auto         row     = [&](const unsigned int r) {
          return kept * block[r] +
                 flipped * TripleOf<Lanes<width>>(block[0][r], block[1][r], block[2][r]);
        };
        const BlockOf<Lanes<width>> upper = {{row(0), row(1), row(2)}};
#pragma GCC unroll 8
        for (unsigned int lane = 0; lane < width; ++lane)
          if (lane < size)
            targets[v][w][lane]->add(
              [&](const unsigned int r, const unsigned int s) { return upper[r][s][lane]; });
      }

    private:
      unsigned int                                                   size;
      std::array<Lanes<width>, 6>                                    rows;
      std::array<std::array<std::array<PackedBlock *, width>, 6>, 6> targets;
    };

    /// The terms of a few cells, from samples that are taken for all of them at once.
    class CellGroup
    {
    public:
      CellGroup(const Discretization &d, const Form &form, const Load &load)
        : d(d)
        , form(form)
        , load(load)
      {
        if (d.curved != nullptr || form.coefficient != nullptr)
          sampled.emplace(d, form, load);
        else
          {
            closed.emplace(d.space, form);
            rule = load.degree == 0 ? LoadRule(d.space) : LoadRule(d.space, load.degree);
          }
        n_points = sampled ? sampled->rule.size() : rule->points.size();
      }

      void
      sample(const std::vector<unsigned int> &cells)
      {
        points.resize(n_points * cells.size());
        for (std::size_t k = 0;
             k < cells.size() && (load.source != nullptr || form.coefficient != nullptr);
             ++k)
          if (sampled)
            sampled->place_points(cells[k], &points[n_points * k]);
          else
            rule->place_points(d.geometry->corners(cells[k]), &points[n_points * k]);
        if (load.source != nullptr)
          Sampler(*load.source, load.role).values(points, sources);
        else
          sources.assign(points.size(), 0);
        for (std::size_t k = 0; k < sources.size() && !load.shifts.empty(); ++k)
          sources[k] -= load.shifts[cells[k / n_points]];
        if (form.coefficient != nullptr)
          form.factors(points, factors);
      }

      /// Calls use(matrix, right-hand side) in the reference basis, for one cell or a batch.
      /// collect(f) gives f(k) for each, where k is the cell's position in @p cells.
      template <typename Real, bool is_sampled, typename Collect, typename Use>
      void
      integrate(const std::vector<unsigned int> &cells,
                const TriangleOf<Real>          &corners,
                const Collect                   &collect,
                const Use                       &use) const
      {
        const auto at = [&](const std::vector<double> &samples, const std::size_t q) {
          return collect([&](const std::size_t k) { return samples[n_points * k + q]; });
        };
        const auto source = [&](const std::size_t q) { return at(sources, q); };
        if constexpr (is_sampled)
          {
            std::array<Ordinates<Offset>, 8> shapes;
            collect([&](const std::size_t k) {
              shapes[k % shapes.size()] = sampled->shape_of(cells[k]);
              return 0.;
            });
            Ordinates<OffsetOf<Real>> shape;
            for (unsigned int a = 0; a < 12; ++a)
              for (unsigned int i = 0; i < 2; ++i)
                shape[a][i] =
                  collect([&](const std::size_t k) { return shapes[k % shapes.size()][a][i]; });
            const auto factor = [&](const std::size_t q) {
              return form.coefficient != nullptr ? at(factors, q) : Real(form.factor);
            };
            ProductSums<Real> matrix;
            Ordinates<Real>   rhs{};
            sampled->integrate<Real>(shape, factor, source, matrix, rhs);
            use(matrix.total(), rhs);
          }
        else
          use(closed->matrix<Real>(corners), rule->integrate<Real>(corners, source));
      }

      /// Calls @p action with is_sampled as a std::bool_constant.
      template <typename Action>
      void
      with_kind(const Action &action) const
      {
        if (sampled)
          action(std::true_type());
        else
          action(std::false_type());
      }

      const Discretization &d;
      const Form           &form;

    private:
      const Load                &load;
      std::optional<ClosedForm>  closed;
      std::optional<LoadRule>    rule;
      std::optional<SampledForm> sampled;
      std::size_t                n_points;
      std::vector<Point>         points;
      std::vector<double>        sources, factors;
    };

    template <unsigned int width>
    void
    add_batch(const Space                       space,
              const CellBatch<width>           &batch,
              const CellMatrixOf<Lanes<width>> *k,
              const Ordinates<Lanes<width>>    &f,
              System                           &system)
    {
      using Real                   = Lanes<width>;
      const CondensationOf<Real> c = ordinates_from_vertices(space, batch.stencil);
      if (k != nullptr)
        {
          const BatchBlocks<width> blocks(batch, n_tied(space) == 0 ? 3 : 6, system.matrix);
          for_each_condensed_block(
            c, *k, std::greater_equal<>(), [&](const auto &...block) { blocks.add(block...); });
        }
      for (unsigned int v = 0; v < 6; ++v)
        {
          const TripleOf<Real> entry = condensed_entry(c, f, v);
          for (unsigned int lane = 0; lane < batch.size; ++lane)
            system.rhs[batch.slots[lane][v]] +=
              Triple(entry[0][lane], entry[1][lane], entry[2][lane]);
        }
    }

    /// For cells with three neighbours each, and no condition.
    template <bool is_sampled>
    void
    add_regular_cells(const CellGroup                 &group,
                      const std::vector<unsigned int> &cells,
                      System                          &system)
    {
      for_each_batch(*group.d.geometry, cells, [&](const auto &batch) {
        using Real         = typename std::decay_t<decltype(batch)>::Real;
        const auto collect = [&](const auto &entry) {
          return Real::from([&](const unsigned int lane) {
            return entry(batch.first + std::min(lane, batch.size - 1));
          });
        };
        group.integrate<Real, is_sampled>(
          cells, batch.stencil.cell, collect, [&](const auto &k, const auto &f) {
            add_batch(group.d.space, batch, group.form.factor != 0 ? &k : nullptr, f, system);
          });
      });
    }
  } // namespace

  void
  System::add(const Form &form, const Load &load)
  {
    if (form.factor != 0)
      reopen();
    const Discretization &d = discretization;
    collectively(d.communicator, [&] {
      const Load smooth = {has_jumps(load) ? nullptr : load.source,
                           load.role,
                           has_jumps(load) ? 0 : load.degree,
                           load.shifts};
      if (has_jumps(load))
        integrate_across_jumps(d, boundary.domain, load, adder());
      if (form.has_ghost_penalty)
        add_ghost_penalty(form.order, form.factor);
      integrate_cut_cells(d, boundary.domain, form, smooth, adder());
      add_whole_cells(form, smooth);
    });
  }

  void
  System::add_whole_cells(const Form &form, const Load &load)
  {
    const Discretization &d        = discretization;
    const Geometry       &geometry = *d.geometry;
    CellGroup             group(d, form, load);
    unsigned int          n_rows_fetched = 0;
    const Stage           stage("assembly");
    const auto            flush = [&](std::vector<unsigned int> &cells) {
      stage.reach(n_rows_fetched, d.layout.size());
      group.sample(cells);
      group.with_kind([&](const auto kind) {
        constexpr bool is_sampled = decltype(kind)::value;
        if (boundary.is_regular(cells[0]))
          return add_regular_cells<is_sampled>(group, cells, *this);
        for (std::size_t k = 0; k < cells.size(); ++k)
          {
            std::pair<CellMatrix, Ordinates<double>> terms;
            vectorized([&] {
              group.integrate<double, is_sampled>(
                cells,
                geometry.corners(cells[k]),
                [k](const auto &entry) { return entry(k); },
                [&](const auto &...both) { terms = {both...}; });
            });
            add(cells[k], boundary.ordinates(cells[k]), terms.first, terms.second, true);
          }
      });
      cells.clear();
    };

    constexpr std::size_t                    n_at_once = 64;
    std::array<std::vector<unsigned int>, 2> waiting;
    for (const unsigned int c : cells_by_row(geometry))
      {
        if (boundary.domain != nullptr && boundary.domain->is_cut(c))
          continue;
        if (form.coefficient != nullptr)
          if (const auto rule = rule_across_jumps(d, nullptr, c, form.coefficient); !rule.empty())
            {
              CutTerms terms(d, c);
              terms.add(form, load, rule);
              terms.pass_to(adder());
              continue;
            }
        prefetch_rows(matrix, geometry.slots(c), n_rows_fetched);
        auto &cells = waiting[boundary.is_regular(c) ? 1 : 0];
        cells.push_back(c);
        if (cells.size() == n_at_once)
          flush(cells);
      }
    for (auto &cells : waiting)
      if (!cells.empty())
        flush(cells);
  }
} // namespace MacroFE::internal
