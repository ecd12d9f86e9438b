#pragma once

#include "base/block_matrix.h"
#include "grid/geometry.h"

namespace MacroFE::internal
{
  /// Asks for the memory that a CellBatch will read for a cell.
  inline void
  prefetch_stencil(const Geometry &geometry, const unsigned int cell)
  {
    for (const unsigned int v : geometry.cells[cell].vertices)
      if (v != none)
        {
          prefetch(&geometry.triangles[v].value, &geometry.triangles[v].dy + 1, 0);
          prefetch(&geometry.points[v], &geometry.points[v] + 1, 0);
          prefetch(&geometry.number[v], &geometry.number[v] + 1, 0);
        }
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
      : size(std::min<std::size_t>(width, all.size() - first))
    {
      for (unsigned int lane = 0; lane < width; ++lane)
        {
          cells[lane] = all[first + std::min(lane, size - 1)];
          for (unsigned int slot = 0; slot < 6; ++slot)
            {
              const unsigned int    v        = geometry.cells[cells[lane]].vertices[slot];
              const VertexTriangle &triangle = geometry.triangles[v];
              slots[lane][slot]              = geometry.number[v];
              for (unsigned int d = 0; d < 2; ++d)
                (slot < 3 ? stencil.cell : stencil.far_vertices)[slot % 3][d][lane] =
                  geometry.points[v][d];
              for (unsigned int r = 0; r < 3; ++r)
                {
                  planes[slot].value[r][lane] = triangle.value[r];
                  planes[slot].dx[r][lane]    = triangle.dx[r];
                  planes[slot].dy[r][lane]    = triangle.dy[r];
                }
            }
        }
      for (unsigned int slot = 0; slot < 6; ++slot)
        stencil.triangles[slot] = &planes[slot];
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
      for (unsigned int lane = 0; lane < width; ++lane)
        for (unsigned int slot = 0; slot < 6; ++slot)
          for (unsigned int r = 0; r < 3; ++r)
            result[slot][r][lane] = unknowns[slots[lane][slot]][r];
      return result;
    }

    unsigned int                                   size;
    std::array<unsigned int, width>                cells;
    std::array<std::array<unsigned int, 6>, width> slots;
    StencilOf<Real>                                stencil;

  private:
    std::array<TangentPlaneOf<Real>, 6> planes;
  };
} // namespace MacroFE::internal
