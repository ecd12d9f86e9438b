#include "equations/plate/plate.h"

#include "equations/plate/rigidity.h"
#include "equations/signed_function.h"
#include "schemes/modes.h"
#include "schemes/static_solve.h"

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
      std::vector<double> members;
      for (const auto &[id, beam] : problem.beams)
        members.insert(members.end(), {beam.bending, beam.torsion, beam.mass});
      for (const auto &[id, spring] : problem.side_springs)
        members.insert(members.end(), {spring.deflection, spring.rotation});
      for (const auto &[p, spring] : problem.point_springs)
        members.insert(members.end(), {spring.deflection, spring.rotation});
      for (const auto &[p, mass] : problem.point_masses)
        members.push_back(mass);
      sums.insert(sums.end(),
                  {problem.stiffness,
                   problem.foundation,
                   problem.mass,
                   std::accumulate(members.begin(), members.end(), 0.)});
      check_same(sums, "the plate's loads, point supports or material", communicator);
      AssertThrow(
        std::isfinite(std::accumulate(sums.begin(), sums.end(), 0.)) && problem.foundation >= 0,
        ExcBadInput(
          "A plate needs finite loads and point supports, and a foundation that is not negative."));
      AssertThrow(
        std::all_of(members.begin(), members.end(), [](const double v) { return v >= 0; }),
        ExcBadInput("A beam, a spring or a point mass has a negative number. Correct it."));
    }

    Equation
    loaded_equation(const Discretization &d, const PlateProblem &problem)
    {
      Equation equation = plate_equation(d, problem);
      equation.add_weak_form(-given(problem.load, "load") * test(Expression::field(0)));
      for (const auto &[id, load] : problem.side_loads)
        equation.add_weak_form(id, -given(load, "line load") * test(Expression::field(0)));
      return equation;
    }

    /// Beams and springs.
    void
    add_members(Equation &equation, const PlateProblem &problem)
    {
      const Expression w  = Expression::field(0);
      const Expression nx = Expression::normal(0);
      const Expression ny = Expression::normal(1);

      // On a curve too, these are the curvature and the twist of a beam that is joined to the
      // plate.
      const Expression bending =
        ny * ny * dx(dx(w)) - 2 * nx * ny * dx(dy(w)) + nx * nx * dy(dy(w));
      const Expression twist = nx * ny * (dy(dy(w)) - dx(dx(w))) + (nx * nx - ny * ny) * dx(dy(w));
      const Expression slope = nx * dx(w) + ny * dy(w);
      for (const auto &[id, beam] : problem.beams)
        equation.add_energy(id,
                            (beam.bending * bending * bending + beam.torsion * twist * twist) / 2);
      for (const auto &[id, spring] : problem.side_springs)
        equation.add_energy(id, (spring.deflection * w * w + spring.rotation * slope * slope) / 2);
      for (const auto &[p, spring] : problem.point_springs)
        equation.add_energy(
          p, (spring.deflection * w * w + spring.rotation * (dx(w) * dx(w) + dy(w) * dy(w))) / 2);
    }

    void
    warn_of_turning_points(const PlateProblem &problem, std::vector<std::string> &warnings)
    {
      for (const auto &[p, spring] : problem.point_springs)
        if (spring.rotation > 0 && problem.beams.empty())
          return warnings.push_back(
            text("A point of a plate takes no moment, so the spring against rotation at {} acts on "
                 "its cells, and less on smaller ones. Make them as wide as the column, or put the "
                 "spring on a curve of that size.",
                 p));
    }

    class PlateSolve : public StaticSolve
    {
    public:
      PlateSolve(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 const Options               &options)
        : StaticSolve(
            mapping, dof_handler, loaded_equation({mapping, dof_handler}, problem), options)
        , problem(problem)
        , functions(problem.load, problem.side_loads)
      {
        warn_of_turning_points(problem, result.warnings);
      }

    private:
      void
      take_loads() override
      {
        AssertThrow(std::pair(problem.load, problem.side_loads) == functions,
                    ExcBadInput("The plate has another function for a load. Let the first one give "
                                "other values, as a LoadFactor does, or solve it anew."));
      }

      void
      add_loads(System &own) override
      {
        check_numbers(problem, equation.d.communicator);
        internal::add_loads(own, problem, result.warnings);
        Unknowns load = own.rhs;
        own.layout.collect_sum(load);
        result.total_load = sum_over_owned(own.layout, [&](const unsigned int n) {
          return own.boundary.original_of(n) == n ? load[n] : Triple();
        });
      }

      void
      add_balance(const Balance &balance) override
      {
        *result.total_load += balance.side_load;
        result.total_reaction = 0;
        for (const Reaction &reaction : balance.reactions)
          *result.total_reaction += reaction.value;
        result.supports = describe_supports(equation.d, problem);
        for (const auto &load : problem.point_loads)
          if (load.second != 0)
            result.singular_points.push_back({load.first, 2});
        for (const SpreadLoad &load : problem.line_loads)
          if (load.intensity != 0)
            result.singular_points.insert(result.singular_points.end(),
                                          {{load.from, 3}, {load.to, 3}});
      }

      const PlateProblem &problem;

      const std::pair<const dealii::Function<2> *, decltype(PlateProblem::side_loads)> functions;
    };
  } // namespace

  Equation
  plate_equation(const Discretization &d, const PlateProblem &problem)
  {
    check_plate(d, problem.stiffness, problem.poisson_ratio);
    check_numbers(problem, d.communicator);
    Equation         equation;
    const Expression w = equation.add_field("w");
    equation.add_energy(bending_energy(problem, true));
    equation.add_energy(
      problem.foundation *
      (problem.foundation_factor != nullptr ? given(problem.foundation_factor, "foundation") : 1.) *
      w * w / 2);
    for (const Point &p : problem.point_supports)
      equation.add_condition(p, w);
    add_members(equation, problem);
    terms_of(equation).has_side_loads = true;
    equation.conditions               = problem.supports;
    equation.domain                   = problem.domain;
    terms_of(equation).body           = "plate";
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
    Options balanced   = options;
    balanced.reactions = true;
    return std::make_shared<internal::PlateSolve>(mapping, dof_handler, problem, balanced)->run();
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
    if (problem.domain == nullptr)
      check_has_no_data(d, problem.supports);
    const Expression w       = Expression::field(0);
    const Expression inertia = time_derivative(time_derivative(w)) * test(w);
    double           others  = 0;
    equation.add_weak_form(problem.mass *
                           SignedFunction::checked(problem.mass_factor, "mass", true) * inertia);
    for (const auto &[id, beam] : problem.beams)
      {
        equation.add_weak_form(id, beam.mass * inertia);
        others += beam.mass;
      }
    for (const auto &[p, mass] : problem.point_masses)
      {
        equation.add_weak_form(p, mass * inertia);
        others += mass;
      }
    AssertThrow(problem.mass > 0 || (problem.mass == 0 && others > 0),
                ExcBadInput("A plate that vibrates needs a positive mass."));
    EigenResult result = solve_equation_modes(mapping, dof_handler, equation, count, options);
    AssertThrow(result.eigenvalues[0] >= 0,
                ExcBadInput(text("A mode has the negative eigenvalue {}, so it grows and does "
                                 "not vibrate. Give a foundation that is nowhere negative.",
                                 result.eigenvalues[0])));
    result.supports = describe_supports(d, problem);
    warn_of_turning_points(problem, result.warnings);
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
    warn_of_turning_points(problem, result.warnings);
    return result;
  }
} // namespace MacroFE
