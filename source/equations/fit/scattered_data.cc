#include "equations/fit/scattered_data.h"

#include "equations/fit/folds.h"
#include "grid/components.h"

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

    FitProblem
    sent_to_owners(const FitProblem &problem, const Locator &locator, const MPI_Comm communicator)
    {
      const bool is_weighted = MPI::max(problem.uncertainties.size(), communicator) > 0;
      const std::vector<unsigned int> owners = locator.owners(problem.points);
      const auto                      sent   = [&](const auto &items) {
        std::vector<std::decay_t<decltype(items)>> parcels(MPI::n_mpi_processes(communicator));
        for (std::size_t k = 0; k < owners.size(); ++k)
          if (owners[k] != none)
            parcels[owners[k]].push_back(items[k]);
        return joined(exchange(std::move(parcels), communicator));
      };
      FitProblem own{sent(problem.points), sent(problem.values)};
      if (is_weighted)
        own.uncertainties = sent(problem.uncertainties);
      return own;
    }

    /// The weighted products of the Bernstein cubics at some points, with the value as an eleventh
    /// column. Points wait in a queue, so that the sums can stay in registers.
    class BernsteinSums
    {
    public:
      void
      add(const Barycentric &point, const double value, const double weight)
      {
        if (n_waiting == rows.size())
          totals();
        const Cubic<double> b = bernstein(point);
        for (unsigned int j = 0; j < 10; ++j)
          rows[n_waiting][j] = b[j];
        rows[n_waiting][10]   = value;
        rows[n_waiting++][11] = weight;
      }

      bool
      is_used() const
      {
        return n_waiting > 0;
      }

      const Cubic<Ordinates<double>> &
      totals()
      {
        for (unsigned int i = 0; i < 10; i += 2)
          {
            std::array<Lanes<4>, 6> local{};
            for (std::size_t q = 0; q < n_waiting; ++q)
              for (std::size_t m = 0; m < 6; ++m)
                local[m] += Lanes<4>(rows[q][11] * rows[q][i + m / 3]) *
                            Lanes<4>::load(&rows[q][4 * (m % 3)]);
            for (std::size_t m = 0; m < 6; ++m)
              {
                double *sum = &sums[i + m / 3][4 * (m % 3)];
                (Lanes<4>::load(sum) + local[m]).store(sum);
              }
          }
        n_waiting = 0;
        return sums;
      }

    private:
      std::array<Ordinates<double>, 32> rows;
      std::size_t                       n_waiting = 0;
      Cubic<Ordinates<double>>          sums{};
    };

    /// The median of all ranks' sizes that are numbers, from a histogram of their logarithms.
    double
    median_size(const std::vector<double> &sizes, const MPI_Comm communicator)
    {
      constexpr double bins_an_octave = 8;
      double           largest        = 0;
      for (const double size : sizes)
        largest = std::fmax(largest, size);
      largest = MPI::max(largest, communicator);
      if (largest == 0)
        return 0;
      std::vector<double> counts(512);
      for (const double size : sizes)
        if (!std::isnan(size))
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
    , own(MPI::n_mpi_processes(d.communicator) == 1 ? problem : received)
  {
    check_points(problem, d.communicator);
    const Locator locator(*d.geometry, d.curved);
    if (&own == &received)
      received = sent_to_owners(problem, locator, d.communicator);
    std::vector<unsigned int> keys = locate(locator);
    n_outside = MPI::sum<std::uint64_t>(problem.points.size(), d.communicator) - n_points;
    AssertThrow(n_points > 0,
                ExcBadInput(text("None of the {} data points lies in the mesh. Check the columns "
                                 "and units, or give no mesh.",
                                 n_outside)));
    fit_plane(keys);

    if (with_folds)
      {
        Folds folds(problem.points,
                    box,
                    problem.rescale_axes ? box.size() : Offset({1, 1}),
                    problem.seed,
                    d.communicator);
        block_size = folds.block_size;
        // Each fold costs a factorization for each lambda. Large sets have enough blocks in a few.
        n_held_out = static_cast<unsigned int>(
          (n_points <= 5000 ? 1 : std::clamp(250 / folds.n_blocks, 0.25, 1.)) * Folds::n_folds);
        for (std::size_t k = 0; k < keys.size(); ++k)
          if (keys[k] != none)
            keys[k] = keys[k] * (n_held_out + 1) + std::min(folds.of(own.points[k]), n_held_out);
      }
    sorted = {d.geometry->cells.size() * (n_held_out + 1), [&](const auto &add) {
                for (unsigned int k = 0; k < keys.size(); ++k)
                  if (keys[k] != none)
                    add(keys[k], k);
              }};
  }

  std::vector<unsigned int>
  ScatteredData::locate(const Locator &locator)
  {
    std::vector<unsigned int> cells(own.points.size(), none);
    units.resize(d.curved != nullptr ? cells.size() : 0);
    locator.for_each_location(own.points, [&](const std::size_t k, const Locator::Location &at) {
      cells[k] = at.cell;
      if (!units.empty())
        units[k] = at.unit;
    });
    Box           places;
    Box           values;
    std::uint64_t count   = 0;
    double        weights = 0;
    for (std::size_t k = 0; k < cells.size(); ++k)
      if (cells[k] != none)
        {
          places.include(own.points[k]);
          values.include(Point(own.values[k], 0));
          weights += given_weight(k);
          ++count;
        }
    box          = merged(places, d.communicator);
    values       = merged(values, d.communicator);
    lowest       = values.lower[0];
    highest      = values.upper[0];
    total_weight = MPI::sum(weights, d.communicator);
    n_points     = MPI::sum(count, d.communicator);
    return cells;
  }

  template <typename Visit>
  void
  ScatteredData::for_each_point(const unsigned int cell,
                                const unsigned int first,
                                const unsigned int end,
                                const Visit       &visit) const
  {
    const Triangle     corners   = d.geometry->corners(cell);
    const auto         gradients = barycentric_gradients(corners);
    const std::size_t *starts    = &sorted.start[std::size_t{cell} * (n_held_out + 1)];
    for (std::size_t i = starts[first], stop = starts[end]; i < stop; ++i)
      {
        const unsigned int ahead = sorted.items[std::min(i + 24, sorted.items.size() - 1)];
        __builtin_prefetch(&own.points[ahead]);
        __builtin_prefetch(&own.values[ahead]);
        const unsigned int k    = sorted.items[i];
        const Offset       step = own.points[k] - corners[0];
        visit(k,
              units.empty() ? Point(gradients[1] * step, gradients[2] * step) : units[k],
              rest_of(k));
      }
  }

  void
  ScatteredData::fit_plane(const std::vector<unsigned int> &cells)
  {
    const std::vector<Point> &points = own.points;
    const Offset              size   = box.size();
    density = Offset({size[0] > 0 ? 1 / size[0] : 0, size[1] > 0 ? 1 / size[1] : 0});
    const Components    components(*d.geometry);
    std::vector<Spread> spreads(components.count);
    vectorized([&] {
      for (std::size_t k = 0; k < points.size(); ++k)
        if (cells[k] != none)
          spreads[components.count == 1 ? 0 : components.of_vertex[d.geometry->slots(cells[k])[0]]]
            .add(scaled(points[k]));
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
        std::array<double, 3> sum{};
        for (std::size_t k = 0; k < points.size(); ++k)
          if (const Offset p = scaled(points[k]); cells[k] != none)
            sum = {{sum[0] + rest_of(k), sum[1] + rest_of(k) * p[0], sum[2] + rest_of(k) * p[1]}};
        std::vector<double> sums(sum.begin(), sum.end());
        sum_over_ranks(sums, d.communicator);
        plane += combine_rows(inverted(gram), {sums[0], sums[1], sums[2]});
      }
  }

  void
  ScatteredData::add_part(const unsigned int part, System &system) const
  {
    const auto &basis = reference_basis(d.space);
    for (const unsigned int c : d.geometry->owned_cells)
      if (!sorted[std::size_t{c} * (n_held_out + 1) + part].empty())
        {
          CellMatrix        matrix{};
          Ordinates<double> rhs{};
          vectorized([&] {
            // Sum in the Bernstein basis of each piece, and change the basis once.
            std::array<BernsteinSums, 3> pieces;
            for_each_point(
              c, part, part + 1, [&](const std::size_t k, const Point &unit, const double value) {
                const PiecePoint at = find_piece(d.space, unit);
                pieces[at.piece].add(at.coordinates, value, weight_of(k));
              });
            for (unsigned int piece = 0; piece < 3; ++piece)
              if (pieces[piece].is_used())
                {
                  const Cubic<Ordinates<double>> &sums = pieces[piece].totals();
                  Cubic<Ordinates<double>>        by_ordinate;
                  for (unsigned int i = 0; i < 10; ++i)
                    for (unsigned int a = 0; a < 12; ++a)
                      by_ordinate[i][a] = basis[a][piece][i];
                  for (unsigned int a = 0; a < 12; ++a)
                    {
                      Ordinates<double> row{};
                      for (unsigned int i = 0; i < 10; ++i)
                        for (unsigned int j = 0; j < 12; ++j)
                          row[j] += by_ordinate[i][a] * sums[i][j];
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
        const std::size_t *starts = &sorted.start[std::size_t{c} * (n_held_out + 1)];
        if (starts[first] == starts[end])
          continue;
        const CellSpline<double> spline(d.space,
                                        ties.ordinates(c).apply(gather(d.geometry->slots(c), x)));
        vectorized([&] {
          for_each_point(
            c, first, end, [&](const std::size_t k, const Point &unit, const double value) {
              visit(c, k, spline.value(unit) - value);
            });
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
    std::vector<double> sizes(own.points.size(), NAN);
    for_each_residual(
      x, 0, n_held_out + 1, [&](unsigned int, const std::size_t k, const double residual) {
        sizes[k] = std::abs(residual) * std::sqrt(given_weight(k));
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
    for (const unsigned int k : sorted.items)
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
