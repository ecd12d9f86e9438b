#include "fe/spline_map.h"
#include "grid/cell_batch.h"
#include "spline/constructions.templates.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A unit point within @p region, part of one piece, where the Jacobian's determinant lacks
    /// the given sign. The determinant is a quartic there: if its Bézier ordinates have the sign,
    /// so has it. Otherwise the region is quartered, which brings ordinates and values together.
    std::optional<Point>
    find_fold(const CellSpline<Offset> &map,
              const unsigned int        piece,
              const Triangle           &region,
              const double              sign,
              const unsigned int        depth = 0)
    {
      const Triangle             corners   = piece_corners(map.space, piece);
      const auto                 gradients = barycentric_gradients(corners);
      std::array<Barycentric, 3> at;
      std::array<Barycentric, 2> axes;
      for (unsigned int i = 0; i < 3; ++i)
        {
          const Point u = unit_coordinates(corners, region[i]);
          at[i]         = {{1 - u[0] - u[1], u[0], u[1]}};
          for (unsigned int d = 0; d < 2; ++d)
            axes[d][i] = gradients[i][d];
        }

      // The ordinates of the two quadratic derivatives, and from them those of their product.
      // Ordinate (i, j) of degree n has i times corner 1 and j times corner 2.
      std::array<std::array<std::array<Offset, 3>, 3>, 2> slopes;
      for (unsigned int d = 0; d < 2; ++d)
        for (unsigned int a = 0; a < 3; ++a)
          for (unsigned int b = a; b < 3; ++b)
            slopes[d][a][b] = slopes[d][b][a] =
              weighted_sum(blossom(axes[d], at[a], at[b]), map.pieces[piece]);
      std::array<std::array<double, 5>, 5> product{};
      for (unsigned int k = 0; k < 81; ++k)
        {
          const std::array<unsigned int, 4> c = {{k % 3, k / 3 % 3, k / 9 % 3, k / 27}};
          product[std::count(c.begin(), c.end(), 1)][std::count(c.begin(), c.end(), 2)] +=
            sign * cross(slopes[0][c[0]][c[1]], slopes[1][c[2]][c[3]]);
        }

      const std::array<double, 3> values = {{product[0][0], product[4][0], product[0][4]}};
      const double                floor  = 1e-10 * *std::max_element(values.begin(), values.end());
      for (unsigned int i = 0; i < 3; ++i)
        if (values[i] <= std::max(floor, 0.))
          return region[i];

      bool certain = true;
      for (unsigned int i = 0; i <= 4; ++i)
        for (unsigned int j = 0; i + j <= 4; ++j)
          certain = certain && product[i][j] > 0;
      if (certain)
        return std::nullopt;
      if (depth == 10)
        return region[0];
      for (const Triangle &quarter : quarters(region))
        if (const auto fold = find_fold(map, piece, quarter, sign, depth + 1))
          return fold;
      return std::nullopt;
    }

    /// Whether the map is so near to the linear one of its corners that it cannot fold. In that
    /// one's coordinates, ordinates that are off by e change the derivatives by at most 18 e.
    bool
    is_nearly_linear(const Space space, const Ordinates<Offset> &ordinates)
    {
      const Triangle corners   = {{Point(ordinates[0]), Point(ordinates[3]), Point(ordinates[6])}};
      const Triangle unit      = unit_triangle();
      const auto     gradients = barycentric_gradients(corners);
      bool           is_near   = true;
      for (unsigned int a = 0; a < n_ordinates(space); ++a)
        {
          const unsigned int i      = a / 3;
          const Point        linear = a >= 9 ? Point(1. / 3, 1. / 3) :
                                               (2 * unit[i] + unit[a % 3 == 0 ? i :
                                                                   a % 3 == 1 ? next(i) :
                                                                                previous(i)]) /
                                          3;
          for (unsigned int d = 0; d < 2; ++d)
            is_near = is_near &&
                      std::abs(gradients[1 + d] * (ordinates[a] - ordinates[0]) - linear[d]) < 0.02;
        }
      return is_near;
    }
  } // namespace

  VertexProbe::VertexProbe(const Geometry &geometry, const unsigned int vertex)
    : cell(geometry.patches[vertex].front())
  {
    const auto        &vertices = geometry.cells[cell].vertices;
    const unsigned int i = std::find(vertices.begin(), vertices.end(), vertex) - vertices.begin();
    const Triangle     t = geometry.corners(cell);
    const Offset       a = t[next(i)] - t[i];
    const Offset       b = t[previous(i)] - t[i];

    const bool   inner = geometry.boundary.count(vertex) == 0;
    const double size  = inner ? 1. / 32 : 1. / 40;
    unit               = unit_triangle()[i];
    steps              = {{size * (0.95 * a + 0.05 * b), size * (0.05 * a + 0.95 * b)}};
    formula            = inner ? Sampler::Difference::central : Sampler::Difference::one_sided;
  }

  const FE_Macro *
  find_macro_element(const dealii::FiniteElement<2> &fe, const unsigned int component)
  {
    const auto [base, within]              = fe.component_to_base_index(component);
    const dealii::FiniteElement<2> &nested = fe.base_element(base);
    return &nested == &fe ? dynamic_cast<const FE_Macro *>(&fe) :
                            find_macro_element(nested, within);
  }

  namespace
  {
    std::array<std::vector<Triple>, 2>
    interpolated(const Geometry &geometry, const dealii::Function<2> &map)
    {
      std::array<std::vector<Triple>, 2> coordinates;
      collectively(geometry.communicator, [&] {
        AssertThrow(map.n_components == 2, ExcBadInput("A map needs two components, X and Y."));
        MapSampler sampler(map);
        for (unsigned int n = 0; n < geometry.layout.n_owned; ++n)
          {
            const unsigned int v = geometry.vertex_of[n];
            const VertexProbe  probe(geometry, v);
            const auto         jets = sampler.jets(geometry.points[v], probe.steps, probe.formula);
            for (unsigned int d = 0; d < 2; ++d)
              coordinates[d].push_back(
                geometry.triangles[v].coefficients(jets[d].first, jets[d].second));
          }
      });
      return coordinates;
    }
  } // namespace

  SplineMap::SplineMap(const FE_Macro                 &fe,
                       const dealii::Triangulation<2> &triangulation,
                       const dealii::Function<2>      &map)
    : SplineMap(space_of(fe),
                cache_of(fe).collective(triangulation),
                interpolated(*cache_of(fe).collective(triangulation), map))
  {
  }

  SplineMap::SplineMap(const Space                            space,
                       const std::shared_ptr<const Geometry> &geometry,
                       std::array<std::vector<Triple>, 2>     coordinates)
    : space(space)
    , geometry(geometry)
    , ordinates(geometry->cells.size())
  {
    for (std::vector<Triple> &unknowns : coordinates)
      {
        unknowns.resize(geometry->layout.size());
        geometry->layout.update_ghosts(unknowns);
      }
    std::vector<unsigned int> inner;
    for (const unsigned int c : geometry->owned_cells)
      if (geometry->is_inner(c))
        inner.push_back(c);
      else
        for (unsigned int d = 0; d < 2; ++d)
          {
            const Ordinates<double> values = ordinates_from_vertices(space, geometry->stencil(c))
                                               .apply(gather(geometry->slots(c), coordinates[d]));
            for (unsigned int a = 0; a < 12; ++a)
              ordinates[c][a][d] = values[a];
          }
    for_each_batch(*geometry, inner, [&](const auto &batch) {
      const auto condensation = ordinates_from_vertices(space, batch.stencil);
      for (unsigned int d = 0; d < 2; ++d)
        {
          const auto values = condensation.apply(batch.gather(coordinates[d]));
          for (unsigned int lane = 0; lane < batch.size; ++lane)
            for (unsigned int a = 0; a < 12; ++a)
              ordinates[batch.cells[lane]][a][d] = values[a][lane];
        }
    });

    send_to_ghost_cells(
      geometry->triangulation,
      [this](const unsigned int c) {
        CellMessage message{};
        for (unsigned int k = 0; k < 24; ++k)
          message[k] = ordinates[c][k / 2][k % 2];
        return message;
      },
      [this](const unsigned int c, const CellMessage &message) {
        for (unsigned int k = 0; k < 24; ++k)
          ordinates[c][k / 2][k % 2] = message[k];
      });
    check_for_folds();
  }

  void
  SplineMap::check_for_folds() const
  {
    // A map may mirror the mesh, as long as it does so everywhere.
    const auto corner_area = [this](const unsigned int c) {
      return cross(ordinates[c][3] - ordinates[c][0], ordinates[c][6] - ordinates[c][0]);
    };
    const auto orientation = [this](const unsigned int c) {
      return std::copysign(1., determinant(geometry->corners(c)));
    };
    double area = 0;
    for (const unsigned int c : geometry->owned_cells)
      area += orientation(c) * corner_area(c);
    const double sign = std::copysign(1., MPI::sum(area, geometry->communicator));

    collectively(geometry->communicator, [&] {
      for (const unsigned int c : geometry->owned_cells)
        {
          if (sign * orientation(c) * corner_area(c) > 0 && is_nearly_linear(space, ordinates[c]))
            continue;
          const CellSpline<Offset> map = on(c);
          for (unsigned int piece = 0; piece < n_pieces(space); ++piece)
            {
              const auto fold =
                find_fold(map, piece, piece_corners(space, piece), sign * orientation(c));
              AssertThrow(
                !fold,
                ExcBadInput(text(
                  "The map folds at {} of the mesh: its Jacobian vanishes or changes sign there. "
                  "Correct the map, or refine the mesh so that the spline can follow it.",
                  point_in(geometry->corners(c), *fold))));
            }
        }
    });
  }

  unsigned int
  SplineMap::checked_index(const dealii::Triangulation<2>::cell_iterator &cell) const
  {
    AssertThrow(cell.state() == dealii::IteratorState::valid &&
                  &cell->get_triangulation() == &geometry->triangulation && cell->is_active() &&
                  !cell->is_artificial(),
                ExcBadInput("A MappingMacro exists on the owned and ghost active cells of its own "
                            "triangulation only."));
    const unsigned int c = cell->active_cell_index();
    AssertThrow(!geometry->stale && !geometry->has_moved(c),
                ExcBadInput("The mesh has changed since this MappingMacro was made. Make a new "
                            "one after distribute_dofs()."));
    return c;
  }

  Box
  SplineMap::box(const unsigned int cell) const
  {
    // A cubic lies within the hull of its ordinates.
    const CellSpline<Offset> map = on(cell);
    Box                      result;
    for (unsigned int piece = 0; piece < n_pieces(space); ++piece)
      result.include(Box::round(map.pieces[piece]));
    return result;
  }

  std::optional<Point>
  SplineMap::invert(const unsigned int cell, const Point &real) const
  {
    // Relative to the cell, so that far from the origin the residual can still get small.
    Ordinates<Offset> local = ordinates[cell];
    for (Offset &ordinate : local)
      ordinate -= ordinates[cell][0];
    const CellSpline<Offset> map(space, local);
    const Offset             target = real - ordinates[cell][0];

    Point  unit(1. / 3, 1. / 3);
    Offset residual = target - map.value(unit);
    for (unsigned int iteration = 0; iteration < 40; ++iteration)
      {
        const auto [dx, dy] = map.slopes(unit);
        const auto solve    = [&, dx = dx, dy = dy](const Offset &r) {
          return Offset({cross(r, dy), cross(dx, r)}) / cross(dx, dy);
        };
        const Offset step = solve(residual);
        if (step.norm() < 1e-11)
          return unit + step;

        for (double damping = 1;; damping /= 2)
          {
            if (damping < 1e-3)
              return std::nullopt;
            residual = target - map.value(unit + damping * step);
            if (solve(residual).norm() < step.norm())
              {
                unit += damping * step;
                break;
              }
          }
      }
    return std::nullopt;
  }
} // namespace MacroFE::internal
