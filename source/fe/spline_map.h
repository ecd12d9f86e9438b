#pragma once

#include "base/functions.h"
#include "grid/box_grid.h"
#include "grid/geometry.h"
#include "spline/reference_basis.h"
#include <macrofe/fe/fe_macro.h>

#include <optional>

namespace MacroFE::internal
{
  /// The unknowns of a stencil, from an array in the order of the geometry's layout.
  inline std::array<Triple, 6>
  gather(const std::array<unsigned int, 6> &slots, const std::vector<Triple> &unknowns)
  {
    std::array<Triple, 6> result;
    for (unsigned int slot = 0; slot < 6; ++slot)
      if (slots[slot] != none)
        result[slot] = unknowns[slots[slot]];
    return result;
  }

  /// Where and how to differentiate a function at a vertex without leaving the mesh.
  struct VertexProbe
  {
    VertexProbe(const Geometry &geometry, unsigned int vertex);

    unsigned int          cell;
    Point                 unit;
    std::array<Offset, 2> steps;
    Sampler::Difference   formula;
  };

  /// The macro-element behind a component of @p fe, or null.
  const FE_Macro *
  find_macro_element(const dealii::FiniteElement<2> &fe, unsigned int component);

  /// A map of the mesh whose components are splines: the state of a MappingMacro.
  class SplineMap
  {
  public:
    /// Collective.
    SplineMap(const FE_Macro                 &fe,
              const dealii::Triangulation<2> &triangulation,
              const dealii::Function<2>      &map);

    /// From the unknowns of the two coordinates at the owned vertices. Collective.
    SplineMap(Space                                  space,
              const std::shared_ptr<const Geometry> &geometry,
              std::array<std::vector<Triple>, 2>     coordinates);

    /// The active index of @p cell, after checking that the map is valid there.
    unsigned int
    checked_index(const dealii::Triangulation<2>::cell_iterator &cell) const;

    CellSpline<Offset>
    on(const unsigned int cell) const
    {
      return {space, ordinates[cell]};
    }

    Box
    box(unsigned int cell) const;

    /// The unit point that maps to @p real, if Newton's method finds one.
    std::optional<Point>
    invert(unsigned int cell, const Point &real) const;

    Space                           space;
    std::shared_ptr<const Geometry> geometry;
    std::vector<Ordinates<Offset>>  ordinates;

  private:
    void
    check_for_folds() const;
  };
} // namespace MacroFE::internal
