// The groups of a file's cells, and what becomes of them.
#include "io/meshes/raw_mesh.h"

#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  unsigned int
  RawMesh::number_of(std::set<std::int64_t> groups)
  {
    groups.erase(0);
    const auto [entry, is_new] = set_numbers.try_emplace(groups, sets.size());
    if (is_new)
      sets.push_back(groups);
    return entry->second;
  }

  void
  RawMesh::group_cells(const std::vector<std::int64_t> &groups)
  {
    for (unsigned int k = 0; k < 2; ++k)
      for (std::size_t c = 0; c < origins[k].size(); ++c)
        cell_sets[k][c] = number_of({groups[origins[k][c].number]});
  }

  void
  RawMesh::assign_regions()
  {
    // Gmsh 2.2 lists a cell once for each of its groups. A repeat within one group stays, to be
    // refused later.
    const auto merge_copies =
      [this](auto &cells, std::vector<Origin> &places, std::vector<unsigned int> &own) {
        std::vector<std::pair<std::decay_t<decltype(cells[0])>, unsigned int>> sorted(cells.size());
        for (unsigned int c = 0; c < cells.size(); ++c)
          {
            sorted[c] = {cells[c], c};
            std::sort(sorted[c].first.begin(), sorted[c].first.end());
          }
        std::sort(sorted.begin(), sorted.end());

        std::vector<bool> is_copy(cells.size());
        for (std::size_t i = 1, first = 0; i < sorted.size(); ++i)
          if (sorted[i].first != sorted[first].first)
            first = i;
          else
            {
              unsigned int          &kept = own[sorted[first].second];
              std::set<std::int64_t> all  = sets[own[sorted[i].second]];
              all.insert(sets[kept].begin(), sets[kept].end());
              is_copy[sorted[i].second] =
                all != sets[kept] || (sets[own[sorted[i].second]].empty() && !all.empty());
              kept = number_of(all);
            }

        std::size_t n_kept = 0;
        for (std::size_t c = 0; c < cells.size(); ++c)
          if (!is_copy[c])
            {
              cells[n_kept]    = cells[c];
              own[n_kept]      = own[c];
              places[n_kept++] = places[c];
            }
        cells.resize(n_kept);
        own.resize(n_kept);
        places.resize(n_kept);
      };
    if (sets.size() > 1)
      {
        merge_copies(mesh.triangles, origins[0], cell_sets[0]);
        merge_copies(mesh.quadrilaterals, origins[1], cell_sets[1]);
      }

    // Cells in several groups, or in one whose number is no id, get a new id.
    using Id         = dealii::types::material_id;
    const auto is_id = [](const std::int64_t group) {
      return group > 0 && group <= std::numeric_limits<int>::max();
    };
    Id last = 0;
    for (const auto &groups : sets)
      for (const std::int64_t group : groups)
        last = is_id(group) ? std::max(last, static_cast<Id>(group)) : last;
    std::map<unsigned int, Id> ids;
    for (const auto &own : cell_sets)
      for (const unsigned int k : own)
        {
          const auto [entry, is_new] = ids.try_emplace(k, 0);
          if (is_new && !sets[k].empty())
            entry->second =
              sets[k].size() == 1 && is_id(*sets[k].begin()) ? *sets[k].begin() : ++last;
          mesh.material_ids.push_back(entry->second);
        }
    if (last == 0)
      mesh.material_ids.clear();

    // A name hides a number.
    std::map<std::string, std::vector<Id>> numbered;
    for (const auto &[k, id] : ids)
      for (const std::int64_t group : sets[k])
        {
          numbered[std::to_string(group)].push_back(id);
          if (const auto name = region_names.find(group); name != region_names.end())
            mesh.region_names[name->second].push_back(id);
        }
    mesh.region_names.merge(numbered);
  }
} // namespace MacroFE::internal
