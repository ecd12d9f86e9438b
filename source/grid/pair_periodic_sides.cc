#include "base/plane.h"

#include <macrofe/base/errors.h>
#include <macrofe/base/tools.h>
#include <macrofe/grid/coarse_mesh.h>

namespace MacroFE
{
  std::vector<std::array<dealii::types::boundary_id, 2>>
  pair_periodic_sides(CoarseMesh &mesh, const dealii::types::boundary_id id)
  {
    using Id = dealii::types::boundary_id;
    std::map<std::pair<double, double>, Id *> open;
    Id                                        last = 0;
    for (const auto &wall : mesh.wall_ids)
      last = std::max(last, wall.second);
    for (auto &[edge, own] : mesh.boundary_ids)
      if (last = std::max(last, own); own == id)
        {
          const internal::Point middle =
            (mesh.vertices[edge.first] + mesh.vertices[edge.second]) / 2;
          open[{middle[0], middle[1]}] = &own;
        }

    std::vector<std::array<Id, 2>> pairs;
    std::map<Id *, Id>             changes;
    const auto is_open = [&](const internal::Point &p) { return open.count({p[0], p[1]}) != 0; };
    for (const auto &curves : mesh.periodic_curves)
      if (std::all_of(curves.begin(), curves.end(), [&](const auto &middles) {
            return !middles.empty() && std::all_of(middles.begin(), middles.end(), is_open);
          }))
        {
          pairs.push_back({{pairs.empty() ? id : ++last, ++last}});
          for (const unsigned int k : {0, 1})
            for (const internal::Point &p : curves[k])
              if (const auto edge = open.extract({p[0], p[1]}))
                changes[edge.mapped()] = pairs.back()[k];
        }
    AssertThrow(
      open.empty() && !pairs.empty(),
      ExcBadInput(Tools::text(
        "Boundary {} is not made of curves that the mesh file pairs. Name two sides, as in "
        "'left, right'; or in Gmsh, pair all of its curves with Periodic Curve.",
        id)));
    for (const auto &[own, changed] : changes)
      *own = changed;
    return pairs;
  }
} // namespace MacroFE
