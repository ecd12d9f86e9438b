#pragma once

#include <deal.II/base/bounding_box.h>
#include <deal.II/grid/tria.h>

#include <array>
#include <functional>
#include <memory>
#include <vector>

namespace MacroFE
{
  class Outline;

  namespace internal
  {
    class OutlineGeometry;

    const OutlineGeometry &
    geometry_of(const Outline &outline);
  } // namespace internal

  /// The boundary of a domain, as closed loops of either direction. A point is inside if an odd
  /// number of loops surround it, so a loop within another is a hole. Polygons may touch at
  /// points, but loops that cross or share a stretch are refused. The boundary id of a loop is its
  /// position in the list, from 0. Every rank holds the whole outline.
  /// @code
  /// const Outline outline(std::vector<std::vector<Point<2>>>{{{0, 0}, {1, 0}, {0, 1}}});
  /// trim_mesh([&](const auto &cell) { return outline.meets(cell); }, triangulation);
  /// @endcode
  class Outline
  {
  public:
    /// Polygons; the last point may repeat the first.
    explicit Outline(const std::vector<std::vector<dealii::Point<2>>> &polygons);

    /// The same with a boundary id for each point, which holds up to the next point.
    Outline(const std::vector<std::vector<dealii::Point<2>>>           &polygons,
            const std::vector<std::vector<dealii::types::boundary_id>> &ids);

    /// Closed curves of a parameter in [0, 1]. The outline keeps copies of the functions.
    explicit Outline(const std::vector<std::function<dealii::Point<2>(double)>> &curves);

    /// @cond
    explicit Outline(std::shared_ptr<const internal::OutlineGeometry> geometry);
    /// @endcond

    /// @name Copies. A move copies too, so that its source stays usable.
    /// @{
    Outline(const Outline &) = default;
    Outline &
    operator=(const Outline &) = default;
    ~Outline()                 = default;
    /// @}

    /// Whether a point lies in the domain or on its boundary.
    bool
    contains(const dealii::Point<2> &point) const;

    /// Whether a triangle has a part in the domain.
    bool
    meets(const std::array<dealii::Point<2>, 3> &triangle) const;

    /// Twice the area over the perimeter: the width of a long strip, or the radius of a disc.
    double
    thickness() const;

    /// The box round all loops.
    dealii::BoundingBox<2>
    bounding_box() const;

    /// The tips of the spikes without width, which are not part of it.
    const std::vector<dealii::Point<2>> &
    dropped_spikes() const;

    /// The ids that the boundary has, ascending.
    std::vector<dealii::types::boundary_id>
    boundary_ids() const;

  private:
    std::shared_ptr<const internal::OutlineGeometry> geometry;

    friend const internal::OutlineGeometry &
    internal::geometry_of(const Outline &);
  };

  /// The boundary of a mesh of triangles, with the mesh's ids, under @p map if that is not empty.
  /// Each loop starts at its lowest leftmost vertex. Collective.
  Outline
  outline_of_mesh(const dealii::Triangulation<2>                                  &triangulation,
                  const std::function<dealii::Point<2>(const dealii::Point<2> &)> &map = {});
} // namespace MacroFE
