#pragma once

#include "boundary/domain.h"
#include "dofs/discretization.h"

namespace MacroFE::internal
{
  /// A function's derivatives by the real position.
  struct Jet
  {
    double               value = 0;
    Offset               gradient;
    dealii::Tensor<2, 2> hessian;
    dealii::Tensor<3, 2> third;
  };

  /// The partial derivatives of the reference basis up to @p order, by derivative_index(), from the
  /// piece in which @p inside lies.
  std::array<Ordinates<double>, 10>
  reference_derivatives(Space space, const Point &unit, const Point &inside, unsigned int order);

  /// The mapping at one unit point, which may lie outside its cell. Cut cells have many points of
  /// their own, for which FEValues would be ten times as slow.
  class Chart
  {
  public:
    /// For derivatives up to @p order, from the piece in which @p inside lies.
    Chart(const Discretization       &d,
          unsigned int                cell,
          const Point                &unit,
          unsigned int                order,
          const std::optional<Point> &inside = {});

    Jet
    jet(const CellSpline<double> &spline) const;

    /// Of the reference basis.
    Ordinates<Jet>
    basis() const;

    Offset
    real(const Offset &unit_offset) const
    {
      return unit_offset[0] * axes[0] + unit_offset[1] * axes[1];
    }

    Point                 position;
    std::array<Offset, 2> axes;

    /// Real area for each unit of area; negative if the mapping mirrors.
    double determinant;

  private:
    /// From the partial derivatives on the unit triangle.
    template <typename Derivative>
    void
    push_forward_to(Jet &jet, const Derivative &derivative) const;

    Space                space;
    Point                unit, inside;
    unsigned int         order;
    dealii::Tensor<2, 2> inverse;

    /// The higher derivatives of a MappingMacro.
    std::vector<Offset> bending;
  };

  /// A point of the true boundary.
  struct BoundaryChart : Chart
  {
    /// @p unit_tangent has the domain on its left.
    BoundaryChart(const Discretization &d,
                  unsigned int          cell,
                  const Point          &unit,
                  const Offset         &unit_tangent,
                  unsigned int          order);

    /// Steps into the domain, for one-sided differences.
    std::array<Offset, 2>
    inward_steps() const
    {
      return {{size / 80 * (tangent - 2 * normal), -size / 80 * (tangent + 2 * normal)}};
    }

    /// The real length of the given tangent.
    double weight;
    Offset tangent, normal;

    /// The cell's extent along the normal, and about its smallest.
    double width, size;
  };

  /// A hair from a real point of a cell towards its centroid; see SolutionPoint::inside. The hair
  /// is thicker on a curved bank, which a formula's curve misses a little.
  Point
  inside_of(const Discretization &d, unsigned int cell, const Point &p);

  /// Throws unless all ranks have the same outline, as far as its box shows, or all have none.
  /// Collective.
  void
  check_same_outline(const Outline *outline, MPI_Comm communicator);

  /// Checks that too, and throws if an outline comes with a MappingMacro. Collective.
  Domain
  domain_of(const Discretization                       &d,
            const Outline                              *outline,
            bool                                        must_fit = true,
            const std::set<dealii::types::boundary_id> &straight = {});
} // namespace MacroFE::internal
