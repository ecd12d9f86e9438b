#include "base/communication.h"
#include "grid/geometry.h"
#include <macrofe/base/compat.h>

#include <deal.II/grid/cell_id.h>

namespace MacroFE::internal
{
  // Like GridTools::exchange_cell_data_to_ghosts(), without serialization and its heavy header.
  void
  send_to_ghost_cells(const dealii::Triangulation<2>                               &triangulation,
                      const std::function<CellMessage(unsigned int)>               &pack,
                      const std::function<void(unsigned int, const CellMessage &)> &unpack)
  {
    const MPI_Comm     communicator = compat::communicator(triangulation);
    const unsigned int n_ranks      = MPI::n_mpi_processes(communicator);
    if (n_ranks == 1)
      return;

    std::vector<std::vector<dealii::CellId::binary_type>> requests(n_ranks);
    std::vector<std::vector<unsigned int>>                ghosts(n_ranks);
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_ghost())
        {
          requests[cell->subdomain_id()].push_back(cell->id().to_binary<2>());
          ghosts[cell->subdomain_id()].push_back(cell->active_cell_index());
        }
    requests = exchange(std::move(requests), communicator);

    std::vector<std::vector<CellMessage>> answers(n_ranks);
    for (unsigned int rank = 0; rank < n_ranks; ++rank)
      for (const auto &id : requests[rank])
        answers[rank].push_back(
          pack(triangulation.create_cell_iterator(dealii::CellId(id))->active_cell_index()));
    answers = exchange(std::move(answers), communicator);

    for (unsigned int rank = 0; rank < n_ranks; ++rank)
      for (std::size_t k = 0; k < ghosts[rank].size(); ++k)
        unpack(ghosts[rank][k], answers[rank][k]);
  }
} // namespace MacroFE::internal
