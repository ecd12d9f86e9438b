#pragma once

#include <macrofe/base/block_matrix.h>
#include <macrofe/fe/spline_map.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>

namespace MacroFE::internal
{
  /// deal.II's linear mapping of triangles.
  const dealii::Mapping<2> &
  linear_mapping();

  /// A mapping and one macro-element component of a DoFHandler, checked and ready for loops over
  /// the geometry's arrays. "Mesh coordinates" are those of the unmapped mesh.
  class Discretization
  {
  public:
    /// Without a component, the element must be scalar. Collective.
    Discretization(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler,
                   unsigned int                 component = none);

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
    real_gradient(unsigned int cell, const Point &unit, const std::array<double, 2> &slopes) const;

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

    /// The unknowns of the two real coordinates, less @p origin, at an owned vertex.
    std::array<Triple, 2>
    coordinates(unsigned int vertex_number, const Point &origin) const;

    /// A box round the whole mapped mesh. Collective.
    Box
    extent() const;

    /// The function on a cell, where read(index) gives a global unknown.
    template <typename Read>
    CellSpline<double>
    spline(const unsigned int cell, const Read &read) const
    {
      const auto            indices = dofs(cell);
      std::array<Triple, 6> values;
      for (unsigned int i = 0; i < n_ordinates(space); ++i)
        (i < 9 ? values[i / 3][i % 3] : values[i - 6][0]) = read(indices[i]);
      return {space, ordinates_from_unknowns(space, geometry->stencil(cell)).apply(values)};
    }

    const dealii::Mapping<2>             &mapping;
    const dealii::DoFHandler<2>          &dof_handler;
    const unsigned int                    component;
    const FE_Macro                       &fe;
    const Space                           space;
    const std::shared_ptr<const Geometry> geometry;
    const VertexLayout                   &layout;
    const MPI_Comm                        communicator;

    /// Null for the linear mapping.
    const SplineMap *curved = nullptr;

  private:
    std::vector<unsigned int> shape_indices;
  };
} // namespace MacroFE::internal
