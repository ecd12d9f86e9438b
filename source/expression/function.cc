#include "expression/function.h"

#include <macrofe/problems/result.h>

#include "base/functions.h"

#include <macrofe/base/errors.h>

#include <deal.II/lac/vector.h>

#include <set>

namespace MacroFE::internal
{
  namespace
  {
    /// Bounds cost about as much as so many points.
    constexpr std::size_t fewest_to_bound = 32;

    /// The terms of a sum, each with its sign.
    std::vector<Expression>
    summands_of(const Expression &sum)
    {
      std::vector<Expression>                    terms;
      std::vector<std::pair<double, Expression>> open = {{1, sum}};
      // Sums that share their parts can stand for very many terms.
      for (std::size_t n_opened = 0; !open.empty();)
        {
          const auto [sign, e] = open.back();
          open.pop_back();
          if ((e->op != Op::add && e->op != Op::subtract) || ++n_opened > 10000)
            terms.push_back(sign * e);
          else
            open.insert(
              open.end(),
              {{e->op == Op::add ? sign : -sign, e->operands[1]}, {sign, e->operands[0]}});
        }
      return terms;
    }

    double
    derivative_of(const Sampler               &function,
                  const Variable              &v,
                  const Point                 &p,
                  const std::array<Offset, 2> &steps)
    {
      const unsigned int axis = v.n_x > 0 ? 0 : 1;
      if (v.order() == 1)
        return function.gradient(p, steps, Sampler::Difference::one_sided)[axis];
      Variable lower = v;
      --(axis == 0 ? lower.n_x : lower.n_y);
      const dealii::ScalarFunctionFromFunctionObject<2> inner(
        [&](const Point &at) { return derivative_of(function, lower, at, steps); });
      return Sampler(inner, "coefficient")
        .differences(p, steps, Sampler::Difference::one_sided)[axis];
    }

    const dealii::Function<2> &
    unwrapped(const dealii::Function<2> &function)
    {
      const auto *wrapper = dynamic_cast<const FunctionWrapper *>(&function);
      return wrapper != nullptr ? wrapper->wrapped : function;
    }

    /// Null unless the function of a leaf is a scalar ExpressionFunction.
    const ExpressionFunction *
    formula_behind(const Node &leaf)
    {
      const auto *own = dynamic_cast<const ExpressionFunction *>(&unwrapped(*leaf.function));
      return own != nullptr && own->n_components == 1 ? own : nullptr;
    }

    bool
    has_leaf_of_function(const std::vector<Expression> &roots, bool (*is_wanted)(const Node &))
    {
      const std::vector<Expression> all = nodes_below(roots, Variable::function);
      return std::any_of(all.begin(), all.end(), [&](const Expression &e) {
        return e->op == Op::variable && is_wanted(*e.operator->());
      });
    }

    /// Whether a function has only regions and load factors in it.
    bool
    is_piecewise_constant(const Node &leaf)
    {
      if (const ExpressionFunction *inner = formula_behind(leaf))
        return inner->is_flat;
      return is_material(leaf) || dynamic_cast<const LoadFactor *>(leaf.function.get()) != nullptr;
    }
  } // namespace

  double
  MaterialIds::value(const Point & /*p*/, unsigned int /*component*/) const
  {
    throw ExcBadInput("A region stands where only a function of the position can. Give in_region() "
                      "a region_function(), or write the region with if.");
  }

  bool
  needs_cell(const Expression &e)
  {
    const std::vector<Expression> all = nodes_below({e}, Variable::function);
    return std::any_of(all.begin(), all.end(), [](const Expression &part) {
      const dealii::Function<2> *function = part->function.get();
      return function != nullptr && typeid(*function) == typeid(MaterialIds);
    });
  }

  std::vector<Expression>
  own_level_sets(const Expression &e)
  {
    if (e->op == Op::less || e->op == Op::less_equal)
      return {e->operands[0] - e->operands[1]};
    if (e->op == Op::elementary && e->elementary->level_set != nullptr)
      return {e->elementary->level_set(e->operands[0])};

    // In x / abs(x), a kink makes a jump.
    std::vector<Expression> found;
    for (std::size_t k = 0; k < 2 && e->op == Op::divide; ++k)
      {
        const Expression &side = e->operands[k];
        for (const Expression &factor :
             side->op == Op::multiply ? side->operands : std::vector{side})
          if (factor->elementary == find_elementary("abs"))
            found.push_back(factor->operands[0]);
      }
    return found;
  }

  std::vector<std::shared_ptr<const dealii::Function<2>>>
  level_sets_of(const std::vector<Expression> &roots)
  {
    constexpr unsigned int places = Variable::position | Variable::function;
    std::vector<std::shared_ptr<const dealii::Function<2>>> found;
    std::set<const void *>                                  seen;
    for (const Expression &e : nodes_below(roots, places))
      if (const auto *jumps = dynamic_cast<const HasJumps *>(e->function.get());
          jumps != nullptr && seen.insert(jumps).second)
        found.insert(found.end(), jumps->level_sets.begin(), jumps->level_sets.end());
      else
        for (const Expression &level_set : own_level_sets(e))
          if (level_set->has(places) && !level_set->has(~places) && !needs_cell(level_set) &&
              seen.insert(level_set.operator->()).second)
            found.push_back(
              std::make_shared<ExpressionFunction>(std::vector{level_set}, nullptr, false));
    return found;
  }

  void
  sample_function(const Node                                              &leaf,
                  const std::vector<Point>                                &points,
                  const std::function<std::array<Offset, 2>(std::size_t)> &steps,
                  double                                                  *results)
  {
    if (leaf.variable.order() > 0 && is_piecewise_constant(leaf))
      return static_cast<void>(std::fill_n(results, points.size(), 0.));
    const Sampler   sampler(*leaf.function, leaf.role, leaf.variable.index);
    const Variable &v = leaf.variable;
    if (std::vector<double> values; v.order() == 0)
      {
        sampler.values(points, values);
        std::copy(values.begin(), values.end(), results);
        return;
      }

    std::vector<std::array<Offset, 2>> all_steps;
    for (std::size_t q = 0; q < points.size(); ++q)
      {
        const double step = 1e-5 * points[q].norm() + 1e-9;
        all_steps.push_back(steps ? steps(q) : std::array{Offset({step, 0}), Offset({0, step})});
      }
    std::vector<Offset> gradients;
    if (v.order() == 1)
      sampler.gradients(points, all_steps, Sampler::Difference::one_sided, gradients);
    for (std::size_t q = 0; q < points.size(); ++q)
      results[q] =
        v.order() == 1 ? gradients[q][v.n_y] : derivative_of(sampler, v, points[q], all_steps[q]);
  }

  ExpressionFunction::ExpressionFunction(const std::vector<Expression> &components,
                                         const ParameterValues         *parameters,
                                         const bool                     finds_jumps)
    : AutoDerivativeFunction(1e-8, components.size())
    , parameters(parameters)
  {
    for (const Expression &component : components)
      {
        AssertThrow(
          !component->has(~(Variable::position | Variable::function | Variable::parameter)),
          ExcBadInput("This must be a function of the position alone, without any "
                      "field, normal or test function."));
        tapes.emplace_back(std::vector{component});
      }
    is_flat = !components[0]->has(Variable::position) &&
              !has_leaf_of_function({components[0]},
                                    [](const Node &leaf) { return !is_piecewise_constant(leaf); });
    if (!finds_jumps)
      return;
    level_sets = level_sets_of(components);
    if (components.size() > 1 || level_sets.empty())
      return;
    for (const Expression &term : summands_of(components[0]))
      if (auto own = level_sets_of({term}); !own.empty())
        {
          const auto summand =
            std::make_shared<ExpressionFunction>(std::vector{term}, parameters, false);
          summand->level_sets = std::move(own);
          summands.push_back(summand);
        }
    if (summands.size() == 1)
      summands.clear();
  }

  void
  ExpressionFunction::evaluate(const Tape       &tape,
                               const Point      *points,
                               const std::size_t n,
                               double           *results) const
  {
    const auto fill = [&](const Node &leaf, double *values) {
      if (leaf.variable.kind == Variable::position)
        for (std::size_t q = 0; q < n; ++q)
          values[q] = points[q][leaf.variable.index];
      else if (leaf.variable.kind == Variable::parameter)
        std::fill_n(values,
                    n,
                    parameters != nullptr                  ? (*parameters)[leaf.variable.index] :
                    leaf.variable.index == Parameter::time ? get_time() :
                                                             1);
      else
        sample_function(leaf, {points, points + n}, {}, values);
    };
    if (tape.has_comparisons && n >= fewest_to_bound)
      tape.within(dealii::BoundingBox<2>(dealii::make_array_view(points, points + n)))
        .run(n, std::cref(fill), results);
    else
      tape.run(n, std::cref(fill), results);
  }

  Bounds
  ExpressionFunction::bounds(const dealii::BoundingBox<2> &box, const Point &inside) const
  {
    return tapes[0].bounds(box, [&](const Node &leaf) {
      if (!leaf.is_leaf_of(Variable::function) || leaf.variable.order() > 0)
        return Bounds();
      if (const ExpressionFunction *inner = formula_behind(leaf))
        return inner->bounds(box, inside);
      const double value = leaf.function->value(inside, leaf.variable.index);
      return Bounds{value, value};
    });
  }

  bool
  has_formula(const Expression &e)
  {
    return e->has(Variable::position) || has_leaf_of_function({e}, [](const Node &leaf) {
             const ExpressionFunction *inner = formula_behind(leaf);
             return inner != nullptr && has_formula(inner->formula());
           });
  }

  bool
  has_load_factor(const std::vector<Expression> &expressions)
  {
    return has_leaf_of_function(expressions, [](const Node &leaf) {
      const ExpressionFunction *inner = formula_behind(leaf);
      return dynamic_cast<const LoadFactor *>(&unwrapped(*leaf.function)) != nullptr ||
             (inner != nullptr && has_load_factor({inner->formula()}));
    });
  }

  double
  ExpressionFunction::value(const Point &p, const unsigned int component) const
  {
    double result = 0;
    evaluate(tapes.at(component), &p, 1, &result);
    return result;
  }

  void
  ExpressionFunction::value_list(const std::vector<Point> &points,
                                 std::vector<double>      &values,
                                 const unsigned int        component) const
  {
    values.resize(points.size());
    evaluate(tapes.at(component), points.data(), points.size(), values.data());
  }

  void
  ExpressionFunction::vector_value_list(const std::vector<Point>            &points,
                                        std::vector<dealii::Vector<double>> &values) const
  {
    std::vector<double> numbers;
    for (unsigned int c = 0; c < n_components; ++c)
      {
        value_list(points, numbers, c);
        for (std::size_t k = 0; k < points.size(); ++k)
          values[k][c] = numbers[k];
      }
  }
} // namespace MacroFE::internal

std::shared_ptr<const dealii::Function<2>>
MacroFE::function_of(const std::vector<Expression> &components)
{
  AssertThrow(!components.empty(), ExcBadInput("A function needs at least one component."));
  return std::make_shared<internal::ExpressionFunction>(components);
}
