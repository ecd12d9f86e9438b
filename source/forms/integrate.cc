#include "dofs/fixed_sides.h"
#include "expression/function.h"
#include "forms/domain_state.h"
#include "forms/rules.h"

#include <macrofe/forms/integrate.h>

#include <numeric>

namespace MacroFE
{
  namespace
  {
    using internal::Variable;

    Expression
    checked_result(const Expression &e, const bool is_on_side, const unsigned int highest_order)
    {
      AssertThrow(!e->has(Variable::test), ExcBadInput("A result has no test()."));
      AssertThrow(
        is_on_side || !e->has(Variable::normal),
        ExcBadInput("The normal exists on sides only. Name a side, or take nx and ny out."));
      AssertThrow(
        internal::highest_derivative({e}) <= highest_order,
        ExcBadInput(Tools::text("This result takes derivatives up to order {}.", highest_order)));
      for (const Variable &v : internal::variables_of(e, Variable::field))
        AssertThrow(v.n_t < 2, ExcBadInput("A result takes only first derivatives in time."));
      return at_time(at_load(e, 1), 0);
    }
  } // namespace

  Expression
  at_load(const Expression &e, const double load)
  {
    return internal::with_parameter(e, internal::Parameter::load, load);
  }

  Expression
  at_time(const Expression &e, const double time)
  {
    return internal::with_parameter(e, internal::Parameter::time, time);
  }

  void
  check_integrand(const Expression &integrand, const bool is_on_side)
  {
    checked_result(integrand, is_on_side, 3);
  }

  double
  integrate(const TrueDomain                              &domain,
            const SolutionVector                          &solution,
            const Expression                              &integrand,
            const std::vector<dealii::types::boundary_id> &ids,
            const SolutionVector                          *rate)
  {
    using namespace internal;
    const DomainState    &state = state_of(domain);
    const Discretization &d     = state.discretization;
    const Tape            tape({checked_result(integrand, !ids.empty(), 3)});
    for (const Variable &v : variables_of(integrand, Variable::field))
      AssertThrow(std::count(state.components.begin(), state.components.end(), v.index) > 0,
                  ExcBadInput(text("The integrand has field {}, which is no macro-element of the "
                                   "solution.",
                                   v.index)));
    check_boundary_ids(*d.geometry, &state.domain, ids);
    const CellValues values = cell_values(d.mapping, d.dof_handler, solution);
    Arguments        arguments{d.dof_handler.get_fe().n_components(), &values};
    CellValues       rates;
    if (rate != nullptr && integrand->has(moves))
      arguments.rates[0] = &(rates = cell_values(d.mapping, d.dof_handler, *rate));

    double sum = 0;
    collectively(d.communicator, [&] {
      CellPoints          points(d, highest_derivative(tape.outputs));
      std::vector<double> samples;
      const auto          add = [&] {
        points.evaluate(tape, arguments, samples, "integrand");
        sum += std::inner_product(samples.begin(), samples.end(), points.weights.begin(), 0.);
      };
      if (ids.empty())
        return VolumeRules(d, state.domain, form_degree(d) + 1, tape.outputs)
          .for_each_cell(points, add);
      const std::set<dealii::types::boundary_id> wanted(ids.begin(), ids.end());
      for (const SideRule &rule :
           side_rules(state.domain, [&](const auto id) { return wanted.count(id) != 0; }))
        {
          move_to_side(points, state.domain, rule);
          add();
        }
    });
    return MPI::sum(sum, d.communicator);
  }

  DerivedField
  derived_field(const std::string &name, const Expression &value)
  {
    using namespace internal;
    const auto tape = std::make_shared<const Tape>(std::vector{checked_result(value, false, 2)});
    const bool may_jump = value->has(Variable::function) || !level_sets_of({value}).empty();
    return {name,
            [tape, may_jump](const SolutionPoint &point) {
              const Point place = may_jump ? point.inside.value_or(point.position) : point.position;
              const auto  fill  = [&](const Node &leaf, double *result) {
                const Variable &v = leaf.variable;
                if (v.kind == Variable::function && is_material(leaf))
                  return static_cast<void>(*result = point.material_id);
                if (v.kind == Variable::function)
                  return sample_function(leaf, {place}, {}, result);
                if (v.n_t > 0 && point.rate == nullptr)
                  return static_cast<void>(*result = 0);
                const SolutionPoint &u         = v.n_t > 0 ? *point.rate : point;
                const bool           is_listed = !u.values.empty();
                AssertThrow(v.kind == Variable::position ||
                              v.index < std::max<std::size_t>(u.values.size(), 1),
                            ExcBadInput("A derived field has a field that the solution lacks."));
                *result = v.kind == Variable::position ? place[v.index] :
                            v.order() == 0 ? (is_listed ? u.values[v.index] : u.value) :
                            v.order() == 1 ? (is_listed ? u.gradients[v.index] : u.gradient)[v.n_y] :
                                             (is_listed ? u.hessians[v.index] :
                                                          u.hessian)[v.n_y / 2][(v.n_y + 1) / 2];
              };
              double result = 0;
              tape->run(1, std::cref(fill), &result);
              return result;
            },
            highest_derivative({value})};
  }
} // namespace MacroFE
