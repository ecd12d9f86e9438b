#pragma once

#include <deal.II/grid/tria.h>

#include <array>
#include <functional>

namespace MacroFE::internal
{
  using CellMessage = std::array<double, 24>;

  /// Sends a message from each owned cell to its ghosts. Cells are named by their active index.
  /// Collective.
  void
  send_to_ghost_cells(const dealii::Triangulation<2>                               &triangulation,
                      const std::function<CellMessage(unsigned int)>               &pack,
                      const std::function<void(unsigned int, const CellMessage &)> &unpack);
} // namespace MacroFE::internal
