// What Inputs make of a mesh file's regions, walls and periodic curves.
#include "input/inputs.h"

#include <boost/serialization/map.hpp>

namespace MacroFE::Program
{
  void
  Inputs::read_regions()
  {
    Regions &regions = parameters.regions;
    regions.names    = MPI::broadcast(MPI_COMM_WORLD, mesh->region_names);
    regions.leave_cells =
      MPI::max(std::count(mesh->material_ids.begin(), mesh->material_ids.end(), 0),
               MPI_COMM_WORLD) > 0;
    if (map)
      return;
    regions.make_function = [this] {
      CoarseMesh curved = *mesh;
      collectively(MPI_COMM_WORLD, [&] {
        if (is_root())
          find_curves(curved,
                      follows_curves ? parameters.number("Boundary conditions/Corner angle") : 0);
      });
      return region_function(curved, MPI_COMM_WORLD);
    };
  }

  void
  Inputs::pair_sides()
  {
    const std::string path = "Boundary conditions/Periodic";
    if (!parameters.is_read(path))
      return;
    collectively(MPI_COMM_WORLD, [&] {
      if (!is_root())
        return;
      BoundaryIds ids;
      for (const auto &edge : mesh->boundary_ids)
        ids.push_back(edge.second);
      for (const std::string &entry : parts_of(parameters.text_of(path), ';'))
        if (Program::is_side(entry, ids, mesh->boundary_names))
          {
            BoundaryIds       paired;
            const BoundaryIds named =
              Program::sides_named(parameters, path, entry, ids, mesh->boundary_names)
                .value_or(BoundaryIds());
            for (const auto id : named)
              parameters.within(path, [&] {
                for (const auto &pair : pair_periodic_sides(*mesh, id))
                  paired.insert(paired.end(), pair.begin(), pair.end());
              });
            for (auto &own : mesh->boundary_names)
              if (own.second == named)
                own.second = paired;
            mesh->boundary_names[unquoted(entry)] = paired;
          }
    });
  }

  void
  Inputs::drop_idle_curves()
  {
    // The results are read later.
    const std::string results =
      folded(parameters.text_of("Results/Integrals") + parameters.text_of("Results/Fields"));
    const auto is_named = [&](const auto &entry) {
      return results.find(folded(entry.first)) != std::string::npos;
    };
    const RegionNames                   &regions = parameters.regions.names;
    std::set<dealii::types::boundary_id> walls   = used_sides;
    for (const auto &entry : boundary_names)
      if (is_named(entry))
        walls.insert(entry.second.begin(), entry.second.end());
    const bool has_materials =
      interfaces && (parameters.regions.are_used() || !interfaces->coefficients.empty() ||
                     ((has_region(results) || results.find(':') != std::string::npos) &&
                      std::any_of(regions.begin(), regions.end(), is_named)));

    std::map<std::pair<unsigned int, unsigned int>, unsigned int> n_cells;
    const auto                                                    visit = [&](const auto &cells) {
      for (const auto &v : cells)
        for (std::size_t i = 0; i < v.size(); ++i)
          if (const std::pair<unsigned int, unsigned int> edge =
                std::minmax(v[i], v[(i + 1) % v.size()]);
              mesh->curved_edges.count(edge) != 0)
            ++n_cells[edge];
    };
    visit(mesh->triangles);
    visit(mesh->quadrilaterals);
    for (const auto &[edge, count] : n_cells)
      if (const auto wall = mesh->wall_ids.find(edge); count == 1)
        continue;
      else if (has_materials || (wall != mesh->wall_ids.end() && walls.count(wall->second) != 0))
        ++n_inner_curved_edges;
      else
        mesh->curved_edges.erase(edge);
  }

  void
  Inputs::add_material(const std::string &expression, const FunctionPointer &function)
  {
    const auto *jumps = dynamic_cast<const HasJumps *>(function.get());
    if (has_region(expression) || (jumps != nullptr && !jumps->level_sets.empty()))
      interfaces->coefficients.push_back(coefficient(*function));
  }

  std::optional<Interfaces>
  Inputs::interfaces_to_open() const
  {
    if (!interfaces || parameters.text_of("Mesh/Interfaces") == "none")
      return {};
    return Interfaces{interfaces->coefficients, interfaces->walls, map.get()};
  }
} // namespace MacroFE::Program
