#include "problems/fit/scattered_data.h"

#include "grid/components.h"
#include "problems/fit/folds.h"

namespace MacroFE::internal
{
  namespace
  {
    void
    check_points(const FitProblem &problem, const MPI_Comm communicator)
    {
      const bool is_weighted = MPI::max(problem.uncertainties.size(), communicator) > 0;
      collectively(communicator, [&] {
        AssertThrow(problem.points.size() == problem.values.size(),
                    ExcBadInput("A fit needs one value for each point."));
        AssertThrow(!is_weighted || problem.points.size() == problem.uncertainties.size(),
                    ExcBadInput("A fit needs one uncertainty for each point, or none at all."));
        for (std::size_t k = 0; k < problem.points.size(); ++k)
          {
            AssertThrow(
              std::isfinite(problem.points[k][0] + problem.points[k][1] + problem.values[k]),
              ExcBadInput(
                text("The data point at {} is not finite. Leave it out.", problem.points[k])));
            AssertThrow(
              !is_weighted || (problem.uncertainties[k] > 1e-60 && problem.uncertainties[k] < 1e60),
              ExcBadInput(text("The data point at {} has the uncertainty {}. Give a positive one.",
                               problem.points[k],
                               problem.uncertainties[k])));
          }
      });
    }

    /// The median of all ranks' sizes, from a histogram of their logarithms.
    double
    median_size(const std::vector<double> &sizes, const MPI_Comm communicator)
    {
      constexpr double bins_an_octave = 8;
      const double     largest =
        MPI::max(sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end()), communicator);
      if (largest == 0)
        return 0;
      std::vector<double> counts(512);
      for (const double size : sizes)
        ++counts[static_cast<std::size_t>(
          std::min(511., bins_an_octave * std::log2(largest / size)))];
      sum_over_ranks(counts, communicator);
      double      rest = std::accumulate(counts.begin(), counts.end(), 0.) / 2;
      std::size_t bin  = 0;
      while (rest > counts[bin])
        rest -= counts[bin++];
      return largest * std::exp2(-(static_cast<double>(bin) + rest / counts[bin]) / bins_an_octave);
    }
  } // namespace

  ScatteredData::ScatteredData(const BoundaryConstraints &ties,
                               const FitProblem          &problem,
                               const bool                 with_folds)
    : ties(ties)
    , d(ties.discretization)
  {
    check_points(problem, d.communicator);
    const Locator locator(*d.geometry, d.curved);
    const auto    given = [&problem](const std::size_t k) {
      return Datum{problem.points[k],
                   problem.values[k],
                   problem.uncertainties.empty() ?
                        1 :
                        1 / (problem.uncertainties[k] * problem.uncertainties[k])};
    };
    const unsigned int n_ranks = MPI::n_mpi_processes(d.communicator);
    if (n_ranks == 1)
      {
        sort(problem.points, given, locator, problem, with_folds);
        return;
      }

    const std::vector<unsigned int> owners = locator.owners(problem.points);
    std::vector<std::vector<Datum>> parcels(n_ranks);
    for (std::size_t k = 0; k < owners.size(); ++k)
      if (owners[k] != none)
        parcels[owners[k]].push_back(given(k));
    const std::vector<Datum> received = joined(exchange(std::move(parcels), d.communicator));
    std::vector<Point>       points(received.size());
    std::transform(received.begin(), received.end(), points.begin(), [](const Datum &datum) {
      return datum.point;
    });
    sort(
      points,
      [&received](const std::size_t k) { return received[k]; },
      locator,
      problem,
      with_folds);
  }

  template <typename Get>
  void
  ScatteredData::sort(const std::vector<Point> &points,
                      const Get                &datum,
                      const Locator            &locator,
                      const FitProblem         &problem,
                      const bool                with_folds)
  {
    std::vector<unsigned int> keys(points.size(), none);
    std::vector<Point>        units(d.curved != nullptr ? points.size() : 0);
    locator.for_each_location(points, [&](const std::size_t k, const Locator::Location &at) {
      keys[k] = at.cell;
      if (!units.empty())
        units[k] = at.unit;
    });
    Box           own;
    Box           values;
    std::uint64_t count   = 0;
    double        weights = 0;
    for (std::size_t k = 0; k < points.size(); ++k)
      if (keys[k] != none)
        {
          own.include(points[k]);
          values.include(Point(datum(k).value, 0));
          weights += datum(k).weight;
          ++count;
        }
    box          = merged(own, d.communicator);
    values       = merged(values, d.communicator);
    lowest       = values.lower[0];
    highest      = values.upper[0];
    total_weight = MPI::sum(weights, d.communicator);
    n_points     = MPI::sum(count, d.communicator);
    n_outside    = MPI::sum<std::uint64_t>(problem.points.size(), d.communicator) - n_points;
    AssertThrow(n_points > 0,
                ExcBadInput(text("None of the {} data points lies in the mesh. Check the columns "
                                 "and units, or give no mesh.",
                                 n_outside)));
    fit_plane(points, datum, keys);

    std::optional<Folds> folds;
    if (with_folds)
      {
        folds.emplace(problem.points,
                      box,
                      problem.rescale_axes ? box.size() : Offset({1, 1}),
                      problem.seed,
                      d.communicator);
        block_size = folds->block_size;
        // Each fold costs a factorization for each lambda. Large sets have enough blocks in a few.
        n_held_out =
          n_points <= 5000 ?
            Folds::n_folds :
            static_cast<unsigned int>(std::clamp(250 / folds->n_blocks, 0.25, 1.) * Folds::n_folds);
      }
    std::vector<std::uint8_t> parts(points.size());
    for (std::size_t k = 0; k < points.size() && folds; ++k)
      if (keys[k] != none)
        parts[k] = std::min(folds->of(points[k]), n_held_out);

    data = {d.geometry->cells.size() * (n_held_out + 1), [&](const auto &add) {
              for (std::size_t k = 0; k < points.size(); ++k)
                if (keys[k] != none)
                  add(std::size_t{keys[k]} * (n_held_out + 1) + parts[k],
                      {units.empty() ? points[k] : units[k],
                       datum(k).value - dot(plane, scaled(points[k])),
                       datum(k).weight});
            }};
    for (std::size_t key = 0; key < data.size() && d.curved == nullptr; ++key)
      if (!data[key].empty())
        {
          const Triangle cell = d.geometry->corners(key / (n_held_out + 1));
          for (std::size_t k = data.start[key]; k < data.start[key + 1]; ++k)
            data.items[k].point = unit_coordinates(cell, data.items[k].point);
        }
  }

  template <typename Get>
  void
  ScatteredData::fit_plane(const std::vector<Point>        &points,
                           const Get                       &datum,
                           const std::vector<unsigned int> &cells)
  {
    const Offset size = box.size();
    density           = Offset({size[0] > 0 ? 1 / size[0] : 0, size[1] > 0 ? 1 / size[1] : 0});
    const Components    components(*d.geometry);
    std::vector<Spread> spreads(components.count);
    vectorized([&] {
      for (std::size_t k = 0; k < points.size(); ++k)
        if (const Triple p = scaled(points[k]); cells[k] != none)
          spreads[components.count == 1 ? 0 : components.of_vertex[d.geometry->slots(cells[k])[0]]]
            .add(Offset({p[1], p[2]}));
    });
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
        for (std::size_t k = 0; k < points.size(); ++k)
          if (const Triple p = scaled(points[k]); cells[k] != none)
            sum += (datum(k).value - dot(plane, p)) * p;
        std::vector<double> sums = {sum[0], sum[1], sum[2]};
        sum_over_ranks(sums, d.communicator);
        plane += combine_rows(inverted(gram), {sums[0], sums[1], sums[2]});
      }
  }

  void
  ScatteredData::add_part(const unsigned int part, System &system) const
  {
    const auto &basis = reference_basis(d.space);
    for (const unsigned int c : d.geometry->owned_cells)
      if (const std::size_t key = std::size_t{c} * (n_held_out + 1) + part; !data[key].empty())
        {
          CellMatrix        matrix{};
          Ordinates<double> rhs{};
          vectorized([&] {
            // Sum in the Bernstein basis of each piece, with the value as an eleventh column, and
            // change the basis once.
            std::array<Cubic<Ordinates<double>>, 3> sums{};
            std::array<bool, 3>                     is_used{};
            for (std::size_t k = data.start[key]; k < data.start[key + 1]; ++k)
              {
                const PiecePoint    at     = find_piece(d.space, data.items[k].point);
                const Cubic<double> b      = bernstein(at.coordinates);
                const double        weight = weight_of(k);
                Ordinates<double>   row{};
                for (unsigned int j = 0; j < 10; ++j)
                  row[j] = weight * b[j];
                row[10] = weight * data.items[k].value;
                for (unsigned int i = 0; i < 10; ++i)
                  for (unsigned int j = 0; j < 12; ++j)
                    sums[at.piece][i][j] += b[i] * row[j];
                is_used[at.piece] = true;
              }
            for (unsigned int piece = 0; piece < 3; ++piece)
              if (is_used[piece])
                {
                  Cubic<Ordinates<double>> by_ordinate;
                  for (unsigned int i = 0; i < 10; ++i)
                    for (unsigned int a = 0; a < 12; ++a)
                      by_ordinate[i][a] = basis[a][piece][i];
                  for (unsigned int a = 0; a < 12; ++a)
                    {
                      Ordinates<double> row{};
                      for (unsigned int i = 0; i < 10; ++i)
                        for (unsigned int j = 0; j < 12; ++j)
                          row[j] += by_ordinate[i][a] * sums[piece][i][j];
                      for (unsigned int i = 0; i < 10; ++i)
                        for (unsigned int b = 0; b < 12; ++b)
                          matrix[a][b] += row[i] * by_ordinate[i][b];
                      rhs[a] += row[10];
                    }
                }
          });
          const Condensation condensation = ties.ordinates(c);
          add_condensed(system.matrix, d.geometry->slots(c), condensation, matrix);
          add_condensed(system.rhs, d.geometry->slots(c), condensation, rhs);
        }
  }

  template <typename Visit>
  void
  ScatteredData::for_each_residual(Unknowns          &x,
                                   const unsigned int first,
                                   const unsigned int end,
                                   const Visit       &visit) const
  {
    d.layout.update_ghosts(x);
    for (const unsigned int c : d.geometry->owned_cells)
      {
        const std::size_t *starts = &data.start[std::size_t{c} * (n_held_out + 1)];
        if (starts[first] == starts[end])
          continue;
        const CellSpline<double> spline(d.space,
                                        ties.ordinates(c).apply(gather(d.geometry->slots(c), x)));
        vectorized([&] {
          for (std::size_t k = starts[first]; k < starts[end]; ++k)
            visit(c, k, spline.value(data.items[k].point) - data.items[k].value);
        });
      }
  }

  void
  ScatteredData::add_misfit(const unsigned int                  part,
                            Unknowns                           &x,
                            std::vector<std::array<double, 2>> &sums) const
  {
    for_each_residual(
      x, part, part + 1, [&](const unsigned int c, const std::size_t k, const double residual) {
        sums[c][0] += weight_of(k) * residual * residual;
        sums[c][1] += weight_of(k);
      });
  }

  ScatteredData::Residuals
  ScatteredData::residuals(Unknowns &x) const
  {
    Residuals result;
    result.squares_by_cell.resize(d.geometry->cells.size());
    result.counts_by_cell.resize(d.geometry->cells.size());
    for_each_residual(
      x, 0, n_held_out + 1, [&](const unsigned int c, std::size_t, const double residual) {
        result.squares_by_cell[c] += residual * residual;
        ++result.counts_by_cell[c];
        result.largest = std::max(result.largest, std::abs(residual));
      });
    result.squares =
      MPI::sum(std::accumulate(result.squares_by_cell.begin(), result.squares_by_cell.end(), 0.),
               d.communicator);
    result.largest = MPI::max(result.largest, d.communicator);
    return result;
  }

  double
  ScatteredData::reweigh(Unknowns &x, const bool is_gentle)
  {
    std::vector<double> sizes(data.items.size());
    for_each_residual(
      x, 0, n_held_out + 1, [&](unsigned int, const std::size_t k, const double residual) {
        sizes[k] = std::abs(residual) * std::sqrt(data.items[k].weight);
      });
    // The standard deviation of normal errors. Exact data have none, and their misfit is no
    // outlier.
    const double deviation =
      std::max({1.4826 * median_size(sizes, d.communicator),
                1e-4 * (highest - lowest) * std::sqrt(total_weight / static_cast<double>(n_points)),
                1e-300});

    shares.resize(sizes.size(), 1);
    double change = 0;
    n_outliers    = 0;
    for (std::size_t k = 0; k < sizes.size(); ++k)
      {
        const double t = sizes[k] / deviation;
        const double share =
          is_gentle ? 2 / std::max(t, 2.) : std::max(1 / (1 + std::pow(t / 5, 4)), 1e-8);
        change = std::max(change, std::abs(share - std::exchange(shares[k], share)));
        n_outliers += share < 0.5 ? 1 : 0;
      }
    n_outliers = MPI::sum(n_outliers, d.communicator);
    return MPI::max(change, d.communicator);
  }

  void
  ScatteredData::add_plane(Unknowns &x) const
  {
    for (unsigned int n = 0; n < d.layout.n_owned; ++n)
      {
        const auto axes = d.coordinates(n, box.lower);
        x[n] += plane[0] * Triple(1, 1, 1) + plane[1] * density[0] * axes[0] +
                plane[2] * density[1] * axes[1];
      }
  }
} // namespace MacroFE::internal
