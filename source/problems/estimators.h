#pragma once

#include "dofs/discretization.h"
#include <macrofe/problems/plate.h>
#include <macrofe/problems/poisson.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>

// Squared error indicators by active cell index, and what their formulas share.
namespace MacroFE::internal
{
  const dealii::UpdateFlags on_edges =
    dealii::update_JxW_values | dealii::update_normal_vectors | dealii::update_quadrature_points;

  inline double
  length_of(const dealii::FEFaceValues<2> &values)
  {
    const auto &weights = values.get_JxW_values();
    return std::accumulate(weights.begin(), weights.end(), 0.);
  }

  /// The squared norm of a residual on each cell, times its area to the given power.
  template <typename Residual>
  std::vector<double>
  cell_residuals(const Discretization     &d,
                 const dealii::UpdateFlags flags,
                 const double              power,
                 const Residual           &residual)
  {
    dealii::FEValues<2> values(d.mapping,
                               d.fe,
                               d.fe.quadrature(5),
                               flags | dealii::update_quadrature_points |
                                 dealii::update_JxW_values);
    std::vector<double> squares(d.geometry->cells.size());
    std::vector<double> at_points(values.n_quadrature_points);
    for (const unsigned int c : d.geometry->owned_cells)
      {
        values.reinit(d.iterator(c));
        residual(values, at_points);
        double area = 0;
        for (const unsigned int q : values.quadrature_point_indices())
          {
            area += values.JxW(q);
            squares[c] += at_points[q] * at_points[q] * values.JxW(q);
          }
        squares[c] *= std::pow(area, power);
      }
    return squares;
  }

  /// The residual in the cells, the jumps of the flux, and the misfit of the boundary data.
  /// Collective.
  std::vector<double>
  poisson_indicators(const Discretization &d,
                     const PoissonProblem &problem,
                     const SolutionVector &u);

  /// The load in the cells, and the jumps of the bending moment and the Kirchhoff shear force
  /// across all edges, those of the split included. Collective.
  std::vector<double>
  plate_indicators(const Discretization &d, const PlateProblem &problem, const SolutionVector &w);

} // namespace MacroFE::internal
