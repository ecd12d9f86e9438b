#pragma once

#include "base/linear_map.h"
#include "dofs/discretization.h"

namespace MacroFE::internal
{
  /// The mapping and a function at a list of unit points, on one cell after another.
  class CellSamples
  {
  public:
    /// For derivatives up to @p order, 1 or 2. Second ones come from the pieces in which the points
    /// @p insides lie. Tables pay if the list @p serves_many cells.
    CellSamples(const Discretization &d,
                std::vector<Point>    units,
                bool                  serves_many,
                unsigned int          order   = 1,
                std::vector<Point>    insides = {});

    void
    move_to(unsigned int cell);

    /// Takes the function with these ordinates on that cell.
    void
    take(const Ordinates<double> &ordinates)
    {
      evaluate(d.space, table, ordinates, function);
    }

    Point
    position(const std::size_t q) const
    {
      return d.curved != nullptr ? Point(of_map(0, q)) : point_in(corners, units[q]);
    }

    /// As in Discretization.
    std::array<Offset, 2>
    axes(const std::size_t q) const
    {
      if (d.curved != nullptr)
        return {{of_map(1, q), of_map(2, q)}};
      return {{corners[1] - corners[0], corners[2] - corners[0]}};
    }

    /// A partial derivative on the unit triangle, numbered as by derivative_index().
    double
    derivative(const unsigned int k, const std::size_t q) const
    {
      return function[k * units.size() + q];
    }

    double
    value(const std::size_t q) const
    {
      return derivative(0, q);
    }

    Offset
    gradient(const std::size_t q) const
    {
      return real_gradient(axes(q), {{derivative(1, q), derivative(2, q)}});
    }

    dealii::Tensor<2, 2>
    hessian(std::size_t q) const;

    const std::vector<Point> units;

  private:
    Offset
    of_map(const unsigned int k, const std::size_t q) const
    {
      return Offset({map[0][k * units.size() + q], map[1][k * units.size() + q]});
    }

    PiecePoint
    in_piece(Space space, std::size_t q) const;

    LinearMap
    tabulate(Space space) const;

    void
    evaluate(Space                           space,
             const std::optional<LinearMap> &basis,
             Ordinates<double>               ordinates,
             std::vector<double>            &result) const;

    const Discretization              &d;
    unsigned int                       order;
    std::vector<Point>                 insides;
    std::optional<LinearMap>           table, map_table;
    Triangle                           corners;
    std::array<std::vector<double>, 2> map;
    std::vector<double>                function;
  };
} // namespace MacroFE::internal
