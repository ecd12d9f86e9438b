#include "spline/constructions.templates.h"

namespace MacroFE::internal
{
  double
  xi_factor(const Triangle &cell, const unsigned int edge, const Point &far_vertex)
  {
    const Offset side = cell[next(edge)] - cell[edge];
    return 2. / 3 * std::abs(cross(side, far_vertex - cell[edge])) / side.norm();
  }

  Condensation
  ordinates_from_unknowns(const Space space, const Stencil &stencil)
  {
    Condensation result;
    vectorized([&] {
      result.n_tied = n_tied(space);
      result.vertex = vertex_ordinates(stencil);
      if (space == Space::foley_opitz)
        result.tied[0][3][0] = 1;
      else if (space == Space::clough_tocher)
        for (unsigned int e = 0; e < 3; ++e)
          {
            const EdgeForm form      = edge_unknown<double>(stencil.cell, e);
            result.tied[e][3 + e][0] = 1 / form.on_extra;
            add_form(result.tied[e], -1 / form.on_extra, form.on_ordinates, result.vertex);
          }
    });
    return result;
  }

  template struct CondensationOf<double>;
  template EdgeForm
  gamma<double>(const Triangle &, unsigned int, const Point &);
  template EdgeForm
  midpoint_derivative<double>(const Triangle &, unsigned int, const Offset &);
  template Condensation
  ordinates_from_vertices(Space, const Stencil &);
  template Condensation
  unknowns_from_vertices(Space, const Stencil &);
} // namespace MacroFE::internal
