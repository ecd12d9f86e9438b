#pragma once

#include "lac/system.h"
#include <macrofe/problems/fit.h>

namespace MacroFE::internal
{
  /// Data points on the ranks that own them, sorted by cell, less their best plane. The penalty
  /// does not see a plane, and without it the matrix need not cancel large numbers.
  /// All calls are collective.
  class ScatteredData
  {
  public:
    /// Throws if the points of a component of the mesh lie on a line.
    ScatteredData(const BoundaryConstraints &ties, const FitProblem &problem);

    /// Adds S^T S, for the matrix S of the basis functions at the points.
    void
    add_gram_matrix(BlockMatrix &matrix) const;

    /// S^T values, uncollected, as System::rhs is. With a @p seed, the values are random signs,
    /// which depend on it and on each point's position in the input.
    Unknowns
    moments(std::optional<std::uint64_t> seed = {}) const;

    struct Residuals
    {
      std::vector<double> squares_by_cell;
      double              squares = 0;
      double              largest = 0;
    };

    Residuals
    residuals(Unknowns &x) const;

    void
    add_plane(Unknowns &x) const;

    std::size_t
    n_points_in(const unsigned int cell) const
    {
      return data[cell].size();
    }

    std::uint64_t n_points  = 0;
    std::uint64_t n_outside = 0;

    /// Round the points in the mesh.
    Box box;

  private:
    struct Datum
    {
      Point         point;
      double        value;
      std::uint64_t index;
    };

    void
    subtract_plane(std::vector<Datum> &located, const std::vector<unsigned int> &cells);

    const BoundaryConstraints &ties;
    const Discretization      &d;

    /// By cell, with unit coordinates.
    Groups<Datum> data;
    Triple        plane;
  };
} // namespace MacroFE::internal
