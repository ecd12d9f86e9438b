#include "fe/spline_map.h"
#include "grid/geometry.h"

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
        for (unsigned int d = 0; d < 2; ++d)
          {
            const Sampler component(map, "map", d);
            for (unsigned int n = 0; n < geometry.layout.n_owned; ++n)
              {
                const unsigned int v = geometry.vertex_of[n];
                const Point       &p = geometry.points[v];
                const VertexProbe  probe(geometry, v);
                const double       value = component.value(p);
                coordinates[d].push_back(geometry.triangles[v].coefficients(
                  value, component.differences(p, probe.steps, probe.formula)));
              }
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
    for (unsigned int d = 0; d < 2; ++d)
      {
        std::vector<Triple> &unknowns = coordinates[d];
        unknowns.resize(geometry->layout.size());
        geometry->layout.update_ghosts(unknowns);

        for (const unsigned int c : geometry->owned_cells)
          {
            const Ordinates<double> values = ordinates_from_vertices(space, geometry->stencil(c))
                                               .apply(gather(geometry->slots(c), unknowns));
            for (unsigned int a = 0; a < 12; ++a)
              ordinates[c][a][d] = values[a];
          }
      }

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
    const auto orientation = [this](const unsigned int c) {
      return std::copysign(1., determinant(geometry->corners(c)));
    };
    double area = 0;
    for (const unsigned int c : geometry->owned_cells)
      area += orientation(c) *
              cross(ordinates[c][3] - ordinates[c][0], ordinates[c][6] - ordinates[c][0]);
    const double sign = std::copysign(1., MPI::sum(area, geometry->communicator));

    collectively(geometry->communicator, [&] {
      for (const unsigned int c : geometry->owned_cells)
        {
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
