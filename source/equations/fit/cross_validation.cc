#include "equations/fit/cross_validation.h"

#include "base/stage.h"
#include "equations/fit/folds.h"
#include "solvers/direct_solver.h"

namespace MacroFE::internal
{
  namespace
  {
    void
    add_multiple(BlockMatrix &sum, const BlockMatrix &term, const double factor)
    {
      vectorized([&] {
        for (std::size_t k = 0; k < sum.blocks.size(); ++k)
          add_to(sum.blocks[k], term.blocks[k], factor);
      });
    }

    /// The logarithms of the errors, by the exponent of lambda.
    using ErrorCurve = std::map<double, double>;

    /// By the polynomial through the four nearest entries.
    double
    interpolated(const ErrorCurve &curve, const double exponent)
    {
      auto first = curve.upper_bound(exponent);
      auto end   = first;
      for (unsigned int k = 0; k < 2; ++k)
        {
          first = first == curve.begin() ? first : std::prev(first);
          end   = end == curve.end() ? end : std::next(end);
        }
      double sum = 0;
      for (auto i = first; i != end; ++i)
        {
          double term = i->second;
          for (auto j = first; j != end; ++j)
            term *= j == i ? 1 : (exponent - j->first) / (i->first - j->first);
          sum += term;
        }
      return sum;
    }

    /// The largest exponent whose entry exceeds the least by no more than @p slack.
    double
    last_within(const ErrorCurve &curve, const double slack)
    {
      const auto best =
        std::min_element(curve.begin(), curve.end(), [](const auto &a, const auto &b) {
          return a.second < b.second;
        });
      const double        start = (best == curve.begin() ? best : std::prev(best))->first;
      std::vector<double> values(std::lround(50 * (curve.rbegin()->first - start)) + 1);
      for (std::size_t k = 0; k < values.size(); ++k)
        values[k] = interpolated(curve, start + static_cast<double>(k) / 50);
      const auto least  = std::min_element(values.begin(), values.end());
      const auto beyond = std::find_if(
        least, values.end(), [&](const double value) { return value > *least + slack; });
      return start + static_cast<double>(beyond - values.begin() - 1) / 50;
    }
  } // namespace

  NormalEquations::NormalEquations(const ScatteredData &data, const System &penalty)
    : data(data)
    , penalty(penalty)
    , all(penalty.boundary, penalty.matrix.pattern)
  {
    data.add_part(data.n_held_out, all);
    for (unsigned int fold = 0; fold < data.n_held_out; ++fold)
      {
        data.add_part(fold, folds.emplace_back(penalty.boundary, penalty.matrix.pattern));
        all.add_system(folds.back());
      }
  }

  System
  NormalEquations::whole(const double lambda) const
  {
    System system = all;
    add_multiple(system.matrix, penalty.matrix, lambda);
    return system;
  }

  NormalEquations::HeldOut
  NormalEquations::held_out(const double lambda) const
  {
    const Geometry                    &geometry = *all.discretization.geometry;
    std::vector<std::array<double, 2>> by_cell(geometry.cells.size());
    std::vector<std::array<double, 2>> fitted(by_cell.size());
    for (unsigned int fold = 0; fold < folds.size(); ++fold)
      {
        // A trace of the fold stays, since the other points may lie on a line.
        System system = whole(lambda);
        add_multiple(system.matrix, folds[fold].matrix, 1e-11 - 1);
        for (unsigned int i = 0; i < system.layout.size(); ++i)
          {
            system.rhs[i] -= (1 - 1e-11) * folds[fold].rhs[i];
            for (unsigned int r = 0; r < 3; ++r)
              system.matrix.blocks[system.matrix.pattern->row_start[i]][r][r] *= 1 + 1e-15;
          }
        system.layout.collect_sum(system.rhs);
        Unknowns x;
        factorize(system.matrix)(x, system.rhs);
        data.add_misfit(fold, x, by_cell);
        data.add_misfit((fold + 1) % data.n_held_out, x, fitted);
      }

    const auto area = [&](const unsigned int c) {
      return std::abs(determinant(geometry.corners(c)));
    };
    double largest = 0;
    for (const unsigned int c : geometry.owned_cells)
      largest = std::max(largest, area(c));
    largest                         = MPI::max(largest, geometry.communicator);
    constexpr std::size_t n_classes = 8;
    std::vector<double>   sums(2 * n_classes);
    for (const unsigned int c : geometry.owned_cells)
      for (const unsigned int k : {0, 1})
        sums[2 * std::min(static_cast<std::size_t>(std::log2(largest / area(c)) / 4 + 0.1),
                          n_classes - 1) +
             k] += by_cell[c][k];
    sum_over_ranks(sums, geometry.communicator);

    // Exact data leave errors of rounding only, which must not decide.
    const double least =
      std::pow(1e-14 * std::max(std::abs(data.lowest), std::abs(data.highest)), 2) + 1e-300;
    Triple total;
    for (std::size_t k = 0; k < sums.size(); k += 2)
      if (sums[k + 1] > 0)
        total +=
          Triple(sums[k], sums[k + 1] * std::log(sums[k] / sums[k + 1] + least) / 2, sums[k + 1]);
    if (total[2] == 0)
      return {0, 0};
    double seen = 0;
    for (const auto &cell : fitted)
      seen += cell[0];
    seen = MPI::sum(seen, geometry.communicator);
    if (!std::isfinite(total.sum()))
      return {1e300, 700};
    return {std::sqrt(total[0] / total[2]),
            total[1] / total[2],
            total[0] > seen ? 1 - seen / total[0] : 0};
  }

  void
  NormalEquations::choose_smoothing(const double balanced, FitResult &result) const
  {
    // Errors that run along a track look like signal, and hardly raise the curve towards small
    // lambdas. So the larger the blocks, the further the choice goes beyond the minimum: by up to 6
    // % of that part of the error which is not plain noise.
    const double most_slack = 0.06 * std::max(0., 1 - 6 / data.block_size);
    double       slack      = 0;

    const Stage stage("cross-validation");
    ErrorCurve  curve;
    ErrorCurve  errors;
    double      least = HUGE_VAL;
    const auto  at    = [&](const double exponent) {
      if (curve.count(exponent) == 0)
        {
          stage.reach(curve.size(), curve.size() + 3);
          const auto [rms, score, hidden] = held_out(balanced * std::pow(10., exponent));
          curve[exponent]                 = score;
          errors[exponent]                = std::log(rms + 1e-300);
          if (score < least)
            {
              least = score;
              slack = most_slack * hidden;
            }
        }
      return curve[exponent];
    };

    // At the upper end, the penalty has flattened the longest wave that fits on the mesh.
    const int highest =
      2 * static_cast<int>(std::log10(static_cast<double>(all.layout.n_global)) + 1.5);
    int up = 1;
    // Data on a plane leave nothing to choose.
    const bool is_plane =
      at(up) < std::log(1e-12 * std::max(std::abs(data.lowest), std::abs(data.highest)) + 1e-140);
    while (!is_plane && up < highest && at(++up) <= least + slack + 1e-3)
      ;
    for (int down = 1; !is_plane && down > -6 && at(down) < at(down + 1) - 1e-4 - slack / 10;)
      at(--down);
    if (folds.size() == Folds::n_folds)
      {
        const double nearest = std::round(last_within(curve, slack));
        for (const double exponent : {nearest - 0.5, nearest + 0.5})
          if (exponent > curve.begin()->first && exponent < curve.rbegin()->first)
            at(exponent);
      }

    const double chosen          = last_within(curve, slack);
    result.smoothing             = balanced * std::pow(10., chosen);
    result.cross_validated_error = std::exp(interpolated(errors, chosen));
    result.cross_validation.clear();
    for (const auto &[exponent, value] : errors)
      result.cross_validation.emplace_back(balanced * std::pow(10., exponent), std::exp(value));
  }
} // namespace MacroFE::internal
