#include "problems/estimators.h"
#include "problems/plate/system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Nitsche's terms on the supports of a cut cell. By parts, the bending form leaves
    /// M n . grad v - (n . div M) v on the boundary.
    void
    add_supports(const BoundaryConstraints &boundary,
                 const PlateProblem        &problem,
                 const unsigned int         c,
                 CutTerms                  &terms)
    {
      const Discretization &d = boundary.discretization;
      const FixedSides      sides(*d.geometry, problem.supports, 0);
      const double          nu    = problem.poisson_ratio;
      const auto            value = [](const Jet &v) { return v.value; };
      const auto            slope = [](const Offset &along) {
        return [along](const Jet &v) { return v.gradient * along; };
      };
      const auto moment = [nu](const Offset &along, const Offset &normal) {
        return [=](const Jet &v) {
          return (1 - nu) * (along * v.hessian * normal) + nu * trace(v.hessian) * (along * normal);
        };
      };

      // A penalty on the tangential slope would feel the kinks of a polygon that stands for a
      // curve. But the form needs one where the boundary zigzags within the cell.
      const std::vector<Domain::SurfacePoint> rule =
        boundary.domain->surface_rule(c, surface_degree);
      Offset chord;
      double length = 1e-300;
      for (const Domain::SurfacePoint &point : rule)
        {
          chord += point.tangent;
          length += point.tangent.norm();
        }
      const double roughness = 1 - chord.norm() / length;

      for (const auto &[unit, tangent, id] : rule)
        if (const Condition *fixed = sides.condition_on(id))
          {
            const BoundaryChart  at(d, c, unit, tangent, 3);
            const Ordinates<Jet> basis  = at.basis();
            const double         weight = stiffness_at(problem, at.position) * at.weight;
            // Of the logarithm of the stiffness.
            const Offset growth =
              problem.stiffness_factor == nullptr ?
                Offset() :
                Sampler(*problem.stiffness_factor, "stiffness")
                    .differences(at.position, at.inward_steps(), Sampler::Difference::one_sided) *
                  (problem.stiffness / stiffness_at(problem, at.position));
            const Sampler data(*fixed->data, "boundary data");
            const Offset  gradient =
              data.gradient(at.position, at.inward_steps(), Sampler::Difference::one_sided);
            const Offset &n = at.normal;
            const Offset &t = at.tangent;
            terms.add_nitsche(
              weight,
              basis,
              value,
              [&](const Jet &v) { return -trace(v.third * n) - moment(growth, n)(v); },
              data.value(at.position),
              deflection_penalty * terms.penalty(at, 2));
            terms.add_nitsche(weight,
                              basis,
                              slope(t),
                              moment(t, n),
                              gradient * t,
                              roughness * slope_penalty * terms.penalty(at));
            if (fixed->clamped)
              terms.add_nitsche(weight,
                                basis,
                                slope(n),
                                moment(n, n),
                                gradient * n,
                                slope_penalty * terms.penalty(at));
          }
        else if (sides.is_mirror(id))
          {
            const BoundaryChart at(d, c, unit, tangent, 2);
            terms.add_nitsche(stiffness_at(problem, at.position) * at.weight,
                              at.basis(),
                              slope(at.normal),
                              moment(at.normal, at.normal),
                              0,
                              slope_penalty * terms.penalty(at));
          }

      // Where a support ends, the twisting moment of the free side leaves a point force.
      for (const Domain::Joint &joint : boundary.domain->joints(c))
        if (const Condition *fixed = sides.condition_on(joint.id);
            fixed != nullptr && sides.condition_on(joint.other_id) == nullptr)
          {
            const BoundaryChart at(d, c, joint.unit, joint.tangent, 2);
            terms.add_nitsche(stiffness_at(problem, at.position),
                              at.basis(),
                              value,
                              moment(joint.starts ? -at.tangent : at.tangent, at.normal),
                              Sampler(*fixed->data, "boundary data").value(at.position),
                              deflection_penalty * terms.penalty(at, 2) * at.width / 10);
          }
    }

  } // namespace

  void
  add_boundary_terms(System &system, const Domain &domain, const PlateProblem &problem)
  {
    const Discretization &d = system.discretization;
    collectively(d.communicator, [&] {
      for (const unsigned int c : domain.cut_cells)
        {
          CutTerms terms(d, domain, c);

          add_supports(system.boundary, problem, c, terms);
          terms.pass_to(system.adder());
        }
    });
  }

} // namespace MacroFE::internal
