#include "forms/weak_form.h"

#include <macrofe/base/errors.h>
#include <macrofe/base/tools.h>
#include <macrofe/forms/equation.h>
#include <macrofe/io/words.h>

namespace MacroFE
{
  namespace
  {
    using internal::Variable;

    /// What all terms must keep to.
    void
    check_variables(const Expression &e, const std::size_t n_fields, const bool is_on_side)
    {
      AssertThrow(is_on_side || !e->has(Variable::normal),
                  ExcBadInput("The normal exists on sides only. Take nx and ny out of this term."));
      for (const Variable &v : internal::variables_of(e, Variable::field | Variable::test))
        {
          AssertThrow(v.index < n_fields,
                      ExcBadInput("It has a field of another Equation. Call add_field() first."));
          AssertThrow(v.order() <= 2,
                      ExcBadInput("It has a third derivative of a field, which jumps between the "
                                  "cells. Integrate by parts."));
        }
    }

    const Expression &
    checked_energy(const Expression &e, const std::size_t n_fields, const bool is_on_side)
    {
      check_variables(e, n_fields, is_on_side);
      AssertThrow(!e->has(Variable::test | internal::moves),
                  ExcBadInput("An energy has no test() and no derivative in time. Put those terms "
                              "into the weak form."));
      return e;
    }

    const Expression &
    checked_weak_form(const Expression &e, const std::size_t n_fields, const bool is_on_side)
    {
      check_variables(e, n_fields, is_on_side);
      bool is_linear = true;
      for (const Expression &part : internal::nodes_below({e}, Variable::test))
        {
          const auto has_test = [&](const std::size_t k) {
            return part->operands[k]->has(Variable::test);
          };
          using internal::Op;
          const Op op = part->op;
          is_linear =
            is_linear && (op == Op::variable || op == Op::add || op == Op::subtract ||
                          ((op == Op::multiply || op == Op::chain) && has_test(0) != has_test(1)) ||
                          (op == Op::divide && !has_test(1)) || (op == Op::choice && !has_test(0)));
        }
      AssertThrow(is_linear,
                  ExcBadInput("The weak form is not linear in test(): it has a product of two, or "
                              "a function of one. Give each term one test() as a factor."));
      AssertThrow(internal::without(e, Variable::test)->is(0),
                  ExcBadInput("The weak form is not linear in test(): a term has none. Give each "
                              "term one test() as a factor, as in f*test(u)."));
      return e;
    }

    /// The component of a field, for which @p data is a function of the position.
    unsigned int
    checked_field(const Expression &field, const Expression &data, const std::size_t n_fields)
    {
      AssertThrow(field->is_leaf_of(Variable::field) && field->variable.order() == 0 &&
                    field->variable.n_t == 0 && field->variable.index < n_fields,
                  ExcBadInput("Its left side must be one of the equation's fields."));
      AssertThrow(!data->has(Variable::field | Variable::test | Variable::normal),
                  ExcBadInput("Its right side must be a function of the position alone, without "
                              "any field, normal or test function."));
      return field->variable.index;
    }
  } // namespace

  const internal::EquationTerms &
  internal::terms_of(const Equation &equation)
  {
    return equation.terms;
  }

  internal::EquationTerms &
  internal::terms_of(Equation &equation)
  {
    return equation.terms;
  }

  Expression
  Equation::add_field(const std::string &name)
  {
    AssertThrow(std::count(terms.names.begin(), terms.names.end(), name) == 0,
                ExcBadInput("Two fields are called " + Tools::in_quotes(name) + ". Rename one."));
    terms.names.push_back(name);
    return Expression::field(terms.names.size() - 1);
  }

  internal::PlaceTerms &
  Equation::terms_at(const Place &where)
  {
    if (!where.point)
      return terms.sides[where.id];
    AssertThrow(std::isfinite(where.point->norm()), ExcBadInput("Give a finite point."));
    return terms.points.emplace_back(*where.point, internal::PlaceTerms()).second;
  }

  void
  Equation::add_energy(const Expression &density)
  {
    terms.volume.energy += checked_energy(density, terms.names.size(), false);
  }

  void
  Equation::add_energy(const Place &where, const Expression &density)
  {
    checked_energy(density, terms.names.size(), !where.point);
    terms_at(where).energy += density;
  }

  void
  Equation::add_weak_form(const Expression &form)
  {
    terms.volume.weak_form += checked_weak_form(form, terms.names.size(), false);
  }

  void
  Equation::add_weak_form(const Place &where, const Expression &form)
  {
    checked_weak_form(form, terms.names.size(), !where.point);
    terms_at(where).weak_form += form;
  }

  void
  Equation::add_condition(const Place &where, const Expression &left, const Expression &right)
  {
    const Expression misfit = left - right;
    check_variables(misfit, terms.names.size(), !where.point);
    const internal::Gradient slopes = internal::gradient_of(misfit, Variable::field);
    AssertThrow(!slopes.empty() && !misfit->has(Variable::test | internal::moves),
                ExcBadInput("A condition needs a field, and takes no test() and no derivative in "
                            "time."));
    const unsigned int order = slopes.begin()->first.order();
    AssertThrow(
      order < 2 && std::all_of(slopes.begin(),
                               slopes.end(),
                               [order](const auto &slope) { return slope.first.order() == order; }),
      ExcBadInput("A condition is on values alone, or on slopes alone. A flux or a moment "
                  "is a term on that side: give it as an energy or a weak form there."));
    terms_at(where).misfits.push_back(misfit);
  }

  void
  Equation::add_clamp(const dealii::types::boundary_id id,
                      const Expression                &field,
                      const Expression                &data)
  {
    const unsigned int f = checked_field(field, data, terms.names.size());
    terms.sides[id].clamps.insert_or_assign(f, data);
  }

  unsigned int
  Equation::get_order(const unsigned int component) const
  {
    AssertThrow(component < terms.names.size(), ExcBadInput("The equation has no such field."));
    return 2 * internal::WeakForm(*this).fields[component].order;
  }

  void
  Equation::set_initial_value(const Expression &field, const Expression &value)
  {
    const bool is_rate = field->is_leaf_of(Variable::field) && field->variable.n_t == 1;
    Variable   v       = field->variable;
    v.n_t              = 0;
    (is_rate ? terms.initial_rates : terms.initial_values)
      .insert_or_assign(
        checked_field(is_rate ? internal::leaf(v) : field, value, terms.names.size()), value);
  }
} // namespace MacroFE
