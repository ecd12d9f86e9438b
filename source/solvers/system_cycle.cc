#include "solvers/system_cycle.h"

#include "solvers/direct_solver.h"
#include "solvers/multigrid.h"
#include "solvers/stretched_cells.h"
#include "solvers/strip.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The vertices of the cells with penalties, and of some further @p cells. Empty on all ranks
    /// if none has any.
    std::optional<std::vector<int>>
    strip_of(const System &field, std::vector<unsigned int> cells)
    {
      cells.insert(cells.end(), field.stiff_cells.begin(), field.stiff_cells.end());
      if (const Domain *domain = field.boundary.domain; domain != nullptr)
        for (const unsigned int c :
             domain->polygon != nullptr ? domain->stabilized_cells : domain->cut_cells)
          cells.push_back(c);
      if (MPI::max(cells.size(), field.layout.communicator) == 0)
        return {};
      std::vector<int> marks(field.layout.size());
      for (const unsigned int c : cells)
        for (const unsigned int v : field.boundary.slots(c))
          if (v != none)
            marks[v] = 1;
      share_marks(field.layout, marks);
      return marks;
    }

    /// The cycle for a matrix on the vertices of one field, of which @p held have a fixed value
    /// besides those that its conditions name.
    Cycle
    field_cycle(const System                    &field,
                const BlockMatrix               &matrix,
                const unsigned int               order,
                const bool                       must_be_linear,
                const std::vector<unsigned int> &held = {})
    {
      const BoundaryConstraints      &boundary = field.boundary;
      std::optional<std::vector<int>> strip;
      Cycle                           inner;
      if (order == 0)
        {
          strip = strip_of(field, {});
          inner = with_image(block_jacobi(matrix), as_operator(matrix));
        }
      else if (order == 2)
        {
          // Incomplete factors overrate the penalties, and so fail the next vertices too.
          strip = strip_of(field, {});
          if (strip)
            strip = with_neighbors(*matrix.pattern, *strip);
          inner = jet_multigrid(matrix,
                                boundary,
                                must_be_linear ? Visits::w_cycle : Visits::k_cycle,
                                strip ? &*strip : nullptr);
        }
      else
        {
          using Remedy = StretchedCells::Remedy;
          const StretchedCells stretched(field.discretization);
          strip = strip_of(field, stretched.cells);
          inner = stretched.remedy == Remedy::jet_levels ?
                    jet_multigrid(matrix, boundary, Visits::w_cycle) :
                    vertex_multigrid(
                      matrix, boundary, stretched.remedy == Remedy::incomplete_factors, held);
        }

      // No smoother copes with the penalties or the shapes of those cells. Their strip has few
      // unknowns, so it is solved exactly, before and after.
      return strip ? with_strip(matrix, *strip, factorize, std::move(inner)) : inner;
    }

    /// A direction at each vertex that turns smoothly, and at each of the sides is the one that is
    /// held there or is perpendicular to that.
    std::vector<Offset>
    turning_frame(const System                     &field,
                  const std::vector<HeldDirection> &sides,
                  const unsigned int                first)
    {
      constexpr double    quarter = dealii::numbers::PI / 2;
      std::vector<double> angles;
      for (const HeldDirection &side : sides)
        {
          // Of its four angles, a side takes that nearest to the first side's.
          const double angle = std::atan2(side.direction[1], side.direction[0]);
          angles.push_back(angles.empty() ?
                             angle :
                             angle - quarter * std::round((angle - angles[0]) / quarter + 1e-3));
        }
      std::vector<Offset> frame(field.layout.size());
      for (unsigned int n = 0; n < field.layout.n_owned; ++n)
        {
          const Point p      = field.discretization.vertex_position(n);
          double      sum    = 0;
          double      weight = 0;
          for (std::size_t k = 0; k < sides.size(); ++k)
            if (const Offset along = sides[k].to - sides[k].from; sides[k].first == first)
              {
                const Offset off = p - sides[k].from;
                const double t   = std::clamp(off * along / (along * along), 0., 1.);
                const double own = 1 / ((off - t * along).norm() + 1e-12 * along.norm());
                sum += own * angles[k];
                weight += own;
              }
          frame[n] = Offset({std::cos(sum / weight), std::sin(sum / weight)});
        }
      field.layout.update_ghosts(frame);
      return frame;
    }

    /// One field with its links, or one direction of a pair of fields. A slanted roller holds a
    /// mixture of the two, which would slow down the cycle of each. In a frame that turns with the
    /// sides, it holds one field.
    struct LinkedField
    {
      /// Without @p given directions, it is the field @p first itself.
      LinkedField(const CoupledSystem         &system,
                  const CoupledSystem::Merged &merged,
                  const unsigned int           first,
                  std::vector<Offset>          given = {})
        : first(first)
        , n_fields(given.empty() ? 1 : 2)
        , directions(std::move(given))
      {
        const VertexLayout &layout  = system.fields[first]->layout;
        const BlockPattern &pattern = *merged.symmetric.pattern;
        const std::size_t   n       = system.fields.size();
        directions.resize(layout.size(), Offset({1, 0}));

        // The vertex of each merged one, and its share in this field.
        std::vector<std::pair<unsigned int, double>> shares(merged.layout.size(), {none, 0});
        for (unsigned int i = 0; i < layout.size(); ++i)
          for (unsigned int k = 0; k < n_fields; ++k)
            shares[merged.layout.local(n * layout.global(i) + first + k)] = {i, directions[i][k]};
        const auto for_each_block = [&](const auto &visit) {
          for (unsigned int row = 0; row < shares.size(); ++row)
            for (std::size_t k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k)
              if (const auto &a = shares[row], &b = shares[pattern.columns[k]];
                  a.first != none && b.first != none)
                visit(a.first, b.first, a.second * b.second, k, row == pattern.columns[k]);
        };
        std::vector<Slots> pairs;
        for_each_block([&](const unsigned int i, const unsigned int j, auto...) {
          pairs.push_back({{i, j, none, none, none, none}});
        });
        matrix = BlockMatrix(std::make_shared<BlockPattern>(layout, std::exchange(pairs, {})));
        for_each_block([&](const unsigned int i,
                           const unsigned int j,
                           const double       share,
                           const std::size_t  k,
                           const bool         is_diagonal) {
          PackedBlock &sum = matrix.blocks[matrix.pattern->find(std::min(i, j), std::max(i, j))];
          if (i <= j)
            add_to(sum, merged.symmetric.blocks[k], share);
          if (i >= j && !is_diagonal)
            add_to(sum, transposed(merged.symmetric.blocks[k]), share);
        });

        // The value is held where the conditions take a good part off a constant.
        Unknowns ones = spread(system, Unknowns(layout.size(), Triple(1, 1, 1)));
        system.project(ones);
        Unknowns left = gather(system, ones);
        layout.update_ghosts(left);
        for (unsigned int i = 0; i < layout.size(); ++i)
          if (left[i].sum() < 2.9)
            held.push_back(i);
      }

      Unknowns
      gather(const CoupledSystem &system, const Unknowns &x) const
      {
        Unknowns          own(directions.size());
        const std::size_t n = system.fields.size();
        for_owned(matrix.pattern->layout, [&](const unsigned int i) {
          for (unsigned int k = 0; k < n_fields; ++k)
            own[i] += directions[i][k] * x[n * i + first + k];
        });
        return own;
      }

      Unknowns
      spread(const CoupledSystem &system, const Unknowns &own) const
      {
        Unknowns          x(system.layout.size());
        const std::size_t n = system.fields.size();
        for_owned(matrix.pattern->layout, [&](const unsigned int i) {
          for (unsigned int k = 0; k < n_fields; ++k)
            x[n * i + first + k] = directions[i][k] * own[i];
        });
        return x;
      }

      unsigned int              first, n_fields;
      std::vector<Offset>       directions;
      BlockMatrix               matrix;
      std::vector<unsigned int> held;
    };

    class FieldSweeps
    {
    public:
      FieldSweeps(const CoupledSystem &system, const Orders &orders, const bool must_be_linear)
        : system(system)
        , linked(orders.size())
      {
        const auto merged = system.links.n_rows > 0 ? system.merged() : nullptr;
        for (const HeldDirection &side : system.links.sides)
          if (const unsigned int f = side.first; !linked[f])
            {
              std::vector<Offset> frame = turning_frame(*system.fields[f], system.links.sides, f);
              linked[f].emplace(system, *merged, f, frame);
              std::transform(frame.begin(), frame.end(), frame.begin(), right_of<double>);
              linked[f + 1].emplace(system, *merged, f, frame);
            }
        for (unsigned int f = 0; f < orders.size(); ++f)
          if (!linked[f] && merged && system.fields[f]->boundary.seams.may_kink)
            linked[f].emplace(system, *merged, f);
        for (unsigned int f = 0; f < orders.size(); ++f)
          cycles.push_back(
            linked[f] ?
              field_cycle(*system.fields[linked[f]->first],
                          linked[f]->matrix,
                          orders[f],
                          must_be_linear,
                          linked[f]->held) :
              field_cycle(*system.fields[f], system.fields[f]->matrix, orders[f], must_be_linear));
      }

      void
      apply(Unknowns &x, Unknowns &rhs, Unknowns *image) const
      {
        // Conjugate gradients would stall on what rounding leaves in the fixed unknowns.
        system.project(rhs);
        Unknowns residual = rhs;
        x.assign(system.layout.size(), Triple());
        const unsigned int n = cycles.size();
        for (unsigned int step = 0; step + 1 < 2 * n; ++step)
          correct(step < n ? step : 2 * n - 2 - step, x, residual);
        if (image == nullptr)
          return;
        for_owned(system.layout, [&](const unsigned int i) { residual[i] = rhs[i] - residual[i]; });
        image->swap(residual);
      }

    private:
      /// Keeps the residual current.
      void
      correct(const unsigned int f, Unknowns &x, Unknowns &residual) const
      {
        Unknowns change;
        Unknowns image;
        if (linked[f])
          {
            Unknowns own = linked[f]->gather(system, residual);
            cycles[f](change, own, nullptr);
            change = linked[f]->spread(system, change);
            system.project(change);
            system.multiply_symmetric(image, change);
            for_owned(system.layout, [&](const unsigned int i) {
              x[i] += change[i];
              residual[i] -= image[i];
            });
            return;
          }
        Unknowns own = system.field_of(residual, f);
        cycles[f](change, own, &image);
        system.fields[f]->project(change);
        system.add_to_field(x, f, 1, change);
        system.add_to_field(residual, f, -1, image);
        system.add_coupled(residual, -1, f, change, 0);
        system.project(residual);
      }

      const CoupledSystem                    &system;
      std::vector<std::optional<LinkedField>> linked;
      std::vector<Cycle>                      cycles;
    };
  } // namespace

  bool
  has_penalties(const System &field)
  {
    return (field.boundary.domain != nullptr && field.boundary.domain->polygon != nullptr) ||
           MPI::max(field.stiff_cells.size(), field.layout.communicator) > 0;
  }

  Cycle
  system_cycle(const CoupledSystem &system, const Orders &orders, const bool must_be_linear)
  {
    if (system.is_plain())
      return field_cycle(*system.fields[0], system.fields[0]->matrix, orders[0], must_be_linear);
    return [sweeps = std::make_shared<FieldSweeps>(system, orders, must_be_linear)](
             Unknowns &x, Unknowns &rhs, Unknowns *image) { sweeps->apply(x, rhs, image); };
  }
} // namespace MacroFE::internal
