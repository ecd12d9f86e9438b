#include "dofs/fixed_sides.h"
#include "problems/estimators.h"

namespace MacroFE::internal
{
  Forcing
  forcing_of(const PoissonProblem &problem)
  {
    const auto source =
      problem.source != nullptr ? std::optional(Sampler(*problem.source, "source")) : std::nullopt;
    return [source](const Point &p, const Jet &) { return source ? source->value(p) : 0; };
  }

  double
  cut_indicator(const BoundaryConstraints &boundary,
                const PoissonProblem      &problem,
                const Forcing             &forcing,
                const unsigned int         cell,
                const CellSpline<double>  &u)
  {
    const Discretization &d      = boundary.discretization;
    double                square = 0;
    for (const auto &[unit, weight, room] : boundary.domain->volume_rule(cell, 3))
      {
        const Chart at(d, cell, unit, 2);
        const Jet   jet = at.jet(u);
        square += std::abs(weight) / 2 *
                  std::pow(at.determinant * (forcing(at.position, jet) + trace(jet.hessian)), 2);
      }
    const FixedSides sides(*d.geometry, problem.dirichlet, 0);
    for (const auto &[unit, tangent, id] : boundary.domain->surface_rule(cell, surface_degree))
      {
        const BoundaryChart at(d, cell, unit, tangent, 1);
        const Jet           jet      = at.jet(u);
        double              residual = jet.gradient * at.normal;
        if (const Condition *fixed = sides.condition_on(id))
          residual = std::sqrt(CutTerms::value_penalty) *
                     (jet.value - Sampler(*fixed->data, "boundary data").value(at.position)) /
                     at.width;
        else if (const auto neumann = problem.neumann.find(id); neumann != problem.neumann.end())
          residual -= Sampler(*neumann->second, "Neumann data").value(at.position);
        square += at.width * at.weight * residual * residual;
      }
    return square;
  }

  std::vector<double>
  poisson_indicators(const BoundaryConstraints &boundary,
                     const PoissonProblem      &problem,
                     const Forcing             &forcing,
                     const SolutionVector      &u)
  {
    const Discretization  &d             = boundary.discretization;
    const Domain          *domain        = boundary.domain;
    constexpr unsigned int n_edge_points = 4;
    std::vector<double>    squares =
      cell_residuals(boundary, u, 1, [&](const Point &p, const Jet &jet) {
        return forcing(p, jet) + trace(jet.hessian);
      });
    collectively(d.communicator, [&] {
      const FixedSides        sides(*d.geometry, problem.dirichlet, 0);
      const dealii::QGauss<1> rule(n_edge_points);
      const auto              flags = on_edges | dealii::update_values | dealii::update_gradients;
      dealii::FEFaceValues<2> inner(d.mapping, d.fe, rule, flags);
      dealii::FEFaceValues<2> outer(d.mapping, d.fe, rule, dealii::update_gradients);
      std::vector<double>     values(n_edge_points);
      std::vector<Offset>     gradients(n_edge_points);
      std::vector<Offset>     across(n_edge_points);

      for (const unsigned int c : d.geometry->owned_cells)
        for (unsigned int e = 0; e < 3; ++e)
          {
            const auto cell     = d.iterator(c);
            const bool interior = !cell->at_boundary(e);
            if (interior ? d.space == Space::clough_tocher || sides.condition({c, e}) != nullptr :
                           sides.partner_of(d.geometry->id_of({c, e})) ||
                             (domain != nullptr && domain->replaces({c, e})))
              continue;
            inner.reinit(cell, e);
            inner.get_function_values(u, values);
            inner.get_function_gradients(u, gradients);
            if (interior)
              {
                outer.reinit(cell->neighbor(e), cell->neighbor_of_neighbor(e));
                outer.get_function_gradients(u, across);
              }
            const Condition *fixed   = interior ? nullptr : sides.condition({c, e});
            const auto       neumann = problem.neumann.find(cell->face(e)->boundary_id());
            const double     h       = length_of(inner);
            for (unsigned int q = 0; q < n_edge_points; ++q)
              {
                const Point &p        = inner.quadrature_point(q);
                double       residual = gradients[q] * inner.normal_vector(q);
                if (interior)
                  residual = (residual - across[q] * inner.normal_vector(q)) / std::sqrt(2.);
                else if (fixed != nullptr)
                  residual = (values[q] - Sampler(*fixed->data, "boundary data").value(p)) / h;
                else if (neumann != problem.neumann.end())
                  residual -= Sampler(*neumann->second, "Neumann data").value(p);
                squares[c] += h * residual * residual * inner.JxW(q);
              }
          }
    });
    add_cut_indicators(boundary, problem, forcing, u, squares);
    return squares;
  }
} // namespace MacroFE::internal
