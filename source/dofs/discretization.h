#pragma once

#include "base/block_matrix.h"
#include "fe/spline_map.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>

namespace MacroFE::internal
{
  /// deal.II's linear mapping of triangles.
  const dealii::Mapping<2> &
  linear_mapping();

  /// The splines of a MappingMacro, or null for the linear mapping. Throws for any other.
  const SplineMap *
  splines_of(const dealii::Mapping<2> &mapping);

  /// The real gradient of a function whose derivatives along the @p axes are @p slopes.
  inline Offset
  real_gradient(const std::array<Offset, 2> &axes, const std::array<double, 2> &slopes)
  {
    const auto &[a, b] = axes;
    return 1 / cross(a, b) * (slopes[0] * right_of(b) - slopes[1] * right_of(a));
  }

  /// A mapping and one macro-element component of a DoFHandler, checked and ready for loops over
  /// the geometry's arrays. "Mesh coordinates" are those of the unmapped mesh.
  class Discretization
  {
  public:
    /// Without a component, the element must be scalar. Collective.
    Discretization(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler,
                   unsigned int                 component = none);

    /// Whether the mesh and the element are still those of the construction.
    bool
    is_current() const;

    dealii::DoFHandler<2>::active_cell_iterator
    iterator(unsigned int cell) const;

    /// The global indices of the component's unknowns on a cell.
    Ordinates<dealii::types::global_dof_index>
    dofs(unsigned int cell) const;

    /// The real position of a unit point.
    Point
    position(const unsigned int cell, const Point &unit) const
    {
      return curved != nullptr ? Point(curved->on(cell).value(unit)) :
                                 point_in(geometry->corners(cell), unit);
    }

    /// The derivatives of the real position along the unit triangle's axes.
    std::array<Offset, 2>
    axes(unsigned int cell, const Point &unit) const;

    /// Real area for each unit of area of the unit triangle.
    double
    area_element(const unsigned int cell, const Point &unit) const
    {
      const auto [a, b] = axes(cell, unit);
      return std::abs(cross(a, b));
    }

    /// The real gradient of a function whose derivatives on the unit triangle are @p slopes.
    Offset
    real_gradient(const unsigned int           cell,
                  const Point                 &unit,
                  const std::array<double, 2> &slopes) const
    {
      return internal::real_gradient(axes(cell, unit), slopes);
    }

    /// The derivative of the real position by the mesh coordinates.
    dealii::Tensor<2, 2>
    map_derivative(unsigned int cell, const Point &unit) const;

    /// The gradient of a function of the real position, by the mesh coordinates.
    Offset
    mesh_gradient(const Sampler               &function,
                  unsigned int                 cell,
                  const Point                 &unit,
                  const std::array<Offset, 2> &steps,
                  Sampler::Difference          formula) const;

    /// The real position of a cell's vertex.
    Point
    corner(const unsigned int cell, const std::size_t i) const
    {
      return curved != nullptr ? Point(curved->ordinates[cell][3 * i]) :
                                 geometry->points[geometry->cells[cell].vertices[i]];
    }

    /// The real position of an owned vertex.
    Point
    vertex_position(unsigned int vertex_number) const;

    /// The unknowns of the two real coordinates, less @p origin, at an owned vertex.
    std::array<Triple, 2>
    coordinates(unsigned int vertex_number, const Point &origin) const;

    /// A box round the whole mapped mesh. Collective.
    Box
    extent() const;

    const dealii::Mapping<2>             &mapping;
    const dealii::DoFHandler<2>          &dof_handler;
    const unsigned int                    component;
    const FE_Macro                       &fe;
    const Space                           space;
    const std::shared_ptr<const Geometry> geometry;
    const VertexLayout                   &layout;
    const MPI_Comm                        communicator;

    /// Null for the linear mapping.
    const SplineMap *const curved;

    /// Where the component's shape functions stand among those of a cell.
    std::vector<unsigned int> shape_indices;

  private:
    dealii::types::global_dof_index n_dofs;
  };

  std::vector<unsigned int>
  macro_components(const dealii::FiniteElement<2> &fe);

  /// Zero if there is none, for which a Discretization has the message.
  unsigned int
  first_macro_component(const dealii::DoFHandler<2> &dof_handler);

  /// The components that @p mask selects. Without a mask these are all, and must be macro-elements.
  /// Collective.
  std::vector<unsigned int>
  selected_components(const dealii::DoFHandler<2> &dof_handler, const dealii::ComponentMask &mask);

  /// A finite element function on a rank's owned and ghost cells.
  class LocalFunction
  {
  public:
    /// Takes the entries that this rank owns, and fetches the others. Collective.
    LocalFunction(const Discretization &discretization, std::vector<double> owned);

    double
    entry(const dealii::types::global_dof_index index) const
    {
      return entries[relevant ? relevant->index_within_set(index) : index];
    }

    Ordinates<double>
    ordinates(unsigned int cell) const;

    CellSpline<double>
    on(const unsigned int cell) const
    {
      return {d.space, ordinates(cell)};
    }

    /// Warns once if the tied entries are zero where the ties would not make them so. Other values
    /// pass, since the elements may be used without ties. Collective.
    void
    warn_of_unset_ties() const;

  private:
    const Discretization           &d;
    std::optional<dealii::IndexSet> relevant;
    std::vector<double>             entries;
  };
} // namespace MacroFE::internal
