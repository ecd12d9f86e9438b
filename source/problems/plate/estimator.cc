#include "dofs/fixed_sides.h"
#include "problems/estimators.h"
#include "problems/plate/system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The bending moment and the Kirchhoff shear force across a straight line, over -D.
    std::array<double, 2>
    edge_forces(const dealii::Tensor<2, 2> &hessian,
                const dealii::Tensor<3, 2> &third,
                const Offset               &n,
                const double                nu)
    {
      const Offset t = right_of(n);
      return {{n * hessian * n + nu * (t * hessian * t),
               n * (third * n) * n + (2 - nu) * (t * (third * n) * t)}};
    }

    /// Reads the second and third derivatives of a function at an FEValues object's points.
    struct Bending
    {
      Bending(const dealii::FEValuesBase<2> &values, const SolutionVector &w)
        : hessians(values.n_quadrature_points)
        , thirds(values.n_quadrature_points)
      {
        values.get_function_hessians(w, hessians);
        values.get_function_third_derivatives(w, thirds);
      }

      std::array<double, 2>
      forces(const unsigned int q, const Offset &normal, const double nu) const
      {
        return edge_forces(hessians[q], thirds[q], normal, nu);
      }

      std::vector<dealii::Tensor<2, 2>> hessians;
      std::vector<dealii::Tensor<3, 2>> thirds;
    };

    /// The edges from the vertices to the centroid, sampled just inside each of their two pieces.
    void
    add_split_edges(const Discretization &d,
                    const double          nu,
                    const SolutionVector &w,
                    std::vector<double>  &squares)
    {
      const dealii::QGauss<1> rule(2);
      const Triangle          unit = unit_triangle();
      const Point             centroid(1. / 3, 1. / 3);
      std::vector<Point>      points;
      for (unsigned int i = 0; i < 3; ++i)
        for (const auto &t : rule.get_points())
          for (const double side : {-1e-9, 1e-9})
            points.push_back(unit[i] + t[0] * (centroid - unit[i]) +
                             side * right_of(centroid - unit[i]));

      dealii::FEValues<2> values(
        d.mapping,
        d.fe,
        dealii::Quadrature<2>(points, std::vector<double>(points.size(), 1)),
        dealii::update_3rd_derivatives | dealii::update_hessians | dealii::update_jacobians);
      for (const unsigned int c : d.geometry->owned_cells)
        {
          values.reinit(d.iterator(c));
          const Bending bending(values, w);
          for (unsigned int q = 0; q < points.size(); q += 2)
            {
              const Offset edge =
                dealii::Tensor<2, 2>(values.jacobian(q)) * (centroid - unit[q / 4]);
              const double h = edge.norm();
              const auto   a = bending.forces(q, right_of(edge) / h, nu);
              const auto   b = bending.forces(q + 1, right_of(edge) / h, nu);
              squares[c] +=
                0.5 * h * h * (std::pow(a[0] - b[0], 2) + std::pow(h * (a[1] - b[1]), 2));
            }
        }
    }

    /// Whether a function jumps between two points: by how much of the larger value, or 0.
    double
    jump_between(const dealii::Function<2> &function, Point a, Point b)
    {
      for (unsigned int step = 0;; ++step)
        {
          const double left   = function.value(a);
          const double right  = function.value(b);
          const double change = std::abs(left - right) / std::max(left, right);
          if (!(change > 0.05) || step == 20)
            return change > 0.05 ? change : 0;
          const Point middle = (a + b) / 2;
          (std::abs(function.value(middle) - left) > std::abs(function.value(middle) - right) ? b :
                                                                                                a) =
            middle;
        }
    }

    /// The curvature jumps with the stiffness, and tied edges cannot follow that. So about the
    /// whole energy of the cells there is in error, which the residuals fall far short of.
    void
    add_stiffness_jumps(const BoundaryConstraints &boundary,
                        const dealii::Function<2> &factor,
                        const SolutionVector      &w,
                        std::vector<double>       &squares)
    {
      const Discretization &d = boundary.discretization;
      const Point           centroid(1. / 3, 1. / 3);
      dealii::FEValues<2>   values(
        d.mapping, d.fe, d.fe.quadrature(2), dealii::update_hessians | dealii::update_JxW_values);
      std::vector<dealii::Tensor<2, 2>> hessians(values.n_quadrature_points);
      for (const unsigned int c : d.geometry->owned_cells)
        {
          const auto cell = d.iterator(c);
          double     jump = 0;
          for (unsigned int e = 0;
               e < 3 && (boundary.domain == nullptr || !boundary.domain->is_cut(c));
               ++e)
            if (!cell->at_boundary(e))
              jump = std::max(
                jump,
                jump_between(factor,
                             d.position(c, centroid),
                             d.position(cell->neighbor(e)->active_cell_index(), centroid)));
          if (jump == 0)
            continue;
          values.reinit(cell);
          values.get_function_hessians(w, hessians);
          for (const unsigned int q : values.quadrature_point_indices())
            squares[c] += 0.7 * jump * std::pow(estimate_excess(2), 2) * hessians[q].norm_square() *
                          values.JxW(q);
        }
    }
  } // namespace

  Forcing
  forcing_of(const PlateProblem &problem)
  {
    const auto load =
      problem.load != nullptr ? std::optional(Sampler(*problem.load, "load")) : std::nullopt;
    return [load, &problem](const Point &p, const Jet &w) {
      return (load ? load->value(p) : 0) -
             w.value * problem.foundation *
               (problem.foundation_factor != nullptr ? problem.foundation_factor->value(p) : 1);
    };
  }

  double
  cut_indicator(const BoundaryConstraints &boundary,
                const PlateProblem        &problem,
                const Forcing             &forcing,
                const unsigned int         cell,
                const CellSpline<double>  &w)
  {
    const Discretization &d      = boundary.discretization;
    double                square = 0;
    for (const auto &[unit, weight, room] : boundary.domain->volume_rule(cell, 3))
      {
        const Chart at(d, cell, unit, 2);
        square += std::abs(weight * std::pow(at.determinant, 3)) / 4 *
                  std::pow(forcing(at.position, at.jet(w)) / stiffness_at(problem, at.position), 2);
      }

    const FixedSides sides(*d.geometry, problem.supports, 0);
    for (const auto &[unit, tangent, id] : boundary.domain->surface_rule(cell, surface_degree))
      {
        const BoundaryChart at(d, cell, unit, tangent, 3);
        const Jet           jet = at.jet(w);
        const double        h   = at.width;
        auto [first, second] =
          edge_forces(jet.hessian, jet.third, at.normal, problem.poisson_ratio);
        second *= h;
        if (const Condition *fixed = sides.condition_on(id))
          {
            const Sampler data(*fixed->data, "boundary data");
            second =
              std::sqrt(deflection_penalty) * (jet.value - data.value(at.position)) / (h * h);
            if (fixed->clamped)
              first =
                std::sqrt(slope_penalty) / h *
                (jet.gradient -
                 data.gradient(at.position, at.inward_steps(), Sampler::Difference::one_sided)) *
                at.normal;
          }
        if (sides.is_mirror(id))
          first = std::sqrt(slope_penalty) / h * (jet.gradient * at.normal);
        square += h * at.weight * (first * first + second * second);
      }
    return square;
  }

  std::vector<double>
  plate_indicators(const BoundaryConstraints &boundary,
                   const PlateProblem        &problem,
                   const Forcing             &forcing,
                   const SolutionVector      &w)
  {
    const Discretization &d      = boundary.discretization;
    const Domain         *domain = boundary.domain;
    const double          nu     = problem.poisson_ratio;
    // A cubic has no fourth derivatives. Under a map or a stiffness that varies, leaving out the
    // lower ones too keeps the order.
    std::vector<double> squares =
      cell_residuals(boundary, w, 2, [&](const Point &p, const Jet &jet) {
        return forcing(p, jet) / stiffness_at(problem, p);
      });
    collectively(d.communicator, [&] {
      add_split_edges(d, nu, w, squares);
      if (problem.stiffness_factor != nullptr)
        add_stiffness_jumps(boundary, *problem.stiffness_factor, w, squares);

      const FixedSides        sides(*d.geometry, problem.supports, 0);
      const dealii::QGauss<1> rule(2);
      const auto flags = on_edges | dealii::update_hessians | dealii::update_3rd_derivatives;
      dealii::FEFaceValues<2> inner(d.mapping, d.fe, rule, flags);
      dealii::FEFaceValues<2> outer(d.mapping, d.fe, rule, flags);
      for (const unsigned int c : d.geometry->owned_cells)
        for (unsigned int e = 0; e < 3; ++e)
          {
            const auto       cell     = d.iterator(c);
            const bool       interior = !cell->at_boundary(e);
            const Condition *fixed    = sides.condition({c, e});
            const auto       id       = d.geometry->id_of({c, e});
            if ((fixed != nullptr && fixed->clamped) ||
                (!interior &&
                 (sides.partner_of(id) || (domain != nullptr && domain->replaces({c, e})))))
              continue;
            inner.reinit(cell, e);
            const Bending          here(inner, w);
            std::optional<Bending> there;
            if (interior)
              {
                outer.reinit(cell->neighbor(e), cell->neighbor_of_neighbor(e));
                there.emplace(outer, w);
              }
            const double h = length_of(inner);
            for (unsigned int q = 0; q < rule.size(); ++q)
              {
                const Offset &n = inner.normal_vector(q);
                const auto    a = here.forces(q, n, nu);
                const auto    b = there ? there->forces(q, n, nu) : std::array<double, 2>{};
                squares[c] += (interior ? 0.5 : 1) * h * inner.JxW(q) *
                              ((sides.is_mirror(id) ? 0 : std::pow(a[0] - b[0], 2)) +
                               (fixed != nullptr ? 0 : std::pow(h * (a[1] - b[1]), 2)));
              }
          }
    });
    add_cut_indicators(boundary, problem, forcing, w, squares);
    return squares;
  }
} // namespace MacroFE::internal
