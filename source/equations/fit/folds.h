#pragma once

#include "grid/point_sample.h"

namespace MacroFE::internal
{
  /// Deals scattered points out to the folds of a cross-validation. Points that lie much closer
  /// together than the gaps round them may share their errors: repeated rows, a cluster, a stretch
  /// of a track. Those form a block, which goes to one fold.
  class Folds
  {
  public:
    static constexpr unsigned int n_folds = 8;

    /// For the points in @p box, with x and y measured in @p units. Collective.
    Folds(const std::vector<Point> &points,
          const Box                &box,
          const Offset             &units,
          std::uint64_t             seed,
          MPI_Comm                  communicator);

    /// The fold of a point in the box. It is quickest for one near the last.
    unsigned int
    of(const Point &p);

    /// The points over #block_size.
    double n_blocks = 1;

    /// How many points share a point's block, on average.
    double block_size = 1;

  private:
    Lattice lattice;

    /// Where each stretch of the Z curve starts, and its fold.
    std::vector<std::uint64_t> starts;
    std::vector<unsigned int>  folds;
    std::size_t                last = 0;
  };
} // namespace MacroFE::internal
