#include "forms/nitsche.h"

#include <macrofe/base/errors.h>
#include <macrofe/base/tools.h>
#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A point's condition is a spring of this many times the stiffness of the vertices round it.
    /// That leaves it a misfit of 1e-7, and the solver nine digits.
    constexpr double point_penalty = 1e7;

    using Pair     = std::array<Expression, 2>;
    using PerField = std::vector<Expression>;

    Expression
    dot(const Pair &a, const Pair &b)
    {
      return plus(times(a[0], b[0]), times(a[1], b[1]));
    }

    Pair
    normal()
    {
      return {{Expression::normal(0), Expression::normal(1)}};
    }

    Pair
    tangent()
    {
      return {{-Expression::normal(1), Expression::normal(0)}};
    }

    Expression
    local(const unsigned int index)
    {
      return leaf({Variable::local, index});
    }

    /// From the factors of the test functions in the domain, and those on the side.
    std::vector<Flux>
    fluxes_from(const Gradient &inner, const Gradient &outer, const std::size_t n_fields)
    {
      std::vector<Flux> fluxes;
      for (unsigned int f = 0; f < n_fields; ++f)
        {
          const auto factor =
            [f](const Gradient &all, const unsigned int n_x, const unsigned int n_y) {
              const auto found = all.find({Variable::test, f, n_x, n_y});
              return found != all.end() ? found->second : 0.;
            };
          const Expression mixed = times(0.5, factor(inner, 1, 1));
          const Pair       row_x = {{factor(inner, 2, 0), mixed}};
          const Pair       row_y = {{mixed, factor(inner, 0, 2)}};
          const Pair       flow  = {{factor(inner, 1, 0) - plus(dx(row_x[0]), dy(row_x[1])),
                                     factor(inner, 0, 1) - plus(dx(row_y[0]), dy(row_y[1]))}};
          // A second-order field has no condition on its slopes that could take these.
          const Pair torque = {{plus(dot(row_x, normal()), factor(outer, 1, 0)),
                                plus(dot(row_y, normal()), factor(outer, 0, 1))}};
          fluxes.push_back({plus(dot(flow, normal()), factor(outer, 0, 0)),
                            dot(torque, tangent()),
                            dot(torque, normal())});
        }
      return fluxes;
    }

    /// The factors of the transposed form, in which the test functions are the solution.
    Gradient
    adjoint_of(const Integrand &integrand)
    {
      Gradient factors;
      for (const auto &[key, entry] : integrand.matrix)
        add_entry(factors, as_kind(Variable::test, key.second), times(entry, leaf(key.first)));
      return factors;
    }

    PerField
    part_of(const std::vector<Flux> &fluxes, Expression Flux::*part)
    {
      PerField all;
      for (const Flux &flux : fluxes)
        all.push_back(flux.*part);
      return all;
    }

    PerField
    value_penalties(const WeakForm &form)
    {
      PerField all;
      for (unsigned int f = 0; f < form.fields.size(); ++f)
        {
          // Where the flow outweighs the diffusion, the penalty has to outweigh the flow.
          const Expression flow = abs(dot(form.velocity(f, false), normal())) +
                                  abs(dot(form.velocity(f, true), normal()));
          const Expression sign =
            Expression::call("if", {form.stiffness(f, form.fields[f].order) < 0, -1, 1});
          all.push_back(value_penalty * lagged_stiffness(form, f, 1) * local(Local::penalty) +
                        deflection_penalty * lagged_stiffness(form, f, 2) *
                          local(Local::thin_penalty) +
                        with_fields_as(Variable::lagged, sign * flow));
        }
      return all;
    }

    PerField
    slope_penalties(const WeakForm &form)
    {
      PerField all;
      for (unsigned int f = 0; f < form.fields.size(); ++f)
        all.push_back(slope_penalty * lagged_stiffness(form, f, 2) * local(Local::penalty));
      return all;
    }

    /// A condition, made orthogonal to the earlier ones of its side.
    struct Constraint
    {
      /// The multiplier that stands for these fluxes, as far as this condition takes them.
      Expression
      share_of(const PerField &fluxes) const
      {
        Expression sum;
        for (std::size_t f = 0; f < fluxes.size(); ++f)
          sum = plus(sum, times(dual[f], fluxes[f]));
        return sum;
      }

      /// From the fields' own penalties. They act like springs in a row.
      Expression
      penalty_from(const PerField &penalties) const
      {
        Expression sum;
        for (std::size_t f = 0; f < penalties.size(); ++f)
          sum = plus(sum, times(times(dual[f], dual[f]), penalties[f]));
        return sum;
      }

      Expression misfit, variation;

      /// How the misfit changes with each field's value or normal slope; and weights whose sum
      /// with those is 1.
      PerField direction, dual;
    };

    /// Fields count by the inverse of their @p penalties, which makes the result free of units.
    std::vector<Constraint>
    orthogonalized(const WeakForm                &form,
                   const std::vector<Expression> &misfits,
                   const PerField                &penalties)
    {
      const std::size_t       n = penalties.size();
      std::vector<Constraint> all;
      for (const Expression &misfit : misfits)
        {
          Constraint own{misfit, test(misfit), PerField(n), PerField(n)};
          for (const auto &[v, slope] : gradient_of(misfit, Variable::field))
            own.direction[v.index] =
              plus(own.direction[v.index], times(slope, v.order() == 0 ? 1. : normal()[v.n_y]));
          for (const Constraint &earlier : all)
            {
              const Expression overlap = times(-1, earlier.share_of(own.direction));
              own.misfit               = plus(own.misfit, times(overlap, earlier.misfit));
              own.variation            = plus(own.variation, times(overlap, earlier.variation));
              for (std::size_t f = 0; f < n; ++f)
                own.direction[f] = plus(own.direction[f], times(overlap, earlier.direction[f]));
            }

          const auto n_involved = std::count_if(own.direction.begin(),
                                                own.direction.end(),
                                                [](const Expression &e) { return !e->is(0); });
          AssertThrow(n_involved > 0,
                      ExcBadInput("A condition follows from the others on its side, or contradicts "
                                  "them. Remove it."));
          Expression square;
          for (std::size_t f = 0; f < n; ++f)
            if (!own.direction[f]->is(0))
              {
                AssertThrow(n_involved == 1 || !penalties[f]->is(0),
                            ExcBadInput(text(
                              "A condition combines {} with other fields, but no derivative of "
                              "it stands beside one of test({}). Give it a value of its own.",
                              in_quotes(form.fields[f].name),
                              form.fields[f].name)));
                own.dual[f] = n_involved == 1 ? 1. : own.direction[f] / abs(penalties[f]);
                square      = plus(square, times(own.dual[f], own.direction[f]));
              }
          for (Expression &weight : own.dual)
            weight = weight / square;
          all.push_back(own);
        }
      return all;
    }

    /// Adds - flux * variation + misfit * (penalty * variation - adjoint flux).
    void
    add_nitsche(Integrand        &terms,
                const Expression &misfit,
                const Expression &variation,
                const Expression &flux,
                const Expression &adjoint_flux,
                const Expression &penalty)
    {
      terms.add(times(-1, times(flux, variation)));
      const Gradient changes = gradient_of(misfit, Variable::field);
      for (const auto &[a, factor] :
           gradient_of(times(penalty, variation) - adjoint_flux, Variable::test))
        {
          add_entry(terms.residual, a, times(misfit, factor));
          for (const auto &[b, change] : changes)
            add_entry(terms.matrix, {a, b}, times(factor, change));
          for (const auto &[b, change] : gradient_of(factor, Variable::field))
            add_entry(
              terms.matrix, {a, b}, times(times(parameter(Parameter::exactness), misfit), change));
        }
    }

    unsigned int
    order_of(const WeakForm &form, const Expression &misfit)
    {
      unsigned int order = 0;
      for (const Variable &v : variables_of(misfit, Variable::field))
        order = std::max(order, form.fields[v.index].order);
      return order;
    }

    /// The fluxes on a side, and those of the transposed form.
    std::array<std::vector<Flux>, 2>
    both_fluxes(const WeakForm &form, const Integrand &own)
    {
      return {{fluxes_from(form.volume.residual, own.residual, form.fields.size()),
               fluxes_from(adjoint_of(form.volume), adjoint_of(own), form.fields.size())}};
    }

    Integrand
    terms_on(const WeakForm                  &form,
             const WeakForm::Place           &side,
             const dealii::types::boundary_id id,
             const SideKind                   kind)
    {
      const bool              is_all = kind == SideKind::cut || side.is_weak;
      Integrand               terms  = side.terms;
      std::vector<Expression> values;
      std::copy_if(side.values.begin(),
                   side.values.end(),
                   std::back_inserter(values),
                   [&](const Expression &m) {
                     return is_all || (kind == SideKind::shallow && order_of(form, m) < 2);
                   });
      if (values.empty() && (!is_all || side.slopes.empty()))
        return terms;

      const auto fluxes = both_fluxes(form, side.terms);
      const auto add    = [&](const Constraint &c,
                           const bool        is_along,
                           Expression Flux::*part,
                           const Expression &penalty) {
        add_nitsche(terms,
                    is_along ? derivative_along(tangent(), c.misfit) : c.misfit,
                    is_along ? derivative_along(tangent(), c.variation) : c.variation,
                    c.share_of(part_of(fluxes[0], part)),
                    c.share_of(part_of(fluxes[1], part)),
                    penalty);
      };
      const PerField on_values = value_penalties(form);
      const PerField on_slopes = slope_penalties(form);
      for (const Constraint &c : orthogonalized(form, values, on_values))
        {
          AssertThrow(
            !c.penalty_from(on_values)->is(0),
            ExcBadInput(text("The condition on boundary {} needs Nitsche's terms, and those "
                             "need derivatives of its field beside those of that field's "
                             "test(). Exchange the test functions of the equations, or "
                             "take a mesh with straight sides.",
                             id)));
          add(c, false, &Flux::force, c.penalty_from(on_values));

          // A penalty on the tangential slope would feel the kinks of a polygon that stands for a
          // curve. But the form needs one where the boundary zigzags within the cell.
          if (!c.share_of(part_of(fluxes[0], &Flux::twist))->is(0) ||
              !c.share_of(part_of(fluxes[1], &Flux::twist))->is(0))
            add(c, true, &Flux::twist, local(Local::roughness) * c.penalty_from(on_slopes));
        }
      if (is_all)
        for (const Constraint &c : orthogonalized(form, side.slopes, on_slopes))
          add(c, false, &Flux::moment, c.penalty_from(on_slopes));
      return terms;
    }
  } // namespace

  Expression
  lagged_stiffness(const WeakForm &form, const unsigned int f, const unsigned int order)
  {
    const WeakForm::Field &field = form.fields[f];
    if (order > field.order || (order == field.order && field.principal != f))
      return 0.;
    const Expression own = form.stiffness(f, order);
    return with_fields_as(
      Variable::lagged,
      order == field.order ?
        own :
        times(abs(own), Expression::call("sign", {form.stiffness(f, field.order)})));
  }

  Expression
  Flux::shear() const
  {
    return force - derivative_along(tangent(), twist);
  }

  std::vector<Flux>
  fluxes_of(const WeakForm &form)
  {
    return fluxes_from(form.volume.residual, {}, form.fields.size());
  }

  Integrand
  side_terms(const WeakForm &form, const dealii::types::boundary_id id, const SideKind kind)
  {
    return terms_on(form, form.side(id), id, kind);
  }

  Integrand
  bank_terms(const WeakForm &form, const dealii::types::boundary_id id, const bool with_own_terms)
  {
    WeakForm::Place bank = form.side(id);
    if (!with_own_terms)
      bank.terms = {};
    for (unsigned int f = 0; f < form.fields.size(); ++f)
      {
        const auto lacks = [f](const std::vector<Expression> &misfits) {
          return std::none_of(misfits.begin(), misfits.end(), [f](const Expression &misfit) {
            return gradient_of(misfit, Variable::field).begin()->first.index == f;
          });
        };
        const unsigned int order = form.fields[f].order;
        const Expression   gap   = leaf({Variable::field, f, 0, 0, 0, true});
        if (lacks(bank.values) &&
            (order == 2 ||
             (order == 1 && std::count(bank.mirrored.begin(), bank.mirrored.end(), f) == 0)))
          bank.values.push_back(gap);
        if (lacks(bank.slopes) && order == 2)
          bank.slopes.push_back(derivative_along(normal(), gap));
      }
    return terms_on(form, bank, id, SideKind::cut);
  }

  Integrand
  joint_terms(const WeakForm                  &form,
              const dealii::types::boundary_id id,
              const dealii::types::boundary_id other_id)
  {
    // The penalty of a stretch of a tenth of the cell.
    const Expression length = local(Local::width) / 10;

    Integrand terms;
    for (const Expression &misfit : form.side(id).values)
      {
        const auto &others  = form.side(other_id).values;
        const auto  goes_on = [&](const Expression &other) {
          return are_same(test(other), test(misfit));
        };
        if (order_of(form, misfit) < 2 || std::any_of(others.begin(), others.end(), goes_on))
          continue;
        const PerField   penalties = value_penalties(form);
        const Constraint c         = orthogonalized(form, {misfit}, penalties)[0];
        const auto       fluxes    = both_fluxes(form, form.side(other_id).terms);
        add_nitsche(terms,
                    c.misfit,
                    c.variation,
                    local(Local::sense) * c.share_of(part_of(fluxes[0], &Flux::twist)),
                    local(Local::sense) * c.share_of(part_of(fluxes[1], &Flux::twist)),
                    length * c.penalty_from(penalties));
      }
    return terms;
  }

  Integrand
  point_terms(const WeakForm &form, const WeakForm::Place &place)
  {
    Integrand terms = place.terms;
    for (const unsigned int order : {0, 1})
      for (const Expression &misfit : order == 0 ? place.values : place.slopes)
        {
          // The fields' vertices give way one after the other.
          Expression compliance;
          for (const auto &[v, slope] : gradient_of(misfit, Variable::field))
            {
              Expression stiffness;
              for (unsigned int m = std::min(1U, form.fields[v.index].order); m <= 2; ++m)
                stiffness += lagged_stiffness(form, v.index, m) *
                             pow(local(Local::width), 2. + 2 * order - 2 * m);
              compliance += with_fields_as(Variable::lagged, slope * slope) / stiffness;
            }
          add_nitsche(terms, misfit, test(misfit), 0., 0., point_penalty / compliance);
        }
    return terms;
  }

  std::vector<SideResidual>
  side_residuals(const WeakForm &form, const dealii::types::boundary_id id)
  {
    const WeakForm::Place    &side = form.side(id);
    const std::size_t         n    = form.fields.size();
    std::vector<SideResidual> residuals;
    for (const Flux &flux : fluxes_from(form.volume.residual, side.terms.residual, n))
      residuals.push_back({flux.shear(), flux.moment, {}, {}});

    // A beam takes both fluxes by derivatives that a cubic lacks.
    for (const auto &entry : side.terms.residual)
      if (entry.first.order() == 2)
        residuals[entry.first.index] = {};

    const auto take = [&](const std::vector<Constraint> &constraints,
                          Expression SideResidual::*flux,
                          Expression SideResidual::*misfit) {
      for (const Constraint &c : constraints)
        {
          PerField fluxes;
          for (const SideResidual &own : residuals)
            fluxes.push_back(own.*flux);
          const bool is_single = std::count_if(c.dual.begin(),
                                               c.dual.end(),
                                               [](const Expression &e) { return !e->is(0); }) == 1;
          for (std::size_t f = 0; f < n; ++f)
            if (!c.dual[f]->is(0))
              {
                residuals[f].*flux =
                  is_single ? 0. : fluxes[f] - c.direction[f] * c.share_of(fluxes);
                residuals[f].*misfit += c.dual[f] * c.misfit;
              }
        }
    };
    take(orthogonalized(form, side.values, value_penalties(form)),
         &SideResidual::shear,
         &SideResidual::value);
    take(orthogonalized(form, side.slopes, slope_penalties(form)),
         &SideResidual::moment,
         &SideResidual::slope);
    return residuals;
  }
} // namespace MacroFE::internal
