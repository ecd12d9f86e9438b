#pragma once

#include <macrofe/dofs/derived_field.h>
#include <macrofe/dofs/vector.h>
#include <macrofe/grid/outline.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/fe/mapping.h>

#include <optional>

namespace MacroFE
{
  /// What write_vtu() adds to the point fields `solution` and `gradient`. Nothing is owned.
  /// @code
  /// VtuContents contents;
  /// contents.point_fields = plate_moments(plate.stiffness, plate.poisson_ratio);
  /// contents.cell_fields  = {{"thickness", &thickness}};
  /// write_vtu(mapping, dof_handler, result.solution, "slab", contents);
  /// @endcode
  struct VtuContents
  {
    /// Adds the field `error`, the solution less this function.
    const dealii::Function<2> *exact = nullptr;

    /// Adds the cell field `estimate`, from Result::indicators.
    const std::vector<double> *indicators = nullptr;

    /// Clips the picture to a domain on a straight mesh.
    const Outline *domain = nullptr;

    /// Adds the plate_moments() of this stiffness.
    std::optional<double> plate_stiffness;

    /// That plate's nu.
    double poisson_ratio = 0.3;

    /// Further point fields.
    std::vector<DerivedField> point_fields = {};

    /// Further cell fields: each a name, and its values by active cell index.
    std::vector<std::pair<std::string, const std::vector<double> *>> cell_fields = {};

    /// Further point fields: each a name, and a function on the same DoFHandler.
    std::vector<std::pair<std::string, const SolutionVector *>> functions = {};

    /// The components to write, which must be macro-elements.
    dealii::ComponentMask mask = {};

    /// For each of those, a name in place of `solution`. Two or three neighbours with one name
    /// are a vector, as in DataOut. A name stands before the fields that belong to it:
    /// `u`, `u_gradient`, `u_error`. Without names, up to three components are one vector, and more
    /// are `solution_0` and so on.
    std::vector<std::string> names = {};

    /// The solution's derivative in time, for SolutionPoint::rate.
    const SolutionVector *rate = nullptr;
  };

  namespace internal
  {
    /// Those that are listed, and those that other members stand for.
    std::vector<DerivedField>
    point_fields_of(const VtuContents &contents);
  } // namespace internal

  /// Writes each polynomial piece as a cubic Lagrange triangle of VTK, which holds the function
  /// and the curved geometry exactly. Triangles share their points if all fields are continuous,
  /// as S3's are without further point fields. One rank writes `stem.vtu`; several write
  /// `stem.pvtu` and a part for each rank with cells. The vector needs no ghost entries.
  /// Collective.
  ///
  /// @return The name of the file to open.
  std::string
  write_vtu(const dealii::Mapping<2>    &mapping,
            const dealii::DoFHandler<2> &dof_handler,
            const SolutionVector        &solution,
            const std::string           &stem,
            const VtuContents           &contents = {});
} // namespace MacroFE
