#pragma once

#include "spline/constructions.h"

// The formulas of constructions.h, for the kernels that inline them on batches of cells.
namespace MacroFE::internal
{
  template <typename Real>
  std::array<BlockOf<Real>, 3>
  vertex_ordinates(const StencilOf<Real> &stencil)
  {
    const TriangleOf<Real>      &v = stencil.cell;
    std::array<BlockOf<Real>, 3> blocks;
    for (unsigned int i = 0; i < 3; ++i)
      {
        const TangentPlaneOf<Real> &q = *stencil.triangles[i];
        blocks[i]                     = {{q.value,
                                          q.at((1. / 3) * (v[next(i)] - v[i])),
                                          q.at((1. / 3) * (v[previous(i)] - v[i]))}};
      }
    return blocks;
  }

  /// Adds a multiple of a function of the vertex ordinates to a tied row.
  template <typename Real, typename Weights>
  void
  add_form(std::array<TripleOf<Real>, 6>      &row,
           const double                        factor,
           const Weights                      &weights,
           const std::array<BlockOf<Real>, 3> &vertex)
  {
    for (unsigned int i = 0; i < 3; ++i)
      row[i] +=
        factor * combine_rows(vertex[i], {weights[3 * i], weights[3 * i + 1], weights[3 * i + 2]});
  }

  template <typename Real>
  EdgeFormOf<Real>
  edge_unknown(const TriangleOf<Real> &cell, const unsigned int edge)
  {
    return midpoint_derivative<Real>(cell, edge, edge_normal(cell[edge], cell[next(edge)]));
  }

  template <typename Real>
  EdgeFormOf<Real>
  gamma(const TriangleOf<Real> &cell, const unsigned int edge, const PointOf<Real> &far_vertex)
  {
    const unsigned int i = edge;
    const unsigned int j = next(i);
    const unsigned int k = next(j);

    const PointOf<Real> unit  = unit_coordinates<Real>({{cell[i], cell[j], cell[k]}}, far_vertex);
    const Real         &tau_j = unit[0];
    const Real         &tau_k = unit[1];
    const Real          tau_i = 1 - tau_j - tau_k;
    const Real          scale = -1 / (2 * tau_k * (1 - tau_k));

    EdgeFormOf<Real> form;
    auto            &w = form.on_ordinates;
    w[3 * i]           = scale * tau_i * tau_i;
    w[3 * i + 1]       = scale * tau_i * (tau_i + 2 * tau_j);
    w[3 * i + 2]       = scale * 2 * tau_i * tau_k;
    w[3 * j]           = scale * tau_j * tau_j;
    w[3 * j + 1]       = scale * 2 * tau_j * tau_k;
    w[3 * j + 2]       = scale * tau_j * (tau_j + 2 * tau_i);
    w[3 * k + 1]       = scale * tau_k * tau_k;
    w[3 * k + 2]       = scale * tau_k * tau_k;
    form.on_extra      = -2 * scale;
    return form;
  }

  template <typename Real>
  EdgeFormOf<Real>
  midpoint_derivative(const TriangleOf<Real> &cell,
                      const unsigned int      edge,
                      const OffsetOf<Real>   &direction)
  {
    const auto          gradients = barycentric_gradients<Real>(cell);
    std::array<Real, 3> along;
    std::array<Real, 3> midpoint{};
    for (unsigned int i = 0; i < 3; ++i)
      along[i] = 3 * (gradients[i] * direction);
    midpoint[edge] = midpoint[next(edge)] = 0.5;

    const Cubic<Real> weights = blossom(along, midpoint, midpoint);
    EdgeFormOf<Real>  form;
    std::copy_n(weights.begin(), 9, form.on_ordinates.begin());
    form.on_extra = weights[9];
    return form;
  }

  template <typename Real>
  Ordinates<Real>
  CondensationOf<Real>::apply(const std::array<TripleOf<Real>, 6> &unknowns) const
  {
    Ordinates<Real> result{};
    for (unsigned int i = 0; i < 3; ++i)
      for (unsigned int s = 0; s < 3; ++s)
        result[3 * i + s] = dot(vertex[i][s], unknowns[i]);
    for (unsigned int t = 0; t < n_tied; ++t)
      {
        TripleOf<Real> sum;
        for (unsigned int slot = 0; slot < 6; ++slot)
          sum += tied[t][slot] * unknowns[slot];
        result[9 + t] = offset[t] + sum.sum();
      }
    return result;
  }

  template <typename Real>
  CondensationOf<Real>
  ordinates_from_vertices(const Space space, const StencilOf<Real> &stencil)
  {
    CondensationOf<Real> result{n_tied(space), vertex_ordinates(stencil), {}, {}};
    if (space == Space::zienkiewicz)
      return result;

    unsigned int n_neighbors = 0;
    for (unsigned int e = 0; e < 3; ++e)
      if (const TangentPlaneOf<Real> *far_triangle = stencil.triangles[3 + e])
        {
          const PointOf<Real>   &far  = stencil.far_vertices[e];
          const EdgeFormOf<Real> form = gamma<Real>(stencil.cell, e, far);
          add_form(result.tied[e], 1, form.on_ordinates, result.vertex);
          result.tied[e][3 + e] =
            form.on_extra *
            far_triangle->at((1. / 6) * ((stencil.cell[e] - far) + (stencil.cell[next(e)] - far)));
          ++n_neighbors;
        }
    result.ties_are_apart = space == Space::clough_tocher && n_neighbors == 3;
    if (result.ties_are_apart)
      return result;

    // S2's centre and S3's boundary edges take the mean of the gammas that exist.
    std::array<TripleOf<Real>, 6> mean;
    if (n_neighbors == 0)
      add_form(mean, 1, zienkiewicz_weights, result.vertex);
    else
      for (unsigned int slot = 0; slot < 6; ++slot)
        mean[slot] =
          (1. / n_neighbors) * (result.tied[0][slot] + result.tied[1][slot] + result.tied[2][slot]);

    if (space == Space::foley_opitz)
      result.tied = {{mean, {}, {}}};
    else
      for (unsigned int e = 0; e < 3; ++e)
        if (stencil.triangles[3 + e] == nullptr)
          result.tied[e] = mean;
    return result;
  }

  template <typename Real>
  CondensationOf<Real>
  unknowns_from_vertices(const Space space, const StencilOf<Real> &stencil)
  {
    CondensationOf<Real> result = ordinates_from_vertices(space, stencil);
    if (space == Space::clough_tocher)
      for (unsigned int e = 0; e < 3; ++e)
        {
          const EdgeFormOf<Real> form = edge_unknown<Real>(stencil.cell, e);
          for (TripleOf<Real> &weights : result.tied[e])
            weights = form.on_extra * weights;
          add_form(result.tied[e], 1, form.on_ordinates, result.vertex);
        }
    result.vertex.fill(identity_block<Real>());
    return result;
  }
} // namespace MacroFE::internal
