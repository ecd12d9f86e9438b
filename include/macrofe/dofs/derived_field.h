#pragma once

#include <deal.II/base/point.h>
#include <deal.II/base/types.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace MacroFE
{
  /// A solution at a point, with its derivatives by the real position; see DerivedField.
  struct SolutionPoint
  {
    dealii::Point<2>     position;
    double               value = 0;
    dealii::Tensor<1, 2> gradient;
    dealii::Tensor<2, 2> hessian;

    /// By component. The members above are those of the first that is written; zero stands for
    /// one that is not.
    std::vector<double>               values    = {};
    std::vector<dealii::Tensor<1, 2>> gradients = {};
    std::vector<dealii::Tensor<2, 2>> hessians  = {};

    /// The same of the derivative in time; null stands for zero.
    const SolutionPoint *rate = nullptr;

    /// Of the cell that these numbers are from. On an interface, #inside lies a hair within that
    /// cell, where a coefficient has the value of that side.
    dealii::types::material_id      material_id = 0;
    std::optional<dealii::Point<2>> inside      = {};

    /// That cell's active index, and the point in its unit coordinates.
    unsigned int     cell = dealii::numbers::invalid_unsigned_int;
    dealii::Point<2> unit = {};
  };

  /// A named function of the solution, for write_vtu().
  /// @code
  /// const DerivedField slope{"slope", [](const SolutionPoint &u) { return u.gradient.norm(); }};
  /// @endcode
  struct DerivedField
  {
    std::string                                  name;
    std::function<double(const SolutionPoint &)> value;

    /// The highest derivative in it, by which an extreme at a SingularPoint is seen to be
    /// unbounded.
    unsigned int order = 0;
  };
} // namespace MacroFE
