#pragma once

#include <macrofe/dofs/discretization.h>
#include <macrofe/dofs/vector.h>
#include <macrofe/grid/outline.h>

namespace MacroFE::internal
{
  struct ErrorNorms
  {
    double              l2 = 0;
    double              h1 = 0;
    std::vector<double> l2_squares;
  };

  /// The L2 norm and the H1 seminorm of the error, within @p domain if there is one. Collective.
  ErrorNorms
  error_norms(const Discretization      &d,
              const SolutionVector      &solution,
              const dealii::Function<2> &exact,
              const Outline             *domain  = nullptr,
              bool                       with_h1 = true);

  /// The largest error on an n x n grid over @p box, which is in mesh coordinates. For a straight
  /// mesh, @p place may move each point, or give none to leave it out. Points outside the mesh
  /// are left out too. Without any point, the result is empty. Collective.
  std::optional<double>
  max_error(const Discretization                                     &d,
            const SolutionVector                                     &solution,
            const dealii::Function<2>                                &exact,
            const Box                                                &box,
            unsigned int                                              n,
            const std::function<std::optional<Point>(const Point &)> &place = {});

  /// Point number @p index of an n x n grid over @p box, row by row.
  Point
  grid_point(const Box &box, unsigned int n, std::uint64_t index);

  /// This rank's range of @p count things.
  std::pair<std::uint64_t, std::uint64_t>
  own_share(std::uint64_t count, MPI_Comm communicator);
} // namespace MacroFE::internal
