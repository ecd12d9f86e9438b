#include "boundary/outline_geometry.h"
#include "dofs/fixed_sides.h"
#include "equations/plate/plate.h"

namespace MacroFE::internal
{
  std::vector<Support>
  describe_supports(const Discretization &d, const PlateProblem &problem)
  {
    const FixedSides     sides(*d.geometry, problem.supports, 0);
    std::vector<Support> supports;
    const auto add = [&](const dealii::types::boundary_id id, const Point &from, const Point &to) {
      if (const Condition *fixed = sides.condition_on(id); fixed != nullptr || sides.is_mirror(id))
        supports.push_back({fixed == nullptr ? Support::Kind::mirror :
                            fixed->clamped   ? Support::Kind::clamped :
                                               Support::Kind::simple,
                            from,
                            to});
    };
    if (problem.domain == nullptr)
      for_each_tagged_edge(*d.geometry, [&](const Geometry::Edge &edge) {
        add(d.geometry->id_of(edge),
            d.position(edge.cell, unit_triangle()[edge.side]),
            d.position(edge.cell, unit_triangle()[next(edge.side)]));
      });
    if (d.geometry->rank != 0)
      return supports;
    for (const Point &p : problem.point_supports)
      supports.push_back({Support::Kind::point, p, p});
    for (std::size_t l = 0;
         problem.domain != nullptr && l < geometry_of(*problem.domain).loops.size();
         ++l)
      {
        const Loop &loop = geometry_of(*problem.domain).loops[l];
        for (std::size_t k = 0, end = 1; k < loop.ids.size(); k = end++)
          {
            // One stretch stands for the segments of a curve until they have turned by two degrees.
            const Offset first   = loop.nodes[k + 1] - loop.nodes[k];
            const auto   goes_on = [&](const Offset &own) {
              return std::abs(cross(first, own)) < 0.03 * (first * own);
            };
            while (loop.curve && end < loop.ids.size() && loop.ids[end] == loop.ids[k] &&
                   goes_on(loop.nodes[end + 1] - loop.nodes[end]))
              ++end;
            add(loop.ids[k], loop.nodes[k], loop.nodes[end]);
          }
      }
    return supports;
  }
} // namespace MacroFE::internal
