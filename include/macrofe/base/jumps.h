#pragma once

#include <deal.II/base/function.h>

#include <memory>
#include <vector>

namespace MacroFE
{
  /// A second base class for a source, a load or a material that jumps. Cells are then cut along
  /// the jumps before it is integrated, so a patch counts in full however small it is.
  /// @code
  /// struct Spot : FunctionParser<2>, HasJumps
  /// {
  ///   Spot() : FunctionParser<2>("if(x^2 + y^2 < 1e-6, 1, 0)")
  ///   {
  ///     level_sets = {std::make_shared<FunctionParser<2>>("x^2 + y^2 - 1e-6")};
  ///   }
  /// };
  /// @endcode
  struct HasJumps
  {
    /// Continuous functions, of which one changes its sign at each jump.
    std::vector<std::shared_ptr<const dealii::Function<2>>> level_sets;

    /// If a source is a sum, it may also list all terms that jump, each with its own level sets.
    /// They are then integrated one by one, which is faster where many overlap.
    std::vector<std::shared_ptr<const dealii::Function<2>>> summands = {};
  };
} // namespace MacroFE
