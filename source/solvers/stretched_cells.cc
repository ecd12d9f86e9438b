#include "solvers/stretched_cells.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The stretch up to which sweeps, and incomplete factors, take about 20 iterations.
    constexpr double most_for_sweeps  = 5;
    constexpr double most_for_factors = 20;

    /// From this share of such cells on, factors take no more time than sweeps, in half the
    /// iterations.
    constexpr double skew_stretch = 3, skew_share = 0.15;

    /// Of the cells in a strip.
    constexpr double most_share = 0.06;
    constexpr double most_cells = 2e5;
  } // namespace

  StretchedCells::StretchedCells(const Discretization &d)
  {
    const Geometry &geometry = *d.geometry;
    double          largest  = 0;
    double          n_worst  = 0;
    double          n_skew   = 0;
    for (const unsigned int c : geometry.owned_cells)
      {
        const Triangle t = {{d.corner(c, 0), d.corner(c, 1), d.corner(c, 2)}};
        const double   stretch =
          std::max(
            {t[0].distance_square(t[1]), t[1].distance_square(t[2]), t[2].distance_square(t[0])}) /
          std::abs(determinant(t));
        largest = std::max(largest, stretch);
        n_skew += stretch > skew_stretch ? 1 : 0;
        n_worst += stretch > most_for_factors ? 1 : 0;
        if (stretch > most_for_sweeps)
          cells.push_back(c);
      }

    const double n_stretched = MPI::sum(static_cast<double>(cells.size()), d.communicator);
    const auto   n_cells     = static_cast<double>(geometry.triangulation.n_global_active_cells());
    if (n_stretched > std::min(most_share * n_cells, most_cells))
      remedy = MPI::sum(n_worst, d.communicator) > 0.1 * n_stretched ? Remedy::jet_levels :
                                                                       Remedy::incomplete_factors;
    else if (MPI::max(largest, d.communicator) > 2 * most_for_sweeps)
      remedy = Remedy::exact_strip;
    else if (MPI::sum(n_skew, d.communicator) > skew_share * n_cells)
      remedy = Remedy::incomplete_factors;
    if (remedy != Remedy::exact_strip)
      cells = std::vector<unsigned int>();
  }
} // namespace MacroFE::internal
