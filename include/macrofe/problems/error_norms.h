#pragma once

#include <macrofe/dofs/vector.h>
#include <macrofe/grid/outline.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/fe/mapping.h>

#include <optional>

namespace MacroFE
{
  /// How far a solution is from a function.
  /// @code
  /// std::cout << error_norms(mapping, dof_handler, result.solution, exact).l2;
  /// @endcode
  struct ErrorNorms
  {
    double l2 = 0; ///< The L2 norm.
    double h1 = 0; ///< The H1 seminorm.
  };

  /// Integrates the error piece by piece, within @p domain if there is one; the mesh must then be
  /// straight. The gradient of @p exact is found as by interpolate(). The squares of the components
  /// in @p mask are summed; they must be macro-elements. Collective.
  ErrorNorms
  error_norms(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const SolutionVector        &solution,
              const dealii::Function<2>   &exact,
              const Outline               *domain = nullptr,
              const dealii::ComponentMask &mask   = {});

  /// The largest error at the images of all ranks' @p points, which are given in the unmapped
  /// mesh. Those outside it are left out; if that is all, the result is empty. It is the largest of
  /// the components in @p mask. Collective.
  std::optional<double>
  max_error(const dealii::Mapping<2>            &mapping,
            const dealii::DoFHandler<2>         &dof_handler,
            const SolutionVector                &solution,
            const dealii::Function<2>           &exact,
            const std::vector<dealii::Point<2>> &points,
            const dealii::ComponentMask         &mask = {});
} // namespace MacroFE
