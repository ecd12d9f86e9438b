#include "equations/plate/plate.h"

#include "equations/signed_function.h"
#include "schemes/modes.h"

#include <macrofe/schemes/solve_equation.h>

namespace MacroFE::internal
{
  namespace
  {
    void
    check_numbers(const PlateProblem &problem, const MPI_Comm communicator)
    {
      std::vector<double> sums(4);
      for (const auto &[p, force] : problem.point_loads)
        sums[0] += 1 + p[0] + 2 * p[1] + force;
      for (const SpreadLoad &load : problem.line_loads)
        sums[1] +=
          1 + load.from[0] + 2 * load.from[1] + 3 * load.to[0] + 4 * load.to[1] + load.intensity;
      for (const SpreadLoad &load : problem.patch_loads)
        sums[2] +=
          1 + load.from[0] + 2 * load.from[1] + 3 * load.to[0] + 4 * load.to[1] + load.intensity;
      for (const Point &p : problem.point_supports)
        sums[3] += 1 + p[0] + 2 * p[1];
      sums.insert(sums.end(), {problem.stiffness, problem.foundation, problem.mass});
      check_same(sums, "the plate's loads, point supports or material", communicator);
      AssertThrow(
        std::isfinite(std::accumulate(sums.begin(), sums.end(), 0.)) && problem.foundation >= 0,
        ExcBadInput(
          "A plate needs finite loads and point supports, and a foundation that is not negative."));
    }

    Equation
    loaded_equation(const Discretization &d, const PlateProblem &problem)
    {
      Equation equation = plate_equation(d, problem);
      equation.add_weak_form(-given(problem.load, "load") * test(Expression::field(0)));
      return equation;
    }

    /// The forces of the supports and the foundation, under a load that sums to @p load.
    double
    total_reaction(const LinearSystem &system,
                   const Domain       &domain,
                   Unknowns            x,
                   const Unknowns     &load)
    {
      const auto &[bending, rest, plane_free] =
        std::tie(system.bending, system.rest, system.plane_free);
      const BoundaryConstraints &boundary = bending->boundary;

      // The functions of the supported vertices sum to one along the supports. What their equations
      // lack without the supports' terms is the reaction; elsewhere the foundation alone bears.
      const VertexLayout &layout = boundary.layout;
      std::vector<int>    is_supported(layout.size());
      for (const auto &[n, constraint] : boundary.vertices)
        is_supported[n] = constraint.fixes_value() ? 1 : 0;
      for (const auto *cells : std::array<const std::vector<unsigned int> *, 2>{
             {&domain.cut_cells, &rest->stiff_cells}})
        for (const unsigned int c : *cells)
          for (const unsigned int n : boundary.slots(c))
            if (n != none)
              is_supported[n] = 1;
      layout.collect_sum(is_supported);

      const Unknowns edges = bending->edge_lifted_rhs();
      Unknowns       inner;
      Unknowns       outer;
      (*plane_free)(inner, x);
      multiply(rest->matrix, outer, x);
      return sum_over_owned(layout, [&](const unsigned int n) {
        return boundary.original_of(n) != n ? Triple() :
               is_supported[n] != 0         ? load[n] + edges[n] - inner[n] :
                                              outer[n];
      });
    }
  } // namespace

  Equation
  plate_equation(const Discretization &d, const PlateProblem &problem)
  {
    check_plate(d, problem.stiffness, problem.poisson_ratio);
    check_numbers(problem, d.communicator);
    Equation         equation;
    const Expression w  = equation.add_field("w");
    const Expression xx = dx(dx(w));
    const Expression xy = dx(dy(w));
    const Expression yy = dy(dy(w));
    const Expression nu =
      problem.poisson_ratio * SignedFunction::bounded(problem.poisson_factor,
                                                      "Poisson ratio",
                                                      1 / std::abs(problem.poisson_ratio));
    equation.add_energy(problem.stiffness *
                        SignedFunction::checked(problem.stiffness_factor, "stiffness", false) *
                        (xx * xx + 2 * nu * xx * yy + yy * yy + 2 * (1 - nu) * xy * xy) / 2);
    equation.add_energy(
      problem.foundation *
      (problem.foundation_factor != nullptr ? given(problem.foundation_factor, "foundation") : 1.) *
      w * w / 2);
    for (const Point &p : problem.point_supports)
      equation.add_condition(p, w);
    equation.conditions     = problem.supports;
    equation.domain         = problem.domain;
    terms_of(equation).body = "plate";
    return equation;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  Result
  solve_plate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const PlateProblem          &problem,
              const Options               &options)
  {
    using namespace internal;
    Result           result;
    const Equation   equation = loaded_equation({mapping, dof_handler}, problem);
    DiscreteEquation plate(mapping, dof_handler, equation, options, result);
    check_is_held(plate.setting, plate.loose());
    result.supports = describe_supports(plate.d, problem);

    Unknowns                   load;
    LinearSystem               system(plate, [&](System &own) {
      add_loads(own, problem, result.warnings);
      load = own.rhs;
    });
    const BoundaryConstraints &boundary = plate.fields.boundaries[0];
    boundary.layout.collect_sum(load);
    result.total_load     = sum_over_owned(boundary.layout, [&](const unsigned int n) {
      return boundary.original_of(n) == n ? load[n] : Triple();
    });
    Unknowns x            = system.solve();
    result.total_reaction = total_reaction(system, plate.domain, x, load);
    plate.finish(x);
    return result;
  }

  dealii::Vector<double>
  estimate_error(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 const SolutionVector        &solution)
  {
    return internal::indicators_of(
      mapping, dof_handler, internal::loaded_equation({mapping, dof_handler}, problem), solution);
  }

  EigenResult
  solve_vibration(const dealii::Mapping<2>    &mapping,
                  const dealii::DoFHandler<2> &dof_handler,
                  const PlateProblem          &problem,
                  const unsigned int           count,
                  const Options               &options)
  {
    using namespace internal;
    const Discretization d(mapping, dof_handler);
    Equation             equation = plate_equation(d, problem);
    AssertThrow(problem.mass > 0, ExcBadInput("A plate that vibrates needs a positive mass."));
    if (problem.domain == nullptr)
      check_has_no_data(d, problem.supports);
    const Expression w = Expression::field(0);
    equation.add_weak_form(problem.mass *
                           SignedFunction::checked(problem.mass_factor, "mass", true) *
                           time_derivative(time_derivative(w)) * test(w));
    EigenResult result = solve_equation_modes(mapping, dof_handler, equation, count, options);
    AssertThrow(result.eigenvalues[0] >= 0,
                ExcBadInput(text("A mode has the negative eigenvalue {}, so it grows and does "
                                 "not vibrate. Give a foundation that is nowhere negative.",
                                 result.eigenvalues[0])));
    result.supports = describe_supports(d, problem);
    return result;
  }

  EigenResult
  solve_buckling(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 const unsigned int           count,
                 const Options               &options)
  {
    using namespace internal;
    const Discretization d(mapping, dof_handler);
    Equation             equation = plate_equation(d, problem);
    if (problem.domain == nullptr)
      check_has_no_data(d, problem.supports);
    const Expression w     = Expression::field(0);
    const auto       force = [&](const unsigned int k) {
      return given(problem.membrane_forces[k], "membrane force");
    };
    equation.add_energy(
      Expression::load() *
      (force(0) * dx(w) * dx(w) + force(1) * dy(w) * dy(w) + 2 * force(2) * dx(w) * dy(w)) / 2);
    EigenResult result = solve_equation_buckling(mapping, dof_handler, equation, count, options);
    result.supports    = describe_supports(d, problem);
    return result;
  }
} // namespace MacroFE
