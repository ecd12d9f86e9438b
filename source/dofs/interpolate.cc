#include "dofs/boundary_constraints.h"
#include <macrofe/dofs/interpolate.h>

namespace MacroFE::internal
{
  namespace
  {
    /// As much of a vector as an Evaluator reads.
    struct ZeroVector
    {
      std::size_t
      size() const
      {
        return n;
      }

      double
      operator()(std::size_t) const
      {
        return 0;
      }

      std::size_t n;
    };

    /// Collects the owned entries of the splines that @p make gives for each component.
    std::vector<double>
    interpolate_components(const dealii::Mapping<2>                              &mapping,
                           const dealii::DoFHandler<2>                           &dof_handler,
                           Target                                                &target,
                           const std::function<Unknowns(const Discretization &)> &make)
    {
      const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
      for (const unsigned int component : selected_components(dof_handler, target.mask))
        {
          const Discretization d(mapping, dof_handler, component);
          Unknowns             unknowns = make(d);
          BoundaryConstraints(d, {}).expand(unknowns, [&](const auto index, const double value) {
            if (owned.is_element(index))
              target.entries[owned.index_within_set(index)] = value;
          });
        }
      return std::move(target.entries);
    }
  } // namespace

  std::vector<double>
  interpolant(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const dealii::Function<2>   &function,
              Target                       target)
  {
    return interpolate_components(mapping, dof_handler, target, [&](const Discretization &d) {
      Unknowns unknowns(d.layout.size());
      collectively(d.communicator, [&] {
        const Sampler sampler(function, "function to interpolate", d.component);
        for (unsigned int n = 0; n < d.layout.n_owned; ++n)
          {
            const unsigned int v = d.geometry->vertex_of[n];
            const VertexProbe  probe(*d.geometry, v);
            const double       value = sampler.value(d.position(probe.cell, probe.unit));
            unknowns[n]              = d.geometry->triangles[v].coefficients(
              value, d.mesh_gradient(sampler, probe.cell, probe.unit, probe.steps, probe.formula));
          }
      });
      return unknowns;
    });
  }

  std::vector<double>
  interpolant(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const JetSource             &source,
              Target                       target)
  {
    return interpolate_components(mapping, dof_handler, target, [&](const Discretization &d) {
      std::vector<Point>                points;
      std::vector<dealii::Tensor<2, 2>> derivatives;
      for (unsigned int n = 0; n < d.layout.n_owned; ++n)
        {
          const VertexProbe probe(*d.geometry, d.geometry->vertex_of[n]);
          points.push_back(d.position(probe.cell, probe.unit));
          derivatives.push_back(d.map_derivative(probe.cell, probe.unit));
        }
      const auto [values, gradients] = source(d.component, points);

      Unknowns unknowns(d.layout.size());
      for (unsigned int n = 0; n < d.layout.n_owned; ++n)
        if (!std::isnan(values[n]))
          unknowns[n] = d.geometry->triangles[d.geometry->vertex_of[n]].coefficients(
            values[n], gradients[n] * derivatives[n]);
      return unknowns;
    });
  }

  std::size_t
  count_outside(const Evaluator             &evaluator,
                const dealii::DoFHandler<2> &from,
                const dealii::DoFHandler<2> &to,
                const std::vector<Point>    &points,
                const std::vector<double>   &values)
  {
    std::vector<Point> lost;
    for (std::size_t k = 0; k < points.size(); ++k)
      if (std::isnan(values[k]))
        lost.push_back(points[k]);

    // The zero function is NaN outside the mesh only.
    const MPI_Comm      communicator = compat::communicator(from);
    std::vector<double> zeros;
    if (MPI::max(lost.size(), communicator) > 0)
      zeros = evaluator.values(ZeroVector{from.n_dofs()}, lost);
    const std::size_t n_inside =
      MPI::sum<std::size_t>(std::count(zeros.begin(), zeros.end(), 0.), communicator);
    AssertThrow(MPI::max(n_inside, compat::communicator(to)) == 0,
                ExcBadInput("The function to transfer is not finite. Correct the old vector."));
    return lost.size();
  }

  std::vector<double>
  replicate(const dealii::DoFHandler<2> &dof_handler, const std::vector<double> &owned)
  {
    std::vector<double> all(dof_handler.n_dofs());
    auto                entry = owned.begin();
    for (const auto index : dof_handler.locally_owned_dofs())
      all[index] = *entry++;
    sum_over_ranks(all, compat::communicator(dof_handler));
    return all;
  }
} // namespace MacroFE::internal
