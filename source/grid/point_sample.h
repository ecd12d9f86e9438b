#pragma once

#include "grid/box_grid.h"

namespace MacroFE::internal
{
  /// Whole-number coordinates in a box, which moving or scaling the points with it leaves alone.
  class Lattice
  {
  public:
    static constexpr unsigned int n_bits = 26;
    using Place                          = std::array<std::uint32_t, 2>;

    /// The box is scaled by @p size, which is at least its own.
    Lattice(const Point &lower, const Offset &size)
      : lower(lower)
      , density({0.987 * (1U << n_bits) / size[0], 0.987 * (1U << n_bits) / size[1]})
    {
    }

    Place
    place(const Point &p) const
    {
      // The odd margin keeps the points of a regular grid off the lattice's lines.
      constexpr double margin = 0.0061803 * (1U << n_bits);
      return {{static_cast<std::uint32_t>(margin + (p[0] - lower[0]) * density[0]),
               static_cast<std::uint32_t>(margin + (p[1] - lower[1]) * density[1])}};
    }

  private:
    Point  lower;
    Offset density;
  };

  /// All ranks' points in @p box, or about @p size of them, on every rank. The choice depends on
  /// the positions alone. Collective.
  inline std::vector<Point>
  sample_of(const std::vector<Point> &points,
            const Box                &box,
            const double              size,
            const MPI_Comm            communicator)
  {
    const double       share = size / MPI::sum(static_cast<double>(points.size()), communicator);
    const Lattice      lattice(box.lower, box.size());
    std::vector<Point> own;
    for (const Point &p : points)
      if (box.contains(p))
        {
          const auto [i, j] = lattice.place(p);
          if (static_cast<double>(mix(0, std::uint64_t{i} << 32 | j) >> 32) < share * 0x1p32)
            own.push_back(p);
        }
    return gather_all(own, communicator);
  }
} // namespace MacroFE::internal
