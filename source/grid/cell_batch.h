#pragma once

#include "base/block_matrix.h"
#include "grid/geometry.h"

namespace MacroFE::internal
{
  /// Entry @p k of item(lane), in each lane.
  template <unsigned int width, typename Item>
  Lanes<width>
  entries_from(const Item &item, const unsigned int k)
  {
    return Lanes<width>::from([&](const unsigned int lane) { return item(lane)[k]; });
  }

  template <unsigned int width, typename Item>
  PairOf<Lanes<width>>
  pair_from(const Item &item)
  {
    return {entries_from<width>(item, 0), entries_from<width>(item, 1)};
  }

  template <unsigned int width, typename Item>
  TripleOf<Lanes<width>>
  triple_from(const Item &item)
  {
    return {
      entries_from<width>(item, 0), entries_from<width>(item, 1), entries_from<width>(item, 2)};
  }

  /// Up to @p width cells with three neighbours each, one in each lane. Spare lanes repeat the
  /// last.
  template <unsigned int width>
  class CellBatch
  {
  public:
    using Real = Lanes<width>;

    /// Takes the cells from position @p first on.
    CellBatch(const Geometry                  &geometry,
              const std::vector<unsigned int> &all,
              const std::size_t                first)
      : first(first)
      , size(std::min<std::size_t>(width, all.size() - first))
    {
      for (unsigned int lane = 0; lane < width; ++lane)
        cells[lane] = all[first + std::min(lane, size - 1)];
      for (unsigned int slot = 0; slot < 6; ++slot)
        {
          std::array<const VertexTriangle *, width> triangles;
          std::array<const Point *, width>          points;
          for (unsigned int lane = 0; lane < width; ++lane)
            {
              const unsigned int v = geometry.cells[cells[lane]].vertices[slot];
              triangles[lane]      = &geometry.triangles[v];
              points[lane]         = &geometry.points[v];
              slots[lane][slot]    = geometry.number[v];
            }
          (slot < 3 ? stencil.cell : stencil.far_vertices)[slot % 3] =
            pair_from<width>([&](const unsigned int lane) -> auto & { return *points[lane]; });
          for (const auto &[to, from] : {std::pair(&planes[slot].value, &VertexTriangle::value),
                                         std::pair(&planes[slot].dx, &VertexTriangle::dx),
                                         std::pair(&planes[slot].dy, &VertexTriangle::dy)})
            *to = triple_from<width>([&, from = from ](const unsigned int lane) -> auto & {
              return triangles[lane]->*from;
            });
          stencil.triangles[slot] = &planes[slot];
        }
    }

    CellBatch(const CellBatch &) = delete;
    CellBatch &
    operator=(const CellBatch &) = delete;
    ~CellBatch()                 = default;

    /// The stencils' entries of an array by vertex number.
    std::array<TripleOf<Real>, 6>
    gather(const std::vector<Triple> &unknowns) const
    {
      std::array<TripleOf<Real>, 6> result;
      for (unsigned int slot = 0; slot < 6; ++slot)
        result[slot] = triple_from<width>([&](const unsigned int lane) -> auto & {
          return unknowns[slots[lane][slot]];
        });
      return result;
    }

    std::size_t                                    first;
    unsigned int                                   size;
    std::array<unsigned int, width>                cells;
    std::array<std::array<unsigned int, 6>, width> slots;
    StencilOf<Real>                                stencil;

  private:
    std::array<TangentPlaneOf<Real>, 6> planes;
  };

  /// Calls @p action for batches of cells that have three neighbours each.
  template <typename Action>
  void
  for_each_batch(const Geometry                  &geometry,
                 const std::vector<unsigned int> &cells,
                 const Action                    &action)
  {
    with_widest_lanes([&](const auto n_lanes) {
      constexpr unsigned int width = decltype(n_lanes)::value;
      for (std::size_t first = 0; first < cells.size(); first += width)
        action(CellBatch<width>(geometry, cells, first));
    });
  }
} // namespace MacroFE::internal
