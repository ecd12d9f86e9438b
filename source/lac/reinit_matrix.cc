#include "dofs/constraint_lines.h"
#include "forms/domain_state.h"
#include "lac/system.h"

#include <macrofe/lac/reinit_matrix.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/lac/sparsity_tools.h>

#include <list>
#include <mutex>

namespace MacroFE::internal
{
  namespace
  {
    /// The unknowns of the owned cells, and of their neighbours' far vertices where those count.
    template <typename Visit>
    void
    for_each_stencil(const Discretization &d, const Domain *domain, const Visit &visit)
    {
      const dealii::FiniteElement<2> &fe = d.dof_handler.get_fe();
      std::vector<unsigned int>       on_vertex;
      std::vector<unsigned int>       tied_on_vertex;
      for (const unsigned int c : macro_components(fe))
        for (unsigned int k = 0; k < fe.n_dofs_per_vertex(); ++k)
          if (fe.get_nonzero_components(k)[c])
            {
              on_vertex.push_back(k);
              if (n_tied(space_of(*find_macro_element(fe, c))) > 0)
                tied_on_vertex.push_back(k);
            }

      const Geometry       &geometry = *d.geometry;
      const std::size_t     width    = fe.n_dofs_per_vertex();
      std::vector<DofIndex> of_vertices(width * geometry.points.size(),
                                        dealii::numbers::invalid_dof_index);
      for (unsigned int c = 0; c < geometry.cells.size(); ++c)
        for (unsigned int i = 0; i < 3 && geometry.is_relevant(c); ++i)
          if (DofIndex *own = &of_vertices[width * geometry.cells[c].vertices[i]];
              *own == dealii::numbers::invalid_dof_index)
            for (unsigned int k = 0; k < width; ++k)
              own[k] = d.iterator(c)->vertex_dof_index(i, k);

      std::vector<DofIndex> dofs;
      for (const unsigned int c : geometry.owned_cells)
        {
          dofs.resize(fe.n_dofs_per_cell());
          d.iterator(c)->get_dof_indices(dofs);
          const bool is_stabilized =
            domain != nullptr &&
            std::binary_search(domain->stabilized_cells.begin(), domain->stabilized_cells.end(), c);
          for (unsigned int slot = 3; slot < 6; ++slot)
            if (const unsigned int v = geometry.cells[c].vertices[slot]; v != none)
              for (const unsigned int k : is_stabilized ? on_vertex : tied_on_vertex)
                dofs.push_back(of_vertices[width * v + k]);
          visit(dofs);
        }
    }

    /// The free unknowns that each cell couples.
    struct Cliques
    {
      Cliques(const Discretization                    &d,
              const Domain                            *domain,
              const dealii::AffineConstraints<double> &constraints)
        : rows(d.dof_handler.locally_owned_dofs())
      {
        const dealii::IndexSet &owned = d.dof_handler.locally_owned_dofs();
        std::vector<DofIndex>   foreign;
        std::vector<DofIndex>   all;
        all.reserve(3 * d.dof_handler.get_fe().n_dofs_per_cell() / 2 *
                    d.geometry->owned_cells.size());
        for_each_stencil(d, domain, [&](const std::vector<DofIndex> &dofs) {
          const std::size_t first = all.size();
          const auto        add   = [&](const DofIndex index) {
            if (std::find(all.begin() + first, all.end(), index) == all.end())
              all.push_back(index);
          };
          for (const DofIndex index : dofs)
            if (entries_of(constraints, index) == nullptr)
              add(index);
          for (const DofIndex index : dofs)
            if (const LineEntries *line = entries_of(constraints, index))
              {
                for (const auto &entry : *line)
                  add(entry.first);
                // A cell adds to the diagonal of its constrained unknowns.
                if (!owned.is_element(index))
                  foreign.push_back(index);
              }
          starts.push_back(all.size());
        });
        if (rows.n_elements() < rows.size())
          {
            std::copy_if(all.begin(),
                         all.end(),
                         std::back_inserter(foreign),
                         [&](const DofIndex index) { return !owned.is_element(index); });
            std::sort(foreign.begin(), foreign.end());
            rows.add_indices(foreign.begin(), std::unique(foreign.begin(), foreign.end()));
            rows.compress();
          }
        members.reserve(all.size());
        for (const DofIndex index : all)
          members.push_back(rows.index_within_set(index));
      }

      /// The owned ones, and those to which this rank adds.
      dealii::IndexSet rows;

      /// As positions in #rows, cell after cell.
      std::vector<unsigned int> members;
      std::vector<std::size_t>  starts = {0};
    };
  } // namespace

  void
  make_sparsity(const dealii::DoFHandler<2>             &dof_handler,
                const TrueDomain                        *domain,
                const dealii::AffineConstraints<double> &constraints,
                dealii::DynamicSparsityPattern          &pattern)
  {
    const Discretization d(linear_mapping(), dof_handler, first_macro_component(dof_handler));
    collectively(d.communicator, [&] {
      AssertThrow(
        constraints.n_constraints() == 0 || constraints.is_closed(),
        ExcBadInput("The constraints are still open. Call their close() before reinit_matrix()."));
      AssertThrow(domain == nullptr || state_of(*domain).discretization.geometry == d.geometry,
                  ExcBadInput("reinit_matrix() takes a TrueDomain on the mesh of its DoFHandler."));
    });
    const Cliques cliques(d, domain != nullptr ? &state_of(*domain).domain : nullptr, constraints);
    std::vector<DofIndex> indices;
    for (const DofIndex index : cliques.rows)
      indices.push_back(index);
    const Groups<unsigned int> cells_of(indices.size(), [&cliques](const auto &add) {
      for (unsigned int c = 0; c + 1 < cliques.starts.size(); ++c)
        for (std::size_t k = cliques.starts[c]; k < cliques.starts[c + 1]; ++k)
          add(cliques.members[k], c);
    });

    pattern.reinit(dof_handler.n_dofs(),
                   dof_handler.n_dofs(),
                   indices.size() < dof_handler.n_dofs() ? cliques.rows : dealii::IndexSet());
    std::vector<unsigned int> last_row(indices.size(), none);
    std::vector<DofIndex>     columns;
    for (unsigned int row = 0, known = none; row < indices.size(); ++row)
      {
        const auto cells = cells_of[row];
        if (cells.begin() == cells.end())
          {
            pattern.add(indices[row], indices[row]);
            continue;
          }
        // The unknowns of a vertex have the same columns.
        if (known == none ||
            !std::equal(cells.begin(), cells.end(), cells_of[known].begin(), cells_of[known].end()))
          {
            known = row;
            columns.clear();
            for (const unsigned int c : cells)
              for (std::size_t k = cliques.starts[c]; k < cliques.starts[c + 1]; ++k)
                if (std::exchange(last_row[cliques.members[k]], row) != row)
                  columns.push_back(indices[cliques.members[k]]);
            std::sort(columns.begin(), columns.end());
          }
        pattern.add_entries(indices[row], columns.begin(), columns.end(), true);
      }
    if (MPI::n_mpi_processes(d.communicator) > 1)
      dealii::SparsityTools::distribute_sparsity_pattern(
        pattern, dof_handler.locally_owned_dofs(), d.communicator, cliques.rows);
  }

  void
  keep_sparsity(const dealii::DynamicSparsityPattern                       &pattern,
                const std::function<void(const dealii::SparsityPattern &)> &attach)
  {
    static std::mutex                         mutex;
    static std::list<dealii::SparsityPattern> kept;
    const std::lock_guard                     lock(mutex);
    kept.emplace_back().copy_from(pattern);
    attach(kept.back());
    kept.remove_if([](const dealii::SparsityPattern &old) { return old.n_subscriptions() == 0; });
  }
} // namespace MacroFE::internal
