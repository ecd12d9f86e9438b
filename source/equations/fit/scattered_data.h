#pragma once

#include "dofs/locator.h"
#include "lac/system.h"

#include <macrofe/problems/fit.h>

namespace MacroFE::internal
{
  /// Data points on the ranks that own them, sorted by cell and part, less their best plane. The
  /// penalty does not see a plane, and without it the matrix need not cancel large numbers. The
  /// parts are the folds that cross-validation holds out, and then the rest. All calls are
  /// collective.
  class ScatteredData
  {
  public:
    /// Throws if the points of a component of the mesh lie on a line. @p problem must outlive this
    /// object.
    ScatteredData(const BoundaryConstraints &ties, const FitProblem &problem, bool with_folds);

    /// Adds S^T W S and S^T W values, for the matrix S of the basis functions at a part's points.
    void
    add_part(unsigned int part, System &system) const;

    /// For each owned cell, adds a part's weighted squared residuals, and its weights.
    void
    add_misfit(unsigned int part, Unknowns &x, std::vector<std::array<double, 2>> &sums) const;

    /// Without weights.
    struct Residuals
    {
      std::vector<double>      squares_by_cell;
      std::vector<std::size_t> counts_by_cell;
      double                   squares = 0;
      double                   largest = 0;
    };

    Residuals
    residuals(Unknowns &x) const;

    /// Sets the weights by the residuals of @p x: by Huber's rule if @p is_gentle, which no start
    /// can mislead, and else by one that takes nearly all from an outlier. Returns the largest
    /// change of a point's share.
    double
    reweigh(Unknowns &x, bool is_gentle);

    void
    add_plane(Unknowns &x) const;

    std::uint64_t n_points     = 0;
    std::uint64_t n_outside    = 0;
    std::uint64_t n_outliers   = 0;
    double        total_weight = 0;

    /// The parts before the last, and Folds::block_size.
    unsigned int n_held_out = 0;
    double       block_size = 1;

    /// Round the points in the mesh, and round their values.
    Box    box;
    double lowest = HUGE_VAL, highest = -HUGE_VAL;

  private:
    /// Sets #n_points and what follows it. Returns each point's cell, or #none.
    std::vector<unsigned int>
    locate(const Locator &locator);

    /// Throws unless the points of each component span the plane.
    void
    fit_plane(const std::vector<unsigned int> &cells);

    /// Calls visit(index, unit point, value) for a cell's points in the parts from @p first to
    /// before @p end.
    template <typename Visit>
    void
    for_each_point(unsigned int cell,
                   unsigned int first,
                   unsigned int end,
                   const Visit &visit) const;

    Offset
    scaled(const Point &p) const
    {
      return Offset({(p[0] - box.lower[0]) * density[0], (p[1] - box.lower[1]) * density[1]});
    }

    /// A point's value less the plane.
    double
    rest_of(const std::size_t k) const
    {
      const Offset p = scaled(own.points[k]);
      return own.values[k] - plane[0] - plane[1] * p[0] - plane[2] * p[1];
    }

    /// Calls visit(cell, index, residual) for the points of the parts from @p first to before @p
    /// end.
    template <typename Visit>
    void
    for_each_residual(Unknowns &x, unsigned int first, unsigned int end, const Visit &visit) const;

    double
    given_weight(const std::size_t k) const
    {
      return own.uncertainties.empty() ? 1 : 1 / (own.uncertainties[k] * own.uncertainties[k]);
    }

    double
    weight_of(const std::size_t k) const
    {
      return given_weight(k) * (shares.empty() ? 1 : shares[k]);
    }

    const BoundaryConstraints &ties;
    const Discretization      &d;

    /// This rank's points: those of the problem on a single rank, which are not copied.
    FitProblem        received;
    const FitProblem &own;

    /// Their indices by cell and part, and under a map their unit coordinates.
    Groups<unsigned int> sorted;
    std::vector<Point>   units;

    /// What reweigh() has left of each weight.
    std::vector<double> shares;

    /// By 1 and the coordinates within the box, from 0 to 1.
    Triple plane;
    Offset density;
  };
} // namespace MacroFE::internal
