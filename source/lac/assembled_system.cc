#include "lac/assembled_system.h"

#include "dofs/constraint_lines.h"

#include <deal.II/base/mpi_noncontiguous_partitioner.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Where the rows of a matrix start among the unknowns, if it is the block of some components.
    DofIndex
    offset_of(const std::deque<Discretization> &components, const MatrixRows &matrix)
    {
      const dealii::DoFHandler<2> &dof_handler  = components[0].dof_handler;
      const MPI_Comm               communicator = components[0].communicator;
      DofIndex                     lowest       = 0;
      DofIndex                     highest      = dof_handler.n_dofs() - 1;
      if (matrix.size != dof_handler.n_dofs())
        {
          std::swap(lowest, highest);
          for (const Discretization &d : components)
            for (const unsigned int c : d.geometry->owned_cells)
              {
                const auto dofs = d.dofs(c);
                const auto [a, b] =
                  std::minmax_element(dofs.begin(), dofs.begin() + n_ordinates(d.space));
                lowest  = std::min(lowest, *a);
                highest = std::max(highest, *b);
              }
          lowest  = MPI::min(lowest, communicator);
          highest = MPI::max(highest, communicator);
        }
      collectively(communicator, [&] {
        AssertThrow(matrix.size == highest + 1 - lowest &&
                      dof_handler.locally_owned_dofs().get_view(lowest, highest + 1) ==
                        matrix.owned,
                    ExcBadInput("PreconditionMacro needs a square matrix whose rows are the "
                                "locally owned unknowns: all of them, or the block of the "
                                "components in its mask after DoFRenumbering::component_wise()."));
      });
      return lowest;
    }

    /// The cells at a boundary vertex whose value is free. They may have Nitsche's terms.
    std::vector<unsigned int>
    cells_at_free_sides(const BoundaryConstraints &boundary)
    {
      const Geometry           &geometry = *boundary.discretization.geometry;
      std::vector<unsigned int> cells;
      for (const auto &entry : geometry.boundary)
        if (const auto fixed = boundary.vertices.find(geometry.number[entry.first]);
            fixed == boundary.vertices.end() || !fixed->second.fixes_value())
          for (const unsigned int c : geometry.patches[entry.first])
            if (geometry.cells[c].owner == geometry.rank)
              cells.push_back(c);
      return cells;
    }
  } // namespace

  AssembledSystem::AssembledSystem(const dealii::Mapping<2>                &mapping,
                                   const dealii::DoFHandler<2>             &dof_handler,
                                   const dealii::AffineConstraints<double> &constraints,
                                   const MatrixRows                        &matrix,
                                   const std::vector<unsigned int>         &components)
    : owned(matrix.owned)
  {
    for (const unsigned int c : components)
      discretizations.emplace_back(mapping, dof_handler, c);
    const DofIndex offset = offset_of(discretizations, matrix);
    for (const DofIndex row : owned)
      rows.push_back(row);
    if (!rows.empty() && owned.is_contiguous())
      std::tie(first, n_contiguous) = std::pair(rows[0], rows.size());

    bool       has_far_lines = false;
    auto       fixed         = read_lines(constraints, offset, has_far_lines);
    const auto pattern       = read_pattern(matrix);

    const Geometry       &geometry = *discretizations[0].geometry;
    std::vector<System *> all;
    for (BoundaryConstraints &boundary : boundaries)
      {
        std::vector<VertexConstraint> &own = fixed[all.size()];
        own.resize(boundary.layout.size());
        boundary.layout.collect(own, [](VertexConstraint &kept, const VertexConstraint &other) {
          kept = other.n_free < kept.n_free ? other : kept;
        });
        boundary.layout.update_ghosts(own);
        for (unsigned int n = 0; n < own.size(); ++n)
          if (own[n].n_free < 3)
            boundary.vertices.emplace_hint(boundary.vertices.end(), n, own[n]);
        for (const auto &entry : geometry.boundary)
          if (has_far_lines && geometry.number[entry.first] != none)
            boundary.glued.push_back(geometry.number[entry.first]);
        all.push_back(&fields.emplace_back(boundary, pattern));
        all.back()->stiff_cells = cells_at_free_sides(boundary);
      }
    system.emplace(all);
    collectively(geometry.communicator, [&] { read_entries(matrix); });
    system->constrain();
  }

  std::vector<std::vector<VertexConstraint>>
  AssembledSystem::read_lines(const dealii::AffineConstraints<double> &constraints,
                              const DofIndex                           offset,
                              bool                                    &has_far_lines)
  {
    const Geometry &geometry = *discretizations[0].geometry;
    places.resize(rows.size());
    std::vector<std::vector<VertexConstraint>> fixed;
    unsigned int                               n_untied = 0;
    for (const Discretization &d : discretizations)
      {
        const auto        field = static_cast<unsigned short>(fixed.size());
        auto             &own   = fixed.emplace_back(geometry.layout.size());
        std::vector<bool> is_done(own.size());
        for (const unsigned int c : geometry.owned_cells)
          {
            const Slots slots = geometry.slots(c);
            if (is_done[slots[0]] && is_done[slots[1]] && is_done[slots[2]])
              continue;
            const auto dofs = d.dofs(c);
            n_untied += n_tied(d.space) > 0 && geometry.is_inner(c) &&
                            entries_of(constraints, dofs[9]) == nullptr ?
                          1 :
                          0;
            for (std::size_t i = 0; i < 3; ++i)
              {
                const DofIndex *at = &dofs[3 * i];
                for (unsigned short r = 0;
                     r < 3 && !is_done[slots[i]] && owned.is_element(at[r] - offset);
                     ++r)
                  {
                    const LineEntries *line = entries_of(constraints, at[r]);
                    if (line == nullptr)
                      {
                        places[owned.index_within_set(at[r] - offset)] = {slots[i], field, r};
                        continue;
                      }
                    Triple row    = identity_block()[r];
                    bool   is_far = false;
                    for (const auto &[index, weight] : *line)
                      if (const auto k = std::find(at, at + 3, index) - at; k < 3)
                        row[k] -= weight;
                      else
                        is_far = true;
                    own[slots[i]].fix(is_far ? identity_block()[r] : row, 0);
                    has_far_lines = has_far_lines || is_far;
                  }
                is_done[slots[i]] = true;
              }
          }
      }
    has_far_lines = MPI::max(has_far_lines ? 1U : 0U, geometry.communicator) == 1;
    AssertThrow(MPI::max(n_untied, geometry.communicator) == 0,
                ExcBadInput("PreconditionMacro needs the ties of the element among the "
                            "constraints. Call make_constraints()."));
    return fixed;
  }

  AssembledSystem::Place
  AssembledSystem::place_of(const DofIndex column) const
  {
    if (column - first < n_contiguous)
      return places[column - first];
    if (n_contiguous == 0 && owned.is_element(column))
      return places[owned.index_within_set(column)];
    return foreign_places.empty() ? Place() : foreign_places[foreign.index_within_set(column)];
  }

  std::shared_ptr<const BlockPattern>
  AssembledSystem::read_pattern(const MatrixRows &matrix)
  {
    const VertexLayout &known = discretizations[0].layout;
    const std::uint64_t n     = discretizations.size();

    // The rows of a vertex mostly have the same columns.
    std::vector<std::pair<unsigned int, unsigned int>> pairs;
    std::vector<std::pair<unsigned int, DofIndex>>     far_pairs;
    collectively(known.communicator, [&] {
      std::vector<DofIndex>     columns;
      std::vector<DofIndex>     before;
      std::vector<double>       values;
      std::vector<unsigned int> last_row(known.size(), none);
      for (unsigned int k = 0, last = none; k < rows.size(); ++k)
        if (const unsigned int i = places[k].vertex; i != none)
          {
            matrix.read(rows[k], columns, values);
            if (std::exchange(last, i) == i && columns == before)
              continue;
            for (const DofIndex column : columns)
              if (const unsigned int j = place_of(column).vertex;
                  j != none && j != i && std::exchange(last_row[j], i) != i)
                pairs.emplace_back(std::minmax(i, j));
              else if (j == none && !owned.is_element(column))
                far_pairs.emplace_back(i, column);
            before.swap(columns);
          }
    });

    // The owners tell where the other columns belong.
    std::vector<DofIndex> wanted;
    wanted.reserve(far_pairs.size());
    for (const auto &pair : far_pairs)
      wanted.push_back(pair.second);
    std::sort(wanted.begin(), wanted.end());
    foreign.set_size(owned.size());
    foreign.add_indices(wanted.begin(), std::unique(wanted.begin(), wanted.end()));
    foreign.compress();
    std::vector<double> codes(foreign.n_elements());
    if (MPI::n_mpi_processes(known.communicator) > 1)
      {
        std::vector<double> own;
        for (const Place &place : places)
          own.push_back(place.vertex == none ?
                          -1. :
                          3. * (n * known.global(place.vertex) + place.field) + place.entry);
        MPI::NoncontiguousPartitioner(owned, foreign, known.communicator)
          .export_to_ghosted_array(dealii::ArrayView<const double>(own),
                                   dealii::ArrayView<double>(codes));
      }
    std::set<std::uint64_t> further;
    for (const double code : codes)
      if (code >= 0)
        further.insert(static_cast<std::uint64_t>(code) / 3 / n);
    for (const Discretization &d : discretizations)
      boundaries.emplace_back(d, further, nullptr);
    const VertexLayout &layout = boundaries[0].layout;
    for (const double code : codes)
      if (const auto number = static_cast<std::uint64_t>(std::abs(code)); code >= 0)
        foreign_places.push_back({layout.local(number / 3 / n),
                                  static_cast<unsigned short>(number / 3 % n),
                                  static_cast<unsigned short>(number % 3)});
      else
        foreign_places.emplace_back();
    for (const auto &[i, column] : far_pairs)
      if (const unsigned int j = place_of(column).vertex; j != none && j != i)
        pairs.emplace_back(std::minmax(i, j));

    const Groups<unsigned int> right_of(layout.size(), [&pairs](const auto &add) {
      for (const auto &[i, j] : pairs)
        add(i, j);
    });
    const auto                 pattern = std::make_shared<BlockPattern>(layout);
    for (unsigned int i = 0; i < layout.size(); ++i)
      {
        auto &columns = pattern->columns;
        columns.push_back(i);
        columns.insert(columns.end(), right_of[i].begin(), right_of[i].end());
        const auto begin = columns.begin() + pattern->row_start.back();
        std::sort(begin, columns.end());
        columns.erase(std::unique(begin, columns.end()), columns.end());
        pattern->row_start.push_back(columns.size());
      }
    return pattern;
  }

  void
  AssembledSystem::read_entries(const MatrixRows &matrix)
  {
    const BlockPattern                    &pattern = *fields[0].matrix.pattern;
    std::shared_ptr<const CouplingPattern> whole;
    if (fields.size() > 1)
      whole = std::make_shared<CouplingPattern>(pattern);

    // Each entry gives half of itself to the symmetric part. Its counterpart may be another rank's.
    std::vector<DofIndex> columns;
    std::vector<double>   values;
    for (std::size_t k = 0; k < rows.size(); ++k)
      {
        matrix.read(rows[k], columns, values);
        const std::size_t own =
          std::find(columns.begin(), columns.end(), rows[k]) - columns.begin();
        const double diagonal = own < values.size() ? values[own] : 0;
        inverse_diagonal.push_back(diagonal != 0 ? 1 / std::abs(diagonal) : 1);
        const auto [i, f, r] = places[k];
        if (i == none)
          continue;
        AssertThrow(
          diagonal > 0 && std::isfinite(diagonal),
          ExcBadInput(text("PreconditionMacro needs a positive definite matrix, and row {} "
                           "has the diagonal {}. Assemble the matrix first. If it is indefinite, "
                           "give a mask with the definite components.",
                           rows[k],
                           diagonal)));
        PackedBlock *block = nullptr;
        Place        last;
        for (std::size_t e = 0; e < columns.size(); ++e)
          {
            const Place place    = place_of(columns[e]);
            const auto [j, g, s] = place;
            if (j == none || values[e] == 0)
              continue;
            if (j != last.vertex || g != last.field)
              {
                last = place;
                if (f == g)
                  block = &fields[f].matrix.blocks[pattern.find(std::min(i, j), std::max(i, j))];
                else
                  {
                    auto &part = system->open_coupling(std::min(f, g), std::max(f, g)).symmetric;
                    block      = &(part ? *part : part.emplace(whole))
                               .blocks[f < g ? whole->find(i, j) : whole->find(j, i)];
                  }
              }
            if (f == g ? i <= j : f < g)
              (*block)[r][s] += values[e] / 2;
            if (f == g ? i >= j : f > g)
              (*block)[s][r] += values[e] / 2;
          }
      }

    // System::constrain() takes the size of a fixed unknown's diagonal from its vertex.
    for (System &field : fields)
      for (const auto &[n, constraint] : field.boundary.vertices)
        if (constraint.n_free == 0)
          field.matrix.blocks[pattern.row_start[n]] = identity_block();
  }

  void
  AssembledSystem::apply(const Operator &inverse, std::vector<double> &entries) const
  {
    const VertexLayout   &layout = fields[0].layout;
    std::vector<Unknowns> parts(fields.size());
    for (Unknowns &part : parts)
      part.resize(layout.size());
    for (std::size_t k = 0; k < places.size(); ++k)
      if (const auto [i, f, r] = places[k]; i != none)
        parts[f][i][r] = entries[k];
    for (Unknowns &part : parts)
      layout.collect_sum(part);

    Unknowns y = parts.size() == 1 ? std::move(parts[0]) : Unknowns(system->layout.size());
    for (unsigned int f = 0; f < parts.size() && parts.size() > 1; ++f)
      system->add_to_field(y, f, 1, parts[f]);
    system->project(y);
    Unknowns x;
    inverse(x, y);
    system->project(x);
    for (unsigned int f = 0; f < parts.size(); ++f)
      {
        parts[f] = system->field_of(x, f);
        layout.update_ghosts(parts[f]);
      }

    for (std::size_t k = 0; k < places.size(); ++k)
      {
        const auto [i, f, r] = places[k];
        entries[k]           = i != none ? parts[f][i][r] : inverse_diagonal[k] * entries[k];
      }
  }
} // namespace MacroFE::internal
