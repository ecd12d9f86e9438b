#pragma once

#include <deal.II/base/point.h>

#include <functional>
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
  };

  /// A named function of the solution, for write_vtu().
  /// @code
  /// const DerivedField slope{"slope", [](const SolutionPoint &u) { return u.gradient.norm(); }};
  /// @endcode
  struct DerivedField
  {
    std::string                                  name;
    std::function<double(const SolutionPoint &)> value;
  };
} // namespace MacroFE
