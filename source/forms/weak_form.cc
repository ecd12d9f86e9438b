#include "forms/weak_form.h"

#include "base/functions.h"
#include "expression/function.h"

#include <macrofe/base/errors.h>
#include <macrofe/base/tools.h>
#include <macrofe/io/words.h>

#include <numeric>
#include <set>

namespace MacroFE::internal
{
  namespace
  {
    Expression
    normal_slope(const Expression &e)
    {
      return derivative_along({{Expression::normal(0), Expression::normal(1)}}, e);
    }

    /// One of a user's boundary data, with its own gradient if it has one.
    struct Component : dealii::Function<2>
    {
      Component(const dealii::Function<2> &whole, const unsigned int index)
        : whole(whole)
        , index(index)
      {
      }

      double
      value(const Point &p, unsigned int /*component*/) const override
      {
        dealii::Vector<double> all(whole.n_components);
        whole.vector_value(p, all);
        return all[index];
      }

      /// Zero makes a Sampler take differences.
      Offset
      gradient(const Point &p, unsigned int /*component*/) const override
      {
        std::vector<Offset> all(whole.n_components);
        if (!Sampler(whole, "boundary data").needs_differences())
          whole.vector_gradient(p, all);
        return all[index];
      }

      const dealii::Function<2> &whole;
      unsigned int               index;
    };

    dealii::ComponentMask
    only(const unsigned int f, const std::size_t n_fields)
    {
      dealii::ComponentMask mask(n_fields, false);
      mask.set(f, true);
      return mask;
    }

    void
    add_misfit(WeakForm::Place &place, const Expression &misfit)
    {
      const bool is_slope = gradient_of(misfit, Variable::field).begin()->first.order() == 1;
      (is_slope ? place.slopes : place.values).push_back(misfit);
      place.is_weak = true;
    }
  } // namespace

  WeakForm::Place::Content
  WeakForm::Place::content() const
  {
    Content result{is_weak, {}, {}};
    for (const auto &[a, factor] : terms.residual)
      {
        std::get<1>(result).push_back(a);
        std::get<2>(result).push_back(factor.operator->());
      }
    for (const auto *misfits : {&values, &slopes})
      for (const Expression &misfit : *misfits)
        std::get<2>(result).push_back(misfit.operator->());
    return result;
  }

  template <typename Self, typename Visit>
  void
  WeakForm::for_each_integrand(Self &form, const Visit &visit)
  {
    visit(form.volume, static_cast<Place *>(nullptr));
    for (auto &side : form.sides)
      visit(side.second.terms, &side.second);
    for (auto &point : form.points)
      visit(point.second.terms, &point.second);
  }

  Integrand
  WeakForm::terms_from(const PlaceTerms &terms) const
  {
    return is_in_time ? Integrand(terms).staged() :
                        Integrand({terms.energy, at_rest(terms.weak_form), {}, {}});
  }

  WeakForm::WeakForm(const Equation &equation, const bool in_time)
    : is_in_time(in_time)
    , outline(equation.domain)
    , body(terms_of(equation).body)
    , reaches_walls(terms_of(equation).reaches_walls)
    , has_side_loads(terms_of(equation).has_side_loads)
  {
    const EquationTerms &terms = terms_of(equation);
    volume                     = terms_from(terms.volume);
    read_fields(terms.names);
    read_conditions(equation.conditions);
    for (const auto &[id, side] : terms.sides)
      read_side(id, side);
    for (const auto &[p, given] : terms.points)
      {
        Place &place = points.emplace_back(p, Place{terms_from(given), {}, {}}).second;
        for (const Expression &misfit : given.misfits)
          add_misfit(place, misfit);
      }

    const auto inspect = [this](const Expression &e) {
      is_linear = is_linear && !e->has(steps_with_field);
      has_loads = has_loads || !without(e, Variable::field)->is(0);
      for (const Variable &v : variables_of(e, Variable::parameter | Variable::field))
        {
          uses_load = uses_load || (v.kind == Variable::parameter && v.index == Parameter::load);
          has_second_derivatives = has_second_derivatives || v.order() == 2;
        }
    };
    for_each_integrand(*this, [&](const Integrand &integrand, const Place *place) {
      for (const auto &[a, e] : integrand.residual)
        {
          inspect(e);
          has_second_derivatives = has_second_derivatives || a.order() == 2;
        }
      for (const auto &entry : integrand.matrix)
        is_linear = is_linear && !entry.second->has(Variable::field);
      for (std::size_t k = 0; place != nullptr && k < 2; ++k)
        for (const Expression &misfit : k == 0 ? place->values : place->slopes)
          {
            inspect(misfit);
            for (const auto &[v, slope] : gradient_of(misfit, Variable::field))
              {
                is_linear = is_linear && !slope->has(Variable::field);
                AssertThrow(
                  v.order() == 0 || fields[v.index].order == 2,
                  ExcBadInput(text(
                    "A condition fixes a slope of {}, whose equation is of second order. Give its "
                    "value there, or its flux as a term on that side.",
                    in_quotes(fields[v.index].name))));
              }
          }
    });
    read_time_orders();
    if (is_in_time || (is_linear && equation.load_steps <= 1))
      return;

    // The homotopy takes a share of the start's own residual off, so at first the start solves it.
    // From zero, that is a factor on the sources and the data.
    const auto relieved = [&](const Expression &e) {
      return e - times(parameter(Parameter::relief),
                       terms.initial_values.empty() ? without(e, Variable::field) :
                                                      with_fields_as(Variable::start, e));
    };
    for_each_integrand(*this, [&](Integrand &integrand, Place *place) {
      for (auto &entry : integrand.residual)
        entry.second = relieved(entry.second);
      for (std::size_t k = 0; place != nullptr && k < 2; ++k)
        for (Expression &misfit : k == 0 ? place->values : place->slopes)
          misfit = relieved(misfit);
    });
  }

  std::vector<Expression>
  WeakForm::formulas() const
  {
    std::vector<Expression> all;
    for_each_integrand(*this, [&](const Integrand &integrand, const Place *place) {
      for (const auto &entry : integrand.residual)
        all.push_back(entry.second);
      for (std::size_t k = 0; place != nullptr && k < 2; ++k)
        for (const Expression &misfit : k == 0 ? place->values : place->slopes)
          all.push_back(misfit);
    });
    return all;
  }

  void
  WeakForm::read_time_orders()
  {
    for (const Expression &e : nodes_below(formulas(), moves))
      if (const Variable &v = e->variable; e->op == Op::variable)
        {
          AssertThrow(v.n_t <= 2,
                      ExcBadInput(text("The equation has a third derivative of {} in time. Make "
                                       "its first derivative a field of its own.",
                                       in_quotes(fields[v.index].name))));
          fields[v.index].time_order = std::max(fields[v.index].time_order, v.n_t);
        }
  }

  void
  WeakForm::read_fields(const std::vector<std::string> &names)
  {
    AssertThrow(!names.empty(), ExcBadInput("The equation has no field. Call add_field()."));
    std::set<unsigned int> rows;
    std::set<unsigned int> columns;
    for (const std::string &name : names)
      fields.push_back({name});
    for (const auto &entry : volume.residual)
      fields[entry.first.index].order =
        std::max(fields[entry.first.index].order, entry.first.order());
    for (const auto &entry : volume.matrix)
      {
        const auto &[a, b] = entry.first;
        Field &field       = fields[a.index];
        rows.insert(a.index);
        columns.insert(b.index);
        if (a.index == b.index)
          field.solver_order = std::max(field.solver_order, (a.order() + b.order()) / 2);
        if (a.order() != field.order || b.order() != field.order)
          continue;
        field.is_coupled = field.is_coupled || (field.principal && field.principal != b.index);
        if (field.principal != a.index)
          field.principal = b.index;
      }
    for (unsigned int f = 0; f < fields.size(); ++f)
      AssertThrow(rows.count(f) != 0,
                  ExcBadInput(text("The field {} has no equation: no term in the domain has both "
                                   "test({}) and a field. Put it into the energy or the weak "
                                   "form, or take it off the list of fields.",
                                   in_quotes(names[f]),
                                   names[f])));
    for (unsigned int f = 0; f < fields.size(); ++f)
      AssertThrow(columns.count(f) != 0,
                  ExcBadInput(text("The field {} occurs only in test(), so no equation "
                                   "determines it. Put it into the energy or the weak form.",
                                   in_quotes(names[f]))));
  }

  void
  WeakForm::read_conditions(const BoundaryConditions &given)
  {
    check_components(given, fields.size());
    conditions.set_corner_angle(given.get_corner_angle());
    for (const unsigned int f : joins_of(given).vectors)
      {
        AssertThrow(f + std::size_t{2} <= fields.size() && fields[f].order < 2 &&
                      fields[f + 1].order < 2,
                    ExcBadInput("A vector needs two fields of second order, one after the other."));
        conditions.set_vector(f);
      }
    std::set<dealii::types::boundary_id> ids;
    for (const Condition &condition : conditions_of(given))
      ids.insert(condition.id);
    for (const auto id : ids)
      for (unsigned int f = 0; f < fields.size(); ++f)
        if (const Condition *own = last_condition(given, id, f); own == nullptr)
          continue;
        else if (own->data)
          add_fixed(id, f, internal::given(own->data.get(), "boundary data", f), own->clamped);
        else if (own->partner)
          add_condition(conditions, {id, nullptr, only(f, fields.size()), false, own->partner});
        else
          {
            // Without a constraint, a second-order field has no flux there, as an even one has.
            sides[id].mirrored.push_back(f);
            if (fields[f].order == 2 || is_isotropic(f))
              conditions.set_symmetry(id, only(f, fields.size()));
            else
              joins_of(conditions).parted.emplace_back(id, f);
            if (fields[f].order == 2)
              sides[id].slopes.push_back(normal_slope(Expression::field(f)));
          }

    for (const auto &[id, roller] : rollers_of(given))
      {
        const unsigned int f = roller.first;
        AssertThrow(f + 2 <= fields.size() && roller.data->n_components == 1,
                    ExcBadInput(text("The normal value on boundary {} needs two fields from number "
                                     "{} on, and a scalar function.",
                                     id,
                                     f)));
        if (last_condition(given, id, f) != nullptr && last_condition(given, id, f + 1) != nullptr)
          continue;
        add_misfit(sides[id],
                   Expression::normal(0) * Expression::field(f) +
                     Expression::normal(1) * Expression::field(f + 1) -
                     internal::given(roller.data.get(), "boundary data"));
      }
  }

  void
  WeakForm::read_side(const dealii::types::boundary_id id, const PlaceTerms &terms)
  {
    sides[id].terms = terms_from(terms);
    for (const auto &[f, data] : terms.clamps)
      add_fixed(id, f, data, true);
    for (const Expression &misfit : terms.misfits)
      if (const Gradient slopes = gradient_of(misfit, Variable::field);
          slopes.size() == 1 && slopes.begin()->first.order() == 0 &&
          slopes.begin()->second->op == Op::number &&
          !misfit->has(Variable::normal | Variable::local | Variable::start | steps_with_field))
        add_fixed(id,
                  slopes.begin()->first.index,
                  times(-1 / slopes.begin()->second, without(misfit, Variable::field)),
                  false);
      else
        add_misfit(sides[id], misfit);
  }

  void
  WeakForm::add_fixed(const dealii::types::boundary_id id,
                      const unsigned int               f,
                      const Expression                &data,
                      const bool                       is_clamped)
  {
    const std::string name = in_quotes(fields[f].name);
    AssertThrow(!is_clamped || highest_order() == 2,
                ExcBadInput(text("Boundary {} clamps {}, whose equation is of second order. Give "
                                 "only its value there.",
                                 id,
                                 name)));
    AssertThrow(last_condition(conditions, id, f) == nullptr,
                ExcBadInput(text("Boundary {} has two conditions on {}. Give one.", id, name)));

    // Beside a fourth-order field, clamping holds a second-order one as far as it can be held.
    const bool has_slope = is_clamped && fields[f].order == 2;

    // Sides with the same data share a function, by which they are seen to agree.
    std::shared_ptr<const dealii::Function<2>> &function = data_functions[data.operator->()];
    if (!function && data->is_leaf_of(Variable::function) && data->variable.order() == 0 &&
        data->function->n_components == 1)
      function = data->function;
    else if (!function && data->is_leaf_of(Variable::function) && data->variable.order() == 0)
      function = std::make_shared<Component>(*data->function, data->variable.index);
    else if (!function)
      function = std::make_shared<ExpressionFunction>(std::vector{data}, &parameters, false);
    add_condition(conditions, {id, function, only(f, fields.size()), has_slope});

    const Expression misfit = Expression::field(f) - data;
    sides[id].values.push_back(misfit);
    if (has_slope)
      sides[id].slopes.push_back(normal_slope(misfit));
  }

  bool
  WeakForm::is_isotropic(const unsigned int f) const
  {
    const Variable x{Variable::test, f, 1, 0};
    const Variable y{Variable::test, f, 0, 1};
    const auto     is_along = [&](const Variable &a) {
      const auto own = volume.residual.find(a);
      return own != volume.residual.end() &&
             substituted(own->second, Variable::field, [&](const Variable &v) {
               return v.index == f && v.n_x == a.n_x && v.n_y == a.n_y ? Expression() : leaf(v);
             })->is(0);
    };
    return is_along(x) && is_along(y) && are_same(volume.entry(x, x), volume.entry(y, y));
  }

  Expression
  WeakForm::stiffness(const unsigned int f, const unsigned int order, const bool weakest) const
  {
    const unsigned int      g = order == fields[f].order ? fields[f].principal.value_or(f) : f;
    std::vector<Expression> sizes;
    for (const auto &[c, s] :
         {std::pair(1., 0.), {0., 1.}, {M_SQRT1_2, M_SQRT1_2}, {M_SQRT1_2, -M_SQRT1_2}})
      {
        Expression &sum = sizes.emplace_back();
        for (unsigned int i = 0; i <= order; ++i)
          for (unsigned int j = 0; j <= order; ++j)
            sum = plus(sum,
                       times(std::pow(c, 2 * order - i - j) * std::pow(s, i + j),
                             volume.entry({Variable::test, f, order - i, i},
                                          {Variable::field, g, order - j, j})));
        sum = with_parameter(sum, Parameter::eigenvalue, 0);
      }

    // Multiples of one formula stay one, which closed forms can take.
    const Expression common    = split_factor(plus(sizes[0], sizes[1])).second;
    const bool       is_common = std::all_of(sizes.begin(), sizes.end(), [&](const Expression &e) {
      return e->is(0) || are_same(split_factor(e).second, common);
    });
    for (Expression &size : sizes)
      size = is_common ? Expression(split_factor(size).first) : size;
    const Expression sign = Expression::call("if", {sizes[0] + sizes[1] < 0, -1, 1});
    for (Expression &size : sizes)
      size = abs(size);
    return sign * Expression::call(weakest ? "min" : "max", sizes) * (is_common ? common : 1.);
  }

  std::array<Expression, 2>
  WeakForm::velocity(const unsigned int f, const bool is_transposed) const
  {
    const auto along = [&](const unsigned int n_y) {
      const Variable value{Variable::field, f};
      const Variable slope{Variable::field, f, 1 - n_y, n_y};
      return with_parameter(is_transposed ? volume.entry(slope, value) : volume.entry(value, slope),
                            Parameter::eigenvalue,
                            0);
    };
    return {{along(0), along(1)}};
  }

  Expression
  WeakForm::source(const unsigned int f) const
  {
    const auto own = volume.residual.find({Variable::test, f});
    return own == volume.residual.end() ?
             0. :
             times(-1, with_parameter(without(own->second, any_field), Parameter::relief, 0));
  }

  const WeakForm::Place &
  WeakForm::side(const dealii::types::boundary_id id) const
  {
    static const Place free;
    const auto         found = sides.find(id);
    return found != sides.end() ? found->second : free;
  }

  unsigned int
  WeakForm::highest_order() const
  {
    return std::accumulate(
      fields.begin(), fields.end(), 0U, [](const unsigned int most, const Field &field) {
        return std::max(most, field.order);
      });
  }
} // namespace MacroFE::internal
