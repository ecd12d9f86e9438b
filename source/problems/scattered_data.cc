#include "problems/scattered_data.h"
#include "dofs/locator.h"
#include "grid/components.h"

namespace MacroFE::internal
{
  ScatteredData::ScatteredData(const BoundaryConstraints &ties, const FitProblem &problem)
    : ties(ties)
    , d(ties.discretization)
  {
    collectively(d.communicator, [&] {
      AssertThrow(problem.points.size() == problem.values.size(),
                  ExcBadInput("A fit needs one value for each point."));
      for (std::size_t k = 0; k < problem.points.size(); ++k)
        AssertThrow(std::isfinite(problem.points[k][0] + problem.points[k][1] + problem.values[k]),
                    ExcBadInput(text("The data point at {} is not finite. Leave it out.",
                                     problem.points[k])));
    });

    const Locator                   locator(*d.geometry, d.curved);
    const unsigned int              n_ranks = MPI::n_mpi_processes(d.communicator);
    const std::uint64_t             first   = sum_below(problem.points.size(), d.communicator);
    const auto                      owners  = n_ranks > 1 ? locator.owners(problem.points) :
                                                            std::vector<unsigned int>(problem.points.size(), 0);
    std::vector<std::vector<Datum>> parcels(n_ranks);
    parcels[d.geometry->rank].reserve(problem.points.size() / n_ranks);
    for (std::size_t k = 0; k < owners.size(); ++k)
      if (owners[k] != none)
        parcels[owners[k]].push_back({problem.points[k], problem.values[k], first + k});
    std::vector<Datum> located = joined(exchange(std::move(parcels), d.communicator));

    std::vector<unsigned int> cells;
    std::vector<Point>        units;
    cells.reserve(located.size());
    units.reserve(located.size());
    for (const Datum &datum : located)
      if (const auto [cell, unit] = locator.locate(datum.point); cell != none)
        {
          box.include(datum.point);
          located[cells.size()] = datum;
          cells.push_back(cell);
          units.push_back(unit);
        }
    located.resize(cells.size());
    box       = merged(box, d.communicator);
    n_points  = MPI::sum<std::uint64_t>(cells.size(), d.communicator);
    n_outside = MPI::sum<std::uint64_t>(problem.points.size(), d.communicator) - n_points;
    AssertThrow(n_points > 0,
                ExcBadInput(text("None of the {} data points lies in the mesh. Check the columns "
                                 "and units, or give no mesh.",
                                 n_outside)));
    subtract_plane(located, cells);

    data = {d.geometry->cells.size(), [&](const auto &add) {
              for (std::size_t k = 0; k < located.size(); ++k)
                add(cells[k], {units[k], located[k].value, located[k].index});
            }};
  }

  void
  ScatteredData::add_gram_matrix(BlockMatrix &matrix) const
  {
    const auto &basis = reference_basis(d.space);
    for (const unsigned int c : d.geometry->owned_cells)
      if (const auto points = data[c]; !points.empty())
        {
          CellMatrix k{};
          vectorized([&] {
            // Sum in the Bernstein basis of each piece, and change the basis once.
            std::array<Cubic<Ordinates<double>>, 3> grams{};
            for (const Datum &datum : points)
              {
                const PiecePoint    at = find_piece(d.space, datum.point);
                const Cubic<double> b  = bernstein(at.coordinates);
                Ordinates<double>   padded{};
                std::copy(b.begin(), b.end(), padded.begin());
                for (unsigned int i = 0; i < 10; ++i)
                  for (unsigned int j = 0; j < 12; ++j)
                    grams[at.piece][i][j] += b[i] * padded[j];
              }
            for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
              for (unsigned int a = 0; a < 12; ++a)
                {
                  Cubic<double> row{};
                  for (unsigned int i = 0; i < 10; ++i)
                    for (unsigned int j = 0; j < 10; ++j)
                      row[j] += basis[a][piece][i] * grams[piece][i][j];
                  for (unsigned int b = 0; b < 12; ++b)
                    k[a][b] += weighted_sum(row, basis[b][piece]);
                }
          });
          add_condensed(matrix, d.geometry->slots(c), ties.ordinates(c), k);
        }
  }

  Unknowns
  ScatteredData::moments(const std::optional<std::uint64_t> seed) const
  {
    const auto &basis = reference_basis(d.space);
    Unknowns    result(d.layout.size());
    for (const unsigned int c : d.geometry->owned_cells)
      if (const auto points = data[c]; !points.empty())
        {
          std::array<Cubic<double>, 3> sums{};
          for (const Datum &datum : points)
            {
              const PiecePoint    at = find_piece(d.space, datum.point);
              const Cubic<double> b  = bernstein(at.coordinates);
              const double w = seed ? std::copysign(1., noise(*seed, datum.index)) : datum.value;
              for (unsigned int i = 0; i < 10; ++i)
                sums[at.piece][i] += w * b[i];
            }
          Ordinates<double> f{};
          for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
            for (unsigned int a = 0; a < 12; ++a)
              f[a] += weighted_sum(sums[piece], basis[a][piece]);
          add_condensed(result, d.geometry->slots(c), ties.ordinates(c), f);
        }
    return result;
  }

  ScatteredData::Residuals
  ScatteredData::residuals(Unknowns &x) const
  {
    d.layout.update_ghosts(x);
    Residuals result;
    result.squares_by_cell.resize(d.geometry->cells.size());
    for (const unsigned int c : d.geometry->owned_cells)
      if (const auto points = data[c]; !points.empty())
        {
          const CellSpline<double> spline(d.space,
                                          ties.ordinates(c).apply(gather(d.geometry->slots(c), x)));
          for (const Datum &datum : points)
            {
              const double residual = spline.value(datum.point) - datum.value;
              result.squares_by_cell[c] += residual * residual;
              result.largest = std::max(result.largest, std::abs(residual));
            }
          result.squares += result.squares_by_cell[c];
        }
    result.squares = MPI::sum(result.squares, d.communicator);
    result.largest = MPI::max(result.largest, d.communicator);
    return result;
  }

  void
  ScatteredData::add_plane(Unknowns &x) const
  {
    for (unsigned int n = 0; n < d.layout.n_owned; ++n)
      {
        const auto axes = d.coordinates(n, box.lower);
        x[n] += plane[0] * Triple(1, 1, 1) + plane[1] / box.size()[0] * axes[0] +
                plane[2] / box.size()[1] * axes[1];
      }
  }

  void
  ScatteredData::subtract_plane(std::vector<Datum> &located, const std::vector<unsigned int> &cells)
  {
    const Offset size = box.size();
    const Offset density({size[0] > 0 ? 1 / size[0] : 0, size[1] > 0 ? 1 / size[1] : 0});
    const auto   scaled = [&](const Point &p) {
      return Triple(1, (p[0] - box.lower[0]) * density[0], (p[1] - box.lower[1]) * density[1]);
    };

    const Components    components(*d.geometry);
    std::vector<Spread> spreads(components.count);
    for (std::size_t k = 0; k < located.size(); ++k)
      {
        const Triple p = scaled(located[k].point);
        spreads[components.count == 1 ? 0 : components.of_vertex[d.geometry->slots(cells[k])[0]]]
          .add(Offset({p[1], p[2]}));
      }
    sum_over_ranks(spreads, d.communicator);

    Block gram;
    for (const Spread &spread : spreads)
      {
        AssertThrow(spread.spans_plane(),
                    ExcBadInput(text("The data do not determine a surface: the points{} are fewer "
                                     "than three, or all lie on a line. Add points off that line.",
                                     components.count > 1 ? " in one component of the mesh" : "")));
        add_to(gram, spread.moments);
      }

    // The second pass removes what rounding left of the plane.
    for (unsigned int pass = 0; pass < 2; ++pass)
      {
        Triple sum;
        for (const Datum &datum : located)
          sum += datum.value * scaled(datum.point);
        std::vector<double> sums = {sum[0], sum[1], sum[2]};
        sum_over_ranks(sums, d.communicator);
        const Triple best = combine_rows(inverted(gram), {sums[0], sums[1], sums[2]});
        for (Datum &datum : located)
          datum.value -= dot(best, scaled(datum.point));
        plane += best;
      }
  }
} // namespace MacroFE::internal
