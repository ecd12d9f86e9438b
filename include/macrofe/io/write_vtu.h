#pragma once

#include <macrofe/dofs/vector.h>
#include <macrofe/grid/outline.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>

#include <optional>

namespace MacroFE
{
  /// What write_vtu() adds to the point fields `solution` and `gradient`. Nothing is owned.
  struct VtuContents
  {
    /// Adds the field `error`, the solution less this function.
    const dealii::Function<2> *exact = nullptr;

    /// Adds the cell field `estimate`, from Result::indicators.
    const std::vector<double> *indicators = nullptr;

    /// Clips the picture to a domain on a straight mesh.
    const Outline *domain = nullptr;

    /// Adds the fields `moment_xx`, `moment_yy` and `moment_xy` of a plate of this stiffness D:
    /// -D ((1 - nu) hess w + nu laplace w I).
    std::optional<double> plate_stiffness;

    /// That plate's nu.
    double poisson_ratio = 0.3;
  };

  /// Writes each polynomial piece as a cubic Lagrange triangle of VTK, which holds the function
  /// and the curved geometry exactly. One rank writes `stem.vtu`; several write `stem.pvtu` and a
  /// part for each rank with cells. Collective.
  ///
  /// @return The name of the file to open.
  std::string
  write_vtu(const dealii::Mapping<2>    &mapping,
            const dealii::DoFHandler<2> &dof_handler,
            const SolutionVector        &solution,
            const std::string           &stem,
            const VtuContents           &contents = {});
} // namespace MacroFE
